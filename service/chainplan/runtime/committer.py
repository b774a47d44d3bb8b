"""The only code that changes a chain, whether for an event, a call or the clean-up."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

import structlog

from chainplan.broker.errors import StoreFullError
from chainplan.broker.store import Store
from chainplan.broker.tips import Tip
from chainplan.chains.state import ChainState
from chainplan.runtime.directory import Directory
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.states import States, encode
from chainplan.runtime.workers import Worker, Workers

log = structlog.get_logger()


@dataclass
class Committer:
    """Each write raises ConflictError unless `tip` is still the chain's tip, and returns the new tip."""

    _store: Store
    _directory: Directory
    _states: States
    _workers: Workers
    _metrics: Metrics
    _locks: WeakValueDictionary[str, asyncio.Lock] = field(default_factory=WeakValueDictionary)

    @contextlib.asynccontextmanager
    async def reserve(
        self, chain_id: str, effort: float, *, for_call: bool, background: bool = False
    ) -> AsyncIterator[Worker]:
        """Takes the chain's lock, a worker and last the lease, so that the lease goes to a replica that can use it."""
        lock = self._locks.setdefault(chain_id, asyncio.Lock())
        async with contextlib.AsyncExitStack() as held:
            held.enter_context(self._metrics.store_full.count_exceptions(StoreFullError))
            with self._workers.queueing(for_call and lock.locked()):
                await held.enter_async_context(lock)
            worker = await held.enter_async_context(
                self._workers.worker(effort, for_call=for_call, background=background)
            )
            await held.enter_async_context(self._store.leases.holding(chain_id, for_call=for_call))
            yield worker

    async def commit(
        self, tip: Tip, state: ChainState | None, *, cursor: int, held: bool = False, first_event: int = 0
    ) -> Tip:
        """Moves the chain's cursor, and with a state makes a revision in the same write.

        `first_event` is for a revision that the events from that one on, and nothing else, have caused.
        """
        if state is None:
            return self._directory.update(await self._store.heads.mark(tip, cursor=cursor, held=held))
        revision, data = await asyncio.to_thread(encode, state)
        tip = await self._store.heads.commit(tip, revision, data, cursor=cursor, held=held, first_event=first_event)
        self._states.remember(tip, state)
        self._metrics.revisions.inc()
        log.info("revision", chain=tip.chain_id, revision=revision.number, status=state.chain.plan_set.status.value)
        return self._directory.update(tip)

    async def delete(self, tip: Tip, request_id: str) -> Tip:
        """Deleting chains is how a full store is relieved, so the chain's history makes room if need be."""
        with contextlib.suppress(StoreFullError):
            return self._directory.update(await self._store.heads.delete(tip, request_id))
        await self._store.heads.purge_history(tip.chain_id, oldest_kept=self._directory.head_of(tip))
        return self._directory.update(await self._store.heads.delete(tip, request_id))
