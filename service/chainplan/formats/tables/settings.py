"""The Settings table, and the conventions for dates and numbers that follow from it and from the other tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import TypeVar

from chainplan.formats.spelling import BadValueError, fold, plain
from chainplan.formats.spelling.dates import DAY_FIRST, MONTH_FIRST, parse_moment, parse_zone
from chainplan.formats.spelling.numbers import DecimalMark, evident_mark
from chainplan.formats.spelling.times import TimeBase, implied_zone, time_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import cell_text
from chainplan.formats.tables.layout import (
    Row,
    find_header,
    headed_keys,
    lines_below,
    list_rows,
    put_cell,
    report_unknown,
    top_lines,
)
from chainplan.formats.tables.schema import NUMERIC, SETTING, SETTINGS, VALUE, Kind, is_user_note
from chainplan.formats.tables.sheets import Cell, Line, Sheet
from chainplan.formats.tables.values import ValueReader, is_blank
from chainplan.model.paths import shorten

Parsed = TypeVar("Parsed")

CONVENTIONS = ("time_unit", "time_zone", "start_time", "date_order", "decimal_mark")

_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)
_DATE_ORDERS = dict.fromkeys(("dayfirst", "dmy", "ddmmyyyy", "日月年"), DAY_FIRST) | dict.fromkeys(
    ("monthfirst", "mdy", "mmddyyyy", "月日年"), MONTH_FIRST
)
_DECIMAL_MARKS = {",": ",", "comma": ",", "逗号": ",", ".": ".", "point": ".", "dot": ".", "点": "."}


def settings_row(sheet: Sheet | None, faults: Faults) -> Row:
    """Settings stand one under the other, or side by side over a single row."""
    if sheet is None:
        return Row(SETTINGS, Sheet(SETTINGS.title()), 1, {})
    header = next((number for number, line in top_lines(sheet) if _name_and_value_columns(line)), 0)
    across = find_header(sheet, SETTINGS)
    if header or across is None or len(set(headed_keys(sheet.lines[across], SETTINGS))) < 2:
        return _read_downward(sheet, header, faults)
    rows = list_rows(sheet, SETTINGS, faults)
    for extra in rows[1:]:
        faults.add(extra.place(), "settings that stand side by side take a single row")
    return rows[0] if rows else Row(SETTINGS, sheet, across, {})


def value_reader(settings: Row, rows: Sequence[Row], faults: Faults) -> ValueReader:
    """`rows` are all the rows of all tables."""

    def setting(key: str, parse: Callable[[str], Parsed]) -> Parsed | None:
        value = settings.cells[key].value if key in settings.cells else None
        try:
            return None if value is None or is_blank(value) else parse(cell_text(value))
        except BadValueError as error:
            faults.add(settings.place(key), str(error))
            return None

    numbers = list(_numeric_cells(rows))
    reader = ValueReader(date_order=setting("date_order", _date_order) or "")
    reader.decimal_marks = _decimal_marks(numbers, setting("decimal_mark", _decimal_mark))
    unit = setting("time_unit", _unit) or _unit_of_headings(numbers)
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
        else:
            # A lone text above the first setting is a title.
            report_unknown(name, SETTINGS, row.cells, faults, has_content=bool(content or row.cells))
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


def _numeric_cells(rows: Iterable[Row]) -> Iterator[Cell]:
    for row in rows:
        kinds = row.table.by_key
        yield from (cell for key, cell in row.cells.items() if key in kinds and kinds[key].kind in NUMERIC)


def _unit_of_headings(cells: Iterable[Cell]) -> str:
    units = {time_unit(unit) for unit in {cell.unit for cell in cells}} - {""}
    return units.pop() if len(units) == 1 else "day"


def _decimal_marks(cells: Iterable[Cell], stated: str | None) -> dict[Sheet, DecimalMark]:
    texts: dict[Sheet, set[str]] = defaultdict(set)
    for cell in cells:
        if isinstance(cell.value, str):
            texts[cell.sheet].add(cell.value)
    if stated:
        return dict.fromkeys(texts, DecimalMark(stated, stated=True))
    evidence = {sheet: set(map(evident_mark, spelt)) - {""} for sheet, spelt in texts.items()}
    # Files with the same delimiter were saved by the same program, so they share a decimal mark.
    pooled: dict[str, set[str]] = defaultdict(set)
    for sheet, marks in evidence.items():
        pooled[sheet.delimiter] |= marks
    return {
        sheet: _trusted_mark(sheet.delimiter, marks or pooled[sheet.delimiter]) for sheet, marks in evidence.items()
    }


def _trusted_mark(delimiter: str, marks: set[str]) -> DecimalMark:
    """Programs part fields by commas only where the point is the decimal mark. Elsewhere the numbers must show it."""
    if marks == {","} and delimiter not in ("", ","):
        return DecimalMark(",")
    return DecimalMark("." if marks == {"."} or (not marks and delimiter == ",") else "")


def _implied_zone(settings: Row, rows: Iterable[Row], date_order: str) -> tzinfo | None:
    values = (row.cells["calendar.time_zone"].value for row in rows if "calendar.time_zone" in row.cells)
    start = settings.cells["start_time"].value if "start_time" in settings.cells else None
    with suppress(BadValueError):  # reported when the cell is read for its own sake
        moment = parse_moment(start, date_order) if isinstance(start, str) else None
        return implied_zone((str(value) for value in values if not is_blank(value)), moment)
    return UTC
