"""Settles which column of a list holds what, by checking its headings against the cells below them."""

import re
from collections import defaultdict
from collections.abc import Callable

from chainplan.formats.spelling import fold
from chainplan.formats.spelling.lists import split_list
from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import (
    ASSIGNED,
    FALLBACK,
    GUESS,
    Match,
    column_flag,
    match_headings,
    missing_keys,
    report_unknown,
)
from chainplan.formats.tables.ids import loose_text, text_or_nothing
from chainplan.formats.tables.schema import (
    NUMBER,
    PER_PIECE,
    Table,
    is_user_note,
    split_heading,
)
from chainplan.formats.tables.sheets import Cell, Line, Sheet, Value, shown_unit
from chainplan.model.paths import shorten

_MOST_LISTED = 30
_IS_UNIT: dict[str, Callable[[str], object]] = {"duration": duration_unit, "cost": is_currency}
_UNIT_HEADING = re.compile(r"unit|uom|einheit|单位|^$")
_LEADING_ID = re.compile(r"^[A-Za-z-]*[0-9]+(?:\.[0-9]+)*")


class ColumnChoice:
    """For one list. It reports what it leaves out."""

    def __init__(self, sheet: Sheet, header: int, lines: dict[int, Line], table: Table, faults: Faults) -> None:
        self._sheet, self._header, self._lines, self._table, self._faults = sheet, header, lines, table, faults
        self._headings = sheet.lines[header]
        self._matches = {match.number: match for match in match_headings(self._headings, table)}
        self._filled = {column for line in lines.values() for column in line}

    def matches(self) -> list[Match]:
        self._find_figures_by_units()
        self._find_unit_columns()
        unknown = self._headings.keys() - self._matches.keys()
        self._settle_rivals()
        self._settle_numbering()
        self._settle_prices()
        present = {match.key for match in self._matches.values()}
        missing = missing_keys(self._matches.values(), self._table)
        filled = [self._cell(number) for number in sorted(unknown & self._filled)]
        report_unknown(filled, self._table, present, self._faults, quiet=bool(missing))
        self._report_missing(missing)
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

    def _report_missing(self, keys: list[str]) -> None:
        seen = f"the headings are {', '.join(map(self._name, sorted(self._headings)[:_MOST_LISTED]))}; "
        for key in keys:
            title = self._table.by_key[key].title()
            advice = f"{seen if key == keys[0] else ''}name it with {column_flag('HEADING', title)}"
            self._faults.fatal(f"{self._sheet.name}, row {self._header}", f"the column {title!r} is missing; {advice}")

    def _find_figures_by_units(self) -> None:
        """A missing duration or cost is the one unknown column whose heading, or most of whose cells, show its unit."""
        for key in missing_keys(self._matches.values(), self._table):
            if not (is_unit := _IS_UNIT.get(key)):
                continue
            found = []
            for number in self._filled & self._headings.keys() - self._matches.keys():
                heading, values = self._headings[number], self._values(number)
                unit = split_heading(str(heading))[1]
                shown = sum(bool(is_unit(shown_unit(value))) for value in values)
                if not is_user_note(heading) and (is_unit(unit) or 2 * shown > len(values)):
                    found.append(Match(number, key, unit, GUESS))
            if len(found) == 1:
                self._matches[found[0].number] = found[0]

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
            # Under another heading, a lone letter or "AT" is as likely a class or a country.
            words = [text for text in texts if len(text.encode()) > 2]
            is_headed = _UNIT_HEADING.search(fold(str(heading)))
            if is_durations and (
                any(map(duration_unit, texts)) if is_headed else words and all(map(duration_unit, texts))
            ):
                self._matches[number] = Match(number, "time_unit", "", FALLBACK)
            elif all(map(is_currency, texts)):
                self._matches[number] = Match(number, "currency", "", FALLBACK)

    def _settle_rivals(self) -> None:
        """Columns for one thing may fill each other's gaps. Where they differ, the better heading wins."""
        rivals = defaultdict(list)
        for match in sorted(self._matches.values(), key=lambda match: match.rank):
            rivals[match.key].append(match)
        for best, *others in rivals.values():
            for other in others:
                if best.rank < other.rank and best.rank == ASSIGNED:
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
        elif other.number in self._headings:  # the cells under no heading are reported anyway
            advice = f"to read it instead, give {self._flag(other.number, title)}"
            self._faults.mention(place, f"{self._name(other.number)} is not read, as {self._taken_for(best)}; {advice}")

    def _settle_numbering(self) -> None:
        """Numbers beside the tasks' names are their ids if they are used as such. Otherwise they only count rows."""
        number, named = self._first(NUMBER.key), self._first(self._table.columns[0].key)
        if number is None or named is None:
            return
        lines = [line for line in self._lines.values() if number.number in line and named.number in line]
        pairs = {(loose_text(line[number.number]), loose_text(line[named.number])) for line in lines}
        numbers, names = {it for it, _ in pairs}, {name for _, name in pairs}
        tells_apart = len(names) < len(pairs) == len(numbers) < len(lines)
        is_headed_id = self._table.find(self._headings[number.number])[0] is not NUMBER
        place, heading = self._cell(number.number).place, self._name(number.number)
        if self._is_cited(numbers, names) or tells_apart or (is_headed_id and named.key == "id"):
            self._move(number, named.key)
            if self._first("name") is None:
                self._move(named, "name")
            else:
                del self._matches[named.number]
            if len(names) < len(numbers) == len(lines) and named.key == "task":
                self._faults.mention(place, f"rows with one name are taken for different tasks, as {heading} differs")
            return
        if not any("." in text_or_nothing(value) for value in self._values(number.number)):  # an outline, as in 1.2
            del self._matches[number.number]
        if is_headed_id:
            advice = f"if it tells tasks apart, give {self._flag(number.number, 'Task')}"
            self._faults.mention(place, f"{heading} is not read, as {self._taken_for(named)}; {advice}")

    def _is_cited(self, numbers: set[str], names: set[str]) -> bool:
        links = self._first("predecessors")
        items = {item for value in (self._values(links.number) if links else ()) for item in split_list(str(value))}
        unnamed = [item for item in items if loose_text(item) not in names]
        return any(loose_text(text) in numbers for item in unnamed for text in (item, *_LEADING_ID.findall(item)))

    def _settle_prices(self) -> None:
        """A price is for so many pieces if its cells or a price unit say so, or if a total stands beside it."""
        total, cost, per = self._first("total"), self._first("cost"), self._first("price_unit")
        is_open = cost and cost.rank != ASSIGNED and self._first("quantity") and not self._first("unit_price")
        if cost and is_open and (total or per or self._is_per_piece(cost.number)):
            self._move(cost, "unit_price")
        elif cost and total:
            self._drop_rival(cost, total)
            return
        elif per and not self._first("unit_price"):
            del self._matches[per.number]
            self._faults.unread(
                self._cell(per.number).place, f"{self._name(per.number)} is not read without a unit price"
            )
        if total:
            self._move(total, "cost")

    def _is_per_piece(self, number: int) -> bool:
        prices = [value for value in self._values(number) if re.search("[0-9]", str(value))]
        return bool(prices) and all(PER_PIECE.search(shown_unit(price)) for price in prices)


def _differ(line: Line, first: int, second: int) -> bool:
    return first in line and second in line and line[first] != line[second]
