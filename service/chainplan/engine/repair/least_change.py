"""The valid plan nearest to the committed one, on time if any known plan is."""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context, Counters
from chainplan.engine.exact.bounds import lower_bounds
from chainplan.engine.instance import INVALID, ON_TIME, Individuals, Instance, new_individuals
from chainplan.engine.parameters import REPAIR
from chainplan.engine.population.individuals import join, take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.random_state import new_random_state
from chainplan.engine.repair import climbing
from chainplan.engine.repair.climbing import Candidate, climb
from chainplan.engine.repair.reordering import orders_near_committed
from chainplan.engine.search.compaction import compact
from chainplan.engine.search.hybrid import HybridSearch
from chainplan.model.options import SolveOptions
from chainplan.model.timeline import FOREVER
from chainplan.timing.arrays import TIMING, Numbers


class LeastChange(NamedTuple):
    candidate: Candidate
    finds: Individuals
    """Plans met on the way, which may belong on the front."""


def as_committed(context: Context, committed: Individuals) -> Candidate | None:
    """The committed plan, if it can be followed with no change."""
    candidate = _candidate(context, committed, keeps_dates=False)
    return candidate if is_unchanged(context, candidate) else None


def is_unchanged(context: Context, candidate: Candidate) -> bool:
    """A committed plan that lacks a task has to change."""
    complete = not np.isnan(context.instance.goals.committed_starts).any()
    return complete and not candidate.score[[climbing.VIOLATION, climbing.MOVED, climbing.SHIFT]].any()


def find_least_change(context: Context, committed: Individuals, front: Individuals, budget: Budget) -> LeastChange:
    """`front` holds valid plans. The answer is on time if they are, and reassigns no more than any of them."""
    candidate = as_committed(context, committed)
    if candidate is not None and (not candidate.score[climbing.LATENESS] or not _is_on_time(front)):
        return LeastChange(candidate, take(front, slice(0)))
    fewest = _fewest_reassigned(context, join([committed, front]), budget.share(REPAIR.reassigning_share))
    candidates = join([committed, _compacted(context, fewest.choices[-1], fewest.orders[-1]), take(front, [0])])
    if _is_on_time(candidates):
        orders = orders_near_committed(context, take(candidates, [1]), committed.orders[0], budget.share(0.5))
        candidates = join([candidates, *(_evaluated(context, fewest.choices[-1], order) for order in orders)])
    while True:
        candidate = _least_shifted(context, candidates, budget)
        was_on_time = _is_on_time(candidates)
        candidates = join([candidates, _compacted(context, candidate.choice, candidate.order)])
        if _is_on_time(candidates) == was_on_time:
            return LeastChange(candidate, take(candidates, [1, -1]))


def _is_on_time(group: Individuals) -> bool:
    return bool(group.figures["grade"].min() == ON_TIME)


def _evaluated(context: Context, choice: Numbers, order: Numbers) -> Individuals:
    single = new_individuals(1, context.tasks)
    single.choices[0], single.orders[0] = choice, order
    evaluate(context.instance, single, context.threads.workspaces[0])
    return single


def _compacted(context: Context, choice: Numbers, order: Numbers) -> Individuals:
    single = _evaluated(context, choice, order)
    compact(context.instance, single, context.threads.workspaces[0])
    return single


def _fewest_reassigned(context: Context, known: Individuals, budget: Budget) -> Individuals:
    """The usual search, with a reassignment as the only cost. The last of its plans reassigns the least."""
    instance = _priced_by_change(context.instance, keeps_dates=_is_on_time(known))
    evaluate(instance, known, context.threads.workspaces[0])
    bounds, options = (
        lower_bounds(instance, context.offer_bounds, supported=context.can_prove),
        SolveOptions(population_size=REPAIR.population),
    )
    inner = replace(
        context, instance=instance, bounds=bounds, options=options, counters=Counters(), report=lambda _: None
    )
    generations = min(REPAIR.most_generations, 2 + context.tasks // 3)
    best = HybridSearch(inner, replace(budget, generations=generations), known, cheapest_only=True).run().best
    context.counters.evaluations += inner.counters.evaluations
    return best


def _least_shifted(context: Context, candidates: Individuals, budget: Budget) -> Candidate:
    """Climbs from the best of the candidates, each in its own order or in that of the first, the committed one."""
    keeps_dates, valid = _is_on_time(candidates), take(candidates, candidates.figures["grade"] != INVALID)
    scored = [
        _candidate(
            context, take(valid, [row])._replace(orders=order[np.newaxis]), keeps_dates=keeps_dates, waiting=waiting
        )
        for row in range(len(valid.figures))
        for order in (valid.orders[row], candidates.orders[0])
        for waiting in (True, False)
    ]
    best = min(scored, key=lambda candidate: candidate.score.round(6).tolist())
    trial, random = deepcopy(best), new_random_state(context.random)
    moves, idle = max(1, min(REPAIR.tasks_per_climb // context.tasks, 100 * context.tasks)), 0
    for _ in range(REPAIR.most_climbs):
        if idle > REPAIR.patience * context.tasks or budget.interruption():
            break
        gains = climb(context.instance, best, trial, keeps_dates, moves, random, context.threads.workspaces[0])
        idle = 0 if gains else idle + moves
        context.counters.evaluations += moves
    return best


def _candidate(context: Context, single: Individuals, *, keeps_dates: bool, waiting: bool = True) -> Candidate:
    """With `waiting`, each task that stays with its enterprise waits for its committed start."""
    instance, choice = context.instance, single.choices[0].copy()
    starts = instance.goals.committed_starts
    waits = ~instance.forward.offers["moved"][choice] & ~np.isnan(starts) & waiting
    timing, score = np.zeros(context.tasks, TIMING), np.zeros(climbing.COST + 1)
    candidate = Candidate(choice, single.orders[0].copy(), np.where(waits, starts, -np.inf), timing, score)
    climb(instance, candidate, candidate, keeps_dates, 0, np.zeros(1, np.uint64), context.threads.workspaces[0])
    return candidate


def _priced_by_change(instance: Instance, *, keeps_dates: bool) -> Instance:
    goals = instance.goals._replace(fixed_cost=0.0, closed_cost=1e9)
    if not keeps_dates:
        goals = goals._replace(dues=np.full_like(goals.dues, FOREVER), deadline=FOREVER, fixed_lateness=0.0)
    routes = instance.forward.routes.copy()
    routes["cost"] = np.where(routes["cost"] < instance.goals.closed_cost, 0.0, goals.closed_cost)
    networks = [network._replace(offers=network.offers.copy(), routes=routes) for network in instance[:2]]
    for network in networks:
        network.offers["cost"] = network.offers["moved"]
    return Instance(networks[0], networks[1], goals)
