"""Checks on a working calendar."""

from datetime import date
from functools import cache
from zoneinfo import available_timezones

from chainplan.model.calendars import MINUTES_PER_DAY, WEEKDAYS, clock_minutes
from chainplan.model.paths import shorten
from chainplan.model.problem import Calendar, WorkingHours
from chainplan.model.validation.findings import Findings


def check_calendar(findings: Findings, path: str, calendar: Calendar) -> None:
    if calendar.time_zone:
        findings.reference(f"{path}.timeZone", calendar.time_zone, time_zones(), "time zone")
    _check_days(findings, f"{path}.workingDays", calendar.working_days)
    for index, hours in enumerate(calendar.working_hours):
        _check_hours(findings, f"{path}.workingHours[{index}]", hours, calendar)
    if not calendar.working_days and not any(hours.days for hours in calendar.working_hours):
        findings.add(path, 'the calendar never opens: list its workingDays, such as ["mon", "tue"]')
    holidays = _dates(findings, f"{path}.holidays", calendar.holidays)
    extra_days = _dates(findings, f"{path}.extraWorkingDays", calendar.extra_working_days)
    for day in sorted(holidays & extra_days):
        findings.add(f"{path}.extraWorkingDays", f"{day} is also a holiday")


@cache
def time_zones() -> frozenset[str]:
    # "localtime" would make plans depend on the server's own zone.
    return frozenset(available_timezones() - {"localtime"})


def _check_days(findings: Findings, path: str, days: tuple[str, ...]) -> None:
    for day in days:
        if day not in WEEKDAYS:
            findings.add(path, f"unknown day {shorten(day)!r}; use {', '.join(WEEKDAYS)}")


def _check_hours(findings: Findings, path: str, hours: WorkingHours, calendar: Calendar) -> None:
    start, end = clock_minutes(hours.start), clock_minutes(hours.end)
    if start is None or start == MINUTES_PER_DAY:
        findings.add(f"{path}.start", f"must be a time from 00:00 to 23:59, not {shorten(hours.start)!r}")
    if end is None:
        findings.add(f"{path}.end", f"must be a time from 00:00 to 24:00, not {shorten(hours.end)!r}")
    elif start == end:
        findings.add(f"{path}.end", "the shift never opens, as it ends when it starts; a whole day is 00:00 to 24:00")
    _check_days(findings, f"{path}.days", hours.days)
    if not hours.days and not calendar.working_days and any(other.days for other in calendar.working_hours):
        findings.add(f"{path}.days", "name the shift's days, here or in the calendar's workingDays")
    if calendar.working_days and (others := [day for day in hours.days if day not in calendar.working_days]):
        findings.add(f"{path}.days", f"{shorten(', '.join(others))} must also be among the calendar's workingDays")


def _dates(findings: Findings, path: str, texts: tuple[str, ...]) -> set[date]:
    dates = set()
    for text in texts:
        try:
            dates.add(date.fromisoformat(text))
        except ValueError:
            findings.add(path, f"{shorten(text)!r} is not a date of the form YYYY-MM-DD")
    return dates
