"""Reads one cell as the kind of value that its column holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any

from chainplan.formats.spelling import BadValueError, fold, plain
from chainplan.formats.spelling.dates import localize, parse_moment, parse_zone, zone_name
from chainplan.formats.spelling.money import money_in, money_of
from chainplan.formats.spelling.numbers import (
    DecimalMark,
    both_readings,
    either_way,
    number_text,
    parse_number,
    split_range,
    split_unit,
)
from chainplan.formats.spelling.times import BeforeStart, TimeBase, duration_unit, time_unit
from chainplan.formats.spelling.working_time import parse_dates, parse_days, parse_shifts
from chainplan.formats.tables.durations import Durations
from chainplan.formats.tables.evidence import Evidence
from chainplan.formats.tables.exchange import Exchange
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids, cell_text
from chainplan.formats.tables.schema import PER_PIECE, Kind
from chainplan.formats.tables.sheets import PERCENT, Cell, Quantity, Unreadable, Value
from chainplan.model.paths import shorten
from chainplan.model.timeline import UNIT_SECONDS

_BLANKS = frozenset(("", "-", "--", "/", "n/a", "n.a.", "na", "nan", "none", "null", "无", "keine"))
FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x", "closed", "是", "关闭", "ja", "wahr"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "open", "否", "nein", "falsch"), False
)
_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_LENGTH = r"[0-9]{1,4} ?[^\W\d_eE][^\W\d_]{0,9}"
_SEVERAL_UNITS = re.compile(rf"{_LENGTH}(?:,? ?{_LENGTH}){{1,3}}")
_PER = re.compile(r"/|\bper\b|每", re.IGNORECASE)
_SERIAL_EPOCH = date(1899, 12, 30)
_SERIAL_DAYS_AROUND_START = (-366, 3660)
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12][0-9]|3[01])\.(0[1-9]|1[0-2])")
_DAY_AND_SHORT_MONTH = re.compile(r"([1-9]|[12][0-9]|3[01])\.[1-9]")
_CALENDAR_WEEK = re.compile(r"(?:[ck]?w|wk|week|woche|第)\.? ?([0-9]{1,2})(?:周|[/-][0-9]{2,4})?", re.IGNORECASE)
_MOST_SLOTS = 2**31 - 1


def is_blank(value: Value | None) -> bool:
    """Empty, or one of the ways in which people say "nothing"."""
    return value is None or (isinstance(value, str) and plain(value[:10]).lower() in _BLANKS)


def looks_like_serial(number: float, time_base: TimeBase) -> bool:
    """Whether a time may be a date that lost its format. In minutes such numbers are ordinary."""
    if time_base.start is None or time_base.unit == "minute":
        return False
    earliest, latest = _SERIAL_DAYS_AROUND_START
    return number > latest and earliest <= number - (time_base.start.date() - _SERIAL_EPOCH).days <= latest


def looks_like_day_and_month(text: str) -> bool:
    return _DAY_AND_MONTH.fullmatch(text) is not None


@dataclass
class ValueReader:
    evidence: Evidence
    durations: Durations
    exchange: Exchange
    faults: Faults
    time_base: TimeBase = field(default_factory=TimeBase)
    date_order: str = ""
    tasks: Ids = field(default_factory=Ids)
    enterprises: Ids = field(default_factory=Ids)

    def read(self, cell: Cell, kind: Kind) -> Any:
        """None for an empty cell. Raises BadValueError."""
        value = cell.value
        if isinstance(value, Unreadable):
            raise BadValueError(value.cause)
        if value is None or (is_blank(value) and not self._is_known_id_or_text(value, kind)):
            return None
        return _READERS[kind](self, value, cell)

    def read_quote(
        self, cell: Cell, kind: Kind, enterprise: str = "", *, ranges: bool = True
    ) -> tuple[Any, float | None]:
        """A duration or a cost, and for a range its uncertainty: that which makes its upper end the worst case."""
        ends = split_range(cell.value) if ranges and isinstance(cell.value, str) else None
        if cell.value is None or is_blank(cell.value) or isinstance(cell.value, Unreadable):
            return self.read(cell, kind), None
        low, *rest = (
            self.cost(end, cell) if kind is Kind.COST else self.duration(end, cell, enterprise)
            for end in ends or [cell.value]
        )
        if rest and not 0 < low <= rest[0]:
            raise BadValueError(f"the range {shorten(str(cell.value))!r} must begin above 0 and run upward")
        return low, round((rest[0] - low) / (2 * low), 12) if rest else None

    def _is_known_id_or_text(self, value: Value, kind: Kind) -> bool:
        """An enterprise may well be called NA."""
        if kind is Kind.ENTERPRISE:
            return self.enterprises.has(value)
        return kind is Kind.TEXT or (kind in (Kind.TASK, Kind.TASKS) and self.tasks.has(value))

    def _quantity(self, value: Value, cell: Cell, kind: Kind) -> Quantity:
        if isinstance(value, Quantity):
            return value
        if isinstance(value, float):
            return Quantity(value, "")
        if not isinstance(value, str):
            is_range = isinstance(value, datetime) and kind is Kind.DURATION
            hint = "; for a range such as 3-4, write it with its unit" if is_range else ""
            raise BadValueError(f"expected a number, but the cell holds {_describe(value)}{hint}")
        digits, unit = split_unit(value)
        mark = self._decimal_mark(digits, unit, cell, kind) if either_way(digits) else DecimalMark()
        return Quantity(parse_number(digits, mark, percent=unit == PERCENT), unit)

    def _decimal_mark(self, digits: str, unit: str, cell: Cell, kind: Kind) -> DecimalMark:
        """Money seldom has three decimals, so it takes more than a likely mark to read it so."""
        likely = self.evidence.decimal_mark(cell, kind)
        if self.evidence.stated_mark or kind not in (Kind.COST, Kind.QUANTITY):
            return likely
        is_fraction = either_way(digits) == likely.mark
        # A program writes no symbol beside a number, and no zero at the end of a fraction.
        is_typed = bool(unit) or digits.endswith("0")
        if likely.stated and not (is_fraction and is_typed):
            return likely
        if not likely.stated and (not likely.mark or is_typed == is_fraction):
            raise BadValueError(both_readings(digits))
        mark = DecimalMark(likely.mark, stated=True)
        if self.faults.is_new(cell.sheet, kind, "three decimals"):
            report = self.faults.mention if likely.stated else self.faults.unread
            report(cell.place, f"is taken as {parse_number(digits, mark):g}, but {both_readings(digits)}")
        return mark

    def quantity(self, value: Value, cell: Cell) -> float:
        """Of pieces, kilograms or whatever the unit price is for."""
        number, unit = self._quantity(value, cell, Kind.QUANTITY)
        money = money_of(unit)
        if unit == PERCENT or (money and money.currencies):
            raise BadValueError(f"expected a quantity, not {_describe(value)}")
        return number * money.scale if money else number

    def count(self, value: Value, cell: Cell) -> int:
        number, unit = self._quantity(_without_label(value), cell, Kind.COUNT)
        if unit or not number.is_integer():
            raise BadValueError(f"expected a whole number, not {_describe(value)}")
        if abs(number) > _MOST_SLOTS:
            raise BadValueError(f"must be at most {_MOST_SLOTS:,}")
        return int(number)

    def cost(self, value: Value, cell: Cell) -> float:
        number, unit = self._quantity(_without_label(value), cell, Kind.COST)
        if unit.startswith("(") and unit.endswith(")") and str(value).startswith("("):
            raise BadValueError(f"{_describe(value)} could be a credit, as accounts write them; remove the brackets")
        if unit and (per_piece := PER_PIECE.search(unit)) and cell.sheet.use:
            if cell.sheet.use.columns.get(cell.column) != "Unit price":
                raise BadValueError(
                    'is a price for one piece; if the column holds those, give --column "HEADING=Unit price"'
                )
            unit = unit[: per_piece.start()].strip()
        if cell.unit and self.faults.is_new(cell.sheet, cell.unit) and duration_unit(_split_rate(cell.unit)[1]):
            self.faults.mention(cell.place, f"is taken as the whole cost, though its heading says {cell.unit!r}")
        return self.exchange.convert(number, unit, cell, self.evidence.column(cell, Kind.COST))

    def rate(self, value: Value, cell: Cell) -> float:
        """Per the problem's time unit, unless the cell or the heading names another, as in "200 EUR/day"."""
        money, own_unit = _split_rate(value) if isinstance(value, str) else (value, "")
        currency, heading_unit = _split_rate(cell.unit)
        if time_unit(currency):
            currency, heading_unit = "", currency
        if (unit := own_unit or heading_unit) and not time_unit(unit):
            raise BadValueError(f"expected a cost per minute, hour, day or week, not per {shorten(unit)!r}")
        return self.cost(money, cell._replace(unit=currency)) / (
            self.time_base.convert(1, time_unit(unit)) if unit else 1
        )

    def factor(self, value: Value, cell: Cell) -> float:
        number, unit = self._quantity(_without_label(value), cell, Kind.FACTOR)
        if unit not in ("", PERCENT):
            raise BadValueError(f"expected a share such as 5% or 0.05, not a number in {shorten(unit)!r}")
        if not unit and cell.unit == PERCENT:
            return parse_number(number_text(number), percent=True)
        if not unit and number > 1:
            raise BadValueError(f"{number:g} could be {number:g}% or {number * 100:g}%; write it with a % sign")
        return number

    def duration(self, value: Value, cell: Cell, enterprise: str = "", kind: Kind = Kind.DURATION) -> float:
        if isinstance(value, str) and (parts := _HOURS_AND_MINUTES.fullmatch(value)):
            value = timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=int(parts[3] or 0))
        if isinstance(value, timedelta):
            return value.total_seconds() / UNIT_SECONDS[self.time_base.unit]
        _refuse_calendar_week(value)
        if isinstance(value, str) and _SEVERAL_UNITS.fullmatch(value):
            return sum(self.duration(part, cell, enterprise, kind) for part in re.findall(_LENGTH, value))
        number, unit = self._quantity(value, cell, kind)
        return self.durations.convert(number, unit, cell, self.evidence.column(cell, kind), enterprise)

    def time(self, value: Value, cell: Cell, before_start: BeforeStart = BeforeStart.REFUSE) -> float:
        if (moment := self._date(value, cell)) is not None:
            return self.time_base.to_number(_in_zone_of_heading(moment, cell), before_start)
        if isinstance(value, timedelta) or (isinstance(value, str) and _HOURS_AND_MINUTES.fullmatch(value)):
            raise BadValueError(f"the time of day {value} needs its date, as in 2027-03-01 08:00")
        number = self._time_since_start(value, cell)
        if looks_like_serial(number, self.time_base) and not self._quantity(value, cell, Kind.TIME).unit:
            raise BadValueError(
                f"{number:.10g} may be a date that lost its format; format the cell as a date, "
                f"or write '{number:.10g} {self.time_base.unit}s'"
            )
        return number

    def _time_since_start(self, value: Value, cell: Cell) -> float:
        _refuse_calendar_week(value)
        text = number_text(value) if isinstance(value, float) else str(value)
        if looks_like_day_and_month(text) and not duration_unit(cell.unit):
            day, month = map(int, text.split("."))
            raise BadValueError(
                f"{text!r} could be day {day} of month {month}, or {text} {self.time_base.unit}s after the start; "
                f"write the date with its year, or '{text} {self.time_base.unit}s'"
            )
        if (
            self.time_base.start
            and _DAY_AND_SHORT_MONTH.fullmatch(text)
            and not cell.unit
            and self.faults.is_new(cell.sheet, "day")
        ):
            self.faults.mention(cell.place, f"is taken as {text} {self.time_base.unit}s after the start, not as a date")
        if isinstance(value, str):
            try:
                is_length = duration_unit(split_unit(value)[1] or "day")
            except BadValueError:
                is_length = ""
            if not is_length or value.endswith("月"):
                raise BadValueError(f"expected a number or a date such as 2027-03-01, not {shorten(value)!r}")
        return self.duration(value, cell, kind=Kind.TIME)

    def moment(self, value: Value, cell: Cell) -> datetime:
        if (moment := self._date(value, cell)) is None:
            raise BadValueError(f"expected a date such as 2027-03-01 08:00, not {_describe(value)}")
        return self.time_base.in_utc(_in_zone_of_heading(moment, cell))

    def dates(self, value: Value, _: Cell) -> tuple[str, ...]:
        return parse_dates(str(value) if isinstance(value, datetime) else cell_text(value), self.date_order)

    def is_date(self, cell: Cell) -> bool:
        return cell.value is not None and self._date(cell.value, cell) is not None

    def _date(self, value: Value, cell: Cell) -> datetime | None:
        if isinstance(value, float):
            value = number_text(value)  # 20270301
        if isinstance(value, str):
            likely, start = self.evidence.column(cell, Kind.TIME).date_order, self.time_base.start
            near = start.astimezone(self.time_base.zone).date() if start and self.time_base.zone else None
            return parse_moment(value, self.date_order, likely_order=likely, near=near)
        return value if isinstance(value, datetime) else None


