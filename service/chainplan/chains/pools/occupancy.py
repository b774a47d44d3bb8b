"""What all the chains of a pool have booked at one moment."""

import bisect
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from chainplan.chains.pools.members import Member
from chainplan.chains.pools.sharers import Share, Sharers
from chainplan.chains.pools.slots import Claim, EnterpriseQueue, Shortage
from chainplan.model.pool import BookingKind

_EMPTY, _NOBODY = EnterpriseQueue({}), Sharers()


@dataclass(frozen=True)
class Occupancy:
    """It never changes, so threads may share it. The next one shares the queues that stay the same."""

    members: Mapping[str, Member] = field(default_factory=dict)
    queues: Mapping[str, EnterpriseQueue] = field(default_factory=dict)
    sharers: Mapping[str, Sharers] = field(default_factory=dict)
    """Both by enterprise."""
    latest_commit: int = 0

    def changed(self, changes: Mapping[str, Member | None]) -> "Occupancy":
        """None takes a chain out."""
        members = dict(self.members)
        touched: dict[str, dict[str, tuple[Claim, ...]]] = {}
        shares: dict[str, dict[str, Share | None]] = defaultdict(dict)
        for chain, member in changes.items():
            earlier = members.pop(chain, None)
            old, new = (each.by_enterprise if each else {} for each in (earlier, member))
            if member:
                members[chain] = member
            had, has = (each.shares if each else {} for each in (earlier, member))
            for name, _ in had.items() ^ has.items():
                shares[name][chain] = has.get(name)
            for name in (name for name in old.keys() | new.keys() if old.get(name) != new.get(name)):
                if name not in touched:
                    touched[name] = dict(self.queue(name).by_chain)
                touched[name].pop(chain, None)
                touched[name] |= {chain: new[name]} if name in new else {}
        queues = {name: EnterpriseQueue(each) for name, each in touched.items()}
        sharers = {name: self.sharers_of(name).changed(each) for name, each in shares.items()}
        stamps = (max(member.joined, member.followed) for member in changes.values() if member)
        latest = max([self.latest_commit, *stamps])
        return Occupancy(members, {**self.queues, **queues}, {**self.sharers, **sharers}, latest)

    def with_member(self, member: Member) -> "Occupancy":
        return self.changed({member.chain: member})

    def queue(self, enterprise: str) -> EnterpriseQueue:
        return self.queues.get(enterprise, _EMPTY)

    @cached_property
    def time(self) -> int:
        """The latest `now` among the chains."""
        return max((member.now for member in self.members.values()), default=0)

    def sharers_of(self, enterprise: str) -> Sharers:
        return self.sharers.get(enterprise, _NOBODY)

    def digest_for(self, chain: str) -> int:
        """Of what the other chains have booked and stated at this chain's enterprises."""
        shares = self.members[chain].shares if chain in self.members else {}
        return sum(self.sharers[name].digest - share.claims for name, share in shares.items()) % 2**63

    def reached_since(self, before: "Occupancy", chains: Collection[str]) -> set[str]:
        """The chains that can see what has changed in the given ones."""
        versions = (each.members[chain] for each in (before, self) for chain in chains if chain in each.members)
        names = {name for member in versions for name in member.shares}
        changed = (name for name in names if before.sharers_of(name).digest != self.sharers_of(name).digest)
        return set().union(*(self.sharers_of(name).by_chain for name in changed))

    def dissenters(self, member: Member) -> list[Member]:
        """The chains whose figures for some enterprise are not the member's."""
        chains = {
            chain
            for name, own in member.shares.items()
            if (sharers := self.sharers_of(name)).descriptions.keys() - {own.figures}
            for chain, share in sharers.by_chain.items()
            if share.figures != own.figures
        }
        return [self.members[chain] for chain in chains]

    def losses_of(self, chain: str) -> list[Shortage]:
        """The chain's work that has no slot, by its own figures for the enterprises."""
        member = self.members[chain]
        return [
            found for name in member.by_enterprise for found in self.queue(name).losses_of(chain, member.free[name])
        ]

    def seen_by(self, chain: str, enterprise: str) -> list[Claim]:
        """The others' claims that the chain plans around. Where one has lost to this chain, only the rest shows."""
        member, queue = self.members[chain], self.queue(enterprise)
        seen = [claim for claim in queue.claims if claim.chain != chain and not claim.yields_to(member.priority)]
        if not (own := member.by_enterprise.get(enterprise)):
            return seen
        if queue.is_crowded_for(chain, free := member.free[enterprise]):
            lost = {claim for claim in queue.losses(free) if claim.kind is not BookingKind.STARTED}
            kept = sorted((each.start, each.end) for each in set(own) - lost if each.kind is not BookingKind.STARTED)
            seen = [part for claim in seen for part in (_outside(claim, kept) if claim in lost else [claim])]
        return _without_rounding(seen, own)


def _without_rounding(claims: list[Claim], own: tuple[Claim, ...]) -> list[Claim]:
    """What is rounding to a chain that counts in weeks would be an overlap to one that counts in minutes."""
    if (margin := max((claim.margin for claim in claims), default=0)) <= own[0].margin:
        return claims
    starts, ends = sorted(claim.start for claim in own), sorted(claim.end for claim in (*own, *claims))

    def trimmed(claim: Claim) -> Claim:
        last, first = bisect.bisect(ends, claim.start + margin), bisect.bisect_left(starts, claim.end - margin)
        start = max([claim.start, *ends[max(last - 1, 0) : last]])
        end = min([claim.end, *starts[first : first + 1]])
        return claim._replace(start=start, end=end) if start < end else claim

    return list(map(trimmed, claims))


def _outside(claim: Claim, periods: list[tuple[int, int]]) -> Iterator[Claim]:
    """`periods` are in order of start."""
    start = claim.start
    for first, last in periods:
        if first < claim.end and start < last:
            if first > start + claim.margin:
                yield claim._replace(start=start, end=first)
            start = last
    if claim.end > start + claim.margin:
        yield claim._replace(start=start)
