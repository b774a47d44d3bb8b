"""Turns a length of time in any unit into the problem's, counting days as the enterprise works them."""

from dataclasses import dataclass, field
from functools import lru_cache

from chainplan.formats.spelling import BadValueError
from chainplan.formats.spelling.times import CALENDAR_DAY, MONTH, WORKING_DAY, duration_unit
from chainplan.formats.tables.evidence import ColumnEvidence
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.sheets import Cell
from chainplan.model.calendars import MINUTES_PER_DAY, weekly_shifts
from chainplan.model.paths import shorten
from chainplan.model.problem import Calendar
from chainplan.model.timeline import UNIT_SECONDS

_TIME_UNITS = "minutes, hours, days, working days or weeks"
_DAY, _WEEK = UNIT_SECONDS["day"], UNIT_SECONDS["week"]
_USUAL_WORKING_DAYS = 5


@dataclass
class Durations:
    faults: Faults
    unit: str = "day"
    is_unit_stated: bool = False
    days_per_month: float | None = None
    calendars: dict[str, Calendar] = field(default_factory=dict)

    def convert(self, number: float, own_unit: str, cell: Cell, column: ColumnEvidence, enterprise: str = "") -> float:
        """At an enterprise with a calendar, a duration counts open time."""
        unit = self._unit(own_unit, cell, column)
        cell.sheet.units[cell.column][f"{unit or self.unit}s"] = None
        calendar = self.calendars.get(enterprise)
        if unit == MONTH:
            if self.days_per_month is None:
                raise BadValueError(
                    f"{number:g} months could be {28 * number:g} or {31 * number:g} days; write days or weeks, "
                    'or give --setting "Days per month=30"'
                )
            number, unit = number * self.days_per_month, CALENDAR_DAY
        # A number in the problem's stated unit means what it means in the model, as in the tables that are written.
        is_models = not unit or (unit == self.unit and self.is_unit_stated and not own_unit and not cell.beside)
        seconds, per = self._length(unit or self.unit, calendar)
        usual = UNIT_SECONDS.get(unit or self.unit, _DAY)
        if seconds != usual * per and number and self.faults.is_new(cell.sheet, unit, is_models, calendar is None):
            self._explain(cell, unit or self.unit, seconds / per, enterprise if calendar else "", is_models=is_models)
        if is_models or seconds == UNIT_SECONDS[self.unit] * per:
            return number
        return number * seconds / (per * UNIT_SECONDS[self.unit])

    def _unit(self, own_unit: str, cell: Cell, column: ColumnEvidence) -> str:
        for text, whose in (
            (own_unit, "cell's"),
            (cell.beside, "row's"),
            ("" if own_unit or cell.beside else cell.unit, "heading's"),
        ):
            if text and not duration_unit(text):
                raise BadValueError(f"the {whose} unit {shorten(text)!r} is not {_TIME_UNITS}")
        own, beside, heading = map(duration_unit, (own_unit, cell.beside, cell.unit))
        wider = beside or heading
        if own == "day" and wider in (WORKING_DAY, CALENDAR_DAY):
            return wider
        if own and beside and own != beside:
            raise BadValueError(f"could be in {own}s, as the cell says, or in {beside}s, as its row says")
        if not (own or wider or self.is_unit_stated) and self.faults.is_new(cell.sheet, cell.column, "no unit"):
            others = {duration_unit(unit) for unit in (*column.units, "day")} - {"", self.unit}
            if others and self.faults.is_new(cell.sheet, "no unit"):
                self.faults.mention(
                    cell.place,
                    f"has no unit, so it is taken to be in {self.unit}s, but it could be in {min(others)}s; "
                    'write the unit, or give --unit "HEADING=UNIT"',
                )
        return own or wider

    def _length(self, unit: str, calendar: Calendar | None) -> tuple[float, int]:
        """In seconds, as a fraction, so that five working days are exactly a week."""
        week, days = _working_week(calendar) if calendar else (_WEEK, _USUAL_WORKING_DAYS)
        lengths = {"week": (week, 1), WORKING_DAY: (week, days), CALENDAR_DAY: (week, 7)}
        return lengths.get(WORKING_DAY if unit == "day" and calendar else unit) or (UNIT_SECONDS[unit], 1)

    def _explain(self, cell: Cell, unit: str, seconds: float, enterprise: str, *, is_models: bool) -> None:
        hours, usual = f"{seconds / 3600:.4g}", UNIT_SECONDS.get(unit, _DAY) // 3600
        if not enterprise:
            text = "working days are counted as five to the week, so each takes 1.4 days on the calendar"
        elif is_models:
            text = (
                f"a {unit} counts as {usual:g} working hours, but {shorten(enterprise)!r} works {hours} a {unit}; "
                f"for its own {unit}s, write {unit}s after the number"
            )
        else:
            text = f"a {unit} at {shorten(enterprise)!r} is taken as its {hours} working hours, not as {usual:g}"
        self.faults.mention(cell.place, text)


@lru_cache(maxsize=256)
def _working_week(calendar: Calendar) -> tuple[float, int]:
    """Its open seconds and days. A calendar that never opens is left for validation to refuse."""
    week = weekly_shifts(calendar)
    spans = (
        range(day * MINUTES_PER_DAY + start, day * MINUTES_PER_DAY + end)
        for day, shifts in enumerate(week)
        for start, end in shifts
    )
    minutes = {minute % (7 * MINUTES_PER_DAY) for span in spans for minute in span}
    return (60 * len(minutes), sum(map(bool, week))) if minutes else (_WEEK, 7)
