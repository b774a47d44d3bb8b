"""Translates the field paths of the model's validation into sheets and cells."""

import re
from collections.abc import Iterator
from functools import cached_property

from chainplan.formats.tables.gathering import GatheredTables
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.schema import ENTERPRISES, OFFERS, ROUTES, SETTINGS, TABLES, TASKS, Nested, Table
from chainplan.model.errors import Violation
from chainplan.model.paths import item_path

_ADVICE = {
    'list its workingDays, such as ["mon", "tue"]': "fill in Working days, such as mon-fri",
    "the calendar's workingDays": "Working days",
    "give a defaultRoute": "set Default route duration and Default route cost in Settings",
    "has no actual": "has no Actual start",
}
_COLLECTIONS = {"routes": ROUTES, "tasks": TASKS, "enterprises": ENTERPRISES}
_COLUMN_FOR_WHOLE = {"calendar": "calendar.working_days", "offers": "id"}
_LAST_STEP = re.compile(r"(\.\w+|\[\d+\])$")


class Places:
    def __init__(self, tables: GatheredTables) -> None:
        self._tables = tables
        self.rows: dict[Table, dict[tuple[str, ...], Row]] = {table: {} for table in TABLES}
        """Each item's row by its ids, in the problem's order."""
        self._nested: dict[str, Row] = {}

    def note_nested(self, nested: Nested, owner: str, index: int, name: str, row: Row) -> None:
        owner_path = item_path("tasks" if nested.owners is TASKS else "enterprises", 0, owner)
        field = re.sub("_(.)", lambda letter: letter[1].upper(), nested.field)
        self._nested[item_path(f"{owner_path}.{field}", index, name)] = row

    def locate(self, violation: Violation) -> tuple[str, str]:
        """The place, and the description in a spreadsheet's terms."""
        description = violation.description
        for json_words, table_words in _ADVICE.items():
            description = description.replace(json_words, table_words)
        return self._place(violation.field), description

    def _place(self, field: str) -> str:
        if field in _COLLECTIONS:
            return self._tables.names[_COLLECTIONS[field]]
        item = field
        while item not in self._items and (step := _LAST_STEP.search(item)):
            item = item[: step.start()]
        row = self._items.get(item)
        key = _column_key(field if row is None else field[len(item) + 1 :])
        if row is not None:
            return row.place(_COLUMN_FOR_WHOLE.get(key, key))
        if key in self._tables.settings.cells:
            return self._tables.settings.place(key)
        return f"{self._tables.names[SETTINGS]} ({SETTINGS.by_key[key].title()})" if key in SETTINGS.by_key else field

    @cached_property
    def _items(self) -> dict[str, Row]:
        return dict(self._paths()) | self._nested

    def _paths(self) -> Iterator[tuple[str, Row]]:
        for collection, table in _COLLECTIONS.items():
            for index, (ids, row) in enumerate(self.rows[table].items()):
                yield item_path(collection, index, *ids), row
                yield item_path(collection, index), row
        for (task, enterprise), row in self.rows[OFFERS].items():
            yield item_path(item_path("tasks", 0, task) + ".offers", 0, enterprise), row


def _column_key(path: str) -> str:
    """calendar.workingHours[0].start is in the column calendar.working_hours."""
    return re.sub("[A-Z]", lambda letter: "_" + letter[0].lower(), path.partition("[")[0])
