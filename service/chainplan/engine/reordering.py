"""Orders that put a given choice of offers on time and stay close to the committed order."""

import numpy as np

from chainplan.engine.annealing import COURSE, Walker, anneal
from chainplan.engine.budget import Budget
from chainplan.engine.chance import new_dice
from chainplan.engine.context import Context
from chainplan.engine.encoding import with_offers
from chainplan.engine.layout import FAR, ON_TIME, Instance, Numbers, Pool, new_pool
from chainplan.engine.scoring import evaluate
from chainplan.engine.tabu import chase, new_chaser
from chainplan.model.timeline import EPSILON

_MOST_STEPS = 1_000
_MOST_SWEEPS = 200


def calm_orders(context: Context, on_time: Pool, committed: Numbers, budget: Budget) -> list[Numbers]:
    """Approaches from both sides: from the order of a plan that is on time, and from the committed one."""
    chosen = np.zeros(len(context.instance.forward.offers), np.bool_)
    chosen[on_time.choices[0]] = True
    instance = with_offers(context.instance, chosen)
    restored = _restored(context, instance, on_time, committed, budget.share(0.5))
    return [restored, _hurried(context, instance, committed, budget)]


def _restored(context: Context, instance: Instance, on_time: Pool, committed: Numbers, budget: Budget) -> Numbers:
    """Sweeps in which tasks overtake only to regain their committed order."""
    single, finds, work = new_pool(1, context.tasks), new_pool(2, context.tasks), context.crew.workspaces[0]
    single.choices[0], single.orders[0] = np.arange(context.tasks), on_time.orders[0]
    course = np.zeros(1, COURSE)
    course["makespan"] = min(instance.goals.deadline, 2 * on_time.figures["makespan"][0])
    course["penalty"] = course["least_penalty"] = course["most_penalty"] = 1.0
    ranks, rents = np.argsort(committed).astype(np.float64), np.zeros(context.tasks)
    walker = Walker(single.choices[0], single.orders[0], rents, ranks, course, new_dice(context.random))
    best: Numbers = on_time.orders[0]
    for _ in range(min(_MOST_SWEEPS, 2 * context.tasks) // 2):
        if budget.interruption():
            break
        anneal(instance, walker, 2, finds.figures[:0], finds, work)
        evaluate(instance, single, work)
        if single.figures["grade"][0] == ON_TIME:
            best = walker.order.copy()
        walker.order[:] = best
    return best


def _hurried(context: Context, instance: Instance, committed: Numbers, budget: Budget) -> Numbers:
    """Tabu search until the plan is on time, if it gets there. It stirs only the critical tasks."""
    choice, finds = np.arange(context.tasks, dtype=np.uint32), new_pool(2, context.tasks)
    target = min(instance.goals.deadline, FAR)
    chaser = new_chaser(instance.forward, choice, committed.copy(), target, new_dice(context.random))
    for _ in range(min(_MOST_STEPS, 10 * context.tasks)):
        chase(instance, chaser, 1, finds.figures[:0], finds, context.crew.workspaces[0])
        if chaser.chase[0]["overrun"] <= EPSILON or budget.interruption():
            break
    return chaser.best_order
