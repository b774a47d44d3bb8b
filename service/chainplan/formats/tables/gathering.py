"""Gathers the rows of every table, however the sheets lay them out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from chainplan.formats.spelling import fold
from chainplan.formats.spelling.lists import always_quote
from chainplan.formats.tables import schema
from chainplan.formats.tables.catalog import catalog, is_one_bidders
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import KEEP_AS_NOTE
from chainplan.formats.tables.ids import Ids, text_or_nothing
from chainplan.formats.tables.layout import Row, list_rows, put_cell
from chainplan.formats.tables.links import Outline
from chainplan.formats.tables.mapping import TableMapping
from chainplan.formats.tables.matrices import Known, is_matrix, matrix_rows
from chainplan.formats.tables.offer_rows import bids, fill_tasks_down, tell_parts_apart, without_extras
from chainplan.formats.tables.schema import ENTERPRISES, MATRICES, OFFERS, ROUTES, TASKS, Named, Table, is_total
from chainplan.formats.tables.settings import settings_row
from chainplan.formats.tables.sheets import Cell, Sheet, Value
from chainplan.model.paths import shorten

_PUNCTUATION = ".,;。，；"
_TASK_KEYS = frozenset(column.key for column in TASKS.columns)
_ONE_BIDDERS = {
    table: replace(table, required=("task", "duration", "cost")) for table in (OFFERS, schema.TASKS_WITH_OFFERS)
}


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
    offers = _quotes(found, OFFERS, OFFERS if rows[TASKS] else schema.TASKS_WITH_OFFERS, known, faults)
    outline = Outline()
    for table, key, ids in ((TASKS, "task", known.tasks), (ENTERPRISES, "enterprise", known.enterprises)):
        cited = {ids.lookup(offer.value(key)) for offer in offers if offer.is_filled("enterprise")} - {""}
        rows[table] = without_extras(rows[table], partial(_is_among, ids, cited), faults)
    rows[TASKS] = outline.tasks_among(rows[TASKS], "id", faults)
    known = Known(Ids(_named_ids(rows[TASKS])), Ids(_named_ids(rows[ENTERPRISES])))
    offers = without_extras(offers, known.tasks.has, faults)
    fill_tasks_down(offers, known.tasks, faults)
    tell_parts_apart(offers, faults)
    offers = outline.tasks_among(offers, "task", faults)
    if not rows[TASKS]:
        rows[TASKS] = _implied(offers, "task", TASKS, known.tasks, faults)
    else:
        _report_task_details(offers, faults)
    quantities = _quantities([*rows[TASKS], *offers], known.tasks)
    rows[OFFERS] = list(bids(offers, known.tasks, faults))
    for offer in rows[OFFERS] if quantities else ():
        if not offer.is_filled("quantity") and (quantity := quantities.get(known.tasks.lookup(offer.value("task")))):
            offer.cells["quantity"] = quantity
    if not rows[ENTERPRISES]:
        rows[ENTERPRISES] = _implied(rows[OFFERS], "enterprise", ENTERPRISES, known.enterprises, faults)
    rows[schema.LAGS] += outline.split_links(rows[TASKS], known.tasks, faults)
    rows[ROUTES] = without_extras(_quotes(found, ROUTES, ROUTES, known, faults), known.enterprises.has, faults)
    names = {table: found[table][0].name if table in found else table.title() for table in (schema.SETTINGS, *rows)}
    settings = settings_row(found[schema.SETTINGS][0] if schema.SETTINGS in found else None, mapping, faults)
    return GatheredTables(settings, rows, known, names)


def _find_tables(name: str, sheets: Sequence[Sheet], mapping: TableMapping, faults: Faults) -> dict[Named, list[Sheet]]:
    used = {entry for sheet in sheets for entry in mapping.apply(sheet)}
    for entry in dict.fromkeys((*mapping.tables, *mapping.columns, *mapping.units)):
        if entry not in used:
            faults.unread(
                name, f"has no {'sheet' if entry in mapping.tables else 'heading'} {shorten(entry)!r} to assign"
            )
    found = catalog(sheets, faults)
    if not any(role in found for role in (OFFERS, MATRICES[OFFERS, "duration"], MATRICES[OFFERS, "cost"])):
        faults.add(
            name,
            "has no table of offers, with the columns Task, Enterprise, Duration and Cost; "
            'name its sheet with --table "SHEET=Offers", or see chainplan init',
        )
        faults.raise_any()
    for sheet in (sheet for chosen in found.values() for sheet in chosen):
        if sheet.read_rest:
            sheet.read_rest()
            mapping.apply(sheet)
    return found


def _is_among(ids: Ids, cited: set[str], value: Value) -> bool:
    return ids.lookup(value) in cited


def _text(row: Row, key: str) -> str:
    return text_or_nothing(row.value(key))


def _named_ids(rows: list[Row]) -> Iterator[tuple[str, str]]:
    return ((identifier, _text(row, "name")) for row in rows if (identifier := _text(row, "id")))


def _quantities(rows: list[Row], tasks: Ids) -> dict[str, Cell]:
    """A task's quantity need be given only once."""
    stating = (row for row in reversed(rows) if row.is_filled("quantity"))
    return {tasks.lookup(row.value("task") or row.value("id")): row.cells["quantity"] for row in stating}


