"""Has a chain planned again when the rest of its pool changes: at once if it has lost a slot, otherwise in a lull."""

import asyncio
import functools
import itertools
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime

from chainplan.broker.tips import Tip
from chainplan.chains.pools.refresh import BOOKINGS_CHANGED, FOR_A_READER, SMALL_POOL, new_losses, reason_to_refresh
from chainplan.chains.state import Change
from chainplan.model.chain import Cause
from chainplan.runtime.agenda import Agenda
from chainplan.runtime.directory import Directory
from chainplan.runtime.pools.planning import with_decision
from chainplan.runtime.pools.register import PoolRegister
from chainplan.runtime.triggers import Need, Urgency

_LULL_SECONDS = 1.0
_LULL_SECONDS_PER_CHAIN = 0.01
_LONGEST_WAIT_FACTOR = 5
"""A pool that is never still has its chains refreshed after this times the square of a lull's seconds."""
_READER_SECONDS = 3.0
_POLL_SECONDS = 0.02


@dataclass
class Refreshes:
    """A trigger."""

    _register: PoolRegister
    _agenda: Agenda
    _directory: Directory
    _checked: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By chain, its head and the digest of the others' bookings that last turned out to need no revision."""
    _stale_since: dict[str, float] = field(default_factory=dict)
    _asked: set[str] = field(default_factory=set)
    _passed_over: dict[str, int] = field(default_factory=dict)
    """By chain of a large pool, the head that was left standing although it may show old bookings."""
    _read: set[str] = field(default_factory=set)

    async def review(self) -> None:
        await self._register.poll()
        changed, self._register.changed = self._register.changed, set()
        if changed:
            self._agenda.review(changed)
        for chain_id in itertools.filterfalse(self._register.is_member, changed):
            self._checked.pop(chain_id, None)
            self._stale_since.pop(chain_id, None)
            self._passed_over.pop(chain_id, None)
            self._read.discard(chain_id)

    async def is_behind(self, tip: Tip) -> bool:
        """Whether the chain has a rebalance to follow."""
        if not (tip.head and (name := tip.head.revision.pool)):
            return False
        await self._register.catch_up()
        return self._register.pools[name].awaited(tip.chain_id) is not None

    def ask(self, chain_id: str) -> None:
        """Somebody is waiting for the chain's fresh plans."""
        self._asked.add(chain_id)

    async def for_reader(self, chain_id: str) -> None:
        """Has a chain that was passed over brought up to date, and waits a little for that revision."""
        if self._is_passed_over(chain_id):
            self._read.add(chain_id)
            self._agenda.review([chain_id])
            give_up = time.monotonic() + _READER_SECONDS
            while self._is_passed_over(chain_id) and time.monotonic() < give_up:
                await asyncio.sleep(_POLL_SECONDS)

    def need(self, tip: Tip) -> Need | None:
        if (pool := self._register.pool_of(tip)) is None:
            return None
        name, occupancy = tip.chain_id, pool.occupancy
        member, digest = occupancy.members[name], occupancy.digest_for(name)
        if name in self._asked or pool.awaited(name):
            return Need(Urgency.BROKEN, rank=-member.priority)
        if name in self._read and self._is_passed_over(name):
            return Need(Urgency.DIRECT)
        if digest == member.seen or self._checked.get(name) == (_head_of(tip), digest):
            self._stale_since.pop(name, None)
            return None
        if new_losses(name, occupancy):
            return Need(Urgency.BROKEN, rank=-member.priority)
        lull = max(_LULL_SECONDS, _LULL_SECONDS_PER_CHAIN * len(occupancy.members))
        latest = self._stale_since.setdefault(name, time.time()) + _LONGEST_WAIT_FACTOR * lull**2
        return Need(Urgency.ROUTINE, min(pool.changed_at + lull, latest), -member.priority)

    async def prepare(self, tip: Tip, change: Change) -> Change:
        is_asked, is_read = tip.chain_id in self._asked, tip.chain_id in self._read
        self._asked.discard(tip.chain_id)
        self._read.discard(tip.chain_id)
        if not (name := change.state.chain.settings.pool):
            return change
        await self._register.absorb()
        pool = self._register.pools[name]
        change, occupancy = with_decision(change, pool), pool.occupancy
        self._stale_since.pop(tip.chain_id, None)
        if change.causes or tip.chain_id not in occupancy.members:
            return change
        now = datetime.now(UTC)
        find_reason = functools.partial(reason_to_refresh, change.state, occupancy, now)
        reason = await asyncio.to_thread(find_reason, is_asked=is_asked)
        if is_read and not reason:
            reason = FOR_A_READER if await asyncio.to_thread(find_reason, is_asked=True) else ""
        if reason:
            return change._replace(causes=(Cause(type=BOOKINGS_CHANGED, time=now, description=reason),))
        self._checked[tip.chain_id] = (_head_of(tip), occupancy.digest_for(tip.chain_id))
        if is_read:
            self._passed_over.pop(tip.chain_id, None)
        elif len(occupancy.members) > SMALL_POOL:
            self._passed_over[tip.chain_id] = _head_of(tip)
        return change

    def _is_passed_over(self, chain_id: str) -> bool:
        tip = self._directory.tips.get(chain_id)
        return tip is not None and _head_of(tip) == self._passed_over.get(chain_id)


def _head_of(tip: Tip) -> int:
    return tip.head.sequence if tip.head else 0
