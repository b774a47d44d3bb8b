"""Claims on one enterprise's slots, and which of them keep their place. Times are microseconds since 1970."""

import bisect
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from chainplan.model.pool import BookingKind

ALWAYS, NEVER = -(2**62), 2**62
CLOSED = -1
"""Among free slots: the enterprise has none at all, so work that may pause does."""

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_FIRMNESS = {kind: index for index, kind in enumerate(BookingKind)}


def to_microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


_EARLIEST, _LATEST = (to_microseconds(datetime(year, 6, 1, tzinfo=UTC)) for year in (1, 9999))


def to_moment(microseconds: int) -> datetime:
    return _EPOCH + min(max(microseconds, _EARLIEST), _LATEST) * _MICROSECOND


class Claim(NamedTuple):
    """A task's need for one slot."""

    chain: str
    task: str
    enterprise: str
    start: int
    end: int
    kind: BookingKind
    priority: int
    since: int
    """When it was committed."""
    pauses: bool
    margin: int
    """An overlap this short is rounding."""

    @property
    def rank(self) -> tuple[int, int, int, str, int]:
        """The order is total, so that two chains cannot displace each other for ever."""
        return _FIRMNESS[self.kind], -self.priority, self.since, self.chain, self.start

    def overlaps(self, start: int, end: int) -> bool:
        return self.start + self.margin < end and start < self.end - self.margin

    def yields_to(self, priority: int) -> bool:
        return self.kind is BookingKind.COMMITTED and self.priority < priority


@dataclass(frozen=True, slots=True)
class FreeSlots:
    """What an enterprise has for the pool's work. Each number holds from its time until the next."""

    times: tuple[int, ...]
    slots: tuple[int, ...]


class Shortage(NamedTuple):
    """The first period in which a claim finds no slot."""

    claim: Claim
    start: int
    end: int
    holders: tuple[Claim, ...] = ()


class SlotUse:
    """How many slots are taken, as steps in time."""

    def __init__(self, claims: Iterable[Claim] = ()) -> None:
        changes: dict[int, int] = {ALWAYS: 0, NEVER: 0}
        for claim in claims:
            start, end = claim.start + claim.margin, claim.end - claim.margin
            if start < end:
                changes[start] = changes.get(start, 0) + 1
                changes[end] = changes.get(end, 0) - 1
        self._times = sorted(changes)
        self._taken = list(itertools.accumulate(changes[time] for time in self._times))

    def add(self, claim: Claim) -> None:
        for step in range(self._split(claim.start + claim.margin), self._split(claim.end - claim.margin)):
            self._taken[step] += 1

    def shortage(self, claim: Claim, free: FreeSlots, *, is_counted: bool = False) -> Shortage | None:
        """`is_counted` says that the claim is among those that take the slots."""
        time, end = claim.start + claim.margin, claim.end - claim.margin
        step, level = bisect.bisect(self._times, time) - 1, bisect.bisect(free.times, time) - 1
        first: int | None = None
        while time < end:
            slots = free.slots[level]
            if self._taken[step] - is_counted >= slots and not (slots == CLOSED and claim.pauses):
                first = time if first is None else first
            elif first is not None:
                break
            next_level = free.times[level + 1] if level + 1 < len(free.times) else NEVER
            time = min(self._times[step + 1], next_level, end)
            step, level = step + (time == self._times[step + 1]), level + (time == next_level)
        return None if first is None else Shortage(claim, first, time)

    def _split(self, time: int) -> int:
        step = bisect.bisect_left(self._times, time)
        if self._times[step] != time:
            self._times.insert(step, time)
            self._taken.insert(step, self._taken[step - 1])
        return step


def shortages(claims: Iterable[Claim], free: FreeSlots, taken: Iterable[Claim] = ()) -> Iterator[Shortage]:
    """Gives out, in the order of the claims, the slots that are not `taken`. Started work takes one in any case."""
    holders = list(taken)
    use = SlotUse(holders)
    for claim in claims:
        if found := use.shortage(claim, free):
            is_closed = free.slots[bisect.bisect(free.times, found.start) - 1] == CLOSED
            there = () if is_closed else tuple(each for each in holders if each.overlaps(found.start, found.end))
            yield found._replace(holders=there)
        if not found or claim.kind is BookingKind.STARTED:
            use.add(claim)
            holders.append(claim)


class EnterpriseQueue:
    """All claims on one enterprise. It never changes, so what is worked out about it is kept."""

    def __init__(self, by_chain: dict[str, tuple[Claim, ...]]) -> None:
        self.by_chain = by_chain
        self._losses: dict[FreeSlots, dict[Claim, Shortage]] = {}
        self._chain_losses: dict[tuple[str, FreeSlots], list[Shortage]] = {}

    @cached_property
    def claims(self) -> list[Claim]:
        """In order of start."""
        return sorted(itertools.chain(*self.by_chain.values()), key=lambda claim: (claim.start, claim.chain))

    @cached_property
    def lowest_priority(self) -> int:
        return min((claims[0].priority for claims in self.by_chain.values()), default=NEVER)

    def during(self, start: int, end: int) -> list[Claim]:
        first = bisect.bisect(self._latest_ends, start)
        last = bisect.bisect_left(self.claims, end, key=lambda claim: claim.start)
        return [claim for claim in self.claims[first:last] if claim.overlaps(start, end)]

    def losses(self, free: FreeSlots) -> dict[Claim, Shortage]:
        if free not in self._losses:
            ranked = sorted(self.claims, key=lambda claim: claim.rank)
            self._losses[free] = {found.claim: found for found in shortages(ranked, free)}
        return self._losses[free]

    def is_crowded_for(self, chain: str, free: FreeSlots) -> bool:
        """Whether too much is booked during some of the chain's work, whoever has to give way."""
        return any(self._use.shortage(claim, free, is_counted=True) for claim in self.by_chain.get(chain, ()))

    def losses_of(self, chain: str, free: FreeSlots) -> list[Shortage]:
        if (key := (chain, free)) not in self._chain_losses:
            losses = self.losses(free) if self.is_crowded_for(chain, free) else {}
            self._chain_losses[key] = [losses[claim] for claim in self.by_chain.get(chain, ()) if claim in losses]
        return self._chain_losses[key]

    @cached_property
    def _use(self) -> SlotUse:
        return SlotUse(self.claims)

    @cached_property
    def _latest_ends(self) -> list[int]:
        return list(itertools.accumulate((claim.end for claim in self.claims), max))
