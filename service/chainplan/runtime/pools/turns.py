"""Puts a pool's commits in one order, so that each is checked against all that came before it."""

import asyncio
import contextlib
import random
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from chainplan.broker.errors import ConflictError
from chainplan.broker.pool_heads import PoolHead, PoolHeads
from chainplan.broker.tips import Tip
from chainplan.chains.pools import Member
from chainplan.chains.pools.commits import check_commit
from chainplan.chains.pools.decisions import REBALANCE, PoolDecision, decided, is_unchanged
from chainplan.chains.state import ChainState
from chainplan.formats.pool_state import decision_to_bytes
from chainplan.model.chain import Cause
from chainplan.model.errors import StaleRevisionError, UnavailableError
from chainplan.model.plan import Plan
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.pools.register import KnownPool, PoolRegister
from chainplan.runtime.states import States

TURN_SECONDS = 2.0
"""A chain that has not used its turn after this long is taken to have crashed, and loses it."""

_MAX_RACES = 100
_POLL_SECONDS = 0.02


@dataclass
class Turns:
    _heads: PoolHeads
    _register: PoolRegister
    _directory: Directory
    _states: States
    _committer: Committer

    async def take(self, name: str, tip: Tip, before: Member, after: Member) -> None:
        """The chain may then write the head that commits `after`, on `tip`. Raises OverbookedError or ConflictError."""

        async def write(pool: KnownPool, head: PoolHead) -> PoolHead:
            known = self._directory.tips.get(tip.chain_id)
            awaited = pool.awaited(tip.chain_id)
            if (known and known.sequence != tip.sequence) or (awaited and awaited.awaits(before)):
                raise _OvertakenError
            check_commit(before, after, pool.occupancy)
            return await self._heads.take_turn(name, head, tip.chain_id, tip.sequence)

        try:
            await self._in_turn(name, write, tip)
        except _OvertakenError:
            raise ConflictError(f"chain {tip.chain_id!r} has moved on") from None

    async def decide(
        self, name: str, plans: Sequence[tuple[ChainState, Plan]], description: str, request_id: str
    ) -> None:
        """One write commits all the plans. Raises StaleRevisionError or OverbookedError."""
        current: dict[str, tuple[int, ChainState]] = {}

        async def latest(state: ChainState) -> ChainState:
            chain_id = state.chain.id
            tip = self._directory.tips.get(chain_id)
            if tip and tip.head and current.get(chain_id, (0,))[0] != tip.head.sequence:
                current[chain_id] = (tip.head.sequence, await self._states.at(tip))
            if not (tip and tip.head and is_unchanged(current[chain_id][1], state)):
                raise StaleRevisionError(f"chain {chain_id!r} has changed since the pool was planned; plan it again")
            return current[chain_id][1]

        async def write(pool: KnownPool, head: PoolHead) -> PoolHead:
            if request_id and pool.cause and pool.cause.id == request_id:
                return head
            pairs = [(await latest(state), plan) for state, plan in plans]
            await self._register.absorb()
            if any(map(pool.awaited, pool.decided)) or any(state.chain.id not in pool.stored for state, _ in pairs):
                raise StaleRevisionError(f"pool {name!r} has changed since it was planned; plan it again")
            now = datetime.now(UTC)
            parts = await asyncio.to_thread(decided, pairs, pool.occupancy, now)
            cause = Cause(type=REBALANCE, id=request_id, time=now, description=description)
            body = await asyncio.to_thread(decision_to_bytes, PoolDecision(cause=cause, plans=tuple(parts.values())))
            return await self._heads.decide(name, head, body)

        await self._register.catch_up()
        await self._in_turn(name, write)
        await self._register.catch_up()

    async def _in_turn(
        self, name: str, write: Callable[[KnownPool, PoolHead], Awaitable[PoolHead]], own: Tip | None = None
    ) -> None:
        """`write` sees every commit up to the head that it is given, and its write fails if there has been another."""
        pool = self._register.pools[name]
        async with pool.lock:
            for races in range(_MAX_RACES):
                is_own_head = pool.head is not None and bool(pool.head.chain_id)
                head = pool.head if pool.head and is_own_head else await self._heads.read(name)
                # Of two writes on one tip only one is stored, so a chain need not wait for itself.
                if head.chain_id and not (own and (own.chain_id, own.sequence) == (head.chain_id, head.tip)):
                    await self._await_end(head)
                await (self._register.absorb() if is_own_head else self._register.catch_up())
                try:
                    written = await write(pool, head)
                except ConflictError:
                    pool.head = None
                    await asyncio.sleep(random.uniform(0, _POLL_SECONDS) * bool(races))
                else:
                    pool.head = written
                    return
        raise UnavailableError(f"pool {name!r} kept changing under this commit; try again")

    async def _await_end(self, head: PoolHead) -> None:
        """A mark ends the turn of a chain that takes too long: its head is conditional on the tip before the mark."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(TURN_SECONDS):
                while True:
                    moved = self._directory.next_change(head.chain_id)
                    if self._has_ended(head, self._directory.tips.get(head.chain_id)):
                        return
                    if not (tip := await self._directory.read(head.chain_id)).sequence or self._has_ended(head, tip):
                        return
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(moved.wait(), 5 * _POLL_SECONDS)
        if not self._has_ended(head, tip := await self._directory.read(head.chain_id)):
            try:
                await self._committer.commit(tip, None, cursor=tip.cursor, held=tip.held)
            except ConflictError:
                await self._directory.read(head.chain_id)

    @staticmethod
    def _has_ended(head: PoolHead, tip: Tip | None) -> bool:
        return tip is not None and tip.sequence > head.tip


class _OvertakenError(Exception):
    """The chain has changed under its commit, so another try at the pool's head is no use."""
