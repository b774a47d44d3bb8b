"""What a user says once about a kind of file: its columns, units, exchange rates and settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import islice
from typing import Any

from chainplan.formats.spelling import plain
from chainplan.formats.spelling.money import money_in
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.schema import IGNORE, ROLES, SETTINGS, TABLES, TASKS_WITH_OFFERS, Assigned, split_heading
from chainplan.formats.tables.sheets import HEADER_SEARCH_ROWS, Sheet, Value
from chainplan.model.errors import Violation, invalid, refuse, suggestion
from chainplan.model.paths import shorten

_MOST_ENTRIES = 1_000
_COLUMNS = [
    column for table in (TASKS_WITH_OFFERS, *TABLES) if table is not SETTINGS for column in table.by_key.values()
]


@dataclass(frozen=True)
class TableMapping:
    tables: Mapping[str, str] = field(default_factory=dict)
    """By sheet."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By heading, which may follow its sheet's name and a "!"."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By heading, by column, or by sheet."""
    rates: Mapping[str, float] = field(default_factory=dict)
    """What one of each currency is worth in the problem's."""
    settings: Mapping[str, str] = field(default_factory=dict)

    def apply(self, sheet: Sheet) -> set[str]:
        """Marks the headings that the mapping speaks of, and returns the entries that it used."""
        tables, columns, units = ({_spelt(key): key for key in it} for it in (self.tables, self.columns, self.units))

        def first(entries: dict[str, str], *names: str) -> str:
            return next(filter(None, (entries.get(_spelt(name)) for name in names)), "")

        def entries_for(heading: Value) -> tuple[str, str]:
            names = (f"{sheet.name}!{heading}", f"{sheet.stem}!{heading}", str(heading))
            column = first(columns, *names)
            known = TASKS_WITH_OFFERS.find(self.columns.get(column, heading))[0]
            return column, first(units, *names, known.title() if known else "")

        table, unit = (first(entries, sheet.name, sheet.stem) for entries in (tables, units))
        sheet.assigned, sheet.assigned_unit = self.tables.get(table, ""), self.units.get(unit, "")
        used = {table, unit}
        lines = islice(sheet.lines.values(), HEADER_SEARCH_ROWS) if columns or units else ()
        header = max(lines, key=lambda line: len(set(filter(any, map(entries_for, line.values())))), default={})
        for number, heading in header.items():
            column, unit = entries_for(heading)
            if column or unit:
                header[number] = Assigned(heading, self.columns.get(column, ""), self.units.get(unit, ""))
                used |= {column, unit}
        return used


def mapping_from_document(document: Any) -> TableMapping:
    """From a mapping file's content, checked."""
    parts = [part.name for part in fields(TableMapping)]
    if not isinstance(document, Mapping):
        raise invalid("mapping", f"must be an object with any of {', '.join(parts)}")
    violations = []
    for part, entries in document.items():
        if part not in parts:
            violations.append(Violation(f"mapping.{shorten(str(part))}", f"is none of {', '.join(parts)}"))
        elif not isinstance(entries, Mapping) or len(entries) > _MOST_ENTRIES:
            violations.append(Violation(f"mapping.{part}", f"must be an object with at most {_MOST_ENTRIES:,} entries"))
        elif not all(isinstance(name, str) for name in entries):
            violations.append(Violation(f"mapping.{part}", "must have only text as keys"))
        else:
            causes = ((name, _fault(part, name, value)) for name, value in entries.items())
            violations += [Violation(f"{part[:-1]} {shorten(name)!r}", cause) for name, cause in causes if cause]
    refuse(violations)
    return TableMapping(**document)


def _fault(part: str, name: str, value: Any) -> str:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if part == "rates":
        if not money_in(name).currencies:
            return "is no currency; use a code such as USD"
        return "" if is_number and 0 < value < 1e12 else "must be a number above 0"
    if part == "settings":
        titles = [column.title() for column in SETTINGS.columns]
        if SETTINGS.find(name)[0] is None:
            return f"is no setting{suggestion(name, titles)}"
        return "" if isinstance(value, str) or (is_number and abs(value) < 1e15) else "must be text or a number"
    if not isinstance(value, str):
        return "must be text"
    if part == "units":
        is_unit = duration_unit(value) or any(money_in(value).currencies) or money_in(value).scale != 1 or value == "%"
        return "" if is_unit else f"{shorten(value)!r} is no unit of time and no currency"
    choices = [IGNORE, *(ROLES if part == "tables" else _COLUMNS)]
    if any(split_heading(value)[0] in choice.folded for choice in choices):
        return ""
    titles = list(dict.fromkeys(choice.title() for choice in choices))
    return (
        f"{shorten(value)!r} is no {part[:-1]}{suggestion(value, titles) or '; use ' + ', '.join(titles[:9]) + ', …'}"
    )


def _spelt(text: str) -> str:
    return plain(text[:400]).casefold()
