"""Planning as everything above it sees it: the search and the analysis of its plans, within one time limit."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from chainplan import engine
from chainplan.analysis.exposure import Dependence, worst_first
from chainplan.analysis.review import FURTHER_SHARE, Review
from chainplan.analysis.simulation import add_deviations, replay
from chainplan.engine import default_time_limit
from chainplan.engine.jit import is_cached
from chainplan.model.analysis import Exposure
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Enterprise, Offer, Problem, Task
from chainplan.model.resumption import Resumption
from chainplan.model.validation import validate

__all__ = ["analyze_exposure", "default_time_limit", "find_plans", "is_compiled", "solve", "warm_up"]

_USUAL_MOST_EXPOSURE_SECONDS = 10.0
_EXPOSURE_SHARE = 0.1
"""Of a full search's time, what one enterprise's recovery gets by default. It starts warm."""
_FURTHER_SEARCH_SHARE = 0.6
"""Of the time that is left, what one search for an alternative plan gets. Another may follow."""
_FURTHER_PLANS = 10
_MOST_TASKS_FOR_OVERTIME = 300
"""Up to this size the first further search runs even when time is up: it is quick, and the advice depends on it."""
_GRACE_SECONDS = 0.02
"""Part of the 50 ms by which a limit may be passed. A small problem's further searches fit into it."""


def solve(problem: Problem, options: SolveOptions | None = None, warm_start: PlanSet | None = None) -> PlanSet:
    """The cost/time front of a problem. Raises InvalidInputError with every fault of the problem and the options.

    `warm_start` is an earlier answer; the problem may have changed since.
    """
    options = options or SolveOptions()
    validate(problem, options)
    warm_up()
    return find_plans(problem, options, Population.of_plans(warm_start) if warm_start else None).plan_set


def find_plans(
    problem: Problem,
    options: SolveOptions,
    warm_start: Population | None = None,
    *,
    on_progress: Callable[[PlanSet], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Searches a valid problem, then adds the recommendation, risk, changes, warnings and the reason for lateness."""
    began = time.monotonic()
    limit = options.time_limit
    review = Review(problem, options, default_time_limit(problem) if limit is None else limit)
    set_up = time.monotonic() - began
    options = review.leave_room(options, set_up)
    solution = engine.solve(problem, options, warm_start, on_progress=on_progress, stop=stop, encoding=review.encoding)
    ends = None if limit is None else began + limit + _GRACE_SECONDS
    if limit is None and options.generations is None:
        ends = time.monotonic() + FURTHER_SHARE * default_time_limit(problem)
    elif limit is not None and isinstance(warm_start, Resumption):
        ends = min(began + limit, time.monotonic() + FURTHER_SHARE * limit) + _GRACE_SECONDS

    is_owed = len(problem.tasks) <= _MOST_TASKS_FOR_OVERTIME

    def search_further(changed: Problem, generations: int) -> PlanSet | None:
        nonlocal is_owed
        seconds = None if ends is None else max(0.0, ends - time.monotonic()) * _FURTHER_SEARCH_SHARE
        if (seconds is not None and seconds < set_up and not is_owed) or (stop and stop.is_set()):
            return None
        is_owed = False
        generations = generations if options.generations is None else min(generations, options.generations)
        short = replace(
            options, algorithm=Algorithm.HYBRID, time_limit=seconds, generations=generations, max_plans=_FURTHER_PLANS
        )
        return engine.solve(changed, short, solution.population, stop=stop).plan_set

    plan_set = review.complete(solution.plan_set, search_further)
    stats = replace(plan_set.stats, seconds=time.monotonic() - began)
    return Solution(replace(plan_set, stats=stats), solution.population)


def analyze_exposure(
    problem: Problem,
    plan_set: PlanSet,
    plan: Plan,
    population: Population | None,
    options: SolveOptions,
    stop: threading.Event | None = None,
    *,
    most_seconds: float | None = None,
) -> tuple[Exposure, ...]:
    """Takes away, in turn, each enterprise that `plan` still needs. The worst loss comes first.

    `options.time_limit` is for all the searches together, though each gets at least its first plans.
    After `stop`, the enterprises that were not reached are left out.
    """
    dependence = Dependence(problem, plan)
    waiting = list(dependence.enterprises)
    limit = options.time_limit
    if limit is None and options.generations is None:
        limit = min(default_time_limit(problem) * _EXPOSURE_SHARE * len(waiting), _USUAL_MOST_EXPOSURE_SECONDS)
    if most_seconds is not None and (limit is None or limit > most_seconds):
        limit = most_seconds
    began = time.monotonic()
    warm_start = _led_by(plan, plan_set, population)

    def search(disrupted: Problem) -> PlanSet:
        share = None if limit is None else max(0.0, limit - (time.monotonic() - began)) / (len(waiting) + 1)
        ends_only = replace(options, algorithm=Algorithm.HYBRID, time_limit=share, max_plans=2)
        return engine.solve(disrupted, ends_only, warm_start, stop=stop).plan_set

    exposures = []
    while waiting and not (stop and stop.is_set()):
        exposures.append(dependence.exposure(waiting.pop(0), search))
    return worst_first(exposures)


def _led_by(plan: Plan, plan_set: PlanSet, population: Population | None) -> Population:
    """The plan goes first, since its best recovery is usually near it."""
    own = Population.of_plans(replace(plan_set, plans=(plan,), least_change=None))
    if population is None or (population.task_ids, population.enterprise_ids) != (own.task_ids, own.enterprise_ids):
        population = Population.of_plans(plan_set)
    enterprises, ranks = np.vstack([own.enterprises, population.enterprises]), np.vstack([own.ranks, population.ranks])
    return replace(own, enterprises=enterprises, ranks=ranks)


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    return engine.is_compiled() and is_cached(add_deviations, replay)


@cache
def warm_up() -> None:
    """Compiles the search and the simulation, or loads them from the cache."""
    engine.warm_up()
    offer = Offer("maker", duration=1.0, cost=1.0, time_uncertainty=0.1)
    problem = Problem(enterprises=(Enterprise("maker"),), tasks=(Task("job", offers=(offer,)),))
    find_plans(problem, SolveOptions(generations=0, threads=1))
