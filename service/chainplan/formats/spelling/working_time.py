"""Working days, shifts and holidays, such as "mon-fri", "08:00-12:00, 13:00-17:00" and "2027-10-01 to 2027-10-07"."""

import re
from collections.abc import Iterator
from datetime import date, time, timedelta

from chainplan.formats.spelling import BadValueError, plain
from chainplan.formats.spelling.dates import WEEKDAY_NUMBERS, parse_moment
from chainplan.formats.spelling.lists import split_list
from chainplan.model.calendars import WEEKDAYS
from chainplan.model.paths import shorten
from chainplan.model.problem import WorkingHours

_DAY_NUMBERS = WEEKDAY_NUMBERS | {
    prefix + name: min(index, 6) for index, name in enumerate("一二三四五六日天") for prefix in ("周", "星期", "")
}
_UNTIL = r"(?:-|~|\.\.|\bto\b|\bbis\b|至|到)"
_CLOCK = r"([0-9]{1,2})(?:[:.]([0-9]{2})(?::00)?)? ?(am|pm)?"
_SHIFT = re.compile(rf"{_CLOCK} ?{_UNTIL} ?{_CLOCK}(?: ?uhr)?")
_DATE_RANGE = re.compile(r" - | ?(?:~|\.\.|\bto\b|\bbis\b|至|到) ?|(?<=[0-9]{4}-[0-9]{2}-[0-9]{2})-")
_COMMA_BEFORE_YEAR = re.compile(r"(?<=[a-z.] )([0-9]{1,2}), ([0-9]{4})(?![-/.0-9])", re.IGNORECASE)
_LONGEST_RANGE_DAYS = 366
_MOST_DATES = 20_000


def parse_days(text: str) -> tuple[str, ...]:
    days: list[str] = []
    for item in re.findall(r"[^ ,;、/&:]+", re.sub(rf" ?{_UNTIL} ?", "-", plain(text).lower())):
        ends = [_DAY_NUMBERS.get(name.rstrip(".")) for name in item.split("-")]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            raise BadValueError(f"unknown day {shorten(item)!r}; write days as in mon-fri, or mon, wed, sat")
        days += [WEEKDAYS[(first + step) % 7] for step in range((last - first) % 7 + 1)]
    return tuple(days)


def days_text(days: tuple[str, ...]) -> str:
    if len(days) > 2 and parse_days(span := f"{days[0]}-{days[-1]}") == days:
        return span
    return ", ".join(days)


def parse_shifts(text: str) -> tuple[WorkingHours, ...]:
    """Days written before a shift hold up to the next days, semicolon or line break."""
    return tuple(shift for group in re.split(r"[;；\n]", text) for shift in _shifts(plain(group).lower()))


def shifts_text(shifts: tuple[WorkingHours, ...]) -> str:
    return "; ".join(f"{days_text(shift.days)} {shift.start}-{_safe_end(shift)}".strip() for shift in shifts)


def parse_dates(text: str, order: str = "") -> tuple[str, ...]:
    """ISO dates. A range includes both of its ends."""
    days: list[date] = []
    for item in split_list(_COMMA_BEFORE_YEAR.sub(r"\1 \2", text)):
        ends = [_date(part, order) for part in _DATE_RANGE.split(plain(item), maxsplit=1)]
        length = (ends[-1] - ends[0]).days
        if not 0 <= length <= _LONGEST_RANGE_DAYS:
            raise BadValueError(f"the range {item!r} must run forward, for a year at most")
        days += [ends[0] + timedelta(days=step) for step in range(length + 1)]
        if len(days) > _MOST_DATES:
            raise BadValueError(f"holds more than {_MOST_DATES:,} dates")
    return tuple(day.isoformat() for day in days)


def _date(text: str, order: str) -> date:
    moment = parse_moment(text, order)
    if moment is None or moment.time() != time():
        raise BadValueError(f"expected a date such as 2027-05-01, not {shorten(text)!r}")
    return moment.date()


def _shifts(text: str) -> Iterator[WorkingHours]:
    days: tuple[str, ...] = ()
    position, previous = 0, None
    for match in _SHIFT.finditer(text):
        if named := parse_days(text[position : match.start()]):
            days, previous = named, None
        start, end = _clock_text(*match.group(1, 2, 3)), _clock_text(*match.group(4, 5, 6))
        if _is_in_doubt(match) or _may_be_afternoon(match, previous):
            raise BadValueError(f"{match[0]!r} could be by day or by night; use the 24-hour clock, as in 09:00-17:00")
        yield WorkingHours(start, end, days)
        position, previous = match.end(), match
    if rest := text[position:].strip(" ,、"):
        raise BadValueError(f"expected hours such as 08:00-16:30, not {shorten(rest)!r}")


def _safe_end(shift: WorkingHours) -> str:
    match = _SHIFT.fullmatch(f"{shift.start}-{shift.end}")
    return f"0{shift.end}" if match and _is_in_doubt(match) else shift.end


def _is_in_doubt(shift: re.Match[str]) -> bool:
    """9-5, 1-5pm and 1pm-5, but not 09:00-05:00."""
    start, end = int(shift[1]), int(shift[4])
    if shift[6]:
        return not shift[3] and start <= 12
    return (end < start <= 12 or shift[3] == "pm") and len(shift[4]) == 1


def _may_be_afternoon(shift: re.Match[str], previous: re.Match[str] | None) -> bool:
    """The second of 8-12, 1-5."""
    is_bare = len(shift[1]) == len(shift[4]) == 1 and not (shift[3] or shift[6])
    return is_bare and previous is not None and int(shift[1]) < int(previous[1]) <= 12


def _clock_text(hour: str, minute: str | None, half: str | None) -> str:
    if half and int(hour) <= 12:
        hour = f"{int(hour) % 12 + (12 if half == 'pm' else 0):02}"
    return f"{hour}:{minute}" if minute else f"{hour:0>2}:00"