def _without_label(value: Value) -> Value:
    """A format's text, such as "net", matters only if it is a unit."""
    if not isinstance(value, Quantity) or value.unit == PERCENT or PER_PIECE.search(value.unit):
        return value
    if not (money_of(value.unit) or duration_unit(value.unit)):
        return Quantity(value.number, " ".join(money_in(value.unit).currencies[:1]))
    return value


def _refuse_calendar_week(value: Value) -> None:
    if isinstance(value, str) and (week := _CALENDAR_WEEK.fullmatch(plain(value[:40]))):
        raise BadValueError(
            f"{value!r} could be calendar week {week[1]} or {week[1]} weeks; write a date, or '{week[1]} weeks'"
        )


def _split_rate(text: str) -> tuple[str, str]:
    money, *unit = _PER.split(plain(text), maxsplit=1)
    return money.strip(), "".join(unit).strip()


def _in_zone_of_heading(moment: datetime, cell: Cell) -> datetime:
    """As under "Due (UTC)"."""
    zone = _zone_in(cell.unit) if cell.unit else None
    return localize(moment, zone) if zone else moment


@lru_cache(maxsize=256)
def _zone_in(remark: str) -> tzinfo | None:
    try:
        return parse_zone(remark)
    except (BadValueError, ValueError):
        return None


