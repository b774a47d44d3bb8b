"""Offers and routes, from lists, from matrices, or from a sheet for each enterprise or task."""

from dataclasses import replace

from chainplan.formats.spelling import fold, plain
from chainplan.formats.tables import schema
from chainplan.formats.tables.catalog import shared_key
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import KEEP_AS_NOTE
from chainplan.formats.tables.layout import Row, find_header, top_lines
from chainplan.formats.tables.lists import list_rows
from chainplan.formats.tables.matrices import Known, is_matrix, matrix_rows
from chainplan.formats.tables.schema import MATRICES, OFFERS, Named, Table, is_total
from chainplan.formats.tables.sheets import Cell, Sheet

_WITHOUT = {
    (table, key): replace(table, required=tuple(other for other in table.required if other != key))
    for table in (OFFERS, schema.TASKS_WITH_OFFERS)
    for key in ("task", "enterprise")
}


def quote_rows(
    found: dict[Named, list[Sheet]], table: Table, columns: Table, known: Known, faults: Faults
) -> list[Row]:
    """Offers or routes, from their own sheets and from the pair of matrices."""
    rows: list[Row] = []
    sheets = found.get(table, [])
    for sheet in sheets:
        key = shared_key(sheet) if table is OFFERS else ""
        if key and (name := _labelled(sheet, key) or (len(sheets) > 1 and Cell(sheet, 0, 0, sheet.stem))):
            rows += _rows_sharing(name, key, columns, faults)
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


def _labelled(sheet: Sheet, key: str) -> Cell | None:
    """The name in a title such as "Supplier: Acme"."""
    header = find_header(sheet, schema.TASKS_WITH_OFFERS) or 0
    for number, line in ((number, line) for number, line in top_lines(sheet) if number < header):
        for column, value in line.items():
            label, colon, name = plain(str(value)).partition(":")
            is_label = fold(label) in OFFERS.by_key[key].folded or (
                colon and fold(label) in OFFERS.by_key[key].fallback_ranks
            )
            cell = Cell(sheet, number, column, name.strip()) if name else sheet.cell(number, column + 1)
            if is_label and cell.value not in (None, value):
                return cell
    return None


def _rows_sharing(name: Cell, key: str, table: Table, faults: Faults) -> list[Row]:
    """The offers of a sheet that is all about one enterprise or task."""
    other, whose = ("task", "from") if key == "enterprise" else ("enterprise", "for")
    missing = f"has no column {table.by_key[key].title()}"
    faults.mention(name.sheet.name, f"{missing}, so its offers are taken to be {whose} {name.value!r}")
    rows = list_rows(name.sheet, _WITHOUT[table, key], faults)
    for row in rows:
        is_offer = row.is_filled(other) and not is_total(row.value(other))
        row.table, row.cells[key] = table, name if is_offer else name._replace(value=None)
        if key == "task" and not is_offer:
            row.cells[other] = row.cells[other]._replace(value=None)
    return rows
