"""Makes revisions. Events and calls end the same way: re-plan, then one write that is conditional on the tip."""

import asyncio
import contextlib
import dataclasses
import functools
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

import structlog

from chainplan.broker.errors import StoreFullError
from chainplan.broker.store import Store
from chainplan.broker.tips import Tip
from chainplan.chains.state import ChainState
from chainplan.model.chain import EventRecord, Outcome
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.fallbacks import apply_whatever_happens, replan_whatever_happens
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner
from chainplan.runtime.pool import SolverPool, Worker
from chainplan.runtime.states import States

log = structlog.get_logger()


@dataclass(kw_only=True)
class Writer:
    store: Store
    event_log: EventLog
    directory: Directory
    backlog: Backlog
    states: States
    pool: SolverPool
    planner: Planner
    metrics: Metrics
    _locks: WeakValueDictionary[str, asyncio.Lock] = dataclasses.field(default_factory=WeakValueDictionary)

    async def follow_events(self, chain_id: str, effort: float) -> None:
        async with self.turn(chain_id, effort, for_call=False) as worker:
            await self.apply_events(worker, await self.directory.read(chain_id))

    async def apply_events(self, worker: Worker, tip: Tip, *, held: bool = False) -> Tip:
        """Applies all that the chain has waiting, however many, with at most one search and one revision."""
        deliveries, cursor, outages = self.backlog.of(tip), self.event_log.position, self.event_log.outages
        if not deliveries:
            return tip
        state = await self.state_at(tip)
        change, records = await worker.run(lambda _: apply_whatever_happens(state, deliveries, outages))
        planned = None
        if change.causes:
            planned = await worker.run(functools.partial(replan_whatever_happens, self.planner, self.metrics, change))
        # Records go first, so that no crash can lose them. They are shown only once the cursor has passed them.
        await self.store.records.write(tip.chain_id, tip.sequence, self._with_payloads(tip, records))
        if planned is None:
            tip = self.directory.note(await self.store.heads.mark(tip, cursor=cursor, held=held))
        else:
            tip = await self.commit(tip, planned, cursor=cursor, held=held)
        self._count(records)
        return tip

    async def commit(self, tip: Tip, state: ChainState, *, cursor: int, held: bool = False) -> Tip:
        tip = self.directory.note(await self.states.commit(tip, state, cursor=cursor, held=held))
        self.metrics.revisions.inc()
        chain = state.chain
        log.info("revision", chain=chain.id, revision=chain.revision, status=chain.plan_set.status.value)
        return tip

    async def state_at(self, tip: Tip) -> ChainState:
        state = await self.states.load(tip.chain_id, self.directory.head_of(tip))
        return dataclasses.replace(state, cursor=tip.cursor)

    @contextlib.asynccontextmanager
    async def turn(self, chain_id: str, effort: float, *, for_call: bool) -> AsyncIterator[Worker]:
        """The lease comes last, so that it goes to a replica that has a worker free."""
        lock = self._locks.setdefault(chain_id, asyncio.Lock())
        async with contextlib.AsyncExitStack() as held:
            held.enter_context(self.metrics.store_full.count_exceptions(StoreFullError))
            with self.pool.queueing(for_call and lock.locked()):
                await held.enter_async_context(lock)
            worker = await held.enter_async_context(self.pool.worker(effort, for_call=for_call))
            await held.enter_async_context(self.store.leases.holding(chain_id, for_call=for_call))
            yield worker

    def _with_payloads(self, tip: Tip, records: Sequence[EventRecord]) -> list[EventRecord]:
        payloads = {entry.sequence: entry.payload for entry in self.event_log.after(tip.cursor)}
        return [
            dataclasses.replace(record, payload=payloads.get(record.sequence, ""))
            if record.outcome is Outcome.REJECTED
            else record
            for record in records
        ]

    def _count(self, records: Sequence[EventRecord]) -> None:
        self.metrics.record_events(records)
        for record in records:
            if record.outcome is Outcome.APPLIED:
                self.metrics.event_to_plan.observe(max(0.0, time.time() - record.receive_time.timestamp()))
