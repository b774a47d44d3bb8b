"""The windows and bookings that take an enterprise's slots away for a while."""

from itertools import pairwise
from typing import NamedTuple

from chainplan.model.problem import Booking, Enterprise, Problem
from chainplan.model.timeline import EPSILON
from chainplan.timing.capacity import booked_slots, slot_profile
from chainplan.timing.working_time import worked


class Gap(NamedTuple):
    start: float
    end: float
    booking: Booking | None = None


def gaps_of(enterprise: Enterprise) -> list[Gap]:
    """Its bookings, and the periods after which it has more slots."""
    steps = pairwise(slot_profile(enterprise))
    windows = [Gap(start, end) for (start, slots), (end, more) in steps if more > slots]
    return windows + [Gap(each.start, each.end or 0.0, each) for each in enterprise.bookings if booked_slots(each)]


def gap_before(problem: Problem, enterprise: Enterprise, since: float, until: float) -> Gap | None:
    """The gap that keeps work which is ready at `since` waiting until `until`. None if the calendar alone does."""

    def is_open_between(start: float, end: float) -> bool:
        return end > start and worked(problem, enterprise, start, end, pausing=False) > EPSILON

    ended = (gap for gap in gaps_of(enterprise) if since + EPSILON < gap.end <= until + EPSILON)
    for gap in sorted(ended, key=lambda gap: -gap.end):
        if is_open_between(gap.end, until):
            break
        if is_open_between(max(gap.start, since), gap.end):
            return gap
    return None
