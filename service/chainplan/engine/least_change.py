"""The valid plan nearest to the committed one, on time if any known plan is."""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainplan.engine import steadying
from chainplan.engine.bounds import find_limits
from chainplan.engine.budget import Budget
from chainplan.engine.chance import new_dice
from chainplan.engine.compaction import compact
from chainplan.engine.context import Context, Tally
from chainplan.engine.hybrid import HybridSearch
from chainplan.engine.layout import INVALID, ON_TIME, TIMING, Instance, Numbers, Pool, new_pool
from chainplan.engine.pools import join, take
from chainplan.engine.reordering import calm_orders
from chainplan.engine.scoring import evaluate
from chainplan.engine.steadying import Draft, steady
from chainplan.model.options import SolveOptions
from chainplan.model.timeline import FOREVER

_REASSIGNING_SHARE = 0.6
_WALKERS = 8
_MOST_GENERATIONS = 40
_TASKS_PER_CLIMB = 100_000
_MOST_CLIMBS = 60
_PATIENCE = 200
"""Moves per task without a gain, after which climbing ends."""


class LeastChange(NamedTuple):
    draft: Draft
    finds: Pool
    """Plans met on the way, which may belong on the front."""


def as_committed(context: Context, committed: Pool) -> Draft | None:
    """The committed plan, if it can be followed with no change."""
    draft = _draft(context, committed, punctual=False)
    return draft if is_unchanged(context, draft) else None


def is_unchanged(context: Context, draft: Draft) -> bool:
    """A committed plan that lacks a task has to change."""
    complete = not np.isnan(context.instance.goals.committed_starts).any()
    return complete and not draft.score[[steadying.VIOLATION, steadying.MOVED, steadying.SHIFT]].any()


def find_least_change(context: Context, committed: Pool, front: Pool, budget: Budget) -> LeastChange:
    """`front` holds valid plans. The answer is on time if they are, and reassigns no more than any of them."""
    draft = as_committed(context, committed)
    if draft is not None and (not draft.score[steadying.LATENESS] or not _is_on_time(front)):
        return LeastChange(draft, take(front, slice(0)))
    calm = _fewest_reassigned(context, join([committed, front]), budget.share(_REASSIGNING_SHARE))
    candidates = join([committed, _compacted(context, calm.choices[-1], calm.orders[-1]), take(front, [0])])
    if _is_on_time(candidates):
        orders = calm_orders(context, take(candidates, [1]), committed.orders[0], budget.share(0.5))
        candidates = join([candidates, *(_evaluated(context, calm.choices[-1], order) for order in orders)])
    while True:
        draft = _least_shifted(context, candidates, budget)
        was_on_time = _is_on_time(candidates)
        candidates = join([candidates, _compacted(context, draft.choice, draft.order)])
        if _is_on_time(candidates) == was_on_time:
            return LeastChange(draft, take(candidates, [1, -1]))


def _is_on_time(pool: Pool) -> bool:
    return bool(pool.figures["grade"].min() == ON_TIME)


def _evaluated(context: Context, choice: Numbers, order: Numbers) -> Pool:
    single = new_pool(1, context.tasks)
    single.choices[0], single.orders[0] = choice, order
    evaluate(context.instance, single, context.crew.workspaces[0])
    return single


def _compacted(context: Context, choice: Numbers, order: Numbers) -> Pool:
    single = _evaluated(context, choice, order)
    compact(context.instance, single, context.crew.workspaces[0])
    return single


def _fewest_reassigned(context: Context, known: Pool, budget: Budget) -> Pool:
    """The usual search, with a reassignment as the only cost. The last of its plans reassigns the least."""
    instance = _priced_by_change(context.instance, punctual=_is_on_time(known))
    evaluate(instance, known, context.crew.workspaces[0])
    limits, options = find_limits(instance, context.reach), SolveOptions(population_size=_WALKERS)
    inner = replace(context, instance=instance, limits=limits, options=options, tally=Tally(), report=lambda _: None)
    generations = min(_MOST_GENERATIONS, 2 + context.tasks // 3)
    best = HybridSearch(inner, replace(budget, generations=generations), known, cheapest_only=True).run().best
    context.tally.evaluations += inner.tally.evaluations
    return best


def _least_shifted(context: Context, candidates: Pool, budget: Budget) -> Draft:
    """Climbs from the best of the candidates, each in its own order or in that of the first, the committed one."""
    punctual, valid = _is_on_time(candidates), take(candidates, candidates.figures["grade"] != INVALID)
    drafts = [
        _draft(context, take(valid, [row])._replace(orders=order[np.newaxis]), punctual=punctual, waiting=waiting)
        for row in range(len(valid.figures))
        for order in (valid.orders[row], candidates.orders[0])
        for waiting in (True, False)
    ]
    best = min(drafts, key=lambda draft: draft.score.round(6).tolist())
    trial, dice = deepcopy(best), new_dice(context.random)
    moves, idle = max(1, min(_TASKS_PER_CLIMB // context.tasks, 100 * context.tasks)), 0
    for _ in range(_MOST_CLIMBS):
        if idle > _PATIENCE * context.tasks or budget.interruption():
            break
        gains = steady(context.instance, best, trial, punctual, moves, dice, context.crew.workspaces[0])
        idle = 0 if gains else idle + moves
        context.tally.evaluations += moves
    return best


def _draft(context: Context, single: Pool, *, punctual: bool, waiting: bool = True) -> Draft:
    """With `waiting`, each task that stays with its enterprise waits for its committed start."""
    instance, choice = context.instance, single.choices[0].copy()
    starts = instance.goals.committed_starts
    waits = ~instance.forward.offers["moved"][choice] & ~np.isnan(starts) & waiting
    timing, score = np.zeros(context.tasks, TIMING), np.zeros(steadying.COST + 1)
    draft = Draft(choice, single.orders[0].copy(), np.where(waits, starts, -np.inf), timing, score)
    steady(instance, draft, draft, punctual, 0, np.zeros(1, np.uint64), context.crew.workspaces[0])
    return draft


def _priced_by_change(instance: Instance, *, punctual: bool) -> Instance:
    goals = instance.goals._replace(fixed_cost=0.0, barred=1e9)
    if not punctual:
        goals = goals._replace(dues=np.full_like(goals.dues, FOREVER), deadline=FOREVER, fixed_lateness=0.0)
    routes = instance.forward.routes.copy()
    routes["cost"] = np.where(routes["cost"] < instance.goals.barred, 0.0, goals.barred)
    networks = [network._replace(offers=network.offers.copy(), routes=routes) for network in instance[:2]]
    for network in networks:
        network.offers["cost"] = network.offers["moved"]
    return Instance(networks[0], networks[1], goals)
