"""What a whole column shows of how its numbers and dates are written."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from chainplan.formats.spelling.dates import evident_order
from chainplan.formats.spelling.numbers import DecimalMark, evident_mark, split_range
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.schema import MONEY, NUMERIC, TIMES, Kind
from chainplan.formats.tables.sheets import Cell, Sheet, shown_unit

# The columns of one sheet that hold the same kind of thing are written alike, and are judged as one.
_ALIKE = dict.fromkeys((*MONEY, Kind.QUANTITY), Kind.COST) | dict.fromkeys((*TIMES, Kind.MOMENT), Kind.TIME)
# Release 0.1.0 wrote all of these for each offer, and numbers with a point and no trailing zero: 1.234 but never 1.200.
_EXPORTED_OFFER_KEYS = {"duration", "cost", "time_uncertainty", "cost_uncertainty"}
_EXPORTED_NUMBER = re.compile(r"[0-9]+\.[0-9]*[1-9]")


@dataclass
class ColumnEvidence:
    cells: list[Cell] = field(default_factory=list)

    @cached_property
    def _texts(self) -> set[str]:
        texts = {cell.value for cell in self.cells if isinstance(cell.value, str)}
        return {part for text in texts if not text.isdigit() for part in split_range(text) or (text,)}

    @cached_property
    def marks(self) -> set[str]:
        return set(map(evident_mark, self._texts)) - {""}

    @cached_property
    def is_as_exported(self) -> bool:
        return all(_EXPORTED_NUMBER.fullmatch(text) for text in self._texts)

    @cached_property
    def date_order(self) -> str:
        orders = set(map(evident_order, self._texts)) - {""}
        return orders.pop() if len(orders) == 1 else ""

    @cached_property
    def units(self) -> set[str]:
        """Those that cells show in their text or format, or have beside them."""
        values = {cell.value for cell in self.cells}
        return {*map(shown_unit, values), *(cell.beside for cell in self.cells)} - {""}


class Evidence:
    def __init__(self, rows: Iterable[Row], stated_mark: str = "") -> None:
        self.stated_mark = stated_mark
        self._columns: dict[tuple[Sheet, Kind], ColumnEvidence] = defaultdict(ColumnEvidence)
        self._marks: dict[tuple[Sheet, Kind], DecimalMark] = {}
        self._is_own_export = False
        for row in rows:
            self._is_own_export |= row.sheet.delimiter == "," and row.cells.keys() >= _EXPORTED_OFFER_KEYS
            for key, cell in row.cells.items():
                kind = row.table.by_key[key].kind
                if cell.value is not None and (kind in NUMERIC or kind is Kind.MOMENT):
                    self.column(cell, kind).cells.append(cell)

    def column(self, cell: Cell, kind: Kind) -> ColumnEvidence:
        return self._columns[cell.sheet, _ALIKE.get(kind, kind)]

    def cells(self, *kinds: Kind) -> Iterable[Cell]:
        return (cell for (_, kind), column in self._columns.items() if kind in kinds for cell in column.cells)

    def decimal_mark(self, cell: Cell, kind: Kind) -> DecimalMark:
        """The column's own cells settle it. The rest of the file only makes one mark likely."""
        if self.stated_mark:
            return DecimalMark(self.stated_mark, stated=True)
        if (cell.sheet, kind) not in self._marks:
            column = self.column(cell, kind)
            own = column.marks or ({"."} if self._is_own_export and column.is_as_exported else set())
            mark = DecimalMark(min(own), stated=True) if len(own) == 1 else DecimalMark(self._likely_mark(cell.sheet))
            self._marks[cell.sheet, kind] = mark
        return self._marks[cell.sheet, kind]

    def _likely_mark(self, sheet: Sheet) -> str:
        """Files with the same delimiter were saved by the same program, which parts fields by commas only where the
        point is the decimal mark."""
        siblings = [(key[0], it.marks) for key, it in self._columns.items() if key[0].delimiter == sheet.delimiter]
        marks = {mark for other, found in siblings if other is sheet for mark in found}
        marks = marks or {mark for _, found in siblings for mark in found}
        if marks == {","} and sheet.delimiter not in ("", ","):
            return ","
        return "." if marks == {"."} or (not marks and sheet.delimiter == ",") else ""
