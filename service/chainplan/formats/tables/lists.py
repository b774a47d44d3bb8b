"""Reads the rows of a table that is laid out as a list."""

from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.column_choice import ColumnChoice
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import Match
from chainplan.formats.tables.layout import (
    BESIDE,
    Row,
    drop_row_numbers,
    is_figure,
    likely_header,
    lines_below,
    put_cell,
    report_comments,
    report_unheaded_values,
)
from chainplan.formats.tables.schema import Table, split_heading
from chainplan.formats.tables.sheets import Line, Sheet, SheetUse
from chainplan.formats.tables.titles import mention_units_in_notes, take_footnotes, with_title_units

_MOST_HEADINGS = 250


def list_rows(sheet: Sheet, table: Table, faults: Faults) -> list[Row]:
    header = likely_header(sheet, table)
    if header is None:
        expected = ", ".join(column.title() for column in table.columns[:4])
        faults.fatal(sheet.name, f"no header row was found; expected headings such as {expected}")
        return []
    if len(sheet.lines[header]) > _MOST_HEADINGS or len(sheet.lines) > header + table.most_rows:
        faults.fatal(sheet.name, f"has more than the limit of {table.most_rows:,} rows or {_MOST_HEADINGS} columns")
        return []
    drop_row_numbers(sheet, header)
    report_comments(sheet, header, faults)
    lines = dict(lines_below(sheet, header))
    units = _take_row_of_units(lines)
    notes = take_footnotes(sheet, header, lines, faults)
    matches = ColumnChoice(sheet, header, lines, table, faults).matches()
    matches = [match._replace(unit=match.unit or units.get(match.number, "")) for match in matches]
    matches = with_title_units(sheet, header, notes, matches, table, faults)
    sheet.use = SheetUse(table.title(), header, {match.number: table.by_key[match.key].title() for match in matches})
    sheet.use.choices = [column.title() for column in table.by_key.values()]
    report_unheaded_values(sheet, header, {*sheet.lines[header], *sheet.use.columns}, lines, faults)
    mention_units_in_notes(sheet, header, lines, matches, faults)
    rows, first_matches = [], matches
    for number, line in lines.items():
        if "duration" in table.required and _repeats_header(line, sheet.lines[header]):
            matches = _under_new_header(sheet, header, number, first_matches, faults)
        else:
            rows.append(_row(sheet, number, table, matches, faults))
    return [row for row in rows if any(map(row.is_filled, row.cells))]


def _repeats_header(line: Line, header: Line) -> bool:
    """As on each page of a report, or over each supplier's block."""
    return sum(header.get(column) == value for column, value in line.items()) > 1 and not any(
        map(is_figure, line.values())
    )


def _under_new_header(sheet: Sheet, header: int, number: int, matches: list[Match], faults: Faults) -> list[Match]:
    """A further header may name other units, but no other columns."""
    result = []
    for match in matches:
        first, cell = sheet.cell(header, match.number), sheet.cell(number, match.number)
        name, unit = split_heading(str(cell.value))
        if cell.value == first.value:
            unit = match.unit
        elif name != split_heading(str(first.value))[0] or (match.unit and not unit):
            faults.fatal(cell.place, f"heads its column differently from {first.place}; give each table its own sheet")
        result.append(match._replace(unit=unit))
    return result


def _take_row_of_units(lines: dict[int, Line]) -> dict[int, str]:
    """A second header row, such as "weeks" under the duration and "EUR" under the price."""
    number, line = next(iter(lines.items()), (0, {}))
    units = {column: str(value).strip("()[]") for column, value in line.items() if str(value).strip("()[]-–/")}
    named = [unit for unit in units.values() if len(unit) > 1 and duration_unit(unit)] or [
        unit for unit in units.values() if is_currency(unit)
    ]
    if not named or any(map(is_figure, line.values())) or min(line) <= min(map(min, lines.values())):
        return {}
    del lines[number]
    return units


def _row(sheet: Sheet, number: int, table: Table, matches: list[Match], faults: Faults) -> Row:
    row = Row(table, sheet, number, {})
    for match in matches:
        put_cell(row, match.key, sheet.cell(number, match.number, match.unit), faults)
    for key, aid in BESIDE.items() if table.aids else ():
        if key in row.cells and (unit := row.value(aid)) is not None:
            row.cells[key] = row.cells[key]._replace(beside=str(unit))
    return row
