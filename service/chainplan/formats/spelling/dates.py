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
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: index for index, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? | ?(星期|周)[一二三四五六日天]")
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?"
_CLOCK = re.compile(
    r"(?:t|,? |(?<=日))(?P<before>上午|下午)? ?(?P<hour>[0-9]{1,2})[:时点](?P<minute>[0-9]{2})分?"
    r"(?::?(?P<second>[0-9]{2})秒?(?:[.,](?P<fraction>[0-9]{1,9}))?)? ?(?P<after>am|pm)? ?"
    rf"(?P<zone>z|utc|gmt|{_OFFSET})?$"
)
_YEAR_FIRST = re.compile(r"([0-9]{4}) ?[-/.年] ?([0-9]{1,2}) ?[-/.月] ?([0-9]{1,2}) ?[日号]?")
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_DAY_AND_NAME = re.compile(r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?[ -](?P<month>[a-z]+)\.?,?[ -](?P<year>[0-9]{4})")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]+)\.? (?P<day>[0-9]{1,2})(?:st|nd|rd|th)?,? (?P<year>[0-9]{4})")


def parse_moment(text: str, order: str = "") -> datetime | None:
    """None if the text is no date at all. The result has a zone only if the text names one."""
    if len(text) > _LONGEST:
        return None
    spelt = _WEEKDAY.sub("", plain(text).lower())
    clock = _CLOCK.search(spelt)
    try:
        day = _day(spelt[: clock.start()].strip() if clock else spelt, order)
        if day is None:
            return None
        midnight = datetime.combine(day, time(), _named_offset(clock) if clock and clock["zone"] else None)
        return midnight + _time_of_day(clock) if clock else midnight
    except (ValueError, OverflowError):
        raise BadValueError(f"there is no such date or time as {text!r}") from None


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


def _day(text: str, order: str) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return date(*map(int, match.groups()))
    if match := _YEAR_LAST.fullmatch(text):
        return _year_last(match, order)
    match = _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text)
    if match and match["month"] in _MONTH_NUMBERS:
        return date(int(match["year"]), _MONTH_NUMBERS[match["month"]], int(match["day"]))
    return None


def _year_last(match: re.Match[str], order: str) -> date:
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    if len(match[4]) == 2:
        if not order:
            raise BadValueError(f"{match[0]!r} does not show which part is the year; write it as YYYY-MM-DD")
        year += 2000
    if order:
        return date(year, second, first) if order == DAY_FIRST else date(year, first, second)
    # Nobody puts the month first in a date with dots.
    if first > 12 or first == second or match[2] == ".":
        return date(year, second, first)
    if second > 12:
        return date(year, first, second)
    raise BadValueError(
        f"{match[0]!r} could be {date(year, second, first)} or {date(year, first, second)}; write the one you mean"
    )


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
