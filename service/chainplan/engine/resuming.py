"""A re-plan's effort: re-time the stored plans, then search in growing stages until one no longer pays."""

from dataclasses import replace

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.construct.seeds import inherit
from chainplan.engine.context import Context, SearchResult
from chainplan.engine.instance import FIGURES, INVALID, LATE, ON_TIME, Individuals
from chainplan.engine.parameters import HYBRID
from chainplan.engine.population.individuals import front_of, join, take
from chainplan.engine.prepare.movable import MovableWork
from chainplan.engine.prepare.scales import scales_of
from chainplan.engine.repair import climbing
from chainplan.engine.repair.least_change import LeastChange, find_least_change
from chainplan.engine.search.hybrid import HybridSearch
from chainplan.model.plan import PlanSet, Status, StopReason
from chainplan.model.population import Population
from chainplan.model.resumption import News, Resumption
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import NOISE, Records

_MOST_TASKS_TO_PROVE = 10
"""The usual search proves so few within milliseconds."""
_TASKS_FOR_TWO_GENERATIONS = 300
_LEAST_GAIN = 0.005
"""What a stage as long as the first must gain for another to follow."""
_LEAST_LOSS = 0.03
"""How far routine news must leave the front behind the stored one for a second stage to follow."""
_QUICK_REPAIR_SHARE, _EASY_REPAIR_SHARE, _HARD_REPAIR_SHARE = 0.02, 0.15, 0.35
_DRIFT = 0.05
"""A mean shift of the starts, in typical durations, that needs no search."""


def resume_search(context: Context, budget: Budget, seeds: Individuals, earlier: Resumption) -> SearchResult:
    if context.tasks <= _MOST_TASKS_TO_PROVE or not len(seeds.figures):
        return HybridSearch(context, budget, seeds).run()
    stored, retimed = _figures_of(earlier.plan_set), front_of(seeds, len(seeds.figures))
    result, was_proven = SearchResult(retimed, seeds, StopReason.CONVERGED), earlier.plan_set.proven
    if earlier.news is News.QUIET and not was_proven and _distance(context, stored, retimed.figures) <= NOISE:
        return result
    # The exhaustive search would take most of a short stage, and seldom finish.
    may_prove = context.can_prove and (earlier.patience > 1 or (was_proven and earlier.news.is_routine))
    size = context.options.population_size or min(HYBRID.population, context.tasks)
    context = replace(context, can_prove=may_prove, options=replace(context.options, population_size=size))
    first = generations = round(earlier.patience * (1 + (context.tasks >= _TASKS_FOR_TWO_GENERATIONS)))
    while True:
        before, known = result.best.figures, join([result.best, result.population])
        result = HybridSearch(context, replace(budget, generations=generations), known).run()
        if result.stop_reason is not StopReason.GENERATIONS:
            return result
        front = result.best.figures
        pays = _gain(context, before, front) * earlier.patience >= _LEAST_GAIN * generations / first
        if earlier.news.is_routine:
            pays &= _distance(context, stored, front) * earlier.patience >= _LEAST_LOSS
        if not (pays or _may_regain_status(context, front, earlier.plan_set)):
            return result._replace(stop_reason=StopReason.CONVERGED)
        generations *= 2


def within(budget: Budget, seconds: float) -> Budget:
    return budget.less(max(0.0, budget.seconds_left - seconds))


def _figures_of(plan_set: PlanSet) -> Records:
    grade = ON_TIME if plan_set.status is Status.ON_TIME else LATE
    figures = np.zeros(len(plan_set.plans), FIGURES)
    for row, plan in zip(figures, plan_set.plans, strict=True):
        row["grade"], row["time"] = grade, plan.lateness or plan.makespan
        row["cost"], row["makespan"] = plan.cost, plan.makespan
    return figures


def _gain(context: Context, before: Records, after: Records) -> float:
    """How much better one front is: its plans' mean share of the open cost saved, plus the first's share of time."""
    if before["grade"][0] != after["grade"][0] or after["grade"][0] == INVALID:
        return np.inf
    rows = np.searchsorted(before["time"], after["time"] + EPSILON) - 1
    open_cost = max(after["cost"].mean() - context.instance.goals.fixed_cost, EPSILON)
    saving = np.maximum(before["cost"][rows.clip(min=0)] - after["cost"], 0.0).mean() / open_cost
    time_left = max(after["makespan"][0] - context.offer_bounds.starts.min(), EPSILON)
    return float(saving + max(before["time"][0] - after["time"][0], 0.0) / time_left)


def _distance(context: Context, one: Records, other: Records) -> float:
    return max(_gain(context, one, other), _gain(context, other, one))


def _may_regain_status(context: Context, front: Records, stored: PlanSet) -> bool:
    """A chain is not called late for want of trying, if it was on time or has made up half of its lateness."""
    if front["grade"][0] == ON_TIME or context.bounds.lateness > EPSILON:
        return False
    return bool(stored.status is Status.ON_TIME or front["time"][0] < stored.plans[0].lateness / 2)


def resume_repair(
    context: Context,
    movable: MovableWork,
    committed: Individuals,
    front: Individuals,
    budget: Budget,
    earlier: Resumption,
) -> LeastChange:
    """The least change, from the stored one. It gets the most time where tasks may have to be reassigned."""
    stored, is_on_time = earlier.plan_set.least_change, front.figures["grade"].min() == ON_TIME
    limit = context.options.time_limit or 0.0
    if stored is not None and stored.change is not None and not earlier.plan_set.committed_plan_holds:
        alone = Population.of_plans(replace(earlier.plan_set, plans=(), just_in_time=None))
        known = inherit(context, movable, alone, budget)[0]
        front = join([take(known, known.figures["grade"] == front.figures["grade"].min()), front])
    if earlier.news.is_routine and stored is not None and stored.change is not None:
        quick = find_least_change(context, committed, front, within(budget, _QUICK_REPAIR_SHARE * limit))
        allowed = stored.change.total_shift + _DRIFT * context.tasks * scales_of(context.instance).time
        score = quick.candidate.score
        if score[climbing.MOVED] <= stored.change.tasks_reassigned and score[climbing.SHIFT] <= allowed:
            return quick
    is_easy = committed.figures["grade"][0] == (ON_TIME if is_on_time else LATE)
    return find_least_change(
        context, committed, front, within(budget, _EASY_REPAIR_SHARE * limit) if is_easy else budget
    )
