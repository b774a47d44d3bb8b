"""The compiled replay of one plan under many draws at once. Each row of a table holds one value in all draws.

A task keeps its enterprise and its turn, and starts once its inputs are there and its planned duration fits. Having
started, it takes its drawn duration and pauses through closures. Draw 0 holds the planned values: a task that the plan
starts later than that draw would is held back on purpose, and so in every draw.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.jit import kernel
from chainplan.model.timeline import EPSILON
from chainplan.timing.arcs import departure
from chainplan.timing.arrays import Flags, Network, Reals, Record, Rows
from chainplan.timing.compiling import inline
from chainplan.timing.decoder import fill
from chainplan.timing.slots import hold_slot, place
from chainplan.timing.working_time import work_span

Deviations = NDArray[np.float32]
"""From -1 to 1: a row for each task and then for each arc, and a column for each draw."""


class TaskTables(NamedTuple):
    started: Flags
    done: Reals  # the work that a running task has behind it
    dues: Reals
    deadline: float
    now: float


class PlanTables(NamedTuple):
    order: Rows
    choice: Rows
    starts: Reals
    ends: Reals
    duration_spreads: Reals
    transits: Reals
    transit_spreads: Reals


class Outcomes(NamedTuple):
    """One entry for each draw; `ends` has a row of them for each task, and `slot_ends` for each slot."""

    makespans: Reals
    missed: Flags
    ends: Reals
    slot_ends: Reals


@kernel
def replay(network: Network, tasks: TaskTables, plan: PlanTables, deviations: Deviations, outcomes: Outcomes) -> None:
    makespans, missed, all_ends, slot_ends = outcomes
    for task in plan.order:
        offer, ends = network.offers[plan.choice[task]], all_ends[task]
        if not tasks.started[task]:
            _await_inputs(network, plan, task, deviations, all_ends)
            _find_starts(network, offer, plan.starts[task], slot_ends, ends)
            _work(network, offer, offer.duration, plan.duration_spreads[task], deviations[task], ends, missed)
        elif plan.duration_spreads[task] > 0:
            fill(ends, max(tasks.now, plan.starts[task]))
            left = offer.duration - tasks.done[task]
            _work(network, offer, left, plan.duration_spreads[task], deviations[task], ends, missed)
        else:
            fill(ends, plan.ends[task])
        for draw in range(len(ends) if offer.slots else 0):
            hold_slot(slot_ends[:, draw], offer, ends[draw])
        latest = min(tasks.dues[task], tasks.deadline) + EPSILON
        for draw in range(len(ends)):
            makespans[draw] = max(makespans[draw], ends[draw])
            missed[draw] |= ends[draw] > latest


@kernel
def add_deviations(sums: Reals, spreads: Reals, deviations: Deviations) -> None:
    """Adds spread × deviation of every row to each draw. A matrix product would start threads of its own."""
    for row in range(len(spreads)):
        spread, values = spreads[row], deviations[row]
        if spread > 0:
            for draw in range(len(sums)):
                sums[draw] += spread * values[draw]


@inline
def _await_inputs(network: Network, plan: PlanTables, task: int, deviations: Deviations, ends: Reals) -> None:
    """Leaves in the task's row of `ends` when its inputs are there."""
    offer, ready = network.offers[plan.choice[task]], ends[task]
    fill(ready, offer.ready)
    for number in range(network.first_before[task], network.first_before[task + 1]):
        arc, spread, drawn = network.before[number], plan.transit_spreads[number], deviations[len(ends) + number]
        origin, made, transit = network.offers[plan.choice[arc.task]].site, ends[arc.task], plan.transits[number]
        for draw in range(len(ready)):
            ready[draw] = max(ready[draw], departure(arc, origin, made[draw], offer) + transit + spread * drawn[draw])


@inline
def _find_starts(network: Network, offer: Record, planned_start: float, slot_ends: Reals, times: Reals) -> None:
    is_held = place(network, slot_ends[:, 0], offer, times[0])[0] < planned_start - EPSILON
    floor = planned_start if is_held else -np.inf
    frees = slot_ends[offer.last_slot]
    for draw in range(len(times)):
        times[draw] = max(times[draw], floor, frees[draw])
    # Any offer waits for the slot that frees first, and a steady one for nothing else.
    for draw in range(0 if offer.steady else len(times)):
        times[draw] = place(network, slot_ends[:, draw], offer, times[draw])[0]


@inline
def _work(
    network: Network, offer: Record, planned: float, spread: float, drawn: Deviations, times: Reals, missed: Flags
) -> None:
    """Turns starts into ends. A draw that runs into a closure with no end carries on, and counts as missed."""
    timetable = network.timetables[network.sites + offer.site]
    if timetable.buckets == 0 and offer.closes == np.inf:  # the usual case, in a loop that is vectorised
        for draw in range(len(times)):
            times[draw] += max(planned + spread * drawn[draw], 0.0)
        return
    for draw in range(len(times)):
        work = planned + spread * drawn[draw]
        if work > EPSILON:
            times[draw] = work_span(network.calendars, timetable, times[draw], work)[1]
            missed[draw] |= times[draw] > offer.closes + EPSILON
