"""Gathers the rows of every table, however the sheets lay them out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from chainplan.formats.spelling import BadValueError, fold
from chainplan.formats.spelling.lists import always_quote
from chainplan.formats.tables import schema
from chainplan.formats.tables.catalog import catalog
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids, cell_text
from chainplan.formats.tables.layout import KEEP_AS_NOTE, Row, list_rows, put_cell
from chainplan.formats.tables.matrices import Known, is_matrix, matrix_rows
from chainplan.formats.tables.schema import ENTERPRISES, MATRICES, OFFERS, ROUTES, TASKS, Named, Table
from chainplan.formats.tables.settings import settings_row
from chainplan.formats.tables.sheets import Sheet

_PUNCTUATION = ".,;。，；"


@dataclass(frozen=True)
class GatheredTables:
    settings: Row
    rows: dict[Table, list[Row]]
    known: Known
    names: dict[Table, str]
    """What each table is called in this file."""


def gather(name: str, sheets: Sequence[Sheet], faults: Faults) -> GatheredTables:
    found = catalog(sheets, faults)
    if not any(role in found for role in (OFFERS, MATRICES[OFFERS, "duration"], MATRICES[OFFERS, "cost"])):
        faults.add(
            name, "has no table of offers, with the columns Task, Enterprise, Duration and Cost; see chainplan init"
        )
        faults.raise_any()
    rows = {
        table: list_rows(found[table], table, faults) if table in found else []
        for table in (ENTERPRISES, TASKS, *(nested.table for nested in schema.NESTED))
    }
    known = Known(Ids(_named_ids(rows[TASKS])), Ids(_named_ids(rows[ENTERPRISES])))
    offers = _quotes(found, OFFERS, OFFERS if rows[TASKS] else schema.TASKS_WITH_OFFERS, known, faults)
    rows[OFFERS] = [row for row in offers if not _is_total(row, "task", "enterprise", faults)]
    if not rows[TASKS]:
        rows[TASKS] = _implied(rows[OFFERS], "task", TASKS, known.tasks, faults)
    else:
        _report_task_details(rows[OFFERS], faults)
    if not rows[ENTERPRISES]:
        rows[ENTERPRISES] = _implied(rows[OFFERS], "enterprise", ENTERPRISES, known.enterprises, faults)
    routes = _quotes(found, ROUTES, ROUTES, known, faults)
    rows[ROUTES] = [row for row in routes if not _is_total(row, "origin", "destination", faults)]
    names = {table: found[table].name if table in found else table.title() for table in (schema.SETTINGS, *rows)}
    return GatheredTables(settings_row(found.get(schema.SETTINGS), faults), rows, known, names)


def _text(row: Row, key: str) -> str:
    """Nothing for a cell that cannot be read; that is reported with the rest of its row."""
    value = row.cells[key].value if key in row.cells else None
    with suppress(BadValueError):
        return "" if value is None else cell_text(value)
    return ""


def _named_ids(rows: list[Row]) -> Iterator[tuple[str, str]]:
    return ((identifier, _text(row, "name")) for row in rows if (identifier := _text(row, "id")))


def _quotes(found: dict[Named, Sheet], table: Table, columns: Table, known: Known, faults: Faults) -> list[Row]:
    """Offers or routes, from their own sheet and from the pair of matrices."""
    rows: list[Row] = []
    if sheet := found.get(table):
        is_list = not is_matrix(sheet, columns)
        rows = list_rows(sheet, columns, faults) if is_list else matrix_rows({"": sheet}, columns, known, faults)
    roles = {figure: role for (owner, figure), role in MATRICES.items() if owner is table}
    matrices = {figure: found[role] for figure, role in roles.items() if role in found}
    if len(matrices) == len(roles):
        return rows + matrix_rows(matrices, columns, known, faults)
    for sheet in matrices.values():
        partner = next(role for role in roles.values() if role not in found)
        report = faults.unread if rows else faults.fatal
        report(sheet.name, f"is not read without a table {partner.title()!r} to go with it; {KEEP_AS_NOTE}")
    return rows


def _is_total(row: Row, first: str, second: str, faults: Faults) -> bool:
    if row.is_filled(second) or fold(_text(row, first)) not in schema.TOTALS.folded:
        return False
    faults.mention(row.place(), "is taken for a row of totals, and not read")
    return True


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
    return [key for key in offer.cells if key in TASKS.by_key]


def _report_task_details(offers: list[Row], faults: Faults) -> None:
    """A matrix may repeat the tasks' names for readability. Anything more belongs in the table of tasks."""
    reported = {"name"}
    for offer in offers:
        for key in _task_details(offer):
            cell = offer.cells.pop(key)
            if cell.value is not None and key not in reported:
                reported.add(key)
                faults.unread(cell.place, f"is not read; {TASKS.by_key[key].title()} belongs in the table of tasks")
