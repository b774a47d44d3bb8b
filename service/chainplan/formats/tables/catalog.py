"""Works out which sheet holds which table: by its name or, failing that, by its headings."""

import re
from collections.abc import Sequence

from chainplan.formats.spelling import fold
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import KEEP_AS_NOTE, match_headings, missing_keys
from chainplan.formats.tables.layout import find_header, headed_keys, likely_header, top_lines
from chainplan.formats.tables.schema import (
    HELP,
    IGNORE,
    KNOWN_BY_NAME_ONLY,
    MATRICES,
    OFFERS,
    ROLES,
    SETTINGS,
    TABLES,
    TASKS_WITH_OFFERS,
    Named,
    Table,
    split_heading,
)
from chainplan.formats.tables.sheets import Sheet
from chainplan.model.errors import suggestion

OFFER_ROLES = (OFFERS, MATRICES[OFFERS, "duration"], MATRICES[OFFERS, "cost"])

_BY_USER, _BY_EXACT_NAME, _BY_PART_OF_NAME, _BY_HEADINGS = range(4)


def catalog(sheets: Sequence[Sheet], faults: Faults) -> dict[Named, list[Sheet]]:
    """Only offers may fill several sheets, such as one for each supplier."""
    claims = {sheet: _claim(sheet) for sheet in sheets if sheet.lines and not is_ignored(sheet)}
    for sheet in sheets:
        if sheet.delimiter and not sheet.lines and not is_ignored(sheet):
            faults.mention(sheet.name, "is empty")
    _, durations, costs = OFFER_ROLES
    if not any(claim and claim[0] in OFFER_ROLES for claim in claims.values()):
        claims |= dict.fromkeys(_likeliest_offers(claims), (OFFERS, _BY_HEADINGS))
    chosen: dict[Named, list[Sheet]] = {}
    scores: dict[Named, tuple[int, bool]] = {}
    for sheet, claim in sorted(claims.items(), key=lambda pair: (pair[1][1] if pair[1] else 0, pair[0].hidden)):
        if claim is None:
            _report_unrelated(sheet, faults)
            continue
        role, score = claim[0], (claim[1], sheet.hidden)
        is_as_good = scores.setdefault(role, score) == score
        if role not in chosen or (role is OFFERS and is_as_good and not sheet.hidden):
            chosen.setdefault(role, []).append(sheet)
        elif not sheet.hidden:
            report = faults.add if is_as_good else faults.unread
            report(sheet.name, f"is not read, as {chosen[role][0].name!r} holds the same table; {KEEP_AS_NOTE}")
    # Beside a matrix of durations, the matrix of costs may be called Quotes.
    is_partner = durations in chosen and costs not in chosen and len(chosen.get(OFFERS, ())) == 1
    if is_partner and {"enterprise", "duration", "cost"} <= set(_lacks_for_offers(chosen[OFFERS][0])):
        chosen[costs] = chosen.pop(OFFERS)
    # A lone list of offers may have any name, even that of another table: prices.csv.
    if len(chosen) == 1 and not _lacks_for_offers((only := next(iter(chosen.values())))[0]):
        return {OFFERS: only}
    return chosen


def shared_key(sheet: Sheet) -> str:
    """The id that a sheet of otherwise complete offers has no column for, as it is about one enterprise or task."""
    missing = _lacks_for_offers(sheet)
    return missing[0] if missing in (["enterprise"], ["task"]) else ""


def _lacks_for_offers(sheet: Sheet) -> list[str]:
    header = find_header(sheet, TASKS_WITH_OFFERS)
    return missing_keys(match_headings(sheet.lines[header], TASKS_WITH_OFFERS) if header else [], OFFERS)


def _likeliest_offers(claims: dict[Sheet, tuple[Named, int] | None]) -> list[Sheet]:
    """With no table of offers, the sheet that comes nearest is read as one, so that what it lacks can be named."""
    free = [
        sheet
        for sheet, claim in claims.items()
        if not sheet.hidden and not sheet.assigned and likely_header(sheet, TASKS_WITH_OFFERS)
        if claim is None or claim[1] == _BY_HEADINGS or len(claims) == 1 or not _lacks_for_offers(sheet)
        if claim is None or claim[0] is not SETTINGS or len(claims) == 1
    ]
    for key in ("enterprise", "task"):
        if len(alike := [sheet for sheet in free if shared_key(sheet) == key]) > 1:
            return alike
    return sorted(free, key=lambda sheet: (len(_lacks_for_offers(sheet)), -len(sheet.lines)))[:1]


def is_ignored(sheet: Sheet) -> bool:
    if sheet.assigned:
        return fold(sheet.assigned) in IGNORE.folded
    return sheet.name.startswith("#") or fold(sheet.stem) in HELP.folded


def role_by_name(stem: str) -> tuple[Named, int] | None:
    """The table that a sheet or file is named after, and how surely."""
    # Programs that save each sheet as a file call them "order - Tasks.csv", and people number their sheets.
    last_part = re.split(r"[-–]", stem)[-1]
    partial = {split_heading(name)[0].strip("0123456789").removesuffix("表") for name in (stem, last_part)}
    for names, score in (({fold(stem)}, _BY_EXACT_NAME), (partial, _BY_PART_OF_NAME)):
        if role := next((role for role in ROLES if names & role.folded), None):
            return role, score
    return None


def _claim(sheet: Sheet) -> tuple[Named, int] | None:
    if sheet.assigned and (named := role_by_name(sheet.assigned)):
        return named[0], _BY_USER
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


def _fit(sheet: Sheet, table: Table) -> int:
    """How many of the table's headings the sheet has; 0 if they are too few or too common to tell."""
    if table is SETTINGS:
        keys = {key for _, line in top_lines(sheet) for key in headed_keys({1: line[min(line)]}, table)}
        return len(keys) if len(keys - {"name"}) > 1 else 0
    if table is OFFERS:
        return 0 if _lacks_for_offers(sheet) else len(table.required)
    header = find_header(sheet, table)
    keys = set(headed_keys(sheet.lines[header], table)) if header else set()
    return len(keys) if keys >= set(table.required) and keys - {"id", "name"} else 0


def _report_unrelated(sheet: Sheet, faults: Faults) -> None:
    if sheet.hidden:
        return
    if named := role_by_name(sheet.stem):
        faults.mention(sheet.name, f"is not read, as it lacks the columns {', '.join(_lacking(sheet, named[0]))}")
    elif hint := suggestion(sheet.stem, [role.title() for role in ROLES]):
        faults.unread(sheet.name, f"is no known table, so it is not read ({KEEP_AS_NOTE}){hint}")
    else:
        faults.mention(sheet.name, f"is no known table, so it is not read; {KEEP_AS_NOTE}")
