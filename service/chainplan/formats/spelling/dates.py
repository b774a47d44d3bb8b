"""Dates, times of day and time zones."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

from chainplan.formats.spelling import BadValueError, fold, plain
from chainplan.model.errors import suggestion
from chainplan.model.paths import shorten
from chainplan.model.validation.calendar import time_zones

DAY_FIRST, MONTH_FIRST = "day first", "month first"

_LONGEST = 80
_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
)
_MONTH_NUMBERS = {"mrz": 3} | {
    name[:length]: number for names in _MONTHS for number, name in enumerate(names.split(), 1) for length in (3, 4, 9)
}
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
)
WEEKDAY_NUMBERS = {
    name[:length]: number for names in _WEEKDAYS for number, name in enumerate(names.split()) for length in range(2, 11)
}
"""Monday is 0. A name may be cut short anywhere after its second letter."""
_DAYS_AROUND_START = range(-366, 3660)
_WEEKDAY = re.compile(r"^([a-z]{2,10})\.?,? (?=.*[0-9])| ?(?:星期|周)[一二三四五六日天]")
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?"
_CLOCK = re.compile(
    r"(?:t|,? |(?<=日))(?P<before>上午|下午)? ?(?P<hour>[0-9]{1,2})[:时点](?P<minute>[0-9]{2})分?"
    r"(?::?(?P<second>[0-9]{2})秒?(?:[.,](?P<fraction>[0-9]{1,9}))?)? ?(?:(?P<after>am|pm)|uhr)? ?"
    rf"(?P<zone>z|utc|gmt|{_OFFSET})?$"
)
_YEAR_FIRST = re.compile(r"([0-9]{4}) ?[-/.年] ?([0-9]{1,2}) ?[-/.月] ?([0-9]{1,2}) ?[日号]?")
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_NAMED_YEAR = r"(?:(?:,?[ -]|(?<=[a-z]{3}))(?P<year>[0-9]{4}|'?[0-9]{2}))?"
_DAY_AND_NAME = re.compile(rf"(?P<day>[0-9]{{1,2}})(?:st|nd|rd|th|\.)?[ -]?(?P<month>[a-zä]{{3,9}})\.?{_NAMED_YEAR}")
_NAME_AND_DAY = re.compile(rf"(?P<month>[a-zä]{{3,9}})\.? (?P<day>[0-9]{{1,2}})(?:st|nd|rd|th)?{_NAMED_YEAR}")
_MONTH_AND_DAY = re.compile(r"(?P<month>[0-9]{1,2})月(?P<day>[0-9]{1,2})[日号]")
_DOTTED_DAY = re.compile(r"(?P<day>[0-9]{1,2})\.(?P<month>[0-9]{1,2})\.")


def parse_moment(text: str, order: str = "", *, likely_order: str = "", near: date | None = None) -> datetime | None:
    """None if the text is no date at all. The result has a zone only if the text names one.

    `order` is held to, while `likely_order` only decides between two readings. `near` settles a short or absent year.
    """
    if len(text) > _LONGEST:
        return None
    spelt = _WEEKDAY.sub(lambda day: day[0] if day[1] and day[1] not in WEEKDAY_NUMBERS else "", plain(text).lower())
    clock = _CLOCK.search(spelt)
    try:
        day = _day(spelt[: clock.start()].strip() if clock else spelt, order, likely_order, near)
        if day is None:
            return None
        midnight = datetime.combine(day, time(), _named_offset(clock) if clock and clock["zone"] else None)
        return midnight + _time_of_day(clock) if clock else midnight
    except (ValueError, OverflowError):
        raise BadValueError(f"there is no such date or time as {text!r}") from None


def evident_order(text: str) -> str:
    """The order that this date proves its writer to use, if it proves one."""
    match = _YEAR_LAST.search(text[:_LONGEST])
    if match is None or match[2] == "." or text[: match.start()][-1:].isdigit():
        return ""
    return DAY_FIRST if int(match[1]) > 12 else MONTH_FIRST if int(match[3]) > 12 else ""


def localize(moment: datetime, zone: tzinfo) -> datetime:
    """The moment in UTC. One without a zone is local time in `zone`, where clock changes can skip or repeat it."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone, fold=0)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise BadValueError(
                f"the clocks change at {moment:%Y-%m-%d %H:%M} in {zone}, so that time is skipped or comes twice; "
                f"add the offset, as in {moment.isoformat(' ', 'minutes')}"
            )
    try:
        return moment.astimezone(UTC)
    except OverflowError:
        raise BadValueError("is not a time between the years 1 and 9999") from None


