"""The weekly pattern of a working calendar."""

import re

from chainplan.model.problem import Calendar

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MINUTES_PER_DAY = 24 * 60

Shift = tuple[int, int]
"""Minutes from local midnight. A night shift ends past 24:00."""

_CLOCK_TIME = re.compile(r"([0-9]{1,2}):([0-5][0-9])")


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
