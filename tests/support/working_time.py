"""The checker's own reading of capacity windows and calendars. It shares no code with the product."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import count, pairwise
from typing import Any
from zoneinfo import ZoneInfo

TOLERANCE = 1e-6

Document = dict[str, Any]
Stretch = tuple[float, float]

_SECONDS = {"minute": 60, "hour": 60 * 60, "day": 24 * 60 * 60, "week": 7 * 24 * 60 * 60}
_DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def seconds_apart(problem: Document, number: float, stamp: str) -> float:
    """How far a timestamp is from a time in the problem's unit."""
    origin, unit = _clock(problem)
    return abs(datetime.fromisoformat(stamp).timestamp() - origin - number * unit)


def _clock(problem: Document) -> tuple[float, int]:
    return datetime.fromisoformat(problem["startTime"]).timestamp(), _SECONDS[problem.get("timeUnit") or "day"]


class Site:
    """When one enterprise can work."""

    def __init__(self, problem: Document, enterprise: Document) -> None:
        self.document = enterprise
        self._problem = problem
        self._calendar = enterprise.get("calendar")
        self._windows = enterprise.get("capacityWindows", [])
        self._shifts: dict[date, list[Stretch]] = {}
        edges = {window.get(side, 0) for window in self._windows for side in ("start", "end")}
        self.window_edges = sorted(edges)
        self.bookings = enterprise.get("bookings", [])
        self.most_slots = max([enterprise.get("slots", 1), *(window.get("slots", 0) for window in self._windows)])

    def slots_at(self, moment: float) -> Any:
        for window in reversed(self._windows):
            if window.get("start", 0) <= moment < window.get("end", math.inf):
                return window.get("slots", 0)
        return self.document.get("slots", 1)

    def is_open(self, moment: float) -> bool:
        return next(self._open_stretches(moment))[0] <= moment + TOLERANCE

    def opens_within(self, start: float, end: float) -> bool:
        """Whether [start, end) holds any open time, beyond a rounding error where a shift meets one of its ends."""
        for opens, closes in self._open_stretches(start):
            if opens >= end:
                break
            if min(closes, end) - opens > min(TOLERANCE, end - start) / 2:
                return True
        return False

    def finish(self, start: float, work: float, *, pausing: bool = False) -> float:
        """When the work is done, counting open time only; with `pausing`, only that with a slot. Infinite if never."""
        if work <= TOLERANCE:
            return start + work
        edges = [edge for edge in self.window_edges if edge > start] if pausing else []
        for begins, ends in pairwise([start, *edges, math.inf]):
            for opens, closes in self._open_stretches(begins) if not pausing or self.slots_at(begins) else ():
                if opens >= ends:
                    break
                available = min(closes, ends) - opens
                if work <= available + TOLERANCE:
                    return opens + work
                work -= available
        return math.inf

    def _open_stretches(self, since: float) -> Iterator[Stretch]:
        if self._calendar is None:
            yield since, math.inf
            return
        origin, unit = _clock(self._problem)
        first_day = date(1970, 1, 1) + timedelta(seconds=origin + since * unit, days=-2)
        for days in count():
            for opens, closes in self._shifts_on(first_day + timedelta(days=days)):
                if closes > since and closes > opens:
                    yield max(opens, since), closes
                    since = closes

    def _shifts_on(self, day: date) -> list[Stretch]:
        if day not in self._shifts:
            self._shifts[day] = sorted(self._stretch(day, shift) for shift in self._hours_on(day))
        return self._shifts[day]

    def _hours_on(self, day: date) -> list[Document]:
        calendar = self._calendar or {}
        shifts = calendar.get("workingHours") or [{"start": "00:00", "end": "24:00"}]
        week = [
            [shift for shift in shifts if name in (shift.get("days") or calendar.get("workingDays", []))]
            for name in _DAY_NAMES
        ]
        if day.isoformat() in calendar.get("holidays", []):
            return []
        if not week[day.weekday()] and day.isoformat() in calendar.get("extraWorkingDays", []):
            return next(filter(None, week))
        return week[day.weekday()]

    def _stretch(self, day: date, shift: Document) -> Stretch:
        origin, unit = _clock(self._problem)
        midnight = datetime.combine(day, time(), ZoneInfo((self._calendar or {}).get("timeZone") or "UTC"))
        opens, closes = (_after_midnight(shift[side]) for side in ("start", "end"))
        if closes <= opens:
            closes += timedelta(days=1)
        return ((midnight + opens).timestamp() - origin) / unit, ((midnight + closes).timestamp() - origin) / unit


def _after_midnight(clock_time: str) -> timedelta:
    hours, minutes = clock_time.split(":")
    return timedelta(hours=int(hours), minutes=int(minutes))
