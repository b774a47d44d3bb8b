"""Works out which sheet holds which table: by its name or, failing that, by its headings."""

import re
from collections.abc import Sequence

from chainplan.formats.spelling import fold
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.layout import KEEP_AS_NOTE, find_header, headed_keys, top_lines
from chainplan.formats.tables.schema import (
    HELP,
    KNOWN_BY_NAME_ONLY,
    MATRICES,
    OFFERS,
    SETTINGS,
    TABLES,
    TASKS,
    Named,
    Table,
    split_heading,
)
from chainplan.formats.tables.sheets import Sheet
from chainplan.model.errors import suggestion

_ROLES: tuple[Named, ...] = (*TABLES, *MATRICES.values())
_BY_EXACT_NAME, _BY_PART_OF_NAME, _BY_HEADINGS = range(3)


def catalog(sheets: Sequence[Sheet], faults: Faults) -> dict[Named, Sheet]:
    claims = [(sheet, _claim(sheet)) for sheet in sheets if sheet.lines and not _is_user_note(sheet)]
    for sheet in sheets:
        if sheet.delimiter and not sheet.lines:
            faults.mention(sheet.name, "is empty")
    chosen: dict[Named, Sheet] = {}
    scores: dict[Named, tuple[int, bool]] = {}
    for sheet, claim in sorted(claims, key=lambda pair: (pair[1][1] if pair[1] else 0, pair[0].hidden)):
        if claim is None:
            _report_unrelated(sheet, faults)
            continue
        role, score = claim[0], (claim[1], sheet.hidden)
        if chosen.setdefault(role, sheet) is sheet:
            scores[role] = score
        elif not sheet.hidden:
            report = faults.add if scores[role] == score else faults.unread
            report(sheet.name, f"is not read, as {chosen[role].name!r} holds the same table; {KEEP_AS_NOTE}")
    if OFFERS not in chosen and TASKS in chosen and _fit(chosen[TASKS], OFFERS, without="task"):
        chosen[OFFERS] = chosen.pop(TASKS)
    # A lone list of offers may have any name, even that of another table: problem.csv, suppliers.csv.
    if len(chosen) == 1 and _fit(only := next(iter(chosen.values())), OFFERS):
        return {OFFERS: only}
    return chosen


def _is_user_note(sheet: Sheet) -> bool:
    return sheet.name.startswith("#") or fold(sheet.stem) in HELP.folded


def role_by_name(stem: str) -> tuple[Named, int] | None:
    """The table that a sheet or file is named after, and how surely."""
    # Programs that save each sheet as a file call them "order - Tasks.csv", and people number their sheets.
    last_part = re.split(r"[-–]", stem)[-1]
    partial = {split_heading(name)[0].strip("0123456789").removesuffix("表") for name in (stem, last_part)}
    for names, score in (({fold(stem)}, _BY_EXACT_NAME), (partial, _BY_PART_OF_NAME)):
        if role := next((role for role in _ROLES if names & role.folded), None):
            return role, score
    return None


def _claim(sheet: Sheet) -> tuple[Named, int] | None:
    if named := role_by_name(sheet.stem):
        return None if _lacking(sheet, named[0]) else named
    tables = (table for table in TABLES if table not in KNOWN_BY_NAME_ONLY)
    best = max(tables, key=lambda table: (_fit(sheet, table) > 0 and table is OFFERS, _fit(sheet, table)))
    return (best, _BY_HEADINGS) if not sheet.hidden and _fit(sheet, best) else None


def _lacking(sheet: Sheet, role: Named) -> list[str]:
    """The required headings that are missing, if so many are that a sheet such as Shipments must be the user's own."""
    if not isinstance(role, Table) or role not in KNOWN_BY_NAME_ONLY:
        return []
    header = find_header(sheet, role)
    present = headed_keys(sheet.lines[header], role) if header else []
    missing = [role.by_key[key].title() for key in role.required if key not in present]
    return missing if len(missing) > 1 else []


def _fit(sheet: Sheet, table: Table, without: str = "") -> int:
    """How many of the table's headings the sheet has; 0 if they are too few or too common to tell."""
    if table is SETTINGS:
        keys = {key for _, line in top_lines(sheet) for key in headed_keys({1: line[min(line)]}, table)}
        return len(keys) if len(keys - {"name"}) > 1 else 0
    header = find_header(sheet, table)
    keys = set(headed_keys(sheet.lines[header], table)) if header else set()
    return len(keys) if keys >= set(table.required) - {without} and keys - {"id", "name"} else 0


def _report_unrelated(sheet: Sheet, faults: Faults) -> None:
    if sheet.hidden:
        return
    if named := role_by_name(sheet.stem):
        faults.mention(sheet.name, f"is not read, as it lacks the columns {', '.join(_lacking(sheet, named[0]))}")
    elif hint := suggestion(sheet.stem, [role.title() for role in _ROLES]):
        faults.unread(sheet.name, f"is no known table, so it is not read ({KEEP_AS_NOTE}){hint}")
    else:
        faults.mention(sheet.name, f"is no known table, so it is not read; {KEEP_AS_NOTE}")
