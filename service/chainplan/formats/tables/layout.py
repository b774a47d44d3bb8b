"""Finds the header of a table that is laid out as a list, and the rows below it."""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from itertools import islice

from chainplan.formats.spelling import fold
from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import ColumnChoice, Match, match_headings
from chainplan.formats.tables.schema import MONEY, Kind, Table, is_total
from chainplan.formats.tables.sheets import HEADER_SEARCH_ROWS, Cell, Line, Sheet, SheetUse, Value
from chainplan.formats.tables.titles import units_in_titles

_MOST_HEADINGS = 250
_FEWEST_HEADINGS = 3
_INDEX_HEADINGS = ("", "unnamed0", "index")
_FIGURE = re.compile(r"\W{0,3}[0-9]")
BESIDE = {"duration": "time_unit", "cost": "currency", "unit_price": "currency"}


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

    def value(self, key: str) -> Value | None:
        return self.cells[key].value if key in self.cells else None

    def is_filled(self, key: str) -> bool:
        return self.value(key) is not None


def top_lines(sheet: Sheet) -> Iterator[tuple[int, Line]]:
    return islice(sheet.lines.items(), HEADER_SEARCH_ROWS)


def lines_below(sheet: Sheet, header: int) -> Iterator[tuple[int, Line]]:
    return ((number, line) for number, line in sheet.lines.items() if number > header and not is_comment(line))


def is_comment(line: Line) -> bool:
    first = line[min(line)]
    return isinstance(first, str) and first.startswith("# ")


def report_comments(sheet: Sheet, header: int, faults: Faults) -> None:
    """Those that have cells of their own, as a row of data has."""
    for number, line in sheet.lines.items():
        if number > header and is_comment(line) and len(set(line.values())) > 1:
            faults.mention(
                sheet.cell(number, min(line)).place,
                f"{line[min(line)]!r:.60} begins with '# ', so its row is a note and is not read; "
                "if it is data, remove the space after the #",
            )


def headed_keys(line: Line, table: Table) -> list[str]:
    """Of the model's own columns."""
    columns = (table.find(heading)[0] for heading in line.values())
    return [column.key for column in columns if column and column not in table.aids]


def find_header(sheet: Sheet, table: Table) -> int | None:
    """The row with the most known headings. What stands above it is a title."""

    def score(number: int) -> tuple[int, bool]:
        line = sheet.lines[number]
        is_title = all(fold(str(text)) in table.folded for text in line.values())
        return len({match.key for match in match_headings(line, table)}), not is_title

    best = max((number for number, _ in top_lines(sheet)), key=score, default=None)
    return best if best is not None and score(best)[0] else None


def likely_header(sheet: Sheet, table: Table) -> int | None:
    """Where few headings are known, the first of the widest rows that hold only words."""
    header = find_header(sheet, table)
    if header is not None and len(match_headings(sheet.lines[header], table)) >= min(2, len(table.required)):
        return header
    widths = {
        number: len(set(line.values())) for number, line in top_lines(sheet) if not any(map(_is_figure, line.values()))
    }
    widest = max(widths, key=widths.__getitem__, default=None)
    return widest if widest is not None and widths[widest] >= _FEWEST_HEADINGS else header


def _is_figure(value: Value) -> bool:
    return not isinstance(value, str) or _FIGURE.match(value) is not None


def drop_row_numbers(sheet: Sheet, header: int) -> None:
    """Programs such as pandas number the rows in a first column that has no heading."""
    lines = [line for number, line in sheet.lines.items() if number > header]
    numbers = [str(line.get(1, "")).removesuffix(".0") for line in lines]
    is_counter = len(set(numbers)) == len(numbers) and all(map(str.isdigit, numbers))
    if (
        is_counter
        and fold(str(sheet.lines[header].get(1, ""))) in _INDEX_HEADINGS
        and sheet.lines[header].get(1) != "#"
    ):
        for line in (sheet.lines[header], *lines):
            line.pop(1, None)
        sheet.lines = {number: line for number, line in sheet.lines.items() if line or number == header}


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
    notes = _take_footnotes(sheet, header, lines, faults)
    matches = ColumnChoice(sheet, header, lines, table, faults).matches()
    matches = [match._replace(unit=match.unit or units.get(match.number, "")) for match in matches]
    matches = _with_units(sheet, header, notes, matches, table, faults)
    sheet.use = SheetUse(table.title(), header, {match.number: table.by_key[match.key].title() for match in matches})
    sheet.use.choices = [column.title() for column in table.by_key.values()]
    report_unheaded_values(sheet, header, {*sheet.lines[header], *sheet.use.columns}, lines, faults)
    rows = (_row(sheet, number, table, matches, faults) for number in lines)
    return [row for row in rows if any(map(row.is_filled, row.cells))]


