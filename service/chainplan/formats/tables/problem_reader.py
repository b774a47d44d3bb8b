"""Builds a problem from sheets, and names the cell of every fault."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from chainplan.formats.spelling import BadValueError
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.gathering import gather
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.mapping import TableMapping
from chainplan.formats.tables.places import Places
from chainplan.formats.tables.prices import cost_by_the_piece
from chainplan.formats.tables.reading import Reading
from chainplan.formats.tables.schema import ENTERPRISES, NESTED, OFFERS, ROUTES, TASKS, WINDOWS, Kind, Nested, Table
from chainplan.formats.tables.settings import CONVENTIONS, value_reader
from chainplan.formats.tables.sheets import Sheet
from chainplan.formats.text import OnWarning
from chainplan.model import problem as model
from chainplan.model.paths import shorten
from chainplan.model.validation import problem_violations

Fields = dict[str, Any]

_PARTS: dict[str, type] = {
    "calendar": model.Calendar,
    "actual": model.Actual,
    "committed": model.Commitment,
    "default_route": model.DefaultRoute,
}
_UNCERTAINTIES = {"duration": "time_uncertainty", "cost": "cost_uncertainty"}
_NEEDED_IN_PART = {"actual": ("enterprise", "start"), "committed": ("enterprise", "start")}


def problem_from_sheets(
    name: str,
    sheets: Sequence[Sheet],
    default_start: datetime | None,
    on_warning: OnWarning | None,
    mapping: TableMapping,
    reading: Reading,
) -> model.Problem:
    faults = Faults(on_warning)
    reading.sheets = sheets
    reader = _ProblemReader(name, sheets, mapping, faults)
    problem = reader.problem()
    exchange = reader.exchange
    reading.currency, reading.currencies, reading.rates = exchange.describe(), list(exchange.seen), exchange.used_rates
    problem = replace(problem, currency=problem.currency or exchange.label)
    violations = problem_violations(replace(problem, start_time=problem.start_time or default_start))
    faults.add_new(map(reader.places.locate, violations))
    faults.raise_any()
    return problem


class _ProblemReader:
    def __init__(self, name: str, sheets: Sequence[Sheet], mapping: TableMapping, faults: Faults) -> None:
        self._faults = faults
        self._tables = tables = gather(name, sheets, mapping, faults)
        every_row = [tables.settings, *(row for rows in tables.rows.values() for row in rows)]
        self._values = value_reader(tables.settings, every_row, mapping, faults)
        self.exchange = self._values.exchange
        self._values.tasks, self._values.enterprises = tables.known
        self.places = Places(tables)

    def problem(self) -> model.Problem:
        settings = self._tables.settings
        stated = replace(settings, cells={key: cell for key, cell in settings.cells.items() if key not in CONVENTIONS})
        enterprises = dict(self._items(ENTERPRISES, "id"))
        self._values.durations.calendars = {it["id"]: it["calendar"] for it in enterprises.values() if "calendar" in it}
        tasks = dict(self._items(TASKS, "id"))
        offers = self._offers(tasks)
        for nested in NESTED:
            self._read_nested(nested, tasks if nested.owners is TASKS else enterprises)
        return model.Problem(
            time_unit=self._values.time_base.unit,
            start_time=self._values.time_base.start,
            **self._fields(stated),
            enterprises=tuple(model.Enterprise(**fields) for fields in enterprises.values()),
            tasks=tuple(model.Task(**fields, offers=tuple(offers[key])) for key, fields in tasks.items()),
            routes=tuple(model.Route(**fields) for _, fields in self._items(ROUTES, "origin", "destination")),
        )

    def _offers(self, tasks: dict[tuple[str, ...], Fields]) -> dict[tuple[str, ...], list[model.Offer]]:
        offers: dict[tuple[str, ...], list[model.Offer]] = defaultdict(list)
        task_ids = dict.fromkeys(key[0] for key in tasks)
        for key, fields in self._items(OFFERS, "task", "enterprise"):
            place = self.places.rows[OFFERS][key].place("task")
            if self._faults.reference(place, fields.pop("task"), task_ids, "task"):
                offers[key[:1]].append(model.Offer(**fields))
        self._mention_free_offers(offers)
        return offers

    def _mention_free_offers(self, offers: dict[tuple[str, ...], list[model.Offer]]) -> None:
        """Exports write 0 for a supplier that has not quoted, which would then win."""
        for task, rivals in offers.items():
            for offer in (offer for offer in rivals if offer.cost == 0 and any(other.cost for other in rivals)):
                row = self.places.rows[OFFERS][*task, offer.enterprise]
                key = "cost" if row.is_filled("cost") else "unit_price"
                if not self._faults.violations and self._faults.is_new(row.sheet, "free"):
                    advice = "if no offer is meant, write 'no bid'"
                    self._faults.mention(
                        row.place(key), f"is 0, so this offer is free and undercuts the others; {advice}"
                    )

    def _read_nested(self, nested: Nested, owners: dict[tuple[str, ...], Fields]) -> None:
        """Adds the table's items to their owners' fields."""
        items: dict[str, list[object]] = defaultdict(list)
        owner_key, owner_ids = nested.table.columns[0].key, dict.fromkeys(key[0] for key in owners)
        references = [key for key in ("predecessor", "destination") if key in nested.table.by_key]
        for row in self._tables.rows[nested.table]:
            fields = self._fields(row)
            self._require(row, fields, [key for key in nested.table.required if key not in (owner_key, "slots")])
            owner = fields.pop(owner_key, "")
            if not self._faults.reference(row.place(owner_key), owner, owner_ids, owner_key):
                continue
            is_empty = (
                "end" in fields and fields["end"] == fields.get("start") and self._values.is_date(row.cells["end"])
            )
            if is_empty and (nested.table is WINDOWS or fields["end"] > 0):
                kind = "window" if nested.table is WINDOWS else "booking"
                self._faults.add(
                    row.place("end"), f"the {kind} is empty; a date means 00:00, so end it on the next day"
                )
            self.places.note_nested(nested, owner, len(items[owner]), fields.get(nested.named_by, ""), row)
            items[owner].append(nested.model(**dict.fromkeys(references, "") | fields))
        for owner, listed in items.items():
            owners[owner,][nested.field] = tuple(listed)

    def _items(self, table: Table, *keys: str) -> Iterator[tuple[tuple[str, ...], Fields]]:
        """The rows that the keys tell apart, each with its fields."""
        seen = self.places.rows[table]
        for row in self._tables.rows[table]:
            fields = self._fields(row)
            self._require(row, fields, keys if fields.get("closed") else table.required)
            if not all(key in fields for key in keys):
                continue
            identity = tuple(fields[key] for key in keys)
            if (first := seen.setdefault(identity, row)) is row:
                yield identity, fields
            else:
                names = " with ".join(repr(shorten(name)) for name in identity)
                advice = (
                    "" if first.sheet is row.sheet else f'; to skip a sheet, give --table "{row.sheet.name}=ignore"'
                )
                self._faults.add(row.place(keys[-1]), f"{names} is listed twice, also in {first.place()}{advice}")

    def _require(self, row: Row, fields: Fields, keys: Sequence[str], part: str = "") -> None:
        for key in keys:
            # A figure that a matrix lacks is reported with the matrix.
            if key not in fields and (part or key in row.cells):
                hint = "; write 0 if that is meant" if key in ("duration", "cost", "start") else ""
                self._faults.add_new([(row.place(f"{part}.{key}" if part else key), f"needs a value{hint}")])

    def _fields(self, row: Row) -> Fields:
        fields: Fields = {}
        parts: dict[str, Fields] = defaultdict(dict)
        overruns: Fields = {}
        for key, cell in row.cells.items():
            column = row.table.by_key[key]
            if column in row.table.aids:
                continue
            try:
                if key in _UNCERTAINTIES and _UNCERTAINTIES[key] in row.table.by_key:
                    value, overruns[_UNCERTAINTIES[key]] = self._values.read_quote(
                        cell, column.kind, self._worker(row, "enterprise")
                    )
                elif key == "actual.remaining":
                    value = self._values.read_quote(
                        cell, column.kind, self._worker(row, "actual.enterprise"), ranges=False
                    )[0]
                else:
                    value = self._values.read(cell, column.kind)
            except BadValueError as error:
                self._faults.add(row.place(key), str(error))
                continue
            # "No" is a plain flag's default, and must not create a part such as `actual`.
            if value is not None and (value is not False or column.kind is Kind.CHOICE):
                part, _, name = key.rpartition(".")
                (parts[part] if part else fields)[name] = value
        for key, overrun in overruns.items():
            if overrun:
                fields[key] = max(overrun, fields.get(key, 0))
        if "unit_price" in row.table.by_key:
            fields |= cost_by_the_piece(row, fields.get("cost"), self._values, self._faults)
        for part, values in parts.items():
            if part == "calendar" and "time_zone" not in values:
                values["time_zone"] = self._inherited_zone(row)
            needed = _NEEDED_IN_PART.get(part, ())
            self._require(row, values, needed, part)
            fields[part] = _PARTS[part](**({"enterprise": ""} if needed else {}) | values)
        return fields

    def _worker(self, row: Row, key: str) -> str:
        """The enterprise whose calendar a duration is worked on."""
        return self._values.enterprises.lookup(row.value(key)) if self._values.durations.calendars else ""

    def _inherited_zone(self, row: Row) -> str:
        try:
            return self._values.time_base.calendar_zone()
        except BadValueError as error:
            self._faults.add_new([(row.place("calendar.time_zone"), str(error))])
            return ""
