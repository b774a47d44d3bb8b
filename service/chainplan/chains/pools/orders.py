"""A pool's chains as the orders that its search takes."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from chainplan.chains.calls import advanced
from chainplan.chains.pools.members import TimeAxis, member_of, own_problem
from chainplan.chains.pools.slots import NEVER
from chainplan.chains.revisions import missing_offers, searchable
from chainplan.chains.state import ChainState
from chainplan.model.plan import Plan
from chainplan.model.pool import BookingKind
from chainplan.model.pool_search import BookedWork, Place, PoolOrder
from chainplan.model.problem import Problem


def without_bookings(state: ChainState) -> ChainState:
    """Most of a pooled chain's state is the other chains' work, which the search of the pool lays out anew."""
    return replace(state, chain=replace(state.chain, problem=own_problem(state)), population=None)


def by_claim(states: Iterable[ChainState]) -> list[ChainState]:
    """The higher priority first, then the earlier commit, then the older chain."""

    def claim(state: ChainState) -> tuple[int, int, datetime, str]:
        since = min(state.membership.since if state.membership else (), default=NEVER)
        return -state.chain.settings.priority, since, state.chain.create_time, state.chain.id

    return sorted(states, key=claim)


def order_of(state: ChainState, now: datetime) -> PoolOrder:
    """`state` is without bookings."""
    plan_set, settings, problem = state.chain.plan_set, state.chain.settings, advanced(state, now).chain.problem
    holds = bool(plan_set.committed_plan_holds and plan_set.least_change)
    plan = plan_set.least_change if holds else plan_set.just_in_time or plan_set.recommended
    assignments = plan_set.assignments(plan) if plan else ()
    return PoolOrder(
        problem=searchable(problem),
        priority=settings.priority,
        places={task: Place(enterprise, start) for task, enterprise, start, _ in assignments},
        holds=holds,
        booked=lambda: _booked(state),
        change_cost=settings.options.change_cost,
        lacks_offers=bool(missing_offers(problem)),
    )


def following(order: PoolOrder, problem: Problem, plan: Plan | None) -> PoolOrder:
    """The order, with a plan for `problem` as its present one."""
    if plan is None:
        return replace(order, holds=False)
    places = zip(problem.tasks, plan.enterprises.tolist(), plan.starts.tolist(), strict=True)
    return replace(
        order, places={task.id: Place(problem.enterprises[site].id, start) for task, site, start in places}, holds=True
    )


def _booked(state: ChainState) -> list[BookedWork]:
    axis = TimeAxis(state.chain.problem)
    return [
        BookedWork(
            claim.enterprise,
            (claim.start - axis.origin) / axis.unit,
            (claim.end - axis.origin) / axis.unit,
            firm=claim.kind is not BookingKind.COMMITTED,
        )
        for claim in member_of(state).claims
    ]