def parse_zone(text: str) -> tzinfo:
    """An IANA name in any letter case, or a fixed offset such as UTC+8."""
    if offset := re.fullmatch(_OFFSET, plain(text).lower()):
        return _named_offset(offset)
    return ZoneInfo(zone_name(text))


def zone_name(text: str) -> str:
    with suppress(KeyError):
        return _zone_names()[plain(text).casefold().replace(" ", "_")]
    city = {fold(name.rpartition("/")[2]): name for name in sorted(_zone_names().values())}.get(fold(text))
    hint = f"; did you mean {city!r}?" if city else suggestion(text, _zone_names().values())
    raise BadValueError(f"unknown time zone {shorten(text)!r}{hint or '; use a name such as Asia/Shanghai'}")


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in time_zones()}


def _day(text: str, order: str, likely_order: str, near: date | None) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return date(*map(int, match.groups()))
    if match := _YEAR_LAST.fullmatch(text):
        return _year_last(match, order, likely_order, near)
    if match := _MONTH_AND_DAY.fullmatch(text) or _DOTTED_DAY.fullmatch(text):
        return _without_year(text, int(match["month"]), int(match["day"]), near)
    match = _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text)
    if match is None or not (month := _MONTH_NUMBERS.get(match["month"])):
        return None
    if not match["year"]:
        return _without_year(text, month, int(match["day"]), near)
    year = int(match["year"].lstrip("'"))
    return date(year if len(match["year"]) == 4 else 2000 + year, month, int(match["day"]))


def _without_year(text: str, month: int, day: int, near: date | None) -> date:
    """In the year of `near`. A day that has passed by then may as well be next year's."""
    if near is None:
        raise BadValueError(f"{text!r} has no year; write it as YYYY-MM-DD")
    this_year = date(near.year, month, day)
    if this_year < near:
        raise BadValueError(f"{text!r} could be in {near.year} or {near.year + 1}; write it with its year")
    return this_year


def _year_last(match: re.Match[str], order: str, likely_order: str, near: date | None) -> date:
    first, second, last = int(match[1]), int(match[3]), int(match[4])
    is_short = len(match[4]) == 2
    year = 2000 + last if is_short else last
    parts = {DAY_FIRST: (year, second, first), MONTH_FIRST: (year, first, second)}
    if order:
        return date(*parts[order])
    if match[2] == ".":  # nobody puts the month first in a date with dots
        del parts[MONTH_FIRST]
    if is_short and len(match[1]) == 2:
        parts["year first"] = (2000 + first, second, last)
    readings = {}
    for name, numbers in parts.items():
        with suppress(ValueError):
            readings[name] = date(*numbers)
    if not readings:
        raise ValueError(match[0])
    if is_short and near:
        readings = {name: day for name, day in readings.items() if (day - near).days in _DAYS_AROUND_START} or readings
    if likely_order in readings and "year first" not in readings:
        return readings[likely_order]
    chosen, *others = dict.fromkeys(readings.values())
    if others:
        raise BadValueError(f"{match[0]!r} could be {chosen} or {others[0]}; write the one you mean")
    return chosen


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    if half := clock["before"] or clock["after"]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if half in ("pm", "下午") else 0)
    if (hour, minute, second) != (24, 0, 0):
        time(hour, minute, second)  # refuses 25:61
    microseconds = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _named_offset(match: re.Match[str]) -> tzinfo:
    offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return timezone(-offset if match["sign"] == "-" else offset)
