"""Working calendars: when an enterprise is open. A unit of work is that much open time, so a day is 24 open hours."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from chainplan.model.problem import Calendar, Enterprise, Problem
from chainplan.model.timeline import FOREVER, Timeline, timeline_of

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MINUTES_PER_DAY = 24 * 60

Interval = tuple[float, float]
Shift = tuple[int, int]
"""Minutes from local midnight. A night shift ends past 24:00."""

_CLOCK_TIME = re.compile(r"([0-9]{1,2}):([0-5][0-9])")
_LAST_DAY = date(9999, 12, 1)


def clock_minutes(text: str) -> int | None:
    """Minutes from midnight for "08:30"; None unless the text is a time from 00:00 to 24:00."""
    match = _CLOCK_TIME.fullmatch(text)
    if match is None:
        return None
    minutes = int(match[1]) * 60 + int(match[2])
    return minutes if minutes <= MINUTES_PER_DAY else None


def weekly_shifts(calendar: Calendar) -> list[list[Shift]]:
    """The shifts that begin on each weekday, Monday first."""
    if not calendar.working_hours:
        return [[(0, MINUTES_PER_DAY)] if day in calendar.working_days else [] for day in WEEKDAYS]
    week: list[list[Shift]] = [[] for _ in WEEKDAYS]
    for hours in calendar.working_hours:
        start, end = clock_minutes(hours.start) or 0, clock_minutes(hours.end) or 0
        for day in hours.days or calendar.working_days:
            week[WEEKDAYS.index(day)].append((start, end if end > start else end + MINUTES_PER_DAY))
    return [sorted(shifts) for shifts in week]


def open_intervals(problem: Problem, enterprise: Enterprise, since: float) -> Iterator[Interval]:
    """The enterprise's working time from `since` on: ordered, without overlap, and with no end in sight.

    Intervals may touch. Capacity windows play no part. Without a calendar there is one endless interval.
    """
    timeline = timeline_of(problem)
    if enterprise.calendar is None or timeline is None:
        yield since, FOREVER
        return
    for start, end in _shifts_from(enterprise.calendar, timeline, since):
        if end > max(start, since):
            yield max(start, since), end
            since = end
    # Dates run out in the year 9999; from there on, work is taken to be continuous.
    yield since, FOREVER


def _shifts_from(calendar: Calendar, timeline: Timeline, since: float) -> Iterator[Interval]:
    zone = ZoneInfo(calendar.time_zone) if calendar.time_zone else UTC
    week = weekly_shifts(calendar)
    usual = next(shifts for shifts in week if shifts)
    holidays = {date.fromisoformat(text) for text in calendar.holidays}
    extra_days = {date.fromisoformat(text) for text in calendar.extra_working_days}
    # Two days back cover a night shift in any zone.
    day = date.fromordinal(max(3, timeline.to_timestamp(since).toordinal() - 2))
    while day < _LAST_DAY:
        if day not in holidays:
            midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
            for start, end in week[day.weekday()] or (usual if day in extra_days else ()):
                yield (
                    timeline.to_number(midnight + timedelta(minutes=start)),
                    timeline.to_number(midnight + timedelta(minutes=end)),
                )
        day += timedelta(days=1)
