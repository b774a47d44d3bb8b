"""What a rebalance does to each order, and what a pool stands to lose with each enterprise."""

from collections.abc import Callable, Sequence
from datetime import UTC

from chainplan.analysis.wording import listing, number
from chainplan.formats.terminal.figures import figures, timestamp
from chainplan.formats.terminal.screen import Screen, TextColumn
from chainplan.v1.rebalance_pb2 import OrderChange, OrderFigures, PoolExposure, Rebalance


def show_rebalance(screen: Screen, title: str, rebalance: Rebalance) -> None:
    orders = rebalance.orders
    screen.labelled(title, rebalance.description)
    screen.line()

    def compared(text: Callable[[OrderChange, OrderFigures], str], lacking: str = "-") -> list[str]:
        sides = (
            [text(each, getattr(each, side)) if each.HasField(side) else lacking for side in ("before", "after")]
            for each in orders
        )
        return [old if old == new else f"{old} → {new}" for old, new in sides]

    def lateness(order: OrderChange, side: OrderFigures) -> str:
        unit = "" if order.time_unit == rebalance.time_unit else f" {order.time_unit}s"
        return f"{number(side.lateness)}{unit}" if side.lateness else "0"

    has_priorities = any(each.priority for each in orders)
    columns = [
        TextColumn("Chain", [each.chain for each in orders]),
        TextColumn("Priority", [str(each.priority) * has_priorities for each in orders], numeric=True, optional=True),
        TextColumn("Ends", compared(lambda _, side: timestamp(side.end_time.ToDatetime(UTC)), "no plan")),
        TextColumn(f"Late, {rebalance.time_unit}s", compared(lateness), numeric=True),
        TextColumn(
            _with_currency("Cost", rebalance.currency), compared(lambda _, side: number(side.cost)), numeric=True
        ),
        TextColumn("Reassigned", [_count(each.tasks_reassigned) for each in orders], numeric=True, optional=True),
        TextColumn("Shifted", [_count(each.starts_shifted) for each in orders], numeric=True, optional=True),
    ]
    screen.table(columns, list(map(_style, orders)))
    if notes := [f"{each.chain}: {note}" for each in orders for note in each.notes]:
        screen.heading("Notes")
        for note in notes:
            screen.item(note)


def show_pool_exposures(screen: Screen, exposures: Sequence[PoolExposure]) -> None:
    first = exposures[0]
    columns = [
        TextColumn("Without", [each.enterprise for each in exposures]),
        TextColumn("Orders there", [_count(len(each.dependent_chains)) for each in exposures], numeric=True),
        TextColumn("Made late", [_count(len(each.later_chains)) for each in exposures], numeric=True),
        TextColumn(
            f"Lateness, {first.time_unit}s",
            figures((each.extra_lateness for each in exposures), signed=True),
            numeric=True,
        ),
        TextColumn(
            _with_currency("Cost", first.currency),
            figures((each.extra_cost for each in exposures), signed=True),
            numeric=True,
        ),
        TextColumn("Left with no plan", [listing(list(each.chains_without_plan)) for each in exposures], prose=True),
    ]
    screen.table(
        columns, ["red" if each.chains_without_plan else "yellow" * bool(each.later_chains) for each in exposures]
    )


def _with_currency(heading: str, currency: str) -> str:
    return f"{heading}, {currency}" if currency else heading


def _count(count: int) -> str:
    return f"{count:,}" if count else ""


def _style(order: OrderChange) -> str:
    if not order.HasField("after") or (order.HasField("before") and order.after.lateness > order.before.lateness):
        return "red"
    return "green" if order.after.lateness < order.before.lateness or not order.HasField("before") else ""
