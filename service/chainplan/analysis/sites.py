"""When each enterprise can work, laid out for fast look-up."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from itertools import takewhile

import numpy as np

from chainplan.model.calendars import open_intervals
from chainplan.model.capacity import slot_profile
from chainplan.model.plan import Times
from chainplan.model.problem import Calendar, Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER


class WorkingTime:
    """Ordered intervals in which work advances. The last has no end, so that all work is done some time."""

    def __init__(self, opens: Times, closes: Times) -> None:
        self.opens, self.closes = opens, closes
        self.worked: Times = np.append(0.0, np.cumsum(closes - opens)[:-1])
        """The working time before each interval."""

    def until(self, time: float) -> float:
        index = max(0, bisect_right(self.opens, time) - 1)
        return float(self.worked[index] + max(0.0, min(time, self.closes[index]) - self.opens[index]))

    def next_open(self, time: float) -> float:
        return max(time, float(self.opens[bisect_right(self.closes, time + EPSILON)]))

    def end_of(self, start: float, work: float) -> float:
        if work <= EPSILON:
            return start + work
        total = self.until(start) + work
        index = bisect_left(self.worked, total - EPSILON) - 1
        return float(self.opens[index] + total - self.worked[index])

    def start_of(self, end: float, work: float) -> float:
        """The latest start from which the work is done by `end`."""
        total = self.until(end) - work
        index = max(0, bisect_right(self.worked, total + EPSILON) - 1)
        return float(self.opens[index] + total - self.worked[index])


class Site:
    """One enterprise's slots over time, and its working time: calendar open and at least one slot."""

    def __init__(self, enterprise: Enterprise, calendar: WorkingTime) -> None:
        self.enterprise = enterprise
        self.calendar = calendar
        profile = slot_profile(enterprise)
        self.step_starts = [start for start, _ in profile]
        self.step_ends = [*self.step_starts[1:], FOREVER]
        self.slots = [slots for _, slots in profile]
        self.closes_for_good = FOREVER if self.slots[-1] else self.step_starts[-1]
        self.working_time = calendar if all(self.slots[:-1]) else self._without_outages()

    def steps(self, start: float, end: float) -> Iterator[tuple[float, float, int]]:
        """(start, end, slots) of each step that overlaps the span."""
        first = bisect_right(self.step_ends, start + EPSILON)
        for step in range(first, max(first + 1, bisect_left(self.step_starts, end - EPSILON))):
            yield self.step_starts[step], self.step_ends[step], self.slots[step]

    def slot_time(self, until: float) -> float:
        """Open time up to `until`, counted once for each slot."""
        open_until = self.calendar.until
        return sum(
            slots * (open_until(min(end, until)) - open_until(start)) for start, end, slots in self.steps(0, until)
        )

    def _without_outages(self) -> WorkingTime:
        """A closure with no end is left to `closes_for_good`."""
        opens, closes = self.calendar.opens, self.calendar.closes
        edges = np.union1d(np.append(opens, closes), self.step_starts)
        starts, ends = edges[:-1], edges[1:]
        is_open = opens[np.searchsorted(closes, starts, "right")] <= starts
        has_slots = np.array([*self.slots[:-1], 1])[np.searchsorted(self.step_starts, starts, "right") - 1] > 0
        return WorkingTime(starts[is_open & has_slots], ends[is_open & has_slots])


class Sites:
    """Builds each enterprise's site on demand. Calendars are exact at least up to `horizon`."""

    def __init__(self, problem: Problem, horizon: float) -> None:
        self._problem = problem
        # Rounded up, so that one re-plan after another finds its calendars laid out.
        self._horizon = 2.0 ** math.ceil(math.log2(max(horizon, 1.0)))
        self._sites: dict[int, Site] = {}

    def __getitem__(self, number: int) -> Site:
        if number not in self._sites:
            problem, enterprise = self._problem, self._problem.enterprises[number]
            calendar = _lay_out(enterprise.calendar, problem.start_time, problem.time_unit, self._horizon)
            self._sites[number] = Site(enterprise, calendar)
        return self._sites[number]


@lru_cache(maxsize=256)
def _lay_out(calendar: Calendar | None, start_time: datetime | None, time_unit: str, horizon: float) -> WorkingTime:
    """Always open after the horizon."""
    shifts = open_intervals(Problem(time_unit=time_unit, start_time=start_time), Enterprise("", calendar=calendar), 0.0)
    intervals = list(takewhile(lambda shift: shift[0] <= horizon, shifts))
    last_close = intervals[-1][1] if intervals else 0.0
    if last_close < FOREVER:
        intervals.append((max(last_close, horizon), FOREVER))
    opens, closes = np.array(intervals).T
    return WorkingTime(opens.copy(), closes.copy())
