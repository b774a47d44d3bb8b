"""The Settings table, and the conventions for dates and numbers that follow from it and from the other tables."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import TypeVar

from chainplan.formats.spelling import BadValueError, fold, plain
from chainplan.formats.spelling.dates import DAY_FIRST, MONTH_FIRST, parse_moment, parse_zone
from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.numbers import parse_number
from chainplan.formats.spelling.times import TimeBase, implied_zone, time_unit
from chainplan.formats.tables.durations import Durations
from chainplan.formats.tables.evidence import Evidence
from chainplan.formats.tables.exchange import Exchange
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import report_unknown
from chainplan.formats.tables.ids import cell_text
from chainplan.formats.tables.layout import (
    Row,
    drop_row_numbers,
    find_header,
    headed_keys,
    lines_below,
    put_cell,
    top_lines,
)
from chainplan.formats.tables.lists import list_rows
from chainplan.formats.tables.mapping import TableMapping
from chainplan.formats.tables.schema import SETTING, SETTINGS, VALUE, Kind, is_user_note
from chainplan.formats.tables.sheets import Cell, Line, Sheet, SheetUse
from chainplan.formats.tables.values import ValueReader, is_blank
from chainplan.model.paths import shorten

Parsed = TypeVar("Parsed")

CONVENTIONS = ("time_unit", "time_zone", "start_time", "date_order", "decimal_mark", "exchange_rates", "days_per_month")

_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)
_DATE_ORDERS = dict.fromkeys(("dayfirst", "dmy", "ddmmyyyy", "日月年"), DAY_FIRST) | dict.fromkeys(
    ("monthfirst", "mdy", "mmddyyyy", "月日年"), MONTH_FIRST
)
_DECIMAL_MARKS = {
    ",": ",",
    "comma": ",",
    "komma": ",",
    "逗号": ",",
    ".": ".",
    "point": ".",
    "dot": ".",
    "punkt": ".",
    "点": ".",
}
_RATE = re.compile(r"(?:1 ?)?([^\s0-9=:,;]+) ?[=: ] ?([0-9]+(?:[.,][0-9]+)?)(?:[,; ]+|$)")


def settings_row(sheet: Sheet | None, mapping: TableMapping, faults: Faults) -> Row:
    """What the mapping says replaces what the table says."""
    row = _stated_settings(sheet, faults)
    for name, value in mapping.settings.items():
        setting, unit = SETTINGS.find(name)
        assert setting is not None
        row.cells[setting.key] = Cell(Sheet("--setting"), 0, 0, value if isinstance(value, str) else float(value), unit)
    return row


def _stated_settings(sheet: Sheet | None, faults: Faults) -> Row:
    """Settings stand one under the other, or side by side over a single row."""
    if sheet is None:
        return Row(SETTINGS, Sheet(SETTINGS.title()), 1, {})
    header = next((number for number, line in top_lines(sheet) if _name_and_value_columns(line)), 0)
    if header:
        drop_row_numbers(sheet, header)
    sheet.use = SheetUse(SETTINGS.title(), header)
    across = find_header(sheet, SETTINGS)
    if header or across is None or len(set(headed_keys(sheet.lines[across], SETTINGS))) < 2:
        return _read_downward(sheet, header, faults)
    rows = list_rows(sheet, SETTINGS, faults)
    for extra in rows[1:]:
        faults.add(extra.place(), "settings that stand side by side take a single row")
    return rows[0] if rows else Row(SETTINGS, sheet, across, {})


def value_reader(settings: Row, rows: Sequence[Row], mapping: TableMapping, faults: Faults) -> ValueReader:
    """`rows` are all the rows of all tables."""

    def setting(key: str, parse: Callable[[str], Parsed]) -> Parsed | None:
        value = settings.cells[key].value if key in settings.cells else None
        try:
            return None if value is None or is_blank(value) else parse(cell_text(value))
        except BadValueError as error:
            faults.add(settings.place(key), str(error))
            return None

    evidence = Evidence(rows, setting("decimal_mark", _decimal_mark) or "")
    stated_unit = setting("time_unit", _unit)
    unit = stated_unit or _unit_of_headings(evidence.cells(Kind.DURATION, Kind.TIME, Kind.COST))
    durations = Durations(faults, unit, stated_unit is not None, setting("days_per_month", _days_per_month))
    rates = {**(setting("exchange_rates", _rates) or {}), **mapping.rates}
    exchange = Exchange(setting("currency", str) or "", rates, evidence.cells(Kind.COST), faults)
    reader = ValueReader(evidence, durations, exchange, faults, date_order=setting("date_order", _date_order) or "")
    reader.time_base = TimeBase(
        unit, None, setting("time_zone", parse_zone) or _implied_zone(settings, rows, reader.date_order)
    )
    if start := settings.cells.get("start_time"):
        try:
            reader.time_base = replace(reader.time_base, start=reader.read(start, Kind.MOMENT))
        except BadValueError as error:
            faults.add(settings.place("start_time"), str(error))
            # A placeholder keeps every other date from being reported for want of a start.
            reader.time_base = TimeBase(unit, _LONG_AGO, reader.time_base.zone or UTC)
    return reader


def _name_and_value_columns(line: Line) -> tuple[int, int] | None:
    """None unless this is the header of a list of settings."""
    columns = {fold(str(text)): column for column, text in line.items()}
    names = [columns[name] for name in columns.keys() & (SETTING.folded | SETTINGS.by_key["name"].folded)]
    values = [columns[name] for name in columns.keys() & VALUE.folded]
    return (min(names), min(values)) if names and values else None


def _read_downward(sheet: Sheet, header: int, faults: Faults) -> Row:
    headings = sheet.lines.get(header, {})
    columns = _name_and_value_columns(headings)
    row = Row(SETTINGS, sheet, header or 1, {})
    for number, line in lines_below(sheet, header):
        name_column, value_column = columns or (min(line), min(line) + 1)
        name = sheet.cell(number, name_column)
        content = {column for column in line if line[column] != name.value and not is_user_note(headings.get(column))}
        setting, unit = SETTINGS.find(name.value)
        if setting is not None:
            put_cell(row, setting.key, sheet.cell(number, value_column, unit), faults)
            _report_extras(sheet, number, content - {value_column}, headings, faults)
        elif name.value is None:
            _report_extras(sheet, number, content, headings, faults)
        elif content or row.cells:  # a lone text above the first setting is a title
            report_unknown([name], SETTINGS, row.cells, faults)
    return row


def _report_extras(sheet: Sheet, number: int, columns: set[int], headings: Line, faults: Faults) -> None:
    for column in sorted(columns):
        # In CSV this is mostly the rest of a value that holds the delimiter.
        report = faults.add if sheet.delimiter and column not in headings else faults.unread
        report(
            sheet.cell(number, column).place, "is not read; a setting is a name and one value, and notes go under Notes"
        )


def _unit(text: str) -> str:
    if unit := time_unit(text):
        return unit
    raise BadValueError(f"must be minute, hour, day or week, not {shorten(text)!r}")


def _date_order(text: str) -> str:
    if order := _DATE_ORDERS.get(fold(text)):
        return order
    raise BadValueError(f"must be {DAY_FIRST!r} or {MONTH_FIRST!r}, not {shorten(text)!r}")


def _decimal_mark(text: str) -> str:
    if mark := _DECIMAL_MARKS.get(plain(text).lower()):
        return mark
    raise BadValueError(f"must be 'comma' or 'point', not {shorten(text)!r}")


def _days_per_month(text: str) -> float:
    if 0 < (days := parse_number(plain(text))) <= 31:
        return days
    raise BadValueError("must be a number of calendar days, up to 31")


def _rates(text: str) -> dict[str, float]:
    spelt = plain(text[:10_000])
    rates = {name: float(rate.replace(",", ".")) for name, rate in _RATE.findall(spelt)}
    if _RATE.sub("", spelt) or not all(is_currency(name) and rates[name] for name in rates):
        raise BadValueError("expected what one of each currency is worth in the problem's, as in USD=0.92; CNY=0.13")
    return rates


def _unit_of_headings(cells: Iterable[Cell]) -> str:
    units = {time_unit(unit) for unit in {cell.unit for cell in cells}} - {""}
    return units.pop() if len(units) == 1 else "day"


def _implied_zone(settings: Row, rows: Iterable[Row], date_order: str) -> tzinfo | None:
    values = (row.cells["calendar.time_zone"].value for row in rows if "calendar.time_zone" in row.cells)
    start = settings.cells["start_time"].value if "start_time" in settings.cells else None
    with suppress(BadValueError):  # reported when the cell is read for its own sake
        moment = parse_moment(start, date_order) if isinstance(start, str) else None
        return implied_zone((str(value) for value in values if not is_blank(value)), moment)
    return UTC
