"""The documents of a pool's page. Its chains differ in origin and unit, so its chart counts days from its present."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from chainplan.chains.clock import chain_timeline
from chainplan.formats.json_text import to_document
from chainplan.formats.rebalance import rebalance_to_message
from chainplan.model.chain import Clock
from chainplan.model.pool import BookingKind, Pool, PoolEnterprise
from chainplan.model.problem import Task
from chainplan.model.rebalance import OrderChange, Rebalance
from chainplan.model.timeline import EPSILON
from chainplan.web.reads import summary_view
from chainplan.web.scene import Document, outages_of

_DECIMALS = 8


def pool_view(pool: Pool, clock: Clock) -> Document:
    enterprises = _in_chart_order(pool)
    work = [
        {"enterprise": row, "chain": item.chain, "task": item.task, "state": item.kind if item.holds else "lost"}
        | _period(pool, item.start_time, item.end_time)
        for row, enterprise in enumerate(enterprises)
        for item in enterprise.bookings
    ]
    rows = [
        _row(enterprise)
        | {
            "outages": _outages(pool, enterprise),
            "utilization": enterprise.utilization,
            "bookedUntil": _days(pool, enterprise.booked_until),
            "bottleneck": enterprise.id in pool.bottlenecks,
        }
        for enterprise in enterprises
    ]
    return {
        "id": pool.id,
        "clock": clock,
        "scene": _scene(pool, rows, work),
        "chains": [summary_view(summary) for summary in pool.chains],
        "conflicts": [
            {"enterprise": item.enterprise, "chain": item.chain, "task": item.task, "otherChains": item.other_chains}
            | _period(pool, item.start_time, item.end_time)
            for item in pool.conflicts
        ],
        "warnings": pool.warnings,
    }


def proposal_view(pool: Pool, proposal: Rebalance) -> Document:
    """A rebalance or a what-if, with the load that its plans would make. The rows keep the pool's order."""
    rows = {enterprise.id: _row(enterprise) for enterprise in _in_chart_order(pool)}
    for order in proposal.orders:
        for enterprise in order.problem.enterprises:
            # An order may have joined since the pool was read.
            row = rows.setdefault(enterprise.id, _row(PoolEnterprise(id=enterprise.id, name=enterprise.name, slots=1)))
            row["outages"] = row["outages"] or [
                outage | _order_period(pool, order, outage["start"], outage["end"]) for outage in outages_of(enterprise)
            ]
    places = {name: row for row, name in enumerate(rows)}
    work = [item for order in proposal.orders for item in _planned_work(pool, order, places)]
    figures = to_document(rebalance_to_message(proposal, summary_only=True))
    return figures | {"scene": _scene(pool, list(rows.values()), work)}


def _in_chart_order(pool: Pool) -> list[PoolEnterprise]:
    """The bottlenecks come first, since a large pool's rows do not fit on a screen."""
    ranks = {name: rank for rank, name in enumerate(pool.bottlenecks)}
    return sorted(pool.enterprises, key=lambda enterprise: ranks.get(enterprise.id, len(ranks)))


def _scene(pool: Pool, rows: Sequence[Document], work: Sequence[Document]) -> Document:
    """In the shape of a chain's scene, as far as the charts share their parts."""
    frame = {"timeUnit": "day", "startTime": pool.time.isoformat(), "now": 0, "deadline": None, "frozenUntil": None}
    return frame | {"closedHours": [], "enterprises": rows, "work": work}


def _row(enterprise: PoolEnterprise) -> Document:
    label = enterprise.name or enterprise.id
    return {"id": enterprise.id, "label": label, "slots": enterprise.slots, "outages": [], "bookings": []}


def _outages(pool: Pool, enterprise: PoolEnterprise) -> list[Document]:
    return [
        {"slots": window.slots, "reason": window.reason} | _period(pool, window.start_time, window.end_time)
        for window in enterprise.windows
        if window.slots < max(enterprise.slots, 1)
    ]


def _planned_work(pool: Pool, order: OrderChange, rows: dict[str, int]) -> Iterator[Document]:
    problem, plan = order.problem, order.plan
    if plan is None:
        return
    places = zip(problem.tasks, plan.enterprises.tolist(), plan.starts.tolist(), plan.ends.tolist(), strict=True)
    for task, site, start, end in places:
        enterprise = problem.enterprises[site].id
        if end > start and not task.finished:
            names = {"enterprise": rows[enterprise], "chain": order.chain, "task": task.id}
            yield names | {"state": _state(task, enterprise, start)} | _order_period(pool, order, start, end)


def _state(task: Task, enterprise: str, start: float) -> str:
    place = task.actual or task.committed
    if place and (place.enterprise != enterprise or abs(place.start - start) > EPSILON):
        return "moved"
    return BookingKind.STARTED if task.actual else BookingKind.COMMITTED


def _order_period(pool: Pool, order: OrderChange, start: float, end: float | None) -> Document:
    timeline = chain_timeline(order.problem)
    return _period(pool, timeline.to_timestamp(start), None if end is None else timeline.to_timestamp(end))


def _period(pool: Pool, start: datetime, end: datetime | None) -> Document:
    return {"start": _days(pool, start), "end": _days(pool, end)}


def _days(pool: Pool, moment: datetime | None) -> float | None:
    return None if moment is None else round((moment - pool.time) / timedelta(days=1), _DECIMALS)
