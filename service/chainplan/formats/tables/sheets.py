"""Sheets and cells, whichever kind of file they come from or go to."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import NamedTuple

from chainplan.formats.spelling import BadValueError
from chainplan.formats.spelling.numbers import split_range, split_unit

MAX_CELLS = 5_000_000
HEADER_SEARCH_ROWS = 30
PERCENT = "%"
TEXT_FORMAT = "@"
FIRST_YEAR = 1950
"""A date cell before this is taken for a plain number that was typed over a date."""


class Quantity(NamedTuple):
    """A number that its cell shows as a percentage or with a unit. 5% is Quantity(0.05, PERCENT)."""

    number: float
    unit: str


class Unreadable(NamedTuple):
    """A cell that is a fault only if it is needed, such as #REF!."""

    cause: str


Value = str | float | bool | datetime | timedelta | Quantity | Unreadable
Line = dict[int, Value]
"""The filled cells of one row, by column number from 1."""


def shown_unit(value: Value | None) -> str:
    """What a figure has beside it, in its text or its format. Empty for anything but a figure."""
    if not isinstance(value, str):
        return value.unit if isinstance(value, Quantity) else ""
    try:
        return split_unit((split_range(value) or [value])[-1])[1]
    except BadValueError:
        return ""


@dataclass
class SheetUse:
    """What a sheet was taken for."""

    table: str
    header: int
    columns: dict[int, str] = field(default_factory=dict)
    """The title of what each column holds."""
    choices: Sequence[str] = ()
    """The titles that a column could have. Empty unless the sheet is a list."""
    layout: str = ""
    """For a matrix, which way it runs."""


@dataclass(eq=False)
class Sheet:
    name: str
    lines: dict[int, Line] = field(default_factory=dict)
    """The rows that are not empty, by row number from 1, in order. Text is trimmed."""
    hidden: bool = False
    delimiter: str = ""
    """Empty for a workbook's sheet."""
    widths: dict[int, int] = field(default_factory=dict)
    """For CSV, each row's number of fields, empty ones included."""
    read_rest: Callable[[], None] | None = None
    """Set while `lines` holds only the top of a long sheet, which is enough to tell whether the rest is needed."""
    assigned: str = ""
    """The table that the user says it is."""
    assigned_unit: str = ""
    """What the user says of its figures, as a title would."""
    use: SheetUse | None = None
    units: defaultdict[int, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    """The units that each column's cells were read in."""

    @property
    def stem(self) -> str:
        """The name without a file's ending."""
        return self.name.rpartition(".")[0] or self.name if self.delimiter else self.name

    def cell(self, row: int, column: int, unit: str = "") -> "Cell":
        return Cell(self, row, column, self.lines[row].get(column), unit)


class Cell(NamedTuple):
    sheet: Sheet
    row: int
    column: int
    value: Value | None
    unit: str = ""
    """What its heading has in brackets, as in "Duration (hours)", or else the sheet's title."""
    beside: str = ""
    """What its row has in a column of units or currencies."""

    @property
    def heading(self) -> Value | None:
        use = self.sheet.use
        return self.sheet.lines.get(use.header, {}).get(self.column) if use else None

    @property
    def place(self) -> str:
        if not self.row:
            return self.sheet.name
        return f"{self.sheet.name}!{column_letters(self.column)}{self.row}"


Output = str | float | bool | date | Quantity | None


@dataclass(frozen=True)
class Page:
    """A table to be written."""

    name: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Output]]
    formats: Mapping[int, str] = field(default_factory=dict)
    """Number formats by column index from 0. They also hold for what a user types there later."""
    date_columns: Collection[int] = ()
    """Kept wide enough for a date, even while they hold none."""
    left_aligned: bool = False
    """For a column that mixes text and numbers."""
    highlighted_row: int | None = None
    chart: tuple[int, int] | None = None
    """The indices of the columns to plot, across and up."""


def column_letters(column: int) -> str:
    letters = ""
    while column:
        column, digit = divmod(column - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return letters


def cell_position(reference: str) -> tuple[int, int]:
    """The row and column numbers of a reference such as C12."""
    match = re.fullmatch(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})", reference)
    if match is None:
        raise ValueError(f"{reference[:20]!r} is no cell")
    column = 0
    for letter in match[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]), column
