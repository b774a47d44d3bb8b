"""Matches headings to columns by their words alone, and reports those that match none."""

import difflib
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.schema import (
    PER_PIECE,
    SETTINGS,
    Assigned,
    Column,
    Table,
    is_user_note,
    split_heading,
)
from chainplan.formats.tables.sheets import Cell, Line
from chainplan.model.paths import shorten

KEEP_AS_NOTE = "to keep it as your own note, put # before its name"

_MISSPELLING_LIKENESS = 0.8
_SHORTEST_MISSPELT = 7
_SHORTEST_WORD = 4
ASSIGNED, FALLBACK, GUESS = -1, 1_000, 2_000
_PRICES = {"cost", "unit_price", "total"}


class Match(NamedTuple):
    number: int
    key: str
    unit: str
    rank: int
    """The lower, the better the heading fits."""

    @property
    def is_guess(self) -> bool:
        return self.rank == GUESS


def match_headings(line: Line, table: Table) -> list[Match]:
    """By the headings alone. A required column that none of them names takes the next best."""
    matches = {}
    for number, heading in line.items():
        column, unit = table.find(heading)
        if column is not None:
            is_assigned = isinstance(heading, Assigned) and heading.column
            key = column.key
            if key == "cost" and "unit_price" in table.by_key and not is_assigned and PER_PIECE.search(unit):
                key = "unit_price"
            matches[number] = Match(number, key, unit, ASSIGNED if is_assigned else _rank(str(heading), column))
    for key in missing_keys(matches.values(), table):
        matches |= {match.number: match for match in _next_best(line, matches, table, key)}
    keys = {match.key for match in matches.values()}
    if keys & {"unit_price", "price_unit"} and "quantity" not in keys:
        matches |= {match.number: match for match in _next_best(line, matches, table, "quantity")}
    return list(matches.values())


def missing_keys(matches: Collection[Match], table: Table) -> list[str]:
    present = {"cost" if match.key in _PRICES else match.key for match in matches}
    return [key for key in table.required if key not in present]


def _rank(heading: str, column: Column) -> int:
    """A heading such as "Price" fits better than "Price USD" does."""
    name, unit = split_heading(heading)
    has_more_words = bool(unit) and not re.search(r"[(\[（【]", heading) and not isinstance(heading, Assigned)
    return 2 * column.ranks.get(name, len(column.ranks)) + has_more_words


def _next_best(line: Line, taken: Mapping[int, Match], table: Table, key: str) -> list[Match]:
    """The best of the column's fallbacks, or else a guess if only one heading invites it."""
    ranks, fallbacks, guesses = table.by_key[key].fallback_ranks, [], []
    for number, heading in line.items():
        held = taken.get(number)
        if not isinstance(heading, str) or is_user_note(heading):
            continue
        name, unit = split_heading(heading)
        if name in ranks and not (held and (held.rank == ASSIGNED or held.key in table.required)):
            fallbacks.append(Match(number, key, unit, FALLBACK + ranks[name]))
        elif held:
            continue
        elif (key == "duration" and duration_unit(name)) or (key == "cost" and is_currency(heading)):
            guesses.append(Match(number, key, unit or heading, GUESS))
        elif (found := _last_word(name, table, key)) == key or {found, key} <= _PRICES:
            guesses.append(Match(number, found, unit, GUESS))
    if fallbacks:
        return [min(fallbacks, key=lambda match: match.rank)]
    return guesses if len({guess.key for guess in guesses}) == len(guesses) else []


def _last_word(name: str, table: Table, key: str) -> str:
    """The column that a heading ends in, as "Quoted lead time" and "Angebotspreis" do."""
    for start in range(1, len(name) - 1):
        tail = name[start:]
        if len(tail) >= _SHORTEST_WORD or not tail.isascii():
            if tail in table.by_heading:
                return table.by_heading[tail].key
            if tail in table.by_key[key].fallback_ranks and key != "task":
                return key
    return ""


def column_flag(heading: object, column: str) -> str:
    return f'--column "{shorten(str(heading))}={column}"'


def report_unknown(
    cells: list[Cell], table: Table, present: Collection[str], faults: Faults, *, quiet: bool = False
) -> None:
    """A misspelt heading is a fault. Other unknown ones are the user's own, and are skipped with one warning."""
    missing = {
        name: column
        for column in table.columns
        for name, rank in column.ranks.items()
        if column.key not in present and (rank < 2 or len(name) >= _SHORTEST_MISSPELT)
    }
    own = []
    for cell in (cell for cell in cells if not is_user_note(cell.value)):
        heading = shorten(str(cell.value))
        if isinstance(cell.value, Assigned) and cell.value.column:
            faults.unread(cell.place, f"{heading!r} is not read, as {table.title()} has no {cell.value.column!r}")
        elif near := difflib.get_close_matches(split_heading(heading)[0], missing, 1, _MISSPELLING_LIKENESS):
            title = missing[near[0]].title()
            flags = "" if table is SETTINGS else f" If so, give {column_flag(heading, title)}"
            faults.add(cell.place, f"unknown heading {heading!r}; did you mean {title!r}?{flags}")
        else:
            own.append((cell.place, repr(heading)))
    if own and not quiet:
        (place, first), *others = own
        also = (
            f", and nor {'is' if len(others) == 1 else 'are'} {', '.join(name for _, name in others)}" if others else ""
        )
        flag = "" if table is SETTINGS else f"to read one, give {column_flag('HEADING', 'COLUMN')}; "
        faults.unread(place, f"{first} is no known heading, so it is not read{also}; {flag}{KEEP_AS_NOTE}")
