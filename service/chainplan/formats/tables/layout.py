"""What lists and matrices share: finding the header, and the rows and comments below it."""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from itertools import islice

from chainplan.formats.spelling import fold
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import match_headings
from chainplan.formats.tables.ids import text_or_nothing
from chainplan.formats.tables.schema import Table
from chainplan.formats.tables.sheets import HEADER_SEARCH_ROWS, Cell, Line, Sheet, Value

FEWEST_HEADINGS = 3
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

    def text(self, key: str) -> str:
        return text_or_nothing(self.value(key))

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
        number: len(set(line.values())) for number, line in top_lines(sheet) if not any(map(is_figure, line.values()))
    }
    widest = max(widths, key=widths.__getitem__, default=None)
    return widest if widest is not None and widths[widest] >= FEWEST_HEADINGS else header


def is_figure(value: Value) -> bool:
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


def put_cell(row: Row, key: str, cell: Cell, faults: Faults) -> None:
    """A field may be given in several cells, as long as they agree."""
    if not row.is_filled(key):
        row.cells[key] = cell
    elif cell.value not in (None, row.cells[key].value):
        title = row.table.by_key[key].title()
        faults.add(cell.place, f"{title} is given here and, differently, in {row.cells[key].place}")
