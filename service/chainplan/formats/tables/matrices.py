"""Turns a matrix of offers or routes into the rows that a list of them would have."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from chainplan.formats.spelling import fold, trim
from chainplan.formats.spelling.numbers import heading_currency
from chainplan.formats.spelling.times import time_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids, loose
from chainplan.formats.tables.layout import (
    KEEP_AS_NOTE,
    Row,
    find_header,
    headed_keys,
    lines_below,
    report_unheaded_values,
    top_lines,
)
from chainplan.formats.tables.schema import (
    OFFERS,
    ROUTES,
    TASKS_WITH_OFFERS,
    TOTALS,
    Table,
    is_user_note,
    split_heading,
)
from chainplan.formats.tables.sheets import Cell, Line, Quantity, Sheet, Value
from chainplan.formats.tables.values import is_blank

_FIGURES = ("duration", "cost")
_QUOTE_KEYS = (*_FIGURES, "time_uncertainty", "cost_uncertainty")
_PAIR = re.compile(r"([^/|;／；]+)[/|;／；]([^/|;／；]+)")
_NAME_AND_FIGURE = re.compile(r"(.+?)[\s_:.-]*((?:duration|time|cost|price|工期|时间|成本|费用)(?: ?[(（].*)?)", re.I)
_LONGEST_HEADING = 600
_CLOSED = ROUTES.by_key["closed"]


class Known(NamedTuple):
    """The ids from their own tables; empty where there is no such table."""

    tasks: Ids
    enterprises: Ids


class _Heading(NamedTuple):
    name: Cell
    figure: str
    """Empty where each cell holds both, as in "6 / 900"."""
    unit: str


def is_matrix(sheet: Sheet, table: Table) -> bool:
    header = find_header(sheet, table)
    keys = headed_keys(sheet.lines[header], table) if header else []
    ends = set(table.required[:2]).intersection(keys)
    return len(ends) < 2 and not (ends and 1 in map(keys.count, _FIGURES))


def matrix_rows(sheets: Mapping[str, Sheet], table: Table, known: Known, faults: Faults) -> list[Row]:
    """`sheets` holds a sheet for each figure, or under "" one sheet for both."""
    rows: dict[tuple[str, str], Row] = {}
    matrices = {figure: _Matrix(sheet, table, figure, known, faults) for figure, sheet in sheets.items()}
    for matrix in matrices.values():
        for pair, cells in matrix.entries():
            first = next(iter(cells.values()))
            row = rows.setdefault(pair, Row(table, first.sheet, first.row, {}))
            for key, cell in cells.items():
                if key in _FIGURES and key in row.cells:
                    faults.add(cell.place, f"this pair is in the matrix twice, also in {row.cells[key].place}")
                row.cells.setdefault(key, cell)
    # Where there is a table of tasks, validation finds these.
    offered = {task for task, _ in rows}
    for label in (label for matrix in matrices.values() for label in matrix.tasks_with_no_offer):
        if not known.tasks.has(label.value) and _spelling(label) not in offered:
            faults.add(f"{label.place} (Task)", "a task needs at least one offer")
    return [row for pair, row in rows.items() if _is_complete(row, pair, faults)]


def _is_complete(row: Row, pair: tuple[str, str], faults: Faults) -> bool:
    given = [key for key in _FIGURES if key in row.cells]
    if row.table is ROUTES and pair[0] == pair[1] and all(_is_zero(row.cells[key].value) for key in given):
        return False
    if len(given) == 1 and "closed" not in row.cells:
        other = _FIGURES[given[0] == "duration"]
        faults.add(row.cells[given[0]].place, f"has a {given[0]}, but the same pair has no {other}; fill in both")
    return True


def _spelling(cell: Cell) -> str:
    return loose(str(cell.value))


def _is_zero(value: Value | None) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"\D*0[0.,]*\D*", value) is not None
    return not (value.number if isinstance(value, Quantity) else value)


class _Matrix:
    def __init__(self, sheet: Sheet, table: Table, figure: str, known: Known, faults: Faults) -> None:
        self._sheet, self._table, self._figure, self._known, self._faults = sheet, table, figure, known, faults
        self.tasks_with_no_offer: list[Cell] = []
        self._header = self._find_header()

    def entries(self) -> Iterator[tuple[tuple[str, str], dict[str, Cell]]]:
        """Each filled cell as the pair of ids that it belongs to, and its part of that pair's row."""
        sheet, header = self._sheet, self._header
        if header is None:
            self._faults.fatal(sheet.name, f"expected the headings {self._list_headings()}, or a matrix")
            return
        last_header = self._figure_row(header) or header
        lines = dict(lines_below(sheet, last_header))
        side = min((min(line) for line in lines.values()), default=0)
        headings, described = self._headings(header, last_header, side)
        down, across = self._directions(headings, sheet.lines[header].get(side))
        if down != "task":
            self._drop(described, header)
        report_unheaded_values(
            sheet, last_header, {side, *sheet.lines[header], *sheet.lines[last_header]}, lines, self._faults
        )
        for number, line in lines.items():
            label = sheet.cell(number, side)
            details = {key: sheet.cell(number, column, unit) for column, (key, unit) in described.items()}
            filled = [column for column, value in line.items() if column in headings and not is_blank(value)]
            if not filled and down == "task" and label.value is not None:
                self.tasks_with_no_offer.append(label)
            for column in () if self._is_total(label) else filled:
                name, figure, unit = headings[column]
                cells = {down: label, across: name, **details}
                yield self._pair(cells), self._figures(sheet.cell(number, column, unit), figure) | cells

    def _drop(self, described: dict[int, tuple[str, str]], header: int) -> None:
        """Only tasks can be described in a matrix. Names beside other ids are ignored."""
        for column, (key, _) in described.items():
            if key != "name":
                self._faults.unread(
                    self._sheet.cell(header, column).place, f"is no enterprise, so it is not read; {KEEP_AS_NOTE}"
                )
        described.clear()

    def _is_total(self, name: Cell) -> bool:
        if name.value is None or fold(str(name.value)) not in TOTALS.folded or self._is_id(name.value):
            return False
        self._faults.mention(name.place, "is taken to head totals, which are not read")
        return True

    def _list_headings(self) -> str:
        return ", ".join(self._table.by_key[key].title() for key in self._table.required)

    def _find_header(self) -> int | None:
        """The first row that is made of known ids, or else the first that is more than a title."""
        candidates = dict(top_lines(self._sheet))
        for number, line in candidates.items():
            ids = [value for value in set(line.values()) if self._is_id(value)]
            if ids and 2 * len(ids) >= len(set(line.values())) - len(headed_keys(line, TASKS_WITH_OFFERS)):
                return number
            if len(set(line.values())) > 1 and headed_keys({1: line[min(line)]}, self._table):
                return number
        return next((number for number, line in candidates.items() if len(set(line.values())) > 1), None)

    def _is_id(self, value: Value) -> bool:
        name = self._name_and_figure(value)[0]
        return self._known.enterprises.has(name) or self._known.tasks.has(name)

    def _figure_row(self, header: int) -> int | None:
        """A second header row, with Duration and Cost under each name."""
        number, line = next(lines_below(self._sheet, header), (None, {}))
        return number if set(_FIGURES) <= set(headed_keys(line, self._table)) else None

    def _name_and_figure(self, value: Value) -> tuple[Value, str]:
        """Takes a heading such as "mill cost" apart."""
        if isinstance(value, str) and not self._figure and not self._known.enterprises.has(value):
            match = _NAME_AND_FIGURE.fullmatch(value[:_LONGEST_HEADING])
            if match:
                return match[1], match[2]
        return value, ""

    def _headings(self, header: int, last: int, side: int) -> tuple[dict[int, _Heading], dict[int, tuple[str, str]]]:
        """The columns of figures, and the key and unit of those that describe the row's task."""
        names: Line = self._sheet.lines[header]
        headings, described, above = {}, {}, None
        unit_of_all = self._unit_of_all(header, side)
        for column in sorted(number for number in {*names, *self._sheet.lines[last]} if number > side):
            # A name that was merged across its two columns stands, in CSV, only over the first.
            name = above = self._sheet.cell(header, column) if column in names else above
            below = self._sheet.lines[last].get(column) if last > header else None
            if column not in names and not self._names_a_figure(below):
                name = self._sheet.cell(last, column)
            if name is None or name.value is None or (is_user_note(name.value) and not self._is_id(name.value)):
                continue
            if self._is_total(name):
                continue
            detail, unit = TASKS_WITH_OFFERS.find(name.value)
            if detail and detail.key not in (*_QUOTE_KEYS, "enterprise") and not self._is_id(name.value):
                described[column] = detail.key, unit
            else:
                headings[column] = self._heading(name, below, unit_of_all)
        return headings, described

    def _names_a_figure(self, heading: Value | None) -> bool:
        column, _ = self._table.find(heading)
        return column is not None and column.key in (*_QUOTE_KEYS, "closed", "closed_since")

    def _unit_of_all(self, header: int, side: int) -> str:
        """On a sheet for one figure, its unit may follow the sheet's name, a title, or the heading in the corner."""
        if not self._figure:
            return ""
        titles = [line[min(line)] for number, line in top_lines(self._sheet) if number < header]
        texts = [text for text in (self._sheet.lines[header].get(side), *titles) if isinstance(text, str)]
        units = filter(
            time_unit if self._figure == "duration" else heading_currency, (split_heading(text)[1] for text in texts)
        )
        return split_heading(self._sheet.stem)[1] or next(units, "")

    def _heading(self, name: Cell, second_line: Value | None, unit_of_all: str) -> _Heading:
        assert name.value is not None
        value, spelt = (name.value, second_line) if second_line else self._name_and_figure(name.value)
        figure, unit = self._table.find(spelt)
        if figure is not None:
            return _Heading(name._replace(value=value), figure.key, unit)
        return _Heading(name, self._figure, unit_of_all)

    def _directions(self, headings: dict[int, _Heading], corner: Value | None) -> tuple[str, str]:
        """The keys of the ids down the side and across the top. Offers may have their tasks on either."""
        down, across = self._table.required[:2]
        if self._table is ROUTES:
            return down, across
        tasks, enterprises = (sum(ids.has(heading.name.value) for heading in headings.values()) for ids in self._known)
        says_so = OFFERS.find(corner)[0] is OFFERS.by_key["enterprise"]
        return (across, down) if (tasks, says_so) > (enterprises, False) else (down, across)

    def _pair(self, cells: dict[str, Cell]) -> tuple[str, str]:
        first, second = (
            (self._known.tasks if key == "task" else self._known.enterprises).lookup(cells[key].value)
            or _spelling(cells[key])
            for key in self._table.required[:2]
        )
        return first, second

    def _figures(self, cell: Cell, figure: str) -> dict[str, Cell]:
        text = cell.value if isinstance(cell.value, str) else ""
        if self._table is ROUTES and fold(text) in _CLOSED.folded:
            return {"closed": cell._replace(value=True)}
        if figure:
            return {figure: cell}
        if pair := _PAIR.fullmatch(text):
            return {key: cell._replace(value=trim(part)) for key, part in zip(_FIGURES, pair.groups(), strict=True)}
        if self._table is not ROUTES or not _is_zero(cell.value):
            self._faults.add(cell.place, "expected duration / cost, as in 6 / 900, or a sheet for each of the two")
            return {}
        return dict.fromkeys(_FIGURES, cell)