def _quotes(found: dict[Named, list[Sheet]], table: Table, columns: Table, known: Known, faults: Faults) -> list[Row]:
    """Offers or routes, from their own sheets and from the pair of matrices."""
    rows: list[Row] = []
    sheets = found.get(table, [])
    for sheet in sheets:
        if len(sheets) > 1 and is_one_bidders(sheet):
            faults.mention(sheet.name, f"has no column Enterprise, so its offers are taken to be from {sheet.stem!r}")
            for row in list_rows(sheet, _ONE_BIDDERS[columns], faults):
                row.table, bidder = columns, Cell(sheet, 0, 0, sheet.stem)
                is_offer = not is_total(row.value("task")) and row.is_filled("task")
                row.cells["enterprise"] = bidder if is_offer else bidder._replace(value=None)
                rows.append(row)
        elif is_matrix(sheet, columns, known):
            rows += matrix_rows({"": sheet}, columns, known, faults)
        else:
            rows += list_rows(sheet, columns, faults)
    roles = {figure: role for (owner, figure), role in MATRICES.items() if owner is table}
    matrices = {figure: found[role][0] for figure, role in roles.items() if role in found}
    if len(matrices) == len(roles):
        return rows + matrix_rows(matrices, columns, known, faults)
    for sheet in matrices.values():
        partner = next(role for role in roles.values() if role not in found)
        report = faults.unread if rows else faults.fatal
        report(sheet.name, f"is not read without a table {partner.title()!r} to go with it; {KEEP_AS_NOTE}")
    return rows


def _implied(offers: list[Row], key: str, table: Table, ids: Ids, faults: Faults) -> list[Row]:
    """Without a table of their own, the tasks or enterprises are those that the offers name."""
    rows: dict[str, Row] = {}
    for offer in offers:
        if not (identifier := _text(offer, key)):
            continue
        if identifier not in rows:
            identifier = _register_id(identifier, offer.place(key), table, ids, faults)
        row = rows.setdefault(identifier, Row(table, offer.sheet, offer.number, {"id": offer.cells[key]}))
        for detail in _task_details(offer) if table is TASKS else ():
            put_cell(row, detail, offer.cells.pop(detail), faults)
    return list(rows.values())


def _register_id(identifier: str, place: str, table: Table, ids: Ids, faults: Faults) -> str:
    """The id that a new spelling stands for: an earlier one, or itself."""
    similar = ids.lookup(always_quote(identifier))
    if not similar:
        bare = identifier.rstrip(_PUNCTUATION)
        if alike := next(filter(None, (ids.lookup(bare + mark) for mark in ("", *_PUNCTUATION))), ""):
            faults.mention(place, f"{identifier!r} is not taken to be {alike!r}")
        ids.add(identifier)
        return identifier
    if identifier[0].isdigit() and fold(identifier) != fold(similar):
        advice = f"spell them alike, or list both in {table.title()}"
        faults.add(place, f"{identifier!r} may or may not be {similar!r}; {advice}")
    else:
        faults.mention(place, f"{identifier!r} is taken to be {similar!r}")
    return similar


def _task_details(offer: Row) -> list[str]:
    return [key for key in offer.cells if key in _TASK_KEYS]


def _report_task_details(offers: list[Row], faults: Faults) -> None:
    """A matrix may repeat the tasks' names for readability. Anything more belongs in the table of tasks."""
    reported = {"name"}
    for offer in offers:
        for key in _task_details(offer):
            cell = offer.cells.pop(key)
            if cell.value is not None and key not in reported:
                reported.add(key)
                faults.unread(cell.place, f"is not read; {TASKS.by_key[key].title()} belongs in the table of tasks")