def _take_row_of_units(lines: dict[int, Line]) -> dict[int, str]:
    """A second header row, such as "weeks" under the duration and "EUR" under the price."""
    number, line = next(iter(lines.items()), (0, {}))
    units = {column: str(value).strip("()[]") for column, value in line.items() if str(value).strip("()[]-–/")}
    named = [unit for unit in units.values() if len(unit) > 1 and duration_unit(unit)] or [
        unit for unit in units.values() if is_currency(unit)
    ]
    if not named or any(map(_is_figure, line.values())) or min(line) <= min(map(min, lines.values())):
        return {}
    del lines[number]
    return units


def _take_footnotes(sheet: Sheet, header: int, lines: dict[int, Line], faults: Faults) -> list[str]:
    """Lone sentences under a table of several columns, if they name a unit or stand apart from it."""
    notes: list[int] = []
    for number in reversed(lines):
        text, *others = set(lines[number].values())
        if others or not isinstance(text, str) or is_total(text) or len(sheet.lines[header]) <= _FEWEST_HEADINGS:
            break
        notes.append(number)
    texts: list[str] = []
    for number in reversed(notes):
        text = str(lines[number][min(lines[number])])
        is_prose = len(text.split()) > 4 or re.search(r"^\*|[:：]", text)
        if is_prose and (texts or number - 1 not in sheet.lines or any(units_in_titles([text]))):
            texts.append(text)
            faults.mention(sheet.cell(number, min(lines.pop(number))).place, "is taken for a note under the table")
    return texts


def titles_of(sheet: Sheet, header: int) -> list[str]:
    """The sheet's name, and what stands above the header or in comments."""
    if sheet.assigned_unit:
        return [f"({sheet.assigned_unit})"]
    lines = (line for number, line in sheet.lines.items() if number < header or is_comment(line))
    return [
        sheet.stem,
        *(" ".join(map(str, dict.fromkeys(line.values()))) for line in islice(lines, HEADER_SEARCH_ROWS)),
    ]


def _with_units(
    sheet: Sheet, header: int, notes: list[str], matches: list[Match], table: Table, faults: Faults
) -> list[Match]:
    """A column whose heading names no unit takes that of the titles."""
    times, moneys = units_in_titles([*titles_of(sheet, header), *notes])
    result = []
    for match in matches:
        kind = table.by_key[match.key].kind
        if kind is Kind.DURATION and not match.unit:
            match = match._replace(unit=one_unit(sheet.cell(header, match.number), times, faults))
        elif kind in MONEY and not any(units_in_titles([f"({match.unit})"])[1]):
            unit = one_unit(sheet.cell(header, match.number), moneys, faults)
            match = match._replace(unit=f"{unit} {match.unit}".strip())
        result.append(match)
    return result


def one_unit(heading: Cell, units: list[str], faults: Faults) -> str:
    if len(units) > 1:
        advice = f'say which with --unit "{heading.value}=UNIT"'
        faults.mention(heading.place, f"could be in {units[0]} or {units[1]}, as the titles name both; {advice}")
    return units[0] if len(units) == 1 else ""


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


def _row(sheet: Sheet, number: int, table: Table, matches: list[Match], faults: Faults) -> Row:
    row = Row(table, sheet, number, {})
    for match in matches:
        put_cell(row, match.key, sheet.cell(number, match.number, match.unit), faults)
    for key, aid in BESIDE.items() if table.aids else ():
        if key in row.cells and (unit := row.value(aid)) is not None:
            row.cells[key] = row.cells[key]._replace(beside=str(unit))
    return row


def put_cell(row: Row, key: str, cell: Cell, faults: Faults) -> None:
    """A field may be given in several cells, as long as they agree."""
    if not row.is_filled(key):
        row.cells[key] = cell
    elif cell.value not in (None, row.cells[key].value):
        title = row.table.by_key[key].title()
        faults.add(cell.place, f"{title} is given here and, differently, in {row.cells[key].place}")
