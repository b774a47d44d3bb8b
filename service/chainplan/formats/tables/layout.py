"""Finds the header of a table that is laid out as a list, and the rows below it."""

import difflib
from collections.abc import Collection, Iterator, Set
from dataclasses import dataclass
from itertools import islice

from chainplan.formats.spelling import fold
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.schema import Table, is_user_note, split_heading
from chainplan.formats.tables.sheets import Cell, Line, Sheet
from chainplan.model.paths import shorten

_HEADER_SEARCH_ROWS = 30
_MOST_HEADINGS = 250
_MISSPELLING_LIKENESS = 0.8
KEEP_AS_NOTE = "to keep it as your own note, put # before its name"


@dataclass(slots=True)
class Row:
    """One item's cells by column key, empty ones included."""

    table: Table
    sheet: Sheet
    number: int
    cells: dict[str, Cell]

    def place(self, key: str = "") -> str:
        cell, column = self.cells.get(key), self.table.by_key.get(key)
        where = cell.place if cell else f"{self.sheet.name}, row {self.number}"
        return f"{where} ({column.title()})" if column else where

    def is_filled(self, key: str) -> bool:
        return key in self.cells and self.cells[key].value is not None


def top_lines(sheet: Sheet) -> Iterator[tuple[int, Line]]:
    return islice(sheet.lines.items(), _HEADER_SEARCH_ROWS)


def lines_below(sheet: Sheet, header: int) -> Iterator[tuple[int, Line]]:
    return ((number, line) for number, line in sheet.lines.items() if number > header and not is_comment(line))


def is_comment(line: Line) -> bool:
    first = line[min(line)]
    return isinstance(first, str) and first.startswith("# ")


def headed_keys(line: Line, table: Table) -> list[str]:
    return [column.key for heading in line.values() if (column := table.find(heading)[0])]


def find_header(sheet: Sheet, table: Table) -> int | None:
    """The row with the most known headings. What stands above it is a title."""

    def score(number: int) -> tuple[int, bool]:
        line = sheet.lines[number]
        return len(set(headed_keys(line, table))), not all(fold(str(text)) in table.folded for text in line.values())

    best = max((number for number, _ in top_lines(sheet)), key=score, default=None)
    return best if best is not None and score(best)[0] else None


def list_rows(sheet: Sheet, table: Table, faults: Faults) -> list[Row]:
    header = find_header(sheet, table)
    if header is None:
        expected = ", ".join(column.title() for column in table.columns[:4])
        faults.fatal(sheet.name, f"no header row was found; expected headings such as {expected}")
        return []
    if len(sheet.lines[header]) > _MOST_HEADINGS or len(sheet.lines) > header + table.most_rows:
        faults.fatal(sheet.name, f"has more than the limit of {table.most_rows:,} rows or {_MOST_HEADINGS} columns")
        return []
    lines = dict(lines_below(sheet, header))
    columns = _columns(sheet, header, table, faults)
    report_unheaded_values(sheet, header, sheet.lines[header].keys(), lines, faults)
    rows = (_row(sheet, number, table, columns, faults) for number in lines)
    return [row for row in rows if any(map(row.is_filled, row.cells))]


def report_unheaded_values(sheet: Sheet, header: int, headed: Set[int], lines: dict[int, Line], faults: Faults) -> None:
    """Values under no heading. In CSV they mostly come from a delimiter inside a value, which shifts the rest."""
    width = sheet.widths.get(header)
    is_regular = any(sheet.widths.get(number) == width for number in lines)
    reported: set[int] = set()
    for number, line in lines.items():
        if width and (max(line) > width or (is_regular and sheet.widths[number] > width)):
            faults.fatal(
                f"{sheet.name}, row {number}",
                f"has {sheet.widths[number]} values under {width} headings; "
                f"put quotation marks around a value that holds {sheet.delimiter!r}",
            )
            continue
        for column in sorted(line.keys() - headed - reported):
            reported.add(column)
            faults.unread(sheet.cell(number, column).place, "is not read, as its column has no heading such as Notes")


def report_unknown(cell: Cell, table: Table, present: Collection[str], faults: Faults, *, has_content: bool) -> None:
    """A misspelt heading is a fault. Any other unknown one is the user's own, and is skipped with a warning."""
    if is_user_note(cell.value) or not has_content:
        return
    heading = shorten(str(cell.value))
    missing = {name: column for name, column in table.by_heading.items() if column.key not in present}
    if near := difflib.get_close_matches(split_heading(heading)[0], missing, 1, _MISSPELLING_LIKENESS):
        faults.add(cell.place, f"unknown heading {heading!r}; did you mean {missing[near[0]].title()!r}?")
    else:
        faults.unread(cell.place, f"{heading!r} is no known heading, so it is not read; {KEEP_AS_NOTE}")


def _columns(sheet: Sheet, header: int, table: Table, faults: Faults) -> list[tuple[int, str, str]]:
    """The number, key and unit of each known column."""
    found = {number: table.find(heading) for number, heading in sheet.lines[header].items()}
    columns = [(number, column.key, unit) for number, (column, unit) in found.items() if column]
    present = {key for _, key, _ in columns}
    filled = {column for _, line in lines_below(sheet, header) for column in line}
    for number in (number for number, (column, _) in found.items() if column is None):
        report_unknown(sheet.cell(header, number), table, present, faults, has_content=number in filled)
    if table.required == ("id",) and "id" not in present and "name" in present:
        return [(number, "id" if key == "name" else key, unit) for number, key, unit in columns]
    for key in table.required:
        if key not in present:
            faults.fatal(f"{sheet.name}, row {header}", f"the column {table.by_key[key].title()!r} is missing")
    return columns


def _row(sheet: Sheet, number: int, table: Table, columns: list[tuple[int, str, str]], faults: Faults) -> Row:
    row = Row(table, sheet, number, {})
    for column, key, unit in columns:
        put_cell(row, key, sheet.cell(number, column, unit), faults)
    return row


def put_cell(row: Row, key: str, cell: Cell, faults: Faults) -> None:
    """A field may be given in several cells, as long as they agree."""
    if not row.is_filled(key):
        row.cells[key] = cell
    elif cell.value not in (None, row.cells[key].value):
        title = row.table.by_key[key].title()
        faults.add(cell.place, f"{title} is given here and, differently, in {row.cells[key].place}")
