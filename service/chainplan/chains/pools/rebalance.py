"""Plans all of a pool's unstarted work as one, and says what that does to each order."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from chainplan.analysis.wording import cost_change, counted, length, listing, moment
from chainplan.chains.clock import chain_timeline, now_after_call
from chainplan.chains.drift import tolerance
from chainplan.chains.pools.orders import by_claim, order_of, without_bookings
from chainplan.chains.revisions import missing_offers
from chainplan.chains.state import ChainState
from chainplan.model.plan import Plan
from chainplan.model.pool_search import OrderPlans, PoolOrder, PoolPlanner
from chainplan.model.problem import Problem
from chainplan.model.rebalance import OrderChange, OrderFigures, PoolFigures, Rebalance
from chainplan.model.timeline import EPSILON, UNIT_SECONDS
from chainplan.timing.started import fixed_spans


class RebalanceProposal(NamedTuple):
    rebalance: Rebalance
    commits: tuple[tuple[ChainState, Plan], ...]
    """For each chain whose commitments would change."""

    def has_expired(self, now: datetime) -> bool:
        """Whether the wall clock has passed one of its starts, by more than a plan may drift."""
        for state, plan in self.commits:
            problem = state.chain.problem
            earliest = now_after_call(problem, state.chain.settings.clock, now) - tolerance(problem) - EPSILON
            if any(start < earliest for task, start in zip(problem.tasks, plan.starts, strict=True) if not task.actual):
                return True
        return False


def rebalance(
    pool: str, states: Iterable[ChainState], now: datetime, planner: PoolPlanner, seconds: float
) -> RebalanceProposal:
    chains = by_claim(map(without_bookings, states))
    orders = [order_of(state, now) for state in chains]
    results = planner(orders, seconds)
    changes = [
        order_change(state, order, result, _queue_notes(state, order, result.before))
        for state, order, result in zip(chains, orders, results, strict=True)
    ]
    commits = tuple(
        (state, change.plan)
        for state, change in zip(chains, changes, strict=True)
        if change.plan and (change.tasks_reassigned or change.starts_shifted or _commits_new_work(change))
    )
    # The latest commits are part of the id, so that it never stands for an earlier rebalance with the same plans.
    basis = [(state.chain.id, state.membership and state.membership.followed, plan.id) for state, plan in commits]
    identity = hashlib.sha256(repr((pool, basis)).encode()).hexdigest()[:16]
    return RebalanceProposal(replace(summed(pool, changes), id=identity, has_changes=bool(commits)), commits)


def order_change(state: ChainState, order: PoolOrder, result: OrderPlans, notes: Iterable[str] = ()) -> OrderChange:
    problem, plan = order.problem, result.after
    moves = list(_moves(problem, plan)) if plan else []
    return OrderChange(
        chain=state.chain.id,
        name=problem.name,
        priority=order.priority,
        time_unit=problem.time_unit,
        currency=problem.currency,
        before=_figures(problem, result.before),
        after=_figures(problem, plan),
        tasks_reassigned=sum(moves),
        starts_shifted=len(moves) - sum(moves),
        notes=(*notes, *_notes(problem, result)),
        problem=problem,
        plan=plan,
    )


def summed(pool: str, changes: Sequence[OrderChange]) -> Rebalance:
    frame = pool_frame([change.problem for change in changes])
    before = _totals(frame, [(change, change.before) for change in changes])
    after = _totals(frame, [(change, change.after) for change in changes])
    return Rebalance(
        id="",
        pool=pool,
        description=_describe(frame, changes, before, after),
        time_unit=frame.time_unit,
        currency=frame.currency,
        before=before,
        after=after,
        orders=tuple(sorted(changes, key=lambda change: (-change.priority, change.chain))),
    )


def pool_frame(problems: Sequence[Problem]) -> Problem:
    """Only the unit and the currency in which the pool's sums are given."""
    currencies = {problem.currency for problem in problems} - {""}
    unit = min((problem.time_unit for problem in problems), key=UNIT_SECONDS.__getitem__)
    return Problem(time_unit=unit, currency=currencies.pop() if len(currencies) == 1 else "")


