"""The valid plan nearest to the committed one, on time if any known plan is."""

from dataclasses import replace

import numpy as np

from chainplan.engine import steadying
from chainplan.engine.bounds import find_limits
from chainplan.engine.budget import Budget
from chainplan.engine.chance import new_dice
from chainplan.engine.context import Context, Tally
from chainplan.engine.hybrid import HybridSearch
from chainplan.engine.layout import INVALID, ON_TIME, TIMING, Instance, Pool
from chainplan.engine.pools import join, take
from chainplan.engine.scoring import evaluate
from chainplan.engine.steadying import Draft, steady
from chainplan.model.timeline import FOREVER

_MOST_GENERATIONS = 40
_TASKS_PER_CLIMB = 100_000
_MOST_CLIMBS = 200
_PATIENCE = 3


def as_committed(context: Context, committed: Pool) -> Draft | None:
    """The committed plan, if it covers every task and can be followed with no change."""
    draft = _draft(context, committed, punctual=False)
    complete = not np.isnan(context.instance.goals.committed_starts).any()
    unchanged = not draft.score[[steadying.VIOLATION, steadying.MOVED, steadying.SHIFT]].any()
    return draft if complete and unchanged else None


def fewest_reassigned(context: Context, committed: Pool, known: Pool, budget: Budget) -> Pool:
    """Plans that reassign little. The usual search finds them, once a reassignment is made the only cost."""
    punctual = known.figures["grade"].min() == ON_TIME
    instance = _priced_by_change(context.instance, punctual=punctual)
    pool = join([committed, known])
    evaluate(instance, pool, context.crew.workspaces[0])
    limits = find_limits(instance, context.reach)
    inner = replace(context, instance=instance, limits=limits, tally=Tally(), report=lambda _: None)
    budget = replace(budget, generations=_MOST_GENERATIONS)
    best = take(HybridSearch(inner, budget, cheapest_only=True).run(pool).best, [-1])
    context.tally.evaluations += inner.tally.evaluations
    evaluate(context.instance, best, context.crew.workspaces[0])
    return best


def least_shifted(context: Context, candidates: Pool, budget: Budget) -> Draft:
    """Starts from the best of the candidates, in its own order or the committed one, and climbs from there."""
    punctual = bool(candidates.figures["grade"].min() == ON_TIME)
    valid = take(candidates, candidates.figures["grade"] != INVALID)
    drafts = [
        _draft(context, take(valid, [row])._replace(orders=order[np.newaxis]), punctual=punctual, waiting=waiting)
        for row in range(len(valid.figures))
        for order in (valid.orders[row], candidates.orders[0])
        for waiting in (True, False)
    ]
    best = min(drafts, key=lambda draft: draft.score.round(6).tolist())
    trial, dice = Draft(*(part.copy() for part in best)), new_dice(context.random)  # type: ignore[arg-type]
    moves, idle = max(1, min(_TASKS_PER_CLIMB // context.tasks, 100 * context.tasks)), 0
    for _ in range(_MOST_CLIMBS):
        if idle == _PATIENCE or budget.interruption():
            break
        gains = steady(context.instance, best, trial, punctual, moves, dice, context.crew.workspaces[0])
        idle = 0 if gains else idle + 1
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
