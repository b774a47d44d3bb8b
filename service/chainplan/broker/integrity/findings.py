"""One piece of damage, and what can be done about it."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto

_MAX_LISTED_RUNS = 5


class WayOut(Enum):
    MEND = auto()
    """Everything can be put back, and a replica does that when it connects."""
    REBUILD = auto()
    """A replica will plan the chain again from an earlier revision."""
    ACCEPT = auto()
    """Something is gone. Only an operator may decide to go on without it."""
    NONE = auto()
    """What is gone is not needed: records of events, or an earlier head that has a copy."""


@dataclass(frozen=True)
class Finding:
    text: str
    way_out: WayOut
    action: Callable[[], Awaitable[object]] | None = None
    """Mends the damage, or accepts the loss."""


def runs_of(numbers: Iterable[int]) -> list[list[int]]:
    """The first and last of each run of consecutive numbers."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return runs


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """Such as "revisions 3, 7 to 9"."""
    runs = runs_of(numbers)
    listed = [str(first) if first == last else f"{first} to {last}" for first, last in runs[:_MAX_LISTED_RUNS]]
    is_one = len(runs) == 1 and runs[0][0] == runs[0][1]
    return f"{noun}{'' if is_one else 's'} {', '.join(listed)}{' and more' * (len(runs) > len(listed))}"