def in_unit_of(frame: Problem, time_unit: str, duration: float) -> float:
    return duration * UNIT_SECONDS[time_unit] / UNIT_SECONDS[frame.time_unit]


def _figures(problem: Problem, plan: Plan | None) -> OrderFigures | None:
    if plan is None:
        return None
    end = chain_timeline(problem).to_timestamp(plan.makespan)
    return OrderFigures(plan_id=plan.id, makespan=plan.makespan, end_time=end, cost=plan.cost, lateness=plan.lateness)


def _moves(problem: Problem, plan: Plan) -> Iterator[bool]:
    """For each committed task that changes, whether it goes to another enterprise."""
    started = fixed_spans(problem)
    for task, site, start in zip(problem.tasks, plan.enterprises.tolist(), plan.starts.tolist(), strict=True):
        if task.committed and task.id not in started:
            is_reassigned = task.committed.enterprise != problem.enterprises[site].id
            if is_reassigned or abs(start - task.committed.start) > EPSILON:
                yield is_reassigned


def _stranded(problem: Problem) -> list[str]:
    started = fixed_spans(problem)
    return [task.id for task in problem.tasks if task.actual and task.id not in started]


def _commits_new_work(change: OrderChange) -> bool:
    is_new = any(task.committed is None and task.actual is None for task in change.problem.tasks)
    return change.plan is not None and (is_new or bool(_stranded(change.problem)))


def _queue_notes(state: ChainState, order: PoolOrder, before: Plan | None) -> Iterator[str]:
    plan_set = state.chain.plan_set
    own = plan_set.just_in_time or plan_set.recommended
    waited = order.problem.now - state.chain.problem.now
    if own and before and not order.holds and before.makespan > own.makespan + waited + EPSILON:
        end = moment(order.problem, own.makespan)
        yield f"Its own plan ends at {end}, but needs slots that other orders take first."


def _notes(problem: Problem, result: OrderPlans) -> Iterator[str]:
    if result.after is None:
        why = "No way was found to place all of its tasks."
        if result.unplaceable:
            why = f"No enterprise is left that can do {listing(result.unplaceable)}."
        yield f"{missing_offers(problem) or why} It keeps what it has booked."
        return
    if result.lifted_pins:
        yield f"The pinned or frozen place of {listing(result.lifted_pins)} cannot be kept."
    if stranded := _stranded(problem):
        yield f"The work done on {listing(stranded)} is given up, and starts again."


def _totals(frame: Problem, orders: Sequence[tuple[OrderChange, OrderFigures | None]]) -> PoolFigures:
    planned = [(change.time_unit, figures) for change, figures in orders if figures]
    return PoolFigures(
        late_order_count=sum(figures.lateness > 0 for _, figures in planned),
        unplanned_order_count=len(orders) - len(planned),
        lateness=round(sum(in_unit_of(frame, unit, figures.lateness) for unit, figures in planned), 6),
        cost=round(sum(figures.cost for _, figures in planned), 6),
    )


def _describe(frame: Problem, changes: Sequence[OrderChange], before: PoolFigures, after: PoolFigures) -> str:
    def standing(figures: PoolFigures) -> str:
        late = f"{counted(figures.late_order_count, 'order')} late by {length(frame, figures.lateness)} in all"
        lost = f", and {figures.unplanned_order_count:,} with no plan" if figures.unplanned_order_count else ""
        return (late if figures.late_order_count else "no order late") + lost

    reassigned, shifted = sum(each.tasks_reassigned for each in changes), sum(each.starts_shifted for each in changes)
    counts = (
        (reassigned, f"{counted(reassigned, 'task')} reassigned"),
        (shifted, f"{counted(shifted, 'start')} shifted"),
        (new := sum(map(_commits_new_work, changes)), f"{counted(new, 'order')} with work newly committed"),
    )
    moves = listing([words for count, words in counts if count])
    if not moves and before == after:
        return f"Nothing needs to move: {standing(after)}."
    outcome = (
        standing(after) if standing(after) == standing(before) else f"{standing(after)}, against {standing(before)}"
    )
    extra = sum(each.after.cost - each.before.cost for each in changes if each.before and each.after)
    return f"{outcome[0].upper()}{outcome[1:]}. It costs {cost_change(frame, extra)}, with {moves or 'nothing moved'}."
