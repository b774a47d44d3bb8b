"""What this replica knows of each pool. It is read from the chains' heads and the pools' decisions, and may lag."""

import asyncio
import base64
import contextlib
import time
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime

from chainplan.broker.errors import DamagedError
from chainplan.broker.pool_heads import PoolHead, PoolHeads
from chainplan.broker.tips import Head, Tip
from chainplan.chains.clock import whole_minute
from chainplan.chains.pools import Member, Occupancy, member_of
from chainplan.chains.pools.decisions import DecidedPlan
from chainplan.chains.pools.slots import to_microseconds
from chainplan.formats.pool_state import decision_from_bytes, member_from_bytes
from chainplan.model.chain import Cause
from chainplan.model.errors import NotFoundError, StoredStateError
from chainplan.runtime.background import Coalesced
from chainplan.runtime.directory import Directory
from chainplan.runtime.states import States

_DECISION_POLL_SECONDS = 1.0


@dataclass
class KnownPool:
    stored: dict[str, Member] = field(default_factory=dict)
    """The chains as their heads have them."""
    occupancy: Occupancy = field(default_factory=Occupancy)
    """With the latest decision in force, whether or not the chains have followed it yet."""
    decided: dict[str, DecidedPlan] = field(default_factory=dict)
    cause: Cause | None = None
    """That of the latest decision."""
    changed_at: float = 0.0
    """When a booking last changed."""
    head: PoolHead | None = None
    """The latest head that this replica wrote. It knows every commit before that one."""
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Spares the replica's own commits from racing for the head."""

    def awaited(self, chain_id: str) -> DecidedPlan | None:
        """The decided plan that the chain has yet to follow."""
        plan = self.decided.get(chain_id)
        return plan if plan and plan.awaits(self.stored.get(chain_id)) else None

    def update(self, chain_ids: set[str], now: int) -> set[str]:
        """Returns the chains that could see a change."""
        changes: dict[str, Member | None] = {}
        for name in chain_ids:
            member, plan = self.stored.get(name), self.awaited(name)
            changes[name] = member and (plan.over(member) if plan else member).at(now)
        before, self.occupancy = self.occupancy, self.occupancy.changed(changes)
        if reached := self.occupancy.reached_since(before, chain_ids):
            self.changed_at = time.time()
        return reached


class PoolRegister:
    def __init__(self, heads: PoolHeads, directory: Directory, states: States) -> None:
        self.pools: dict[str, KnownPool] = defaultdict(KnownPool)
        self.changed: set[str] = set()
        """The chains that may need a revision. Its reader empties it."""
        self.absorb = Coalesced(self._absorb)
        self._heads = heads
        self._directory = directory
        self._states = states
        self._follower = directory.follow()
        self._read: dict[str, tuple[str, int]] = {}
        """By chain, its pool and the head that was read."""
        self._freezing: set[str] = set()
        """The chains whose work enters a frozen zone as time passes."""
        self._decisions_through = 0
        self._minute = 0
        self._polled = 0.0
        self._read_decisions = Coalesced(self._catch_up_decisions)

    async def catch_up(self) -> None:
        """Afterwards it shows every write that was acknowledged before the call."""
        await asyncio.gather(self._read_decisions(), self._directory.catch_up())
        await self.absorb()

    async def poll(self) -> None:
        """No announcement tells of a decision."""
        await self.absorb()
        if self._read and time.monotonic() - self._polled >= _DECISION_POLL_SECONDS:
            self._polled = time.monotonic()
            await self._read_decisions()

    def pool_of(self, tip: Tip) -> KnownPool | None:
        """None also while the chain's latest head has not been read."""
        name = tip.head.revision.pool if tip.head else ""
        return self.pools[name] if tip.head and self._read.get(tip.chain_id) == (name, tip.head.sequence) else None

    def is_member(self, chain_id: str) -> bool:
        return chain_id in self._read

    async def _absorb(self) -> None:
        """Takes in the heads that the directory has learnt of."""
        moved = self._follower.take()
        members: dict[str, tuple[Head, Member] | None] = {}
        try:
            for chain_id in moved:
                tip = self._directory.tips.get(chain_id)
                if tip is None or tip.head is None or not tip.head.revision.pool:
                    members[chain_id] = None
                elif self.pool_of(tip) is None and (member := await self._member(tip, tip.head)):
                    members[chain_id] = (tip.head, member)
        except BaseException:
            self._follower.moved |= moved
            raise
        touched: dict[str, set[str]] = defaultdict(set)
        for chain_id, found in members.items():
            if earlier := self._read.pop(chain_id, None):
                del self.pools[earlier[0]].stored[chain_id]
                touched[earlier[0]].add(chain_id)
                self._freezing.discard(chain_id)
            if found:
                head, member = found
                self._read[chain_id] = (name := head.revision.pool, head.sequence)
                self.pools[name].stored[chain_id] = member
                touched[name].add(chain_id)
                if member.on_wall_clock and member.frozen_for:
                    self._freezing.add(chain_id)
        self.changed.update(*touched.values())
        if (minute := to_microseconds(whole_minute(datetime.now(UTC)))) != self._minute:
            self._minute = minute
            for chain_id in self._freezing:
                touched[self._read[chain_id][0]].add(chain_id)
        for name, chain_ids in touched.items():
            self.changed |= self.pools[name].update(chain_ids, minute)

    async def _member(self, tip: Tip, head: Head) -> Member | None:
        """A chain whose state is damaged or gone keeps what was known of it, until its tip moves again."""
        if head.revision.bookings:
            return member_from_bytes(base64.b64decode(head.revision.bookings))
        with contextlib.suppress(NotFoundError, StoredStateError, DamagedError):
            return await asyncio.to_thread(member_of, await self._states.at(tip))
        return None

    async def _catch_up_decisions(self) -> None:
        messages = await self._heads.decisions(after=self._decisions_through)
        decisions = {name: await asyncio.to_thread(decision_from_bytes, each.body) for name, each in messages.items()}
        for name, decision in decisions.items():
            pool = self.pools[name]
            pool.decided, pool.cause = {plan.member.chain: plan for plan in decision.plans}, decision.cause
            self.changed |= pool.decided.keys() | pool.update(set(pool.decided), self._minute)
        self._decisions_through = max((each.sequence for each in messages.values()), default=self._decisions_through)
