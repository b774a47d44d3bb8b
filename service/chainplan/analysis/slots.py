"""When an enterprise can work, and with how many slots."""

from itertools import pairwise

from chainplan.model.problem import Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import slot_profile
from chainplan.timing.working_time import open_intervals


def slot_periods(enterprise: Enterprise, since: float, until: float) -> list[tuple[float, float, int]]:
    """(start, end, slots) between two times."""
    steps = pairwise([*slot_profile(enterprise), (FOREVER, 0)])
    periods = ((max(start, since), min(end, until), slots) for (start, slots), (end, _) in steps)
    return [period for period in periods if period[1] > period[0] + EPSILON]


def slots_at(profile: list[tuple[float, int]], time: float) -> int:
    """`profile` is a `slot_profile`."""
    return next((slots for since, slots in reversed(profile) if since <= time), 0)


def is_time_off(problem: Problem, enterprise: Enterprise, start: float, end: float) -> bool:
    """Whether the whole period lies outside the enterprise's working hours."""
    return start < end and next(open_intervals(problem, enterprise.calendar, start))[0] >= end - EPSILON
