"""Time units, and dates in the places where a problem counts time from its start."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from enum import Enum, auto
from functools import lru_cache
from zoneinfo import ZoneInfo

from chainplan.formats.spelling import BadValueError, fold
from chainplan.formats.spelling.dates import localize, zone_name
from chainplan.model.problem import Enterprise
from chainplan.model.timeline import UNIT_SECONDS, Timeline

WORKING_DAY, CALENDAR_DAY, MONTH = "working day", "calendar day", "month"

_UNIT_SPELLINGS = {
    "minute": "minute minutes min mins minuten 分 分钟",
    "hour": "hour hours h hr hrs ehr ehrs stunde stunden std 时 小时 个小时",
    "day": "day days d dy dys tag tage tagen tg 天 日",
    "week": "week weeks w wk wks ewk ewks calendarweeks woche wochen wo kalenderwochen 周 星期 个星期",
    WORKING_DAY: "workingday workingdays workday workdays businessday businessdays busdays wd bd "
    "at arbeitstag arbeitstage arbeitstagen werktag werktage werktagen wt 工作日 个工作日 工作天",
    CALENDAR_DAY: "calendarday calendardays caldays cd ed eday edays kt kalendertag kalendertage kalendertagen "
    "ftag ftage 自然日 个自然日 日历天",
    MONTH: "month months mo mos mon mons mth mths monat monate monaten 月 个月",
}
_UNITS = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}


@lru_cache(maxsize=1024)
def duration_unit(text: str) -> str:
    """As `time_unit`, or one of the units whose length depends on a calendar."""
    return _UNITS.get(fold(text).removeprefix("in"), "")


def time_unit(text: str) -> str:
    """The model's name for a unit; empty if the text is none."""
    return unit if (unit := duration_unit(text)) in UNIT_SECONDS else ""


def implied_zone(calendar_zones: Iterable[str], start: datetime | None = None) -> tzinfo | None:
    """The zone of a file's dates: the calendars' one zone, or with none the start's offset. None if they differ."""
    names = {zone_name(name) for name in set(calendar_zones) if name}
    if not names:
        return (start and start.tzinfo) or UTC
    return ZoneInfo(names.pop()) if len(names) == 1 else None


def display_zone(enterprises: Iterable[Enterprise]) -> tzinfo:
    """The zone that all calendars share, or else UTC."""
    calendars = (enterprise.calendar for enterprise in enterprises if enterprise.calendar)
    return implied_zone(calendar.time_zone or "UTC" for calendar in calendars) or UTC


class BeforeStart(Enum):
    """What becomes of a date before the problem's start."""

    REFUSE = auto()
    ZERO = auto()
    KEEP = auto()


@dataclass(frozen=True, slots=True)
class TimeBase:
    """How a file's dates become numbers."""

    unit: str = "day"
    start: datetime | None = None
    zone: tzinfo | None = UTC
    """For dates that name none. None where the file leaves it in doubt."""

    def in_utc(self, moment: datetime) -> datetime:
        if moment.tzinfo is None and self.zone is None:
            raise BadValueError(
                "the enterprises are in several time zones, so this date could be in any; "
                "add an offset such as +01:00, or in a table set Time zone in Settings"
            )
        return localize(moment, self.zone or UTC)

    def to_number(self, moment: datetime, before_start: BeforeStart = BeforeStart.REFUSE) -> float:
        if self.start is None:
            raise BadValueError(
                "a date can be used only if the problem has a start time; "
                'for tables, add one to Settings, or give --setting "Start time=DATE"'
            )
        number = Timeline(self.start, UNIT_SECONDS[self.unit]).to_number(self.in_utc(moment))
        if number < 0 and before_start is BeforeStart.REFUSE:
            start = self.start.astimezone(self.zone or UTC)
            raise BadValueError(f"{moment:%Y-%m-%d %H:%M} is before the problem's start, {start:%Y-%m-%d %H:%M}")
        return number if before_start is BeforeStart.KEEP else max(number, 0.0)

    def calendar_zone(self) -> str:
        """The zone's name, for a calendar that names none. The model's default, UTC, is omitted."""
        name = str(self.zone)
        if whole_hours := re.fullmatch(r"UTC([+-][0-9]{2}):00", name):
            return f"Etc/GMT{-int(whole_hours[1]):+}"  # these names have the opposite sign
        if not isinstance(self.zone, ZoneInfo) and name != "UTC":
            raise BadValueError("needs a name such as Asia/Shanghai, for the working days and hours")
        return "" if name == "UTC" else name

    def convert(self, number: float, unit: str) -> float:
        return number if unit == self.unit else number * UNIT_SECONDS[unit] / UNIT_SECONDS[self.unit]
