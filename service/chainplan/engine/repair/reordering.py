"""Orders that put a given choice of offers on time and stay close to the committed order."""

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.instance import ON_TIME, Individuals, Instance, new_individuals, with_offers
from chainplan.engine.parameters import REPAIR
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.annealing import ANNEALING_STATE, Annealer, anneal
from chainplan.engine.search.tabu import make_moves, new_tabu_search
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import FAR, Numbers


def orders_near_committed(context: Context, on_time: Individuals, committed: Numbers, budget: Budget) -> list[Numbers]:
    """Approaches from both sides: from the order of a plan that is on time, and from the committed one."""
    chosen = np.zeros(len(context.instance.forward.offers), np.bool_)
    chosen[on_time.choices[0]] = True
    instance = with_offers(context.instance, chosen)
    restored = _restored(context, instance, on_time, committed, budget.share(0.5))
    return [restored, _shortened(context, instance, committed, budget)]


def _restored(
    context: Context, instance: Instance, on_time: Individuals, committed: Numbers, budget: Budget
) -> Numbers:
    """Sweeps in which tasks overtake only to regain their committed order."""
    single, finds, work = (
        new_individuals(1, context.tasks),
        new_individuals(2, context.tasks),
        context.threads.workspaces[0],
    )
    single.choices[0], single.orders[0] = np.arange(context.tasks), on_time.orders[0]
    state = np.zeros(1, ANNEALING_STATE)
    state["makespan"] = min(instance.goals.deadline, 2 * on_time.figures["makespan"][0])
    state["penalty"] = state["least_penalty"] = state["most_penalty"] = 1.0
    ranks, duration_weights = np.argsort(committed).astype(np.float64), np.zeros(context.tasks)
    annealer = Annealer(
        single.choices[0], single.orders[0], duration_weights, ranks, state, new_random_state(context.random)
    )
    best: Numbers = on_time.orders[0]
    for _ in range(min(REPAIR.most_sweeps, 2 * context.tasks) // 2):
        if budget.interruption():
            break
        anneal(instance, annealer, 2, finds.figures[:0], finds, work)
        evaluate(instance, single, work)
        if single.figures["grade"][0] == ON_TIME:
            best = annealer.order.copy()
        annealer.order[:] = best
    return best


def _shortened(context: Context, instance: Instance, committed: Numbers, budget: Budget) -> Numbers:
    """Tabu search until the plan is on time, if it gets there. It moves only the critical tasks."""
    choice, finds = np.arange(context.tasks, dtype=np.uint32), new_individuals(2, context.tasks)
    target = min(instance.goals.deadline, FAR)
    search = new_tabu_search(instance.forward, choice, committed.copy(), target, new_random_state(context.random))
    for _ in range(min(REPAIR.most_tabu_steps, 10 * context.tasks)):
        make_moves(instance, search, 1, finds.figures[:0], finds, context.threads.workspaces[0])
        if search.state[0]["overrun"] <= EPSILON or budget.interruption():
            break
    return search.best_order
