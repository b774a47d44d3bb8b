"""Leases keep two replicas from planning one chain at once. They only save work: commits are conditional anyway."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from chainplan.broker.errors import ConflictError, StoreFullError
from chainplan.broker.layout import LEASE_SECONDS, LEASE_SUBJECTS
from chainplan.broker.stream import Expected, Stream
from chainplan.model.errors import ChainplanError

_FREE, _FOR_EVENTS, _FOR_A_CALL = b"", b"events", b"call"
_RENEW_SECONDS = LEASE_SECONDS / 4


class LeaseTakenError(Exception):
    """Another replica is working on the chain."""


class Leases:
    """A lease is the last message on a subject, and it expires unless it is renewed."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    async def is_taken(self, chain_id: str) -> bool:
        last = await self._stream.last(_subject(chain_id))
        return last is not None and last.body != _FREE

    async def confirm_majority(self) -> None:
        """A write is acknowledged only if this connection's node reaches most of its cluster."""
        with contextlib.suppress(StoreFullError):
            await self._stream.append(_subject("_majority"), _FREE)

    @contextlib.asynccontextmanager
    async def holding(self, chain_id: str, *, for_call: bool) -> AsyncIterator[None]:
        """A call takes the lease from a replica that is following events, which might never release it."""
        purpose = _FOR_A_CALL if for_call else _FOR_EVENTS
        last = await self._stream.last(_subject(chain_id))
        if last is not None and last.body not in ({_FREE, _FOR_EVENTS} if for_call else {_FREE}):
            raise LeaseTakenError
        try:
            sequence = await self._write(chain_id, purpose, last.sequence if last else 0)
        except ConflictError:
            raise LeaseTakenError from None
        done = asyncio.Event()
        renewal = asyncio.create_task(self._renew(chain_id, purpose, sequence, done))
        try:
            yield
        finally:
            done.set()
            await renewal

    async def _renew(self, chain_id: str, purpose: bytes, sequence: int, done: asyncio.Event) -> None:
        """Renews until done and then releases. A lease that cannot be renewed expires."""
        with contextlib.suppress(ConflictError, ChainplanError):
            while purpose != _FREE:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(done.wait(), _RENEW_SECONDS)
                    purpose = _FREE
                sequence = await self._write(chain_id, purpose, sequence)

    async def _write(self, chain_id: str, purpose: bytes, last: int) -> int:
        subject = _subject(chain_id)
        return await self._stream.append(subject, purpose, expected=Expected(subject, last))


def _subject(chain_id: str) -> str:
    return f"{LEASE_SUBJECTS}.{chain_id}"
