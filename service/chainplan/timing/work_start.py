"""When work must have begun in order to end at a given time."""

from itertools import takewhile

from chainplan.model.problem import Calendar, Problem
from chainplan.model.timeline import EPSILON, UNIT_SECONDS
from chainplan.timing.working_time import open_intervals

_MOST_DAYS_BACK = 20_000


def work_start(problem: Problem, calendar: Calendar | None, end: float, work: float) -> float:
    """Counts `work` back from `end`, in the calendar's open time."""
    day = UNIT_SECONDS["day"] / UNIT_SECONDS[problem.time_unit]
    reach = work + day
    while calendar is not None and work > EPSILON and reach < _MOST_DAYS_BACK * day:
        left, shifts = work, takewhile(lambda shift: shift[0] < end, open_intervals(problem, calendar, end - reach))
        for opens, closes in reversed(list(shifts)):
            if (left := left - (min(closes, end) - opens)) <= EPSILON:
                return opens - min(left, 0.0)
        reach *= 4
    return end - work