def _flag(value: Value) -> bool:
    flag = FLAGS.get(fold(cell_text(value)))
    if flag is None:
        raise BadValueError(f"expected yes or no, not {_describe(value)}")
    return flag


def _describe(value: Value) -> str:
    if isinstance(value, datetime | timedelta):
        return f"the date or time {value}"
    if isinstance(value, Quantity):
        return f"a number formatted with {value.unit}"
    return repr(shorten(value)) if isinstance(value, str) else cell_text(value)


_READERS: dict[Kind, Callable[[ValueReader, Value, Cell], Any]] = {
    Kind.TEXT: lambda _, value, __: cell_text(value),
    Kind.TASK: lambda reader, value, _: reader.tasks.resolve(value),
    Kind.TASKS: lambda reader, value, _: reader.tasks.resolve_list(value),
    Kind.ENTERPRISE: lambda reader, value, _: reader.enterprises.resolve(value),
    Kind.COUNT: ValueReader.count,
    Kind.QUANTITY: ValueReader.quantity,
    Kind.COST: ValueReader.cost,
    Kind.FACTOR: ValueReader.factor,
    Kind.DURATION: ValueReader.duration,
    Kind.TIME: ValueReader.time,
    Kind.EARLIEST: lambda reader, value, cell: reader.time(value, cell, BeforeStart.ZERO),
    Kind.ANY_TIME: lambda reader, value, cell: reader.time(value, cell, BeforeStart.KEEP),
    Kind.RATE: ValueReader.rate,
    Kind.CHOICE: lambda _, value, __: _flag(value),
    Kind.FLAG: lambda _, value, __: _flag(value),
    Kind.MOMENT: ValueReader.moment,
    Kind.ZONE: lambda _, value, __: zone_name(cell_text(value)),
    Kind.DAYS: lambda _, value, __: parse_days(cell_text(value).replace("\n", ",")),
    Kind.SHIFTS: lambda _, value, __: parse_shifts(cell_text(value)),
    Kind.DATES: ValueReader.dates,
}
