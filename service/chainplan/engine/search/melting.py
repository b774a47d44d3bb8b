"""Sweeps for the least makespan alone, with noise enough to melt the order of every enterprise and let it set anew.

Each task, critical or not, shortens the longest path through itself. So one sweep works on all the long paths of a
large shop, where a step of the tabu search works on one.
"""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.random_state import RandomState, uniform
from chainplan.engine.search.sweep import Direction, Prices, reorder_within_slack, sweep
from chainplan.timing.arrays import TIMING, Numbers, Reals, Records, record
from chainplan.timing.compiling import inline
from chainplan.timing.decoder import copy, decode, fill, reverse

MELT_STATE = record(
    offer_noise=np.float64,
    order_noise=np.float64,
    margin=np.float64,  # a task with more slack than this chooses its offer by duration alone
    makespan=np.float64,  # infinite until the plan has been timed
    best_makespan=np.float64,
)


class Melt(NamedTuple):
    choice: Numbers
    order: Numbers
    early: Records
    duration_weights: Reals
    best_choice: Numbers
    best_order: Numbers
    state: Records  # one MELT_STATE
    random: RandomState


def new_melt(choice: Numbers, order: Numbers, random: RandomState) -> Melt:
    state, tasks = np.array([(0.0, 0.0, 0.0, np.inf, np.inf)], MELT_STATE), len(order)
    return Melt(
        choice.copy(),
        order.copy(),
        np.zeros(tasks, TIMING),
        np.zeros(tasks),
        choice.copy(),
        order.copy(),
        state,
        random,
    )


@kernel
def sweep_melt(instance: Instance, melt: Melt, pairs: int, work: Workspace) -> None:
    """Sweeps backward and forward so many times, and keeps the fastest plan."""
    state, choice, order = melt.state[0], melt.choice, melt.order
    ahead = Direction(instance.forward, melt.early, work.floors, work.late, work.late_floors, 1.0)
    behind = Direction(instance.backward, work.late, work.late_floors, melt.early, work.floors, -1.0)
    prices = Prices(state.offer_noise, state.order_noise, 1.0, melt.duration_weights, 0.0, work.keys[:0])
    fill(work.floors, -np.inf)
    if state.makespan == np.inf:
        decode(instance.forward, choice, order, work.floors, work.slot_ends, melt.early)
        state.makespan = _last_end(melt.early)
    for turn in range(2 * pairs):
        backward = turn % 2 == 0
        if backward:
            fill(work.late_floors, state.margin - state.makespan)
        else:
            reorder_within_slack(behind, order, 0.5 * uniform(melt.random), work)
        reverse(order)
        sweep(behind if backward else ahead, prices, choice, order, melt.random, work)
        if not backward:
            state.makespan = _last_end(melt.early)
            if state.makespan < state.best_makespan:
                state.best_makespan = state.makespan
                copy(choice, melt.best_choice)
                copy(order, melt.best_order)
            reorder_within_slack(ahead, order, 0.5 * uniform(melt.random), work)


@inline
def _last_end(timing: Records) -> float:
    last = -np.inf
    for entry in timing:
        last = max(last, entry.end)
    return last
