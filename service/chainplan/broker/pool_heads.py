"""Reads and conditional writes of pools' heads, which put each pool's commits in one order.

A pool has two subjects in the plans stream. A `turn` names the chain that commits next and the tip that it commits
on; the chain's own head is the commit. A `decision` is itself a commit, for several chains. Each write is conditional
on the last message of either kind.
"""

import json
import math
from datetime import datetime
from typing import NamedTuple

from chainplan.broker.copies import Copies
from chainplan.broker.layout import HEAD_SUBJECTS
from chainplan.broker.stream import Expected, Message, Stream
from chainplan.model.errors import LimitExceededError

_TURN, _DECISION = "turn", "decision"
# No chain id begins with an underscore.
_PREFIX = "_pool-"
_MAX_DECISION_BYTES = 700 * 1024


class PoolHead(NamedTuple):
    sequence: int = 0
    chain_id: str = ""
    """Whose turn it is, until that chain's tip has moved on from `tip`."""
    tip: int = 0
    time: datetime | None = None


class PoolHeads:
    """Every write raises ConflictError unless `head` is still the pool's head, and returns the new one."""

    def __init__(self, stream: Stream, copies: Copies) -> None:
        self._stream = stream
        self._copies = copies

    async def read(self, pool: str) -> PoolHead:
        if (message := await self._stream.last(_subject(pool))) is None:
            return PoolHead()
        chain_id, tip = json.loads(message.body) if message.subject.endswith(f".{_TURN}") else ("", 0)
        return PoolHead(message.sequence, chain_id, tip, message.time)

    async def take_turn(self, pool: str, head: PoolHead, chain_id: str, tip: int) -> PoolHead:
        """It has no copy: once the chain's tip has moved, nothing needs it."""
        body, expected = json.dumps([chain_id, tip]).encode(), Expected(_subject(pool), head.sequence)
        return PoolHead(await self._stream.append(_subject(pool, _TURN), body, expected=expected), chain_id, tip)

    async def decide(self, pool: str, head: PoolHead, decision: bytes) -> PoolHead:
        if len(decision) > _MAX_DECISION_BYTES:
            raise LimitExceededError(
                f"the new plans take {len(decision):,} bytes, and one commit holds {_MAX_DECISION_BYTES:,}; "
                "split the pool"
            )
        subject = _subject(pool, _DECISION)
        sequence = await self._stream.append(subject, decision, expected=Expected(_subject(pool), head.sequence))
        await self._copies.write(subject, sequence, decision, {})
        return PoolHead(sequence)

    async def decisions(self, *, after: int = 0, through: float = math.inf) -> dict[str, Message]:
        """The latest of each pool."""
        messages = await self._stream.read_all(f"{HEAD_SUBJECTS}.*.{_DECISION}", after)
        return {_pool_of(message.subject): message for message in messages if message.sequence <= through}

    async def lost_decisions(self) -> dict[str, bytes]:
        """The latest decisions that only the copies have."""
        copies = await self._copies.all(f"{HEAD_SUBJECTS}.*.{_DECISION}")
        copied, stored = {_pool_of(each.subject): each for each in copies}, await self.decisions()
        return {
            pool: copy.body
            for pool, copy in copied.items()
            if pool not in stored or (stored[pool].sequence < copy.sequence and stored[pool].body != copy.body)
        }

    async def pools(self) -> set[str]:
        """Every pool with a head."""
        kinds = [await self._stream.subjects(f"{HEAD_SUBJECTS}.*.{kind}") for kind in (_TURN, _DECISION)]
        return {_pool_of(subject) for subjects in kinds for subject in subjects}

    async def purge_history(self, pool: str) -> None:
        """Turns need no purge: the stream keeps only so many messages of a subject."""
        if latest := await self._stream.last(_subject(pool, _DECISION)):
            await self.purge(pool, _DECISION, below=latest.sequence)

    async def purge(self, pool: str, kind: str = "*", *, below: int) -> None:
        """The copies go first, since a copy without its original means damage."""
        await self._copies.purge(_subject(pool, kind), below=below)
        await self._stream.purge(_subject(pool, kind), below=below)


def _subject(pool: str, kind: str = "*") -> str:
    return f"{HEAD_SUBJECTS}.{_PREFIX}{pool}.{kind}"


def _pool_of(subject: str) -> str:
    return subject.split(".")[-2].removeprefix(_PREFIX)
