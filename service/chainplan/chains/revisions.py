"""Turns a changed chain into its next revision."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from chainplan.analysis.changes import measured_against
from chainplan.analysis.warnings import rule_warnings
from chainplan.chains.auto_commit import decide
from chainplan.chains.best_case import with_best_case
from chainplan.chains.clock import CLOCK
from chainplan.chains.commitments import describe_commit, with_plan_committed
from chainplan.chains.drift import with_drift_tolerated
from chainplan.chains.effort import can_resume, news_of, search_options, warm_start
from chainplan.chains.requests import CallKind
from chainplan.chains.state import ChainState
from chainplan.model.chain import Cause, Clock
from chainplan.model.options import SolveOptions
from chainplan.model.paths import shorten
from chainplan.model.plan import Plan, PlanSet, Status
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem, Task
from chainplan.model.resumption import News
from chainplan.timing.started import fixed_spans

FindPlans = Callable[[Problem, SolveOptions, Population | None], Solution]

AUTO_COMMIT = "AutoCommit"
MOST_CAUSES = 100
"""A revision lists this many causes and counts the rest, so that its announcement stays small."""


def replan(
    state: ChainState, causes: Sequence[Cause], now: datetime, planner: FindPlans, *, has_freed_capacity: bool = False
) -> ChainState:
    before = state.chain.plan_set
    state = planned(state, search_options(state.chain), planner, news_of(causes, has_freed_capacity=has_freed_capacity))
    # The clock alone commits nothing: a plan that followed it would soon be overdue again.
    if state.chain.settings.auto_commit and not any(cause.type in (CallKind.COMMIT, CLOCK) for cause in causes):
        state, plan = _auto_committed(state, before, planner)
        if plan is not None:
            causes = [*causes, Cause(type=AUTO_COMMIT, time=now, description=describe_commit(plan))]
    if state.chain.settings.auto_commit:
        retiming = replace(search_options(state.chain), generations=0)
        state = with_best_case(state, partial(_plan_set_for, state, retiming, planner))
    chain = replace(state.chain, revision=state.chain.revision + 1, causes=tuple(causes[:MOST_CAUSES]), update_time=now)
    return replace(state, chain=chain, cause_count=len(causes))


def _auto_committed(state: ChainState, before: PlanSet, planner: FindPlans) -> tuple[ChainState, Plan | None]:
    chain = state.chain
    plan, untouched, warning = decide(state, before, partial(_plan_set_for, state, search_options(chain), planner))
    result = state
    if plan is not None:
        result = with_plan_committed(state, plan, chain.problem.now, untouched)
        result = _reevaluated(replace(result, chosen_by_hand=state.chosen_by_hand) if untouched else result, planner)
    plan_set = result.chain.plan_set
    if plan is not None and plan.id == chain.plan_set.recommended_plan_id == plan_set.recommended_plan_id:
        # The reason for the change says more than that the new plan holds.
        plan_set = replace(plan_set, recommendation=chain.plan_set.recommendation)
    if plan is not None and chain.plan_set.lifted_pins:
        # Somebody must still agree the change with the enterprise.
        lifted = (*plan_set.warnings, *rule_warnings(chain.problem, chain.plan_set))
        plan_set = replace(plan_set, warnings=tuple(dict.fromkeys(lifted)))
    if warning and not plan_set.committed_plan_holds:
        plan_set = replace(plan_set, warnings=(*plan_set.warnings, warning))
    return replace(result, chain=replace(result.chain, plan_set=plan_set)), plan


def _plan_set_for(state: ChainState, options: SolveOptions, planner: FindPlans, problem: Problem) -> PlanSet:
    return planned(replace(state, chain=replace(state.chain, problem=problem)), options, planner).chain.plan_set


def planned(state: ChainState, options: SolveOptions, planner: FindPlans, news: News = News.CHANGE) -> ChainState:
    """The population is kept while there is no plan, so that the recovery starts warm."""
    problem = state.chain.problem
    if reason := missing_offers(problem):
        return replace(state, chain=replace(state.chain, plan_set=empty_plan_set(problem, reason)))
    if options.pull_forward is None:
        options = replace(options, pull_forward=not state.chosen_by_hand and options.just_in_time is None)
    solution = planner(searchable(problem), options, warm_start(state, options, news))
    population = solution.population if solution.plan_set.plans else state.population
    in_force = state.chain.committed_plan
    plan_set = measured_against(solution.plan_set, in_force) if in_force else solution.plan_set
    if state.chain.settings.clock is Clock.WALL:
        plan_set = with_drift_tolerated(problem, plan_set)
    return replace(state, chain=replace(state.chain, plan_set=plan_set), population=population)


def empty_plan_set(problem: Problem, reason: str) -> PlanSet:
    return PlanSet(
        status=Status.NO_PLAN,
        task_ids=tuple(task.id for task in problem.tasks),
        enterprise_ids=tuple(enterprise.id for enterprise in problem.enterprises),
        committed_plan_holds=False if any(task.committed for task in problem.tasks) else None,
        reason=reason,
    )


def _reevaluated(state: ChainState, planner: FindPlans) -> ChainState:
    """A commit changes when shipments may leave, so the front is worked out again, with no further search."""
    searched, options = state.chain.plan_set, search_options(state.chain)
    if not can_resume(options):
        options = replace(options, generations=0)
    state = planned(state, options, planner, News.QUIET)
    return replace(state, chain=replace(state.chain, plan_set=replace(state.chain.plan_set, stats=searched.stats)))


def missing_offers(problem: Problem) -> str:
    """Withdrawals can leave a task with no offer, and the search takes only valid problems."""
    unplaceable = [task for task in problem.tasks if not task.offers or _pinned_offer_withdrawn(task)]
    if any(task.actual for task in unplaceable):
        under_way = fixed_spans(problem)
        unplaceable = [task for task in unplaceable if task.id not in under_way]
    if not unplaceable:
        return ""
    task = unplaceable[0]
    why = f"it is pinned to {shorten(task.pinned_enterprise)}, which" if task.pinned_enterprise else "every bidder"
    others = f" The same goes for {len(unplaceable) - 1} more." if unplaceable[1:] else ""
    return f"Task {shorten(task.id)} cannot be placed: {why} has withdrawn its offer.{others}"


def _pinned_offer_withdrawn(task: Task) -> bool:
    return task.pinned_enterprise is not None and task.offer_from(task.pinned_enterprise) is None


def searchable(problem: Problem) -> Problem:
    """Work that started elsewhere after its pinned offer was withdrawn counts as pinned to where it is."""
    if not any(map(_pinned_offer_withdrawn, problem.tasks)):
        return problem
    tasks = (
        replace(task, pinned_enterprise=task.actual.enterprise)
        if task.actual and _pinned_offer_withdrawn(task)
        else task
        for task in problem.tasks
    )
    return replace(problem, tasks=tuple(tasks))
