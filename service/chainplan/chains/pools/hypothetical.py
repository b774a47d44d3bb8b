"""What events, or the loss of an enterprise, would do to all of a pool's orders.

Each compares two rebalances, so that what a rebalance gains by itself is not credited to the event.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from chainplan.analysis.exposure import without_enterprise
from chainplan.analysis.wording import cost_change, counted, length, listing
from chainplan.chains.apply import apply_one, concerns
from chainplan.chains.draft import ChainDraft
from chainplan.chains.hypothetical import hypothetical_delivery
from chainplan.chains.outages import KnownOutages
from chainplan.chains.pools.orders import by_claim, following, order_of, without_bookings
from chainplan.chains.pools.rebalance import in_unit_of, order_change, pool_frame, summed
from chainplan.chains.state import ChainState, NoEffectError
from chainplan.model.errors import InvalidInputError, Violation, refuse
from chainplan.model.events import ChainEvent, Event
from chainplan.model.paths import field_path
from chainplan.model.plan import Plan
from chainplan.model.pool_search import OrderPlans, PoolOrder, PoolPlanner
from chainplan.model.problem import Problem
from chainplan.model.rebalance import PoolExposure, Rebalance
from chainplan.model.timeline import EPSILON

_FIRST_SHARE = 0.25
"""Of the time for an exposure, what the rebalance with all enterprises gets."""
_SEARCH_SHARE = 0.7
"""Of one enterprise's time, what its search gets. The rest is for writing the plans."""


def what_if(
    pool: str,
    states: Iterable[ChainState],
    events: Sequence[Event],
    now: datetime,
    outages: KnownOutages,
    planner: PoolPlanner,
    seconds: float,
) -> Rebalance:
    chains = by_claim(map(without_bookings, states))
    copies = _with_events(chains, events, now, outages)
    orders = [order_of(state, now) for state in chains]
    before = planner(orders, seconds / 2)
    changed = [
        following(order if copy is state else order_of(copy, now), order.problem, result.after)
        for state, copy, order, result in zip(chains, copies, orders, before, strict=True)
    ]
    after = planner(changed, seconds / 2)
    rows = zip(chains, changed, before, after, strict=True)
    return summed(pool, [order_change(state, order, new._replace(before=old.after)) for state, order, old, new in rows])


def _with_events(
    chains: Sequence[ChainState], events: Sequence[Event], now: datetime, outages: KnownOutages
) -> list[ChainState]:
    """An event is refused unless some chain takes it."""
    drafts, touched = [ChainDraft(state, outages) for state in chains], set()
    violations: list[Violation] = []
    for index, event in enumerate(events):
        path, is_applied = f"events[{index}]", False
        faults = [Violation(path, "concerns no chain of the pool")]
        if isinstance(event.data, ChainEvent):
            faults = [Violation(f"{path}.data.chain", f"{event.data.chain!r} is no chain of the pool")]
        for state, draft in zip(chains, drafts, strict=True):
            if concerns(event, state.chain.id, draft.enterprises):
                try:
                    apply_one(draft, hypothetical_delivery(state, draft, event, now))
                except InvalidInputError as error:
                    faults = [replace(fault, field=field_path(path, fault.field)) for fault in error.violations]
                except NoEffectError as error:
                    faults = [Violation(path, f"would change nothing. {error}")]
                else:
                    is_applied = True
                    touched.add(state)
        violations += [] if is_applied else faults
    refuse(violations)
    return [draft.close() if state in touched else state for state, draft in zip(chains, drafts, strict=True)]


def exposures(
    states: Iterable[ChainState], now: datetime, planner: PoolPlanner, seconds_left: Callable[[], float | None]
) -> tuple[PoolExposure, ...]:
    """Closes for good, in turn, each enterprise that the pool still needs. The worst loss comes first.

    Each gets at least a first answer, unless `seconds_left` gives None to say that nobody waits any more.
    """
    chains = by_claim(map(without_bookings, states))
    orders = [order_of(state, now) for state in chains]
    before = planner(orders, _FIRST_SHARE * (seconds_left() or 0.0))
    orders = [following(order, order.problem, result.after) for order, result in zip(orders, before, strict=True)]
    needs = [_needed(order.problem, result.after) for order, result in zip(orders, before, strict=True)]
    names, frame, found = sorted(set().union(*needs)), pool_frame([order.problem for order in orders]), []
    for done, name in enumerate(names):
        if (seconds := seconds_left()) is None:
            break
        hit = [_without(order, name) if name in needed else order for order, needed in zip(orders, needs, strict=True)]
        after = planner(hit, _SEARCH_SHARE * seconds / (len(names) - done), name)
        dependent = [state.chain.id for state, needed in zip(chains, needs, strict=True) if name in needed]
        found.append(_exposure(name, frame, dependent, zip(chains, before, after, strict=True)))
    return tuple(sorted(found, key=_severity, reverse=True))


def _needed(problem: Problem, plan: Plan | None) -> set[str]:
    work = zip(problem.tasks, plan.enterprises.tolist(), plan.ends.tolist(), strict=True) if plan else ()
    return {
        problem.enterprises[site].id
        for task, site, end in work
        if not task.finished and (task.actual is None or end > problem.now + EPSILON)
    }


def _without(order: PoolOrder, name: str) -> PoolOrder:
    """The search itself keeps unstarted work away. Only work that runs there, or is pinned there, needs more."""
    tasks = (task for task in order.problem.tasks if not task.finished)
    if any(name in (task.pinned_enterprise, task.actual and task.actual.enterprise) for task in tasks):
        return replace(order, problem=without_enterprise(order.problem, name), holds=False)
    return replace(order, holds=False)


def _exposure(
    name: str, frame: Problem, dependent: list[str], rows: Iterable[tuple[ChainState, OrderPlans, OrderPlans]]
) -> PoolExposure:
    lost, later, lateness, cost = [], [], 0.0, 0.0
    for state, (_, before, *_), (_, after, *_) in rows:
        if before and not after:
            lost.append(state.chain.id)
        elif before and after:
            later += [state.chain.id] * (after.lateness > before.lateness + EPSILON)
            lateness += in_unit_of(frame, state.chain.problem.time_unit, after.lateness - before.lateness)
            cost += after.cost - before.cost
    lateness = round(max(lateness, 0.0), 6)
    harms = [f"{listing(sorted(lost))} {'has' if len(lost) == 1 else 'have'} no plan"] if lost else []
    harms += [f"{counted(len(later), 'order')} late or later, lateness up by {length(frame, lateness)}"] * bool(later)
    price = f"the {'rest' if lost else 'pool'} costs {cost_change(frame, cost)}"
    return PoolExposure(
        enterprise=name,
        dependent_chains=tuple(sorted(dependent)),
        chains_without_plan=tuple(sorted(lost)),
        later_chains=tuple(sorted(later)),
        extra_lateness=lateness,
        extra_cost=round(cost, 6) + 0.0,
        time_unit=frame.time_unit,
        currency=frame.currency,
        description=f"Without {name}: {'; '.join([*(harms or ['no order is later']), price])}.",
    )


def _severity(exposure: PoolExposure) -> tuple[float, ...]:
    return len(exposure.chains_without_plan), exposure.extra_lateness, exposure.extra_cost
