"""Tabu search for the fastest plan. Each step makes the best allowed move, even a bad one, and forbids undoing it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import Individuals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.parameters import TABU
from chainplan.engine.population.scoring import add_up, grade, keep_if_new
from chainplan.engine.random_state import RandomState, below, uniform
from chainplan.engine.search.moves import MOVE, MoveSearch, SiteSequences, find_move, list_by_site
from chainplan.engine.search.sweep import Direction
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import NO_TASK, Network, Numbers, Record, Records, record
from chainplan.timing.compiling import inline
from chainplan.timing.decoder import copy, decode, fill, reverse

TABU_STATE = record(
    target=np.float64,
    overrun=np.float64,  # the least so far, past the target, a due date or a closing
    step=np.int64,
    improved_at=np.int64,
)


class TabuSearch(NamedTuple):
    choice: Numbers
    order: Numbers
    best_choice: Numbers
    best_order: Numbers
    tabu_until: NDArray[np.int64]
    sequences: SiteSequences
    move: Records  # one MOVE
    state: Records  # one TABU_STATE
    random: RandomState


def new_tabu_search(
    network: Network, choice: Numbers, order: Numbers, target: float, random: RandomState
) -> TabuSearch:
    return TabuSearch(
        choice=choice,
        order=order,
        best_choice=choice.copy(),
        best_order=order.copy(),
        tabu_until=np.zeros(len(network.offers), np.int64),
        sequences=SiteSequences(order.copy(), np.zeros(network.sites + 2, np.int64), np.zeros(len(order), np.int64)),
        move=np.zeros(1, MOVE),
        state=np.array([(target, np.inf, 0, 0)], TABU_STATE),
        random=random,
    )


@kernel
def make_moves(
    instance: Instance, search: TabuSearch, steps: int, front: Records, finds: Individuals, work: Workspace
) -> int:
    """Makes `steps` moves, offering the good plans on the way to `finds`. Returns the number of finds."""
    network, goals, state, found = instance.forward, instance.goals, search.state[0], 0
    direction = Direction(network, work.early, work.floors, work.late, work.late_floors, 1.0)
    fill(work.floors, -np.inf)
    for _ in range(steps):
        state.step += 1
        decode(network, search.choice, search.order, work.floors, work.slot_ends, work.early)
        overrun, worst = _worst_overrun(instance, state.target, search.random, work.early)
        if overrun <= state.overrun + EPSILON:
            if overrun < state.overrun - EPSILON:
                state.overrun, state.improved_at = overrun, state.step
            copy(search.choice, search.best_choice)
            copy(search.order, search.best_order)
            grade(goals, add_up(network, goals, work.early, len(work.early)), finds.figures[-1])
            found = keep_if_new(front, finds, found, search.choice, search.order)
        for task in range(len(work.early)):
            work.late_floors[task] = -min(goals.dues[task], state.target) - overrun
        reverse(search.order)
        decode(instance.backward, search.choice, search.order, work.late_floors, work.slot_ends, work.late)
        reverse(search.order)
        list_by_site(network, search.order, work.early, search.sequences)
        fill(work.slot_ends, -np.inf)
        gap = state.overrun - overrun
        moves = MoveSearch(
            search.sequences, search.tabu_until, state.step, gap, goals.closed_cost, search.move, search.random
        )
        critical_tasks = find_move(direction, moves, worst, work.slot_ends)
        if search.move[0].task != NO_TASK:
            _forbid_return(network, search, critical_tasks)
            _make_move(network, search, search.move[0], work)
    return found


@inline
def _worst_overrun(instance: Instance, target: float, random: RandomState, timing: Records) -> tuple[float, int]:
    """The largest overrun, and a random one of the tasks that have it."""
    most, worst, ties = -np.inf, 0, 0
    for task, entry in enumerate(timing):
        overrun = entry.end - min(target, instance.goals.dues[task], instance.forward.offers[entry.offer].closes)
        if overrun >= most - EPSILON:
            ties = 1 if overrun > most + EPSILON else ties + 1
            most = max(most, overrun)
            if ties == 1 or below(random, ties) == 0:
                worst = task
    return most, worst


@inline
def _forbid_return(network: Network, search: TabuSearch, critical_tasks: int) -> None:
    task, step = search.move[0].task, search.state[0].step
    tenure = int(TABU.least_tenure + TABU.tenure_per_critical_task * critical_tasks * uniform(search.random))
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        search.tabu_until[number] = max(search.tabu_until[number], step + 2, step + int(TABU.resting_share * tenure))
    search.tabu_until[search.choice[task]] = step + tenure


@inline
def _make_move(network: Network, search: TabuSearch, move: Record, work: Workspace) -> None:
    """Lists first all that need not follow the moved task, then the task, then the rest. A cycle cancels the move."""
    order, follows = search.order, work.done
    _mark_followers(network, order, move, work)
    cyclic = move.after != NO_TASK and follows[move.after]
    for arc in range(network.first_before[move.task], network.first_before[move.task + 1]):
        cyclic |= follows[network.before[arc].task]
    if cyclic:
        return
    search.choice[move.task] = move.offer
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
                must |= follows[network.before[arc].task]
            follows[task] = must
            site_follows[entry.site] |= must and queues
