"""Matches what a cell holds to an id, although spreadsheets turn 007 into 7 and people vary their capitals."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta

from chainplan.formats.spelling import BadValueError, plain
from chainplan.formats.spelling.lists import split_list, unquote
from chainplan.formats.spelling.numbers import number_text
from chainplan.formats.tables.sheets import Quantity, Unreadable, Value
from chainplan.model.paths import shorten

_NUMERIC_ID = re.compile(r"0*([0-9]+?)(?:[.,]([0-9]*?)0*)?")
_PRINTED_LIST = re.compile(r"\[(.*)\]")
_LONGEST_NUMERIC_ID = 40
_FIRST_INEXACT = 1e15
_AS_TEXT = "format the cell as text and type it again"


def cell_text(value: Value) -> str:
    if isinstance(value, str):
        return unquote(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Unreadable):
        raise BadValueError(value.cause)
    if isinstance(value, datetime | timedelta):
        raise BadValueError(f"the spreadsheet has turned this text into the date or time {value}; {_AS_TEXT}")
    number = value.number if isinstance(value, Quantity) else value
    if not abs(number) < _FIRST_INEXACT:
        raise BadValueError(f"the spreadsheet has rounded this text to the number {number:g}; {_AS_TEXT}")
    return number_text(float(f"{number:.15g}"))


def loose(text: str) -> str:
    """What is left of an id after the changes that spreadsheets and typists make."""
    spelt = plain(text).casefold()
    number = _NUMERIC_ID.fullmatch(spelt) if len(spelt) <= _LONGEST_NUMERIC_ID else None
    return f"{number[1]}.{number[2] or ''}" if number else spelt


def loose_text(value: Value | None) -> str:
    """Nothing for a cell that is empty or cannot be read."""
    return loose(text_or_nothing(value))


def text_or_nothing(value: Value | None) -> str:
    """A cell that cannot be read is reported with the rest of its row."""
    try:
        return "" if value is None else cell_text(value)
    except BadValueError:
        return ""


class Ids:
    def __init__(self, named_ids: Iterable[tuple[str, str]] = ()) -> None:
        self._exact: set[str] = set()
        self._by_spelling: dict[str, list[str]] = defaultdict(list)
        self._by_name: dict[str, list[str]] = defaultdict(list)
        for identifier, name in named_ids:
            self.add(identifier, name)

    def add(self, identifier: str, name: str = "") -> None:
        if identifier not in self._exact:
            self._exact.add(identifier)
            self._by_spelling[loose(identifier)].append(identifier)
            if name:
                self._by_name[loose(name)].append(identifier)

    def has(self, value: Value | None) -> bool:
        return bool(self.lookup(value))

    def lookup(self, value: Value | None) -> str:
        """The one id that is meant, or nothing."""
        try:
            found = "" if value is None else self.resolve(value)
        except BadValueError:
            return ""
        return found if found in self._exact else ""

    def resolve(self, value: Value) -> str:
        """An unknown id is returned as written, for validation to name."""
        return self._match(cell_text(value), is_exact=isinstance(value, str))

    def resolve_list(self, value: Value) -> tuple[str, ...]:
        if not isinstance(value, str):
            return (self.resolve(value),)
        items = tuple(found for item in split_list(value) for found in self._words(item))
        if not self._exact.issuperset(items) and value not in self._exact and (inner := _PRINTED_LIST.fullmatch(value)):
            return tuple(self._match(item.strip("'")) for item in split_list(inner[1]))
        if len(items) < 2 or value not in self._exact:
            return items
        if self._exact.issuperset(items):
            raise BadValueError(f'{shorten(value)!r} could be one id or several; put "…" around each id')
        return (value,)

    def _words(self, item: str) -> list[str]:
        """Spaces separate ids only where the whole is no id and every word is one."""
        whole = self._match(item)
        if whole in self._exact:
            return [whole]
        words = [self._match(word) for word in item.split()]
        return words if words and self._exact.issuperset(words) else [whole]

    def _match(self, text: str, *, is_exact: bool = True) -> str:
        if is_exact and text in self._exact:
            return text
        spelling = loose(text)
        matches = self._by_spelling.get(spelling) or self._by_name.get(spelling) or [text]
        if len(matches) > 1:
            first, second = (shorten(match) for match in matches[:2])
            raise BadValueError(f"{shorten(text)!r} could be {first!r} or {second!r}; write the id exactly, as text")
        return matches[0]
