"""Decides which column of a list holds what, from its heading, its place and its cells."""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from chainplan.formats.spelling import fold
from chainplan.formats.spelling.lists import split_list
from chainplan.formats.spelling.money import money_of
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import loose_text
from chainplan.formats.tables.schema import (
    NUMBER,
    PER_PIECE,
    SETTINGS,
    Assigned,
    Column,
    Table,
    is_user_note,
    split_heading,
)
from chainplan.formats.tables.sheets import Cell, Line, Sheet, Value
from chainplan.model.paths import shorten

KEEP_AS_NOTE = "to keep it as your own note, put # before its name"

_MISSPELLING_LIKENESS = 0.8
_SHORTEST_MISSPELT = 7
_MOST_LISTED = 30
_ASSIGNED, _FALLBACK, _GUESS = -1, 1_000, 2_000
_PRICES = {"cost", "unit_price", "total"}
_UNIT_HEADING = re.compile(r"unit|uom|einheit|单位|^$")
_LEADING_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)*")


class Match(NamedTuple):
    number: int
    key: str
    unit: str
    rank: int
    """The lower, the better the heading fits."""

    @property
    def is_guess(self) -> bool:
        return self.rank == _GUESS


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
            matches[number] = Match(number, key, unit, _ASSIGNED if is_assigned else _rank(str(heading), column))
    for key in missing_keys(matches.values(), table):
        free = {
            number: heading
            for number, heading in line.items()
            if isinstance(heading, str) and not is_user_note(heading)
            if number not in matches
            or (matches[number].rank != _ASSIGNED and matches[number].key not in table.required)
        }
        if found := min(_next_best(free, matches, table, key), key=lambda match: match.rank, default=None):
            matches[found.number] = found
    return list(matches.values())


def missing_keys(matches: Collection[Match], table: Table) -> list[str]:
    present = {"cost" if match.key in _PRICES else match.key for match in matches}
    return [key for key in table.required if key not in present]


def _rank(heading: str, column: Column) -> int:
    name = split_heading(heading)[0]
    return column.ranks.get(name, len(column.ranks))


def _next_best(free: dict[int, str], taken: Collection[int], table: Table, key: str) -> Iterator[Match]:
    column, guesses = table.by_key[key], []
    for number, heading in free.items():
        name, unit = split_heading(heading)
        if name in column.fallback_ranks:
            yield Match(number, key, unit, _FALLBACK + column.fallback_ranks[name])
        elif number in taken:
            continue
        elif (key == "duration" and duration_unit(name)) or (
            key == "cost" and (money := money_of(heading)) and money.currencies
        ):
            guesses.append(Match(number, key, unit or heading, _GUESS))
        # The last word says what a thing is, as in "Quoted lead time" and "Angebotspreis".
        elif tails := [it for it in table.by_heading if name.endswith(it) and len(it) >= (4 if it.isascii() else 2)]:
            found = table.by_heading[max(tails, key=len)].key
            if found == key or {found, key} <= _PRICES:
                guesses.append(Match(number, found, unit, _GUESS))
    if len({guess.key for guess in guesses}) == len(guesses):
        yield from guesses


