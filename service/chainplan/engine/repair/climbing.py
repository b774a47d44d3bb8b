"""Hill climbing toward the committed plan: fewest tasks reassigned, then the least shift of their starts."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Goals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.population.scoring import add_up, lateness_of
from chainplan.engine.random_state import RandomState, below, uniform
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import FAR, Network, Numbers, Reals, Records, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import copy, decode, reverse

VIOLATION, UNWANTED_LATENESS, MOVED, SHIFT, LATENESS, SHIFT_OF_MOVED, COST = range(7)
"""The parts of a score, most important first."""


class Candidate(NamedTuple):
    choice: Numbers
    order: Numbers
    preferred_starts: Reals  # a task starts no earlier, unless the plan would then be late
    timing: Records
    score: Reals


@kernel
def climb(
    instance: Instance,
    best: Candidate,
    trial: Candidate,
    keeps_dates: bool,
    moves: int,
    random: RandomState,
    work: Workspace,
) -> int:
    """Scores `best`, then tries `moves` changes and keeps those that are no worse. Returns how many were better."""
    _score(instance, best, keeps_dates, work)
    gains = 0
    for _ in range(moves):
        _copy_candidate(best, trial)
        task = _disturbed_task(instance, best, random)
        _change(instance, trial, task, random)
        if uniform(random) < 0.4:
            _change(instance, trial, task if uniform(random) < 0.5 else below(random, len(best.order)), random)
        _score(instance, trial, keeps_dates, work)
        part = 0
        while part < COST and abs(trial.score[part] - best.score[part]) <= EPSILON:
            part += 1
        if trial.score[part] <= best.score[part]:
            gains += trial.score[part] < best.score[part] - EPSILON
            _copy_candidate(trial, best)
    return gains


@routine
def _copy_candidate(source: Candidate, target: Candidate) -> None:
    copy(source.choice, target.choice)
    copy(source.order, target.order)
    for task in range(len(source.order)):
        target.preferred_starts[task], target.timing[task] = source.preferred_starts[task], source.timing[task]
    for part in range(len(source.score)):
        target.score[part] = source.score[part]


@routine
def _score(instance: Instance, candidate: Candidate, keeps_dates: bool, work: Workspace) -> None:
    """Times the candidate by its preferred starts; if that breaks a limit, by the latest ones that do not."""
    network, goals, tasks = instance.forward, instance.goals, len(candidate.order)
    decode(network, candidate.choice, candidate.order, candidate.preferred_starts, work.slot_ends, candidate.timing)
    totals = add_up(network, goals, candidate.timing, tasks)
    if totals.violation > 0.0 or (keeps_dates and lateness_of(goals, totals) > 0.0):
        for task in range(tasks):
            work.late_floors[task] = -min(goals.dues[task], goals.deadline, FAR) if keeps_dates else -FAR
        reverse(candidate.order)
        decode(instance.backward, candidate.choice, candidate.order, work.late_floors, work.slot_ends, work.late)
        reverse(candidate.order)
        for task in range(tasks):
            work.floors[task] = min(candidate.preferred_starts[task], -work.late[task].end)
        decode(network, candidate.choice, candidate.order, work.floors, work.slot_ends, candidate.timing)
        totals = add_up(network, goals, candidate.timing, tasks)
    score = candidate.score
    score[VIOLATION], score[MOVED], score[SHIFT], score[COST] = (
        totals.violation,
        totals.moved,
        totals.shift,
        totals.cost,
    )
    score[LATENESS] = lateness_of(goals, totals)
    score[UNWANTED_LATENESS] = score[LATENESS] * keeps_dates
    score[SHIFT_OF_MOVED] = 0.0
    for task in range(tasks):
        if network.offers[candidate.choice[task]].moved:
            score[SHIFT_OF_MOVED] += abs(candidate.timing[task].start - goals.committed_starts[task])


@inline
def _delay(goals: Goals, candidate: Candidate, task: int) -> float:
    """NaN for a task that is not committed."""
    delay: float = candidate.timing[task].start - goals.committed_starts[task]
    return delay


@inline
def _disturbed_task(instance: Instance, candidate: Candidate, random: RandomState) -> int:
    """A random task: often a reassigned one, and mostly one that differs from the committed plan at all."""
    tasks, draw = len(candidate.order), uniform(random)
    task = below(random, tasks)
    for _ in range(tasks if draw < 0.9 else 0):
        shifted = not abs(_delay(instance.goals, candidate, task)) <= EPSILON
        if instance.forward.offers[candidate.choice[task]].moved or (
            shifted and (draw > 0.3 or not candidate.score[MOVED])
        ):
            break
        task = below(random, tasks)
    return task


@routine
def _change(instance: Instance, candidate: Candidate, task: int, random: RandomState) -> None:
    network, goals, draw = instance.forward, instance.goals, uniform(random)
    committed = goals.committed_starts[task]
    stays = not np.isnan(committed) and not network.offers[candidate.choice[task]].moved
    if draw < (0.1 if stays else 0.45):
        first = signed(network.first_offer[task])
        candidate.choice[task] = first + below(random, network.first_offer[task + 1] - first)
        stays = not np.isnan(committed) and not network.offers[candidate.choice[task]].moved
        candidate.preferred_starts[task] = committed if stays else -np.inf
    elif draw < 0.8:
        _reposition(network, candidate.order, task, random)
    elif draw < 0.9 and not np.isnan(committed):
        candidate.preferred_starts[task] = committed if candidate.preferred_starts[task] != committed else -np.inf
    elif _delay(goals, candidate, task) > 0.0:
        # Starting one task early may spare several from starting late.
        blocker = _blocker(network, candidate, task)
        candidate.preferred_starts[blocker] = candidate.timing[blocker].start - _delay(goals, candidate, task)


@inline
def _is_linked(network: Network, earlier: int, later: int) -> bool:
    linked = False
    for arc in range(network.first_before[later], network.first_before[later + 1]):
        linked |= network.before[arc].task == earlier
    return linked


@inline
def _reposition(network: Network, order: Numbers, task: int, random: RandomState) -> None:
    """Slides the task a random way along the order. A neighbour by precedence that it meets slides on instead."""
    position = 0
    while order[position] != task:
        position += 1
    step = 1 if uniform(random) < 0.5 else -1
    for _ in range(1 + int(len(order) * uniform(random) ** 2)):
        if not 0 <= position + step < len(order):
            break
        first = min(position, position + step)
        if not _is_linked(network, order[first], order[first + 1]):
            order[first], order[first + 1] = order[first + 1], order[first]
        position += step


@inline
def _blocker(network: Network, candidate: Candidate, task: int) -> int:
    """Of the task's predecessors and the tasks before it at its site, the one that ends last; else the task itself."""
    blocker, latest = task, -np.inf
    for other in candidate.order:
        if other == task:
            break
        entry = candidate.timing[other]
        if entry.end > latest and (entry.site == candidate.timing[task].site or _is_linked(network, other, task)):
            blocker, latest = signed(other), entry.end
    return blocker
