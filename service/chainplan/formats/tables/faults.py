"""Collects what is wrong with a set of tables, and what was left unread."""

from collections.abc import Hashable, Iterable

from chainplan.formats.text import OnWarning
from chainplan.model.errors import InvalidInputError, Violation
from chainplan.model.validation.findings import Findings

_MOST_FAULTS = 1_000
_MOST_WARNINGS = 100


class Faults(Findings):
    def __init__(self, on_warning: OnWarning | None) -> None:
        super().__init__()
        self._on_warning = on_warning
        self._warning_count = 0
        self.is_fatal = False
        self._places: set[str] = set()
        self._topics: set[Hashable] = set()

    def add(self, field: str, description: str) -> None:
        super().add(field, description)
        self._places.add(field)
        if len(self.violations) >= _MOST_FAULTS:
            self.raise_any()

    def fatal(self, field: str, description: str) -> None:
        """A table cannot be read at all, so that checks on its content would only mislead."""
        self.is_fatal = True
        self.add(field, description)

    def add_new(self, found: Iterable[tuple[str, str]]) -> None:
        """Leaves out places that are at fault already: a value that could not be read is missing, too."""
        for field, description in [fault for fault in found if fault[0] not in self._places]:
            self.add(field, description)

    def unread(self, place: str, description: str) -> None:
        """Content that may be a rule is never dropped or guessed in silence: with nobody to warn, it is a fault."""
        if self._on_warning is None:
            self.add(place, description)
        self.mention(place, description)

    def mention(self, place: str, description: str) -> None:
        self._warning_count += 1
        if self._on_warning is None or self._warning_count > _MOST_WARNINGS:
            return
        is_last = self._warning_count == _MOST_WARNINGS
        self._on_warning("further warnings are left out" if is_last else str(Violation(place, description)))

    def is_new(self, *topic: Hashable) -> bool:
        """True once for each topic, so that what holds for a whole column is said at its first cell."""
        is_new = topic not in self._topics
        self._topics.add(topic)
        return is_new

    def raise_any(self) -> None:
        if self.violations:
            raise InvalidInputError(dict.fromkeys(self.violations))
