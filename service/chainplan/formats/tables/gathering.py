"""Gathers the rows of every table, however the sheets lay them out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from chainplan.formats.tables import schema
from chainplan.formats.tables.catalog import OFFER_ROLES, catalog, is_ignored
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids
from chainplan.formats.tables.implied import implied_rows, mention_teams, report_task_details
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.links import Outline
from chainplan.formats.tables.lists import list_rows
from chainplan.formats.tables.mapping import TableMapping
from chainplan.formats.tables.matrices import Known
from chainplan.formats.tables.offer_rows import bids, drop_allocations, fill_down, tell_parts_apart, without_extras
from chainplan.formats.tables.quotes import quote_rows
from chainplan.formats.tables.schema import ENTERPRISES, OFFERS, ROUTES, TASKS, Named, Table
from chainplan.formats.tables.settings import settings_row
from chainplan.formats.tables.sheets import Cell, Sheet, Value
from chainplan.model.errors import InvalidInputError, Violation, refuse
from chainplan.model.paths import shorten


@dataclass(frozen=True)
class GatheredTables:
    settings: Row
    rows: dict[Table, list[Row]]
    known: Known
    names: dict[Table, str]
    """What each table is called in this file."""


def gather(name: str, sheets: Sequence[Sheet], mapping: TableMapping, faults: Faults) -> GatheredTables:
    found = _find_tables(name, sheets, mapping, faults)
    rows = {
        table: list_rows(found[table][0], table, faults) if table in found else []
        for table in (ENTERPRISES, TASKS, *(nested.table for nested in schema.NESTED))
    }
    known = Known(Ids(_named_ids(rows[TASKS])), Ids(_named_ids(rows[ENTERPRISES])))
    offers = quote_rows(found, OFFERS, OFFERS if rows[TASKS] else schema.TASKS_WITH_OFFERS, known, faults)
    routes = quote_rows(found, ROUTES, ROUTES, known, faults)
    settings = settings_row(found[schema.SETTINGS][0] if schema.SETTINGS in found else None, mapping, faults)
    if faults.is_fatal:
        faults.raise_any()
    outline = Outline()
    for table, key, ids in ((TASKS, "task", known.tasks), (ENTERPRISES, "enterprise", known.enterprises)):
        cited = {ids.lookup(offer.value(key)) for offer in offers if offer.is_filled("enterprise")} - {""}
        rows[table] = without_extras(rows[table], partial(_is_among, ids, cited), faults)
    rows[TASKS] = outline.tasks_among(rows[TASKS], "id", faults)
    known = Known(Ids(_named_ids(rows[TASKS])), Ids(_named_ids(rows[ENTERPRISES])))
    offers = without_extras(offers, known.tasks.has, faults)
    fill_down(offers, "enterprise", known.enterprises, faults)
    fill_down(offers, "task", known.tasks, faults)
    drop_allocations(offers, known.enterprises)
    tell_parts_apart(offers, faults)
    offers = outline.tasks_among(offers, "task", faults)
    if not rows[TASKS]:
        rows[TASKS] = implied_rows(offers, "task", TASKS, known.tasks, faults)
    else:
        report_task_details(offers, faults)
    quantities = _quantities([*rows[TASKS], *offers], known.tasks)
    rows[OFFERS] = list(bids(offers, known.tasks, faults))
    for offer in rows[OFFERS] if quantities else ():
        if not offer.is_filled("quantity") and (quantity := quantities.get(known.tasks.lookup(offer.value("task")))):
            offer.cells["quantity"] = quantity
    if not rows[ENTERPRISES]:
        rows[ENTERPRISES] = implied_rows(rows[OFFERS], "enterprise", ENTERPRISES, known.enterprises, faults)
        mention_teams(rows[ENTERPRISES], known.enterprises, faults)
    rows[schema.LAGS] += outline.split_links(rows[TASKS], known.tasks, faults)
    rows[ROUTES] = without_extras(routes, known.enterprises.has, faults)
    names = {table: found[table][0].name if table in found else table.title() for table in (schema.SETTINGS, *rows)}
    return GatheredTables(settings, rows, known, names)


def _find_tables(name: str, sheets: Sequence[Sheet], mapping: TableMapping, faults: Faults) -> dict[Named, list[Sheet]]:
    used = {entry for sheet in sheets for entry in mapping.apply(sheet)}
    for entry in dict.fromkeys((*mapping.tables, *mapping.columns, *mapping.units)):
        if entry not in used:
            faults.unread(
                name, f"has no {'sheet' if entry in mapping.tables else 'heading'} {shorten(entry)!r} to assign"
            )
    _read_whole([sheet for sheet in sheets if not sheet.lines and not is_ignored(sheet)], mapping)
    found = catalog(sheets, faults)
    _read_whole([sheet for chosen in found.values() for sheet in chosen], mapping)
    if not any(role in found for role in OFFER_ROLES):
        faults.add(
            name,
            "has no table of offers, with the columns Task, Enterprise, Duration and Cost; "
            'name its sheet with --table "SHEET=Offers", or see chainplan init',
        )
        faults.raise_any()
    return found


def _read_whole(sheets: list[Sheet], mapping: TableMapping) -> None:
    violations: list[Violation] = []
    for sheet in sheets:
        if sheet.read_rest:
            try:
                sheet.read_rest()
            except InvalidInputError as error:
                violations += error.violations
            mapping.apply(sheet)
    refuse(violations)


def _is_among(ids: Ids, cited: set[str], value: Value) -> bool:
    return ids.lookup(value) in cited


def _named_ids(rows: list[Row]) -> Iterator[tuple[str, str]]:
    return ((identifier, row.text("name")) for row in rows if (identifier := row.text("id")))


def _quantities(rows: list[Row], tasks: Ids) -> dict[str, Cell]:
    """A task's quantity need be given only once."""
    stating = (row for row in reversed(rows) if row.is_filled("quantity"))
    return {tasks.lookup(row.value("task") or row.value("id")): row.cells["quantity"] for row in stating}
