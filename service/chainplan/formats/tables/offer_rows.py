"""Sorts the rows of a list as people keep it: totals, formulas filled down, refusals, and names given only once."""

import re
from collections.abc import Callable, Iterator

from chainplan.formats.spelling import fold
from chainplan.formats.spelling.lists import join_list, split_list
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids, loose, loose_text
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.schema import is_total
from chainplan.formats.tables.sheets import Quantity, Unreadable, Value
from chainplan.formats.tables.values import is_blank

_FIGURES = ("duration", "cost", "unit_price")
_DITTOS = ('"', "〃", "同上", "ditto", "dito", "dto.")
_ALLOCATION = re.compile(r"(?<=.) ?\[[0-9.,]+ ?%\]")
_LINK_TAIL = re.compile(r" ?(?:FS|EA|\+).*")
_REFUSALS = (
    "no bid|no quote|no offer|not quoted|not offered|no response|no reply|declined|nb|nq|tbd|tbc|pending|on request|"
    "kein angebot|keine abgabe|abgelehnt|absage|entfällt|ka|auf anfrage|未报价|不报价|无报价|弃标|放弃|待定"
)
_NO_BID = frozenset(map(fold, _REFUSALS.split("|")))


def is_no_bid(value: Value | None) -> bool:
    return isinstance(value, str) and fold(value) in _NO_BID


def without_extras(rows: list[Row], is_cited: Callable[[Value], bool], faults: Faults) -> list[Row]:
    """Leaves out totals, and rows that hold only what a formula makes of nothing. An id in use is neither."""
    kept = []
    for row in rows:
        names = [row.value(key) for key in row.table.required[:2]]
        if any(name is not None and is_cited(name) for name in names):
            kept.append(row)
        elif all(_is_nothing(cell.value) for cell in row.cells.values()):
            if any(name is not None for name in names) and faults.is_new(row.sheet, "zeros"):
                faults.mention(row.place(), "holds only zeros or errors, so it and the rows like it are not read")
        elif _is_total(row, names, is_last=row is rows[-1]):
            faults.mention(row.place(), "is taken for a row of totals, and not read")
        else:
            kept.append(row)
    return kept


def _is_nothing(value: Value | None) -> bool:
    if isinstance(value, str):
        return is_blank(value) or not (value.startswith('"') or any(it.isalnum() and it != "0" for it in value))
    return isinstance(value, Unreadable) or not (value.number if isinstance(value, Quantity) else value)


def looks_like_extra(identifier: str) -> bool:
    """Whether a row with this id might be left out, unless the id is quoted."""
    return _is_nothing(identifier) or is_total(identifier)


def _is_total(row: Row, names: list[Value | None], *, is_last: bool) -> bool:
    if len(names) == 1:
        return is_total(names[0]) if names[0] is not None else any(map(is_total, row.sheet.lines[row.number].values()))
    if None not in names:
        return names[0] == names[1] and is_total(names[0])
    if names[1] is not None and row.is_filled("duration"):
        return False  # a further offer for the task above, from a firm such as Total Tooling
    is_bare_sum = is_last and names == [None, None] and not row.is_filled("duration")
    return is_bare_sum or any(map(is_total, row.sheet.lines[row.number].values()))


def fill_down(rows: list[Row], key: str, ids: Ids, faults: Faults) -> None:
    """A task may be named only on the first of its rows. So may an enterprise, in a list that is grouped by them."""
    above, other = None, "enterprise" if key == "task" else "task"
    for row in rows:
        if key not in row.cells or other not in row.cells:
            continue
        is_ditto = row.value(key) in _DITTOS and not ids.has(row.value(key))
        if row.is_filled(key) and not is_ditto:
            above = row
            continue
        if above is None or above.sheet is not row.sheet or not row.is_filled(other):
            continue
        is_grouped = row.cells[key].column < row.cells[other].column and "outline_level" not in row.cells
        if not _is_named_otherwise(row, above) if key == "task" else is_ditto or is_grouped:
            if faults.is_new(row.sheet, "filled down", key):
                faults.mention(
                    row.place(key), f"names no {key}, so here and in the rows like it the {key} above is meant"
                )
            row.cells[key] = above.cells[key]


def drop_allocations(rows: list[Row], enterprises: Ids) -> None:
    """Project tools write "Mill[50%]" for a resource that works part time."""
    for row in rows:
        name = row.value("enterprise")
        if isinstance(name, str) and "%]" in name and not enterprises.has(name):
            row.cells["enterprise"] = row.cells["enterprise"]._replace(value=_ALLOCATION.sub("", name))


def _is_named_otherwise(row: Row, above: Row) -> bool:
    return row.value("name") not in (None, above.value("name"))


def tell_parts_apart(rows: list[Row], faults: Faults) -> None:
    """In a routing, each part has its own operation 10. The part then goes before the ids of its tasks."""
    rows = [row for row in rows if "part" in row.cells and row.is_filled("task")]
    parts: list[str] = []
    for row in rows:
        parts.append(row.text("part") or (parts[-1] if parts else ""))
    pairs = {(part, loose_text(row.value("task"))) for part, row in zip(parts, rows, strict=True)}
    if len({task for _, task in pairs}) == len(pairs):
        return
    if len(set(parts)) == len(pairs):
        faults.mention(rows[0].place("part"), "is not used, so rows with the same task are offers for one task")
        return
    faults.mention(rows[0].place("part"), "goes before each task's id, as several parts have the same task")
    for part, row in zip(parts, rows, strict=True):
        row.cells["task"] = row.cells["task"]._replace(value=f"{part} {row.text('task')}".strip())
        if links := split_list(row.text("predecessors")):
            own = (f"{part} {link}" if (part, loose(_LINK_TAIL.sub("", link))) in pairs else link for link in links)
            row.cells["predecessors"] = row.cells["predecessors"]._replace(value=join_list(own))


def bids(rows: list[Row], tasks: Ids, faults: Faults) -> Iterator[Row]:
    """The rows that make an offer. A row that only names a task is left to the check that each task has one."""
    for row in rows:
        figures = [row.value(key) for key in _FIGURES if key in row.cells]
        if not any(map(is_no_bid, figures)) and not all(map(is_blank, figures)):
            yield row
        elif row.is_filled("enterprise"):
            faults.mention(row.place(), f"{row.value('enterprise')!r:.60} makes no bid, so this is no offer")
        elif not tasks.has(row.value("task")):
            yield row
