"""Who names an enterprise, and how: what lets a change reach only the chains that it concerns."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple


class Share(NamedTuple):
    """Digests of one chain's part in one enterprise."""

    figures: int
    claims: int


@dataclass(frozen=True)
class Sharers:
    """The chains of a pool that have one enterprise."""

    by_chain: dict[str, Share] = field(default_factory=dict)
    descriptions: Counter[int] = field(default_factory=Counter)
    """How many chains give each set of figures."""
    claims: int = 0

    def changed(self, changes: dict[str, Share | None]) -> "Sharers":
        by_chain, descriptions, claims = dict(self.by_chain), self.descriptions.copy(), self.claims
        for chain, share in changes.items():
            if earlier := by_chain.pop(chain, None):
                descriptions[earlier.figures] -= 1
                claims -= earlier.claims
            if share:
                by_chain[chain] = share
                descriptions[share.figures] += 1
                claims += share.claims
        return Sharers(by_chain, +descriptions, claims)

    @cached_property
    def digest(self) -> int:
        """A chain that books nothing, and describes the enterprise as another does, leaves it as it is."""
        return self.claims + sum(self.descriptions.keys())
