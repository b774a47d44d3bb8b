"""Finding a task a slot.

Tasks are appended: `slot_ends` holds the latest ends among each site's tasks, in falling order, and each counts as
holding a slot until then. That is safe in any order, and exact when tasks come in the order of their starts.
"""

import numpy as np

from chainplan.timing.arrays import NOISE, Calendars, Network, Reals, Record, Records, signed
from chainplan.timing.compiling import inline
from chainplan.timing.working_time import work_span


@inline
def step_at(steps: Records, first: int, last: int, moment: float) -> int:
    """The first step in the range that ends after `moment`."""
    while first < last:
        middle = (first + last) >> 1
        if steps[middle].end > moment:
            last = middle
        else:
            first = middle + 1
    return first


@inline
def _full_until(step: Record, slot_ends: Reals, offer: Record) -> float:
    """Until when the step has no slot for the offer. With n slots, the task that ends n-th last must have ended."""
    frees: float = step.end if step.slots <= 0 else slot_ends[offer.last_slot - max(offer.slots - step.slots, 0)]
    return min(frees, float(step.end))


@inline
def fit(
    steps: Records, calendars: Calendars, timetable: Record, slot_ends: Reals, offer: Record, start: float
) -> tuple[float, float]:
    """Walks the timetable's steps until the task has a slot in each step that it touches."""
    start, end = work_span(calendars, timetable, start, offer.duration)
    index, begins = step_at(steps, timetable.first_step, timetable.last_step, start), -np.inf
    while True:
        step = steps[index]
        until = _full_until(step, slot_ends, offer)
        if until > max(start, begins + NOISE):
            start, end = work_span(calendars, timetable, until, offer.duration)
        if end <= step.end + NOISE:
            return start, end
        index, begins = index + 1, step.end


def obstacle(network: Network, slot_ends: Reals, offer: Record, start: float, end: float) -> tuple[float, int] | None:
    """The first thing that `fit` would move the span past: until when it lasts, and its step's slots."""
    timetable, begins = network.timetables[offer.timetable], start
    for index in range(
        step_at(network.steps, timetable.first_step, timetable.last_step, start), timetable.last_step + 1
    ):
        step = network.steps[index]
        if begins < end - NOISE and (until := _full_until(step, slot_ends, offer)) > begins + NOISE:
            return until, step.slots
        if (begins := step.end) >= end:
            break
    return None


@inline
def place(network: Network, slot_ends: Reals, offer: Record, ready: float) -> tuple[float, float]:
    """The earliest start and end from `ready` on. Always finite: the caller compares the end with `offer.closes`."""
    start = max(ready, slot_ends[offer.last_slot])
    if offer.steady:
        return start, start + offer.duration
    timetable = network.timetables[offer.timetable]
    if timetable.first_step == timetable.last_step:
        return work_span(network.calendars, timetable, start, offer.duration)
    return fit(network.steps, network.calendars, timetable, slot_ends, offer, start)


@inline
def take_slot(slot_ends: Reals, offer: Record, end: float) -> None:
    """For a task that `place` has timed, and that so ends after the slot that frees first."""
    if offer.slots == 1:
        slot_ends[offer.last_slot] = end
    elif offer.slots > 1:
        slot = signed(offer.last_slot)
        first = slot - signed(offer.slots) + 1
        while slot > first and slot_ends[slot - 1] < end:
            slot_ends[slot] = slot_ends[slot - 1]
            slot -= 1
        slot_ends[slot] = end


@inline
def hold_slot(slot_ends: Reals, offer: Record, end: float) -> None:
    """For work whose time is given, whether it fits or not."""
    if end > slot_ends[offer.last_slot]:
        take_slot(slot_ends, offer, end)
