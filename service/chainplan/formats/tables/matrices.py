"""Turns a matrix of offers or routes into the rows that a list of them would have."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from chainplan.formats.spelling import fold, trim
from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.bidders import (
    MatrixColumn,
    descriptive_columns,
    is_derived,
    is_zero,
    mention_derived_column,
)
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import KEEP_AS_NOTE, match_headings, missing_keys
from chainplan.formats.tables.ids import Ids, loose
from chainplan.formats.tables.layout import (
    BESIDE,
    Row,
    drop_row_numbers,
    find_header,
    headed_keys,
    lines_below,
    report_comments,
    report_unheaded_values,
    top_lines,
)
from chainplan.formats.tables.offer_rows import is_no_bid
from chainplan.formats.tables.schema import (
    MATRICES,
    OFFERS,
    ROUTES,
    TASKS_WITH_OFFERS,
    Assigned,
    Table,
    is_total,
    is_user_note,
    split_heading,
)
from chainplan.formats.tables.sheets import Cell, Line, Sheet, SheetUse, Value
from chainplan.formats.tables.titles import one_unit, titles_of, units_in_titles
from chainplan.formats.tables.values import is_blank

_FIGURES = ("duration", "cost")
_QUOTE_KEYS = (*_FIGURES, "time_uncertainty", "cost_uncertainty")
_PAIR = re.compile(r"([^/|;／；]+)[/|;／；]([^/|;／；]+)")
_FIGURE_WORDS = "duration|lead time|time|cost|unit price|price|工期|时间|成本|费用|报价|dauer|lieferzeit|kosten|preis"
_NAME_AND_FIGURE = re.compile(rf"(.+?)[\s_:.-]*((?:{_FIGURE_WORDS})(?: ?[(（].*)?)", re.IGNORECASE)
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


def is_matrix(sheet: Sheet, table: Table, known: Known) -> bool:
    """A sheet that shows no sign of being one is a list, whatever columns it lacks."""
    header = find_header(sheet, table)
    keys = _keys(sheet.lines[header], table) if header else []
    ends = set(table.required[:2]).intersection(keys)
    if len(ends) == 2 or (ends and 1 in map(keys.count, _FIGURES)):
        return False
    if header and all(keys.count(figure) == 1 for figure in _FIGURES) and not _has_names_above(sheet, header):
        return False
    if any(keys.count(figure) > 1 for figure in _FIGURES) and "enterprise" not in keys and header != min(sheet.lines):
        return True
    if header and not missing_keys([it for it in match_headings(sheet.lines[header], table) if not it.is_guess], table):
        return False
    texts = [str(value)[:_LONGEST_HEADING] for _, line in top_lines(sheet) for value in line.values()]
    bidders = [match[1] for text in set(texts) if (match := _NAME_AND_FIGURE.fullmatch(text))]
    has_pairs = any(
        (pair := _PAIR.fullmatch(text)) and all(re.search("[0-9]", it) for it in pair.groups()) for text in texts
    )
    has_second_header = set(_FIGURES) <= set(keys) and header != min(sheet.lines)
    has_ids_across = any(ids.has(value) for ids in known for value in sheet.lines[min(sheet.lines)].values())
    return table is ROUTES or has_pairs or len(set(bidders)) < len(bidders) or has_second_header or has_ids_across


def _has_names_above(sheet: Sheet, header: int) -> bool:
    """Unlike a title, which begins in the first column."""
    above = sheet.lines.get(header - 1, {})
    return any(value != above.get(min(sheet.lines[header])) for value in above.values())


def _keys(line: Line, table: Table) -> list[str]:
    """Of the model's own columns. A unit price stands for a cost."""
    priced = (table.find(heading)[0] for heading in line.values())
    return headed_keys(line, table) + ["cost" for column in priced if column and column.key == "unit_price"]


def matrix_rows(sheets: Mapping[str, Sheet], table: Table, known: Known, faults: Faults) -> list[Row]:
    """`sheets` holds a sheet for each figure, or under "" one sheet for both."""
    rows: dict[tuple[str, str], Row] = {}
    matrices = {figure: _Matrix(sheet, table, figure, known, faults) for figure, sheet in sheets.items()}
    if len(matrices) > 1 and table is not ROUTES:
        descriptive = descriptive_columns(*(matrices[figure].unknown_columns() for figure in _FIGURES), faults=faults)
        for matrix in matrices.values():
            matrix.descriptive = descriptive
        mention_derived_column(matrices["cost"].unknown_columns(), faults)
    for matrix in matrices.values():
        for pair, cells in matrix.entries():
            first = next(iter(cells.values()))
            row = rows.setdefault(pair, Row(table, first.sheet, first.row, {}))
            for key, cell in cells.items():
                if key in (*_FIGURES, "unit_price") and key in row.cells:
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
    if row.table is ROUTES and pair[0] == pair[1] and all(is_zero(row.cells[key].value) for key in given):
        return False
    if len(given) + ("unit_price" in row.cells) == 1 and "closed" not in row.cells:
        given = given or ["unit_price"]
        other = _FIGURES[given[0] == "duration"]
        cell, title = row.cells[given[0]], row.table.by_key[given[0]].title().lower()
        advice = "" if row.table is ROUTES else f", or put # before {cell.heading!r:.60} if its column holds no offers"
        faults.add(cell.place, f"has a {title}, but the same pair has no {other}; fill in both{advice}")
    return True


