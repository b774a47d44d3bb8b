"""The last step for every plan: moves each task into the earliest gap that holds it. No task gets later."""

import numpy as np

from chainplan.engine.instance import Individuals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.parameters import HYBRID
from chainplan.engine.population.scoring import add_up, evaluate, grade
from chainplan.timing.arcs import arrival
from chainplan.timing.arrays import NOISE, STEP, Numbers, Records
from chainplan.timing.compiling import routine
from chainplan.timing.decoder import fill, set_timing
from chainplan.timing.slots import fit, place, step_at


def compact(instance: Instance, single: Individuals, work: Workspace) -> None:
    """Updates the order and figures of one individual, and leaves its schedule in `work.early`."""
    network = instance.forward
    evaluate(instance, single, work)
    sort_by_start(single.orders[0], work.early)
    # Each task adds at most two steps to its site's profile.
    timetables = network.timetables[: network.sites].copy()
    room = timetables["last_step"] - timetables["first_step"] + 1
    room += 2 * np.bincount(work.early["site"], minlength=len(room))
    timetables["first_step"] = np.cumsum(room) - room
    _insert_all(instance, single, timetables, np.empty(room.sum(), STEP), work)
    sort_by_start(single.orders[0], work.early)


def sort_by_start(order: Numbers, timing: Records) -> None:
    order[:] = order[np.argsort(timing["start"][order], kind="stable")]


@kernel
def _insert_all(instance: Instance, single: Individuals, timetables: Records, free: Records, work: Workspace) -> None:
    """`timetables` point into `free`, whose steps hold the slots that the tasks inserted so far have left."""
    network = instance.forward
    fill(work.slot_ends, -np.inf)
    for number, timetable in enumerate(timetables):
        first, last = network.timetables[number].first_step, network.timetables[number].last_step
        timetable.last_step = timetable.first_step + last - first
        for step in range(first, last + 1):
            free[timetable.first_step + step - first] = network.steps[step]
    for task in single.orders[0]:
        offer = network.offers[single.choices[0, task]]
        start, end = place(network, work.slot_ends, offer, arrival(network, work.early, task, offer))
        if offer.slots > 0:
            timetable = timetables[offer.timetable]
            first, last = timetable.first_step, timetable.last_step
            oldest = step_at(free, first, last, work.early[task].start) - HYBRID.most_steps_back
            ready = max(start, free[oldest].end) if oldest >= first else start
            start, end = fit(free, network.calendars, timetable, work.slot_ends, offer, ready)
            timetable.last_step = _occupy(free, first, last, start, end)
        set_timing(work.early[task], single.choices[0, task], offer, start, end)
    grade(instance.goals, add_up(network, instance.goals, work.early, len(work.early)), single.figures[0])


@routine
def _occupy(profile: Records, first: int, last: int, start: float, end: float) -> int:
    """Returns the new last step. Steps that become alike are merged, so that a busy site's profile stays short."""
    left, last = _split(profile, first, last, start)
    right, last = _split(profile, first, last, end)
    for index in range(left + 1, right + 1):
        profile[index].slots -= 1
    if left < last and profile[left].slots == profile[left + 1].slots:
        for index in range(left, last):
            profile[index] = profile[index + 1]
        last -= 1
    return last


@routine
def _split(profile: Records, first: int, last: int, moment: float) -> tuple[int, int]:
    """Makes a step end at `moment`, unless one ends within rounding error of it. Returns it, and the last step."""
    index = step_at(profile, first, last, moment - NOISE)
    if profile[index].end > moment + NOISE:
        for later in range(last, index - 1, -1):
            profile[later + 1] = profile[later]
        profile[index].end = moment
        last += 1
    return index, last
