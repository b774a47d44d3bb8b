"""Tabu search for the fastest plan. Each step makes the best allowed move, even a bad one, and forbids undoing it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.chance import Dice, below, uniform
from chainplan.engine.jit import inline, lean_kernel
from chainplan.engine.layout import Instance, Network, Numbers, Pool, Record, Records, Workspace, record
from chainplan.engine.moves import MOVE, NOBODY, Scan, Sequences, find_move, list_by_site
from chainplan.engine.placement import copy, decode, fill, reverse
from chainplan.engine.scoring import add_up, grade, keep_if_new
from chainplan.engine.sweep import Side
from chainplan.model.timeline import EPSILON

CHASE = record(
    target=np.float64,
    overrun=np.float64,  # the least so far, past the target, a due date or a closing
    step=np.int64,
    improved_at=np.int64,
)

_LEAST_TENURE = 3
_TENURE_PER_CRITICAL_TASK = 1.3
_RESTING_SHARE = 0.3
"""Of the tenure, in which a moved task goes nowhere else either."""


class Chaser(NamedTuple):
    choice: Numbers
    order: Numbers
    best_choice: Numbers
    best_order: Numbers
    tabu_until: NDArray[np.int64]
    sequences: Sequences
    move: Records  # one MOVE
    chase: Records  # one CHASE
    dice: Dice


def new_chaser(network: Network, choice: Numbers, order: Numbers, target: float, dice: Dice) -> Chaser:
    return Chaser(
        choice=choice,
        order=order,
        best_choice=choice.copy(),
        best_order=order.copy(),
        tabu_until=np.zeros(len(network.offers), np.int64),
        sequences=Sequences(order.copy(), np.zeros(len(network.sites) + 2, np.int64), np.zeros(len(order), np.int64)),
        move=np.zeros(1, MOVE),
        chase=np.array([(target, np.inf, 0, 0)], CHASE),
        dice=dice,
    )


@lean_kernel
def chase(instance: Instance, chaser: Chaser, steps: int, front: Records, finds: Pool, work: Workspace) -> int:
    """Makes `steps` moves, offering the good plans on the way to `finds`. Returns the number of finds."""
    network, goals, state, found = instance.forward, instance.goals, chaser.chase[0], 0
    side = Side(network, work.early, work.floors, work.late, work.late_floors, 1.0)
    fill(work.floors, -np.inf)
    for _ in range(steps):
        state.step += 1
        decode(network, chaser.choice, chaser.order, work.floors, work.busy, work.early)
        overrun, worst = _worst_overrun(instance, state.target, chaser.dice, work.early)
        if overrun <= state.overrun + EPSILON:
            if overrun < state.overrun - EPSILON:
                state.overrun, state.improved_at = overrun, state.step
            copy(chaser.choice, chaser.best_choice)
            copy(chaser.order, chaser.best_order)
            grade(goals, add_up(network, goals, work.early, len(work.early)), finds.figures[-1])
            found = keep_if_new(front, finds, found, chaser.choice, chaser.order)
        for task in range(len(work.early)):
            work.late_floors[task] = -min(goals.dues[task], state.target) - overrun
        reverse(chaser.order)
        decode(instance.backward, chaser.choice, chaser.order, work.late_floors, work.busy, work.late)
        reverse(chaser.order)
        list_by_site(network, chaser.order, work.early, chaser.sequences)
        fill(work.busy, -np.inf)
        gap = state.overrun - overrun
        scan = Scan(chaser.sequences, chaser.tabu_until, state.step, gap, goals.barred, chaser.move, chaser.dice)
        critical_tasks = find_move(side, scan, worst, work.busy)
        if chaser.move[0].task != NOBODY:
            _forbid_return(network, chaser, critical_tasks)
            _make_move(network, chaser, chaser.move[0], work)
    return found


@inline
def _worst_overrun(instance: Instance, target: float, dice: Dice, timing: Records) -> tuple[float, int]:
    """The largest overrun, and a random one of the tasks that have it."""
    most, worst, ties = -np.inf, 0, 0
    for task, entry in enumerate(timing):
        overrun = entry.end - min(target, instance.goals.dues[task], instance.forward.offers[entry.offer].closes)
        if overrun >= most - EPSILON:
            ties = 1 if overrun > most + EPSILON else ties + 1
            most = max(most, overrun)
            if ties == 1 or below(dice, ties) == 0:
                worst = task
    return most, worst


@inline
def _forbid_return(network: Network, chaser: Chaser, critical_tasks: int) -> None:
    task, step = chaser.move[0].task, chaser.chase[0].step
    tenure = int(_LEAST_TENURE + _TENURE_PER_CRITICAL_TASK * critical_tasks * uniform(chaser.dice))
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        chaser.tabu_until[number] = max(chaser.tabu_until[number], step + 2, step + int(_RESTING_SHARE * tenure))
    chaser.tabu_until[chaser.choice[task]] = step + tenure


@inline
def _make_move(network: Network, chaser: Chaser, move: Record, work: Workspace) -> None:
    """Lists first all that need not follow the moved task, then the task, then the rest. A cycle cancels the move."""
    order, follows = chaser.order, work.done
    _mark_followers(network, order, move, work)
    cyclic = move.after != NOBODY and follows[move.after]
    for arc in range(network.first_before[move.task], network.first_before[move.task + 1]):
        cyclic |= follows[network.before[arc]]
    if cyclic:
        return
    chaser.choice[move.task] = move.offer
    leaders = followers = 0
    for task in order:
        if not follows[task]:
            order[leaders] = task
            leaders += 1
        elif task != move.task:
            work.spare_order[followers] = task
            followers += 1
    order[leaders] = move.task
    copy(work.spare_order[:followers], order[leaders + 1 :])


@inline
def _mark_followers(network: Network, order: Numbers, move: Record, work: Workspace) -> None:
    """Marks in `work.done` the moved task and all that must come after it, by precedence or at their site."""
    follows, site_follows = work.done, work.queue_heads
    for site in range(len(site_follows)):
        site_follows[site] = False
    for task in order:
        follows[task] = task == move.task
        if task != move.task:
            entry = work.early[task]
            queues = network.offers[entry.offer].slots > 0
            must = task == move.before or (queues and site_follows[entry.site] > 0)
            for arc in range(network.first_before[task], network.first_before[task + 1]):
                must |= follows[network.before[arc]]
            follows[task] = must
            site_follows[entry.site] |= must and queues