def _spelling(cell: Cell) -> str:
    return loose(str(cell.value))


class _Matrix:
    def __init__(self, sheet: Sheet, table: Table, figure: str, known: Known, faults: Faults) -> None:
        self._sheet, self._table, self._figure, self._known, self._faults = sheet, table, figure, known, faults
        self.tasks_with_no_offer: list[Cell] = []
        self._title_units: dict[str, str] = {}
        self.descriptive: set[str] = set()
        self._header = self._find_header()
        if self._header and headed_keys({1: next(iter(sheet.lines[self._header].values()))}, table):
            drop_row_numbers(sheet, self._header)

    def unknown_columns(self) -> dict[str, MatrixColumn]:
        """Those that are neither a known id, nor a known detail, nor found to be descriptive."""
        if self._header is None:
            return {}
        lines = dict(lines_below(self._sheet, self._header))
        side = self._side(lines.values())
        names = (
            self._sheet.cell(self._header, column)
            for column, name in self._sheet.lines[self._header].items()
            if column != side and not (self._is_id(name) or is_user_note(name) or TASKS_WITH_OFFERS.find(name)[0])
        )
        return {
            _spelling(name): MatrixColumn(
                name, {row: it[name.column] for row, it in lines.items() if name.column in it}
            )
            for name in names
            if _spelling(name) not in self.descriptive
        }

    def entries(self) -> Iterator[tuple[tuple[str, str], dict[str, Cell]]]:
        """Each filled cell as the pair of ids that it belongs to, and its part of that pair's row."""
        sheet, header = self._sheet, self._header
        if header is None:
            self._faults.fatal(sheet.name, f"expected the headings {self._list_headings()}, or a matrix")
            return
        last_header = self._figure_row(header) or header
        lines = dict(lines_below(sheet, last_header))
        side = self._side(lines.values())
        headings, described = self._headings(header, last_header, side)
        down, across = self._directions(headings, sheet.lines[header].get(side))
        self._record(
            headings, sheet.lines[header].get(side), down, next((it[side] for it in lines.values() if side in it), "")
        )
        report_comments(sheet, header, self._faults)
        if down != "task":
            self._drop(described, header)
        report_unheaded_values(
            sheet, last_header, {side, *sheet.lines[header], *sheet.lines[last_header]}, lines, self._faults
        )
        for number, line in lines.items():
            label = sheet.cell(number, side)
            details = {key: sheet.cell(number, column, unit) for column, (key, unit) in described.items()}
            filled = [column for column, value in line.items() if column in headings and not is_blank(value)]
            # A bidder that declines has made no offer, whatever else its columns hold.
            declined = [headings[it].name.value for it, value in line.items() if it in headings and is_no_bid(value)]
            filled = [column for column in filled if headings[column].name.value not in declined]
            if not filled and down == "task" and label.value is not None and not is_total(label.value, alone=True):
                self.tasks_with_no_offer.append(label)
            for column in () if self._is_total(label) else filled:
                name, figure, unit = headings[column]
                cells = {down: label, across: name, **details}
                figures = self._figures(sheet.cell(number, column, unit), figure)
                for key, aid in BESIDE.items():
                    if key in figures:
                        beside = str(cells[aid].value or "") if aid in cells else ""
                        figures[key] = figures[key]._replace(
                            unit=unit or self._title_units[key if key in _FIGURES else "cost"], beside=beside
                        )
                yield self._pair(cells), figures | cells

    def _side(self, lines: Iterable[Line]) -> int:
        """The column of the ids that run down: the one headed Task, or else the first."""
        assert self._header is not None
        first, headings = min(map(min, lines), default=0), self._sheet.lines[self._header]
        headed = [column for column, name in headings.items() if OFFERS.find(name)[0] is OFFERS.by_key["task"]]
        return headed[0] if len(headed) == 1 and first in headings and not self._is_id(headings[headed[0]]) else first

    def _record(self, headings: dict[int, _Heading], corner: Value | None, down: str, first: Value) -> None:
        """Notes which way the matrix is read, and says so if nothing in the file shows it."""
        assert self._header is not None
        sides = {"task": "tasks down the side and enterprises", "enterprise": "enterprises down the side and tasks"}
        layout = f"a matrix with {sides.get(down, 'origins down the side and destinations')} across the top"
        role = MATRICES.get((ROUTES if self._table is ROUTES else OFFERS, self._figure), self._table)
        self._sheet.use = SheetUse(role.title(), self._header, layout=layout)
        names = [heading.name.value for heading in headings.values()]
        is_shown = (
            down != "task"
            or "task" in self._corner_keys(corner)
            or any(self._is_id(it) for it in (first, *names) if it)
        )
        if names and not is_shown and self._faults.is_new("unlabelled matrix"):
            self._faults.mention(
                self._sheet.name,
                f"is read as {layout}, so {first!r:.60} is a task and {names[0]!r:.60} an enterprise; "
                "for the other way round, write Enterprise in the corner cell",
            )

    def _corner_keys(self, corner: Value | None) -> list[str]:
        """What the corner says of the rows. In "Task \\ Supplier" that is the first word."""
        if not isinstance(corner, str):
            return []
        name = corner if isinstance(corner, Assigned) else re.split(r"[\\/]", corner)[0]
        return [match.key for match in match_headings({1: name}, OFFERS)]

    def _drop(self, described: dict[int, tuple[str, str]], header: int) -> None:
        """Only tasks can be described in a matrix. Names beside other ids are ignored."""
        for column, (key, _) in described.items():
            if key != "name":
                self._faults.unread(
                    self._sheet.cell(header, column).place, f"is no enterprise, so it is not read; {KEEP_AS_NOTE}"
                )
        described.clear()

    def _is_total(self, name: Cell) -> bool:
        if not is_derived(name) or name.value is None or self._is_id(name.value):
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
            if len(set(line.values())) > 1 and match_headings({1: line[min(line)]}, self._table):
                is_second = _has_names_above(self._sheet, number) and self._figure_row(number - 1)
                return number - 1 if is_second else number
        return next((number for number, line in candidates.items() if len(set(line.values())) > 1), None)

    def _is_id(self, value: Value) -> bool:
        name = self._name_and_figure(value)[0]
        return self._known.enterprises.has(name) or self._known.tasks.has(name)

    def _figure_row(self, header: int) -> int | None:
        """A second header row, with Duration and Cost under each name."""
        number, line = next(lines_below(self._sheet, header), (None, {}))
        return number if set(_FIGURES) <= set(_keys(line, self._table)) else None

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
        self._title_units = self._units_of_all(header, side)
        for column in sorted(number for number in {*names, *self._sheet.lines[last]} if number != side):
            # A name that was merged across its two columns stands, in CSV, only over the first.
            name = above = self._sheet.cell(header, column) if column in names else above
            below = self._sheet.lines[last].get(column) if last > header else None
            if column not in names and not self._names_a_figure(below):
                name = self._sheet.cell(last, column)
            if column < side and not any(column in line for _, line in lines_below(self._sheet, last)):
                continue
            if name is None or name.value is None or (is_user_note(name.value) and not self._is_id(name.value)):
                continue
            if self._is_total(name) or _spelling(name) in self.descriptive:
                continue
            detail, unit = TASKS_WITH_OFFERS.find(name.value)
            # Initials, such as PE, are likelier a bidder's than a heading's.
            is_initials = detail in TASKS_WITH_OFFERS.aids and len(str(name.value).encode()) < 3
            if (
                detail
                and detail.key not in (*_QUOTE_KEYS, "enterprise")
                and not (is_initials or self._is_id(name.value))
            ):
                described[column] = detail.key, unit
            else:
                headings[column] = self._heading(name, below)
        return headings, described

    def _names_a_figure(self, heading: Value | None) -> bool:
        column, _ = self._table.find(heading)
        return column is not None and column.key in (*_QUOTE_KEYS, "unit_price", "total", "closed", "closed_since")

    def _units_of_all(self, header: int, side: int) -> dict[str, str]:
        """By figure, from the sheet's name, its titles, or the heading in the corner."""
        corner = self._sheet.cell(header, side)
        titles = [*titles_of(self._sheet, header), str(corner.value)]
        units = {
            figure: one_unit(corner, found, self._faults) if self._figure in ("", figure) else ""
            for figure, found in zip(_FIGURES, units_in_titles(titles), strict=True)
        }
        return units | {self._figure: units.get(self._figure) or split_heading(self._sheet.stem)[1]}

    def _heading(self, name: Cell, second_line: Value | None) -> _Heading:
        assert name.value is not None
        value, spelt = (name.value, second_line) if second_line else self._name_and_figure(name.value)
        figure, unit = self._table.find(spelt)
        if figure is not None:
            return _Heading(name._replace(value=value), "cost" if figure.key == "total" else figure.key, unit)
        # A bidder may quote in a unit of its own, as in "Acme (USD)".
        unit = split_heading(name.value)[1] if isinstance(name.value, str) and not self._is_id(name.value) else ""
        if self._figure and (duration_unit(unit) or (is_currency(unit))):
            return _Heading(name._replace(value=re.sub(r" ?[(\[（].*", "", str(name.value))), self._figure, unit)
        return _Heading(name, self._figure, "")

    def _directions(self, headings: dict[int, _Heading], corner: Value | None) -> tuple[str, str]:
        """The keys of the ids down the side and across the top. Offers may have their tasks on either."""
        down, across = self._table.required[:2]
        if self._table is ROUTES:
            return down, across
        tasks, enterprises = (sum(ids.has(heading.name.value) for heading in headings.values()) for ids in self._known)
        says_so = "enterprise" in self._corner_keys(corner)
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
        if self._table is not ROUTES or not is_zero(cell.value):
            self._faults.add(cell.place, "expected duration / cost, as in 6 / 900, or a sheet for each of the two")
            return {}
        return dict.fromkeys(_FIGURES, cell)
