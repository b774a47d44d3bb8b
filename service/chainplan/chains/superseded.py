"""Which capacity events with no end have been replaced for good by later ones."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from chainplan.chains.state import CapacityFact

_NAMED_REPLACEMENTS = 3
"""A window with an id may yet be cancelled, so it takes this many to replace an earlier window for good."""


def superseded(facts: Sequence[CapacityFact], open_since: Mapping[int, float], before: datetime) -> set[int]:
    """`open_since` has the start of each fact that is still open, by position; the result has positions too.

    A later window that had begun by `before` hides an earlier one that began no later. If it has fewer slots, a
    restoration may end it alone, so only one with at least as many replaces the earlier window.
    """
    later: dict[int, list[tuple[float, int]]] = {}
    found = set()
    for position, start in sorted(open_since.items(), reverse=True):
        fact, slots = facts[position], facts[position].change.slots or 0
        weights = (weight for more, kept in later.items() if more >= slots for began, weight in kept if began >= start)
        if sum(weights) >= _NAMED_REPLACEMENTS:
            found.add(position)
        elif start <= before.timestamp() and fact.receive_time <= before:
            later.setdefault(slots, []).append((start, 1 if fact.change.window_id else _NAMED_REPLACEMENTS))
    return found
