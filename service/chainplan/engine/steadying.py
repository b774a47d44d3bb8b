"""Hill climbing toward the committed plan: fewest tasks reassigned, then the least shift of their starts."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.chance import Dice, below, uniform
from chainplan.engine.jit import inline, lean_kernel, routine
from chainplan.engine.layout import FAR, Goals, Instance, Network, Numbers, Reals, Records, Workspace, signed
from chainplan.engine.placement import copy, decode, reverse
from chainplan.engine.scoring import add_up, lateness_of
from chainplan.model.timeline import EPSILON

VIOLATION, UNWANTED_LATENESS, MOVED, SHIFT, LATENESS, SHIFT_OF_MOVED, COST = range(7)
"""The parts of a score, most important first."""


class Draft(NamedTuple):
    choice: Numbers
    order: Numbers
    wished_starts: Reals  # a task starts no earlier, unless the plan would then be late
    timing: Records
    score: Reals


@lean_kernel
def steady(
    instance: Instance, best: Draft, trial: Draft, punctual: bool, moves: int, dice: Dice, work: Workspace
) -> int:
    """Scores `best`, then tries `moves` changes and keeps those that are no worse. Returns how many were better."""
    _score(instance, best, punctual, work)
    gains = 0
    for _ in range(moves):
        _copy_draft(best, trial)
        task = _disturbed_task(instance, best, dice)
        _change(instance, trial, task, dice)
        if uniform(dice) < 0.4:
            _change(instance, trial, task if uniform(dice) < 0.5 else below(dice, len(best.order)), dice)
        _score(instance, trial, punctual, work)
        part = 0
        while part < COST and abs(trial.score[part] - best.score[part]) <= EPSILON:
            part += 1
        if trial.score[part] <= best.score[part]:
            gains += trial.score[part] < best.score[part] - EPSILON
            _copy_draft(trial, best)
    return gains


@routine
def _copy_draft(source: Draft, target: Draft) -> None:
    copy(source.choice, target.choice)
    copy(source.order, target.order)
    for task in range(len(source.order)):
        target.wished_starts[task], target.timing[task] = source.wished_starts[task], source.timing[task]
    for part in range(len(source.score)):
        target.score[part] = source.score[part]


@routine
def _score(instance: Instance, draft: Draft, punctual: bool, work: Workspace) -> None:
    """Times the draft as wished; if that breaks a limit, with each wish cut to the latest start that does not."""
    network, goals, tasks = instance.forward, instance.goals, len(draft.order)
    decode(network, draft.choice, draft.order, draft.wished_starts, work.busy, draft.timing)
    totals = add_up(network, goals, draft.timing, tasks)
    if totals.violation > 0.0 or (punctual and lateness_of(goals, totals) > 0.0):
        for task in range(tasks):
            work.late_floors[task] = -min(goals.dues[task], goals.deadline, FAR) if punctual else -FAR
        reverse(draft.order)
        decode(instance.backward, draft.choice, draft.order, work.late_floors, work.busy, work.late)
        reverse(draft.order)
        for task in range(tasks):
            work.floors[task] = min(draft.wished_starts[task], -work.late[task].end)
        decode(network, draft.choice, draft.order, work.floors, work.busy, draft.timing)
        totals = add_up(network, goals, draft.timing, tasks)
    score = draft.score
    score[VIOLATION], score[MOVED], score[SHIFT], score[COST] = (
        totals.violation,
        totals.moved,
        totals.shift,
        totals.cost,
    )
    score[LATENESS] = lateness_of(goals, totals)
    score[UNWANTED_LATENESS] = score[LATENESS] * punctual
    score[SHIFT_OF_MOVED] = 0.0
    for task in range(tasks):
        if network.offers[draft.choice[task]].moved:
            score[SHIFT_OF_MOVED] += abs(draft.timing[task].start - goals.committed_starts[task])


@inline
def _delay(goals: Goals, draft: Draft, task: int) -> float:
    """NaN for a task that is not committed."""
    delay: float = draft.timing[task].start - goals.committed_starts[task]
    return delay


@inline
def _disturbed_task(instance: Instance, draft: Draft, dice: Dice) -> int:
    """A random task: often a reassigned one, and mostly one that differs from the committed plan at all."""
    tasks, lot = len(draft.order), uniform(dice)
    task = below(dice, tasks)
    for _ in range(tasks if lot < 0.9 else 0):
        shifted = not abs(_delay(instance.goals, draft, task)) <= EPSILON
        if instance.forward.offers[draft.choice[task]].moved or (shifted and (lot > 0.3 or not draft.score[MOVED])):
            break
        task = below(dice, tasks)
    return task


@routine
def _change(instance: Instance, draft: Draft, task: int, dice: Dice) -> None:
    network, goals, lot = instance.forward, instance.goals, uniform(dice)
    committed = goals.committed_starts[task]
    stays = not np.isnan(committed) and not network.offers[draft.choice[task]].moved
    if lot < (0.1 if stays else 0.45):
        first = signed(network.first_offer[task])
        draft.choice[task] = first + below(dice, network.first_offer[task + 1] - first)
        stays = not np.isnan(committed) and not network.offers[draft.choice[task]].moved
        draft.wished_starts[task] = committed if stays else -np.inf
    elif lot < 0.8:
        _reposition(network, draft.order, task, dice)
    elif lot < 0.9 and not np.isnan(committed):
        draft.wished_starts[task] = committed if draft.wished_starts[task] != committed else -np.inf
    elif _delay(goals, draft, task) > 0.0:
        # Starting one task early may spare several from starting late.
        blocker = _blocker(network, draft, task)
        draft.wished_starts[blocker] = draft.timing[blocker].start - _delay(goals, draft, task)


@inline
def _is_linked(network: Network, earlier: int, later: int) -> bool:
    linked = False
    for arc in range(network.first_before[later], network.first_before[later + 1]):
        linked |= network.before[arc] == earlier
    return linked


@inline
def _reposition(network: Network, order: Numbers, task: int, dice: Dice) -> None:
    """Slides the task a random way along the order. A neighbour by precedence that it meets slides on in its stead."""
    position = 0
    while order[position] != task:
        position += 1
    step = 1 if uniform(dice) < 0.5 else -1
    for _ in range(1 + int(len(order) * uniform(dice) ** 2)):
        if not 0 <= position + step < len(order):
            break
        first = min(position, position + step)
        if not _is_linked(network, order[first], order[first + 1]):
            order[first], order[first + 1] = order[first + 1], order[first]
        position += step


@inline
def _blocker(network: Network, draft: Draft, task: int) -> int:
    """Of the task's predecessors and the tasks before it at its site, the one that ends last; else the task itself."""
    blocker, latest = task, -np.inf
    for other in draft.order:
        if other == task:
            break
        entry = draft.timing[other]
        if entry.end > latest and (entry.site == draft.timing[task].site or _is_linked(network, other, task)):
            blocker, latest = signed(other), entry.end
    return blocker