class ColumnChoice:
    """Settles the headings of one list against the cells below them, and reports what it leaves out."""

    def __init__(self, sheet: Sheet, header: int, lines: dict[int, Line], table: Table, faults: Faults) -> None:
        self._sheet, self._header, self._lines, self._table, self._faults = sheet, header, lines, table, faults
        self._headings = sheet.lines[header]
        self._matches = {match.number: match for match in match_headings(self._headings, table)}
        self._filled = {column for line in lines.values() for column in line}

    def matches(self) -> list[Match]:
        self._find_unit_columns()
        unknown = self._headings.keys() - self._matches.keys()
        self._settle_rivals()
        self._settle_numbering()
        self._settle_total()
        present = {match.key for match in self._matches.values()}
        missing = missing_keys(self._matches.values(), self._table)
        filled = [self._cell(number) for number in sorted(unknown & self._filled)]
        report_unknown(filled, self._table, present, self._faults, quiet=bool(missing))
        for key in missing:
            self._report_missing(self._table.by_key[key].title())
        for match in self._matches.values():
            if match.is_guess:
                advice = f"if that is wrong, give {self._flag(match.number)}"
                self._faults.unread(self._cell(match.number).place, f"{self._taken_for(match)}; {advice}")
        return sorted(self._matches.values())

    def _cell(self, number: int) -> Cell:
        return self._sheet.cell(self._header, number)

    def _name(self, number: int) -> str:
        return repr(shorten(str(self._headings.get(number, ""))))

    def _flag(self, number: int, column: str = "COLUMN") -> str:
        return column_flag(self._headings[number], column)

    def _taken_for(self, match: Match) -> str:
        return f"{self._name(match.number)} is taken for {self._table.by_key[match.key].title()}"

    def _values(self, number: int) -> list[Value]:
        return [line[number] for line in self._lines.values() if number in line]

    def _first(self, key: str) -> Match | None:
        return next((match for match in self._matches.values() if match.key == key), None)

    def _move(self, match: Match, key: str) -> None:
        self._matches[match.number] = match._replace(key=key)

    def _report_missing(self, title: str) -> None:
        seen = ", ".join(map(self._name, list(self._headings)[:_MOST_LISTED]))
        self._faults.fatal(
            f"{self._sheet.name}, row {self._header}",
            f"the column {title!r} is missing; the headings are {seen}; name it with {column_flag('HEADING', title)}",
        )

    def _find_unit_columns(self) -> None:
        """A column of units or currencies is known by its cells. A unit beside a quantity is that quantity's."""
        duration, quantity = self._first("duration"), self._first("quantity")
        for number in sorted(self._filled - self._matches.keys()):
            heading = self._headings.get(number, "")
            if is_user_note(heading) or "currency" not in self._table.by_key:
                continue
            texts = set(map(str, self._values(number)))
            is_durations = duration and (
                number == duration.number + 1 or not quantity or abs(number - quantity.number) > 1
            )
            if is_durations and _UNIT_HEADING.search(fold(str(heading))) and any(map(duration_unit, texts)):
                self._matches[number] = Match(number, "time_unit", "", _FALLBACK)
            elif all((money := money_of(text)) and money.currencies for text in texts):
                self._matches[number] = Match(number, "currency", "", _FALLBACK)

    def _settle_rivals(self) -> None:
        """Columns for one thing may fill each other's gaps. Where they differ, the better heading wins."""
        rivals = defaultdict(list)
        for match in sorted(self._matches.values(), key=lambda match: match.rank):
            rivals[match.key].append(match)
        for best, *others in rivals.values():
            for other in others:
                if best.rank < other.rank and best.rank == _ASSIGNED:
                    del self._matches[other.number]
                elif any(_differ(line, best.number, other.number) for line in self._lines.values()):
                    self._drop_rival(best, other)

    def _drop_rival(self, best: Match, other: Match) -> None:
        place, title = self._cell(other.number).place, self._table.by_key[best.key].title()
        if best.key in ("task", "id") and split_heading(str(self._headings[other.number]))[0] in NUMBER.folded:
            self._move(other, NUMBER.key)
            return
        del self._matches[other.number]
        if best.rank == other.rank:
            first = self._cell(best.number).place
            self._faults.fatal(place, f"{title} is given here and, differently, in {first}; put # before one heading")
        else:
            advice = f"to read it instead, give {self._flag(other.number, title)}"
            self._faults.mention(place, f"{self._name(other.number)} is not read, as {self._taken_for(best)}; {advice}")

    def _settle_numbering(self) -> None:
        """Numbers beside the tasks' names are their ids if they are used as such. Otherwise they only count rows."""
        number, named = self._first(NUMBER.key), self._first(self._table.columns[0].key)
        if number is None or named is None:
            return
        pairs = [
            (loose_text(line[number.number]), loose_text(line[named.number]))
            for line in self._lines.values()
            if number.number in line and named.number in line
        ]
        links = self._first("predecessors")
        cited = {item for value in (self._values(links.number) if links else ()) for item in split_list(str(value))}
        names, numbers = {name for _, name in pairs}, {it for it, _ in pairs}
        heads = (_LEADING_NUMBER.match(item) or [item] for item in cited if loose_text(item) not in names)
        is_cited = any(loose_text(head[0]) in numbers for head in heads)
        names_tasks = len(names) < len(set(pairs)) == len(numbers) < len(pairs)
        is_id = self._table.find(self._headings[number.number])[0] is not NUMBER
        if is_cited or names_tasks or (is_id and named.key == "id") or number.rank == _ASSIGNED:
            self._move(number, named.key)
            if self._first("name") is None:
                self._move(named, "name")
            else:
                del self._matches[named.number]
            return
        del self._matches[number.number]
        if is_id or (len(names) < len(pairs) and not links):
            advice = f"if it tells tasks apart, give {self._flag(number.number, 'Task')}"
            self._faults.mention(
                self._cell(number.number).place,
                f"{self._name(number.number)} is not read, as {self._taken_for(named)}; {advice}",
            )

    def _settle_total(self) -> None:
        """Beside a quantity and a total, a price is that of one piece."""
        total, cost = self._first("total"), self._first("cost")
        if total is None:
            return
        if cost and (cost.rank == _ASSIGNED or not self._first("quantity") or self._first("unit_price")):
            self._drop_rival(cost, total)
            return
        if cost:
            self._move(cost, "unit_price")
        self._move(total, "cost")


def _differ(line: Line, first: int, second: int) -> bool:
    return first in line and second in line and line[first] != line[second]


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
            faults.add(cell.place, f"unknown heading {heading!r}; did you mean {missing[near[0]].title()!r}?")
        else:
            own.append((cell.place, repr(heading)))
    if own and not quiet:
        (place, first), *others = own
        also = (
            f", and nor {'is' if len(others) == 1 else 'are'} {', '.join(name for _, name in others)}" if others else ""
        )
        flag = "" if table is SETTINGS else f"to read one, give {column_flag('HEADING', 'COLUMN')}; "
        faults.unread(place, f"{first} is no known heading, so it is not read{also}; {flag}{KEEP_AS_NOTE}")
