"""The tasks and enterprises that offers name, where they have no table of their own."""

from chainplan.formats.spelling import fold
from chainplan.formats.spelling.lists import always_quote, split_list
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids
from chainplan.formats.tables.layout import Row, put_cell
from chainplan.formats.tables.schema import TASKS, Table

_PUNCTUATION = ".,;。，；"
_TASK_KEYS = frozenset(column.key for column in TASKS.columns)


def implied_rows(offers: list[Row], key: str, table: Table, ids: Ids, faults: Faults) -> list[Row]:
    """Without a table of their own, the tasks or enterprises are those that the offers name."""
    rows: dict[str, Row] = {}
    for offer in offers:
        if not (identifier := offer.text(key)):
            continue
        if identifier not in rows and _is_named_apart(offer, rows.get(ids.lookup(always_quote(identifier)))):
            ids.add(identifier)
        elif identifier not in rows:
            identifier = _register_id(identifier, offer.place(key), table, ids, faults)
        row = rows.setdefault(identifier, Row(table, offer.sheet, offer.number, {"id": offer.cells[key]}))
        for detail in _task_details(offer) if table is TASKS else ():
            put_cell(row, detail, offer.cells.pop(detail), faults)
    return list(rows.values())


def _is_named_apart(offer: Row, similar: Row | None) -> bool:
    """In an outline, 1.10 is not 1.1, as their names show."""
    if similar is None or not (similar.is_filled("name") and offer.is_filled("name")):
        return False
    return "." in similar.text("id") and similar.value("name") != offer.value("name")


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


def mention_teams(enterprises: list[Row], ids: Ids, faults: Faults) -> None:
    """Project tools list all the resources of a task in one cell."""
    for row in enterprises:
        names = split_list(row.text("id"))
        if len(names) > 1 and any(map(ids.has, names)):
            advice = "a task is done by one, so give each bidder a row of its own"
            faults.mention(row.place("id"), f"{row.text('id')!r:.60} is taken for one more enterprise; {advice}")


def _task_details(offer: Row) -> list[str]:
    return [key for key in offer.cells if key in _TASK_KEYS]


def report_task_details(offers: list[Row], faults: Faults) -> None:
    """A matrix may repeat the tasks' names for readability. Anything more belongs in the table of tasks."""
    reported = {"name"}
    for offer in offers:
        for key in _task_details(offer):
            cell = offer.cells.pop(key)
            if cell.value is not None and key not in reported:
                reported.add(key)
                faults.unread(cell.place, f"is not read; {TASKS.by_key[key].title()} belongs in the table of tasks")
