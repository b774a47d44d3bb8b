"""The failures that callers are told about. Every entry point maps these, and only these, to its own codes."""

import difflib
import heapq
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import pairwise

_MOST_LISTED = 20
_MOST_COMPARED = 30
_LONGEST_COMPARED = 100


@dataclass(frozen=True, slots=True)
class Violation:
    """One fault in the input. `field` is a path such as `tasks["cast"].release`, or a sheet and cell."""

    field: str
    description: str

    def __str__(self) -> str:
        return f"{self.field}: {self.description}" if self.field else self.description


class ChainplanError(Exception):
    """A failure whose message is meant for the caller."""


class InvalidInputError(ChainplanError, ValueError):
    """Everything that is wrong with the input, at once."""

    def __init__(self, violations: Iterable[Violation]) -> None:
        self.violations = tuple(violations)
        super().__init__(self.violations)

    def __str__(self) -> str:
        lines = [str(violation) for violation in self.violations[:_MOST_LISTED]]
        if len(self.violations) > _MOST_LISTED:
            lines.append(f"and {len(self.violations) - _MOST_LISTED} more")
        return "\n".join(lines)


class NotFoundError(ChainplanError):
    """The chain, revision or plan does not exist."""


class AlreadyExistsError(ChainplanError):
    """The chain id is taken."""


class StaleRevisionError(ChainplanError):
    """The chain has moved on since the revision that the caller saw."""


class PreconditionError(ChainplanError):
    """The request is well formed, but the present state does not allow it."""


class OverbookedError(PreconditionError):
    """The plan needs a slot that another chain of the pool has booked."""


class LimitExceededError(ChainplanError):
    """A stated limit is reached: a size, a queue, the store."""


class UnavailableError(ChainplanError):
    """The broker or the service cannot answer now. A retry with the same request id is safe."""


class StoredStateError(ChainplanError):
    """Stored data cannot be read: it is missing or damaged, or a newer release wrote it."""


def invalid(field: str, description: str) -> InvalidInputError:
    return InvalidInputError([Violation(field, description)])


def refuse(violations: Iterable[Violation]) -> None:
    """Raises InvalidInputError with the violations, if there are any."""
    if found := list(violations):
        raise InvalidInputError(found)


def suggestion(word: str, known: Collection[str]) -> str:
    """A "did you mean" clause to end a description with, or nothing when no name is near."""
    wanted = word.strip().casefold()
    if len(wanted) > _LONGEST_COMPARED:
        return ""
    folded = {name.casefold(): name for name in known if len(name) <= _LONGEST_COMPARED}
    # difflib is slow, so it sees only the names that share the most pairs of letters with the word.
    pairs = set(pairwise(wanted))
    likely = heapq.nsmallest(_MOST_COMPARED, folded, key=lambda name: len(pairs.symmetric_difference(pairwise(name))))
    matches = difflib.get_close_matches(wanted, likely, n=1)
    return f"; did you mean {folded[matches[0]]!r}?" if matches else ""
