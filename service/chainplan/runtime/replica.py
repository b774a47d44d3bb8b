"""Wires the runtime's parts to one store, and runs their background loops."""

import asyncio
import contextlib
import functools
import time

import structlog

from chainplan.broker import layout
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.errors import BrokerError, DamagedError, StoreReplacedError
from chainplan.broker.integrity.findings import Finding, WayOut
from chainplan.broker.store import Store
from chainplan.model.errors import ChainplanError, UnavailableError
from chainplan.runtime import dispatcher
from chainplan.runtime.agenda import Agenda
from chainplan.runtime.background import Coalesced, cancel, repeat
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.calls import ChainCalls
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.dispatcher import Dispatcher
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.journal import Journal
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.peers import Peers
from chainplan.runtime.planner import Planner
from chainplan.runtime.pools.planning import PoolPlanning
from chainplan.runtime.pools.pools import Pools
from chainplan.runtime.pools.rebalancer import Rebalancer
from chainplan.runtime.pools.refreshes import Refreshes
from chainplan.runtime.pools.register import PoolRegister
from chainplan.runtime.pools.turns import Turns
from chainplan.runtime.recovery import Recovery, report_damage
from chainplan.runtime.replanner import Replanner
from chainplan.runtime.states import States
from chainplan.runtime.sweeper import Retention, Sweeper
from chainplan.runtime.timekeeper import Timekeeper
from chainplan.runtime.triggers import Trigger
from chainplan.runtime.watches import Watches
from chainplan.runtime.workers import Workers

log = structlog.get_logger()

_POLL_SECONDS = 1.0
_RECONNECT_SECONDS = 0.25
_RECOVERY_SECONDS = 0.25
_POOL_SECONDS = 0.2
_LAST_WRITE_SECONDS = 1.0
_JOURNAL_PAUSE_SECONDS = 0.02
_NOT_CONNECTED = "there is no connection to the broker"


class Replica:
    def __init__(
        self,
        broker: BrokerSettings,
        workers: Workers,
        planner: Planner,
        metrics: Metrics,
        max_watchers: int,
        retention: Retention,
    ) -> None:
        self._fault: ChainplanError | None = UnavailableError(_NOT_CONNECTED)
        self._metrics = metrics
        self._retention = retention
        self._event_stored, self._revision_stored, self._changed, self._log_grew, self._connected = (
            asyncio.Event() for _ in range(5)
        )
        self._tasks: list[asyncio.Task[None]] = []
        self._unrecorded: tuple[float, str] | None = None
        """Since when the records of events cannot be written, and why."""

        self.store = store = Store(broker, functools.partial(report_damage, metrics=metrics))
        self.confirm_current = Coalesced(store.confirm_current)
        self.event_log = events = EventLog(store, self._on_log_growth)
        self.directory = directory = Directory(store, self._changed.set)
        self.states = states = States(store, directory)
        self.journal = journal = Journal(store.records, events, directory, metrics)
        self.watches = Watches(store.heads, directory, self.confirm_current, metrics, max_watchers)
        self.agenda = agenda = Agenda(self._changed.set)
        self._peers = Peers(store.connection)
        backlog = Backlog(events, directory, agenda)
        committer = Committer(store, directory, states, workers, metrics)
        register = PoolRegister(store.pool_heads, directory, states)
        turns = Turns(store.pool_heads, register, directory, states, committer)
        pool_planning = PoolPlanning(register, turns, metrics)
        self.pools = Pools(store.pool_heads, register, turns, directory, states, retention.deletions)
        self.rebalancer = Rebalancer(self.pools, events, backlog, workers, planner.max_time_limit)
        self.refreshes = refreshes = Refreshes(register, agenda, directory)
        triggers: list[Trigger] = [refreshes]
        replanner = Replanner(
            store.records, events, backlog, states, planner, committer, metrics, Timekeeper(), triggers, pool_planning
        )
        self.calls = ChainCalls(
            store.heads,
            events,
            directory,
            backlog,
            states,
            journal,
            planner,
            replanner,
            committer,
            metrics,
            pool_planning,
            refreshes,
        )
        self.recovery = recovery = Recovery(store, events, directory, backlog, states, replanner, committer, metrics)
        self._sweeper = Sweeper(store, events, directory, backlog, states, journal, committer, recovery, retention)
        self._dispatcher = Dispatcher(
            events,
            directory,
            backlog,
            agenda,
            self._peers,
            replanner,
            committer,
            metrics,
            recovery,
            workers.per_lane,
            planner.max_time_limit,
            self._changed.set,
        )

    @property
    def unready_reason(self) -> str:
        if self._fault or not self.store.is_open:
            return str(self._fault or _NOT_CONNECTED)
        if reason := self.store.write_fault or self._dispatcher.stall:
            return reason
        if self._unrecorded and time.monotonic() - self._unrecorded[0] >= dispatcher.STALL_SECONDS:
            return f"events are waiting, and their records cannot be written: {self._unrecorded[1]}"
        return ""

    @property
    def damage_count(self) -> int:
        return isinstance(self._fault, DamagedError) + self.recovery.count

    def check_open(self) -> None:
        """A replica that is not ready still answers all that it can."""
        if isinstance(self._fault, DamagedError):
            raise DamagedError(self._fault.what)
        if not self.store.is_open:
            raise UnavailableError(self.unready_reason)

    async def run(self) -> None:
        """Runs until cancelled or StoreReplacedError. Notifications wake a loop at once; polling covers lost ones."""
        loops = [
            repeat("reading events", self.event_log.catch_up, _POLL_SECONDS, self._event_stored),
            repeat("reading revisions", self.directory.catch_up, _POLL_SECONDS, self._revision_stored),
            repeat("dispatching", self._dispatcher.dispatch, _POLL_SECONDS, self._changed),
            repeat("recording events", self._record_unmatched, _POLL_SECONDS, self._log_grew),
            repeat("cleaning up", self._sweeper.sweep, self._retention.sweep_seconds),
            repeat("following pools", self.refreshes.review, _POOL_SECONDS),
            repeat("cleaning up pools", self.pools.sweep, self._retention.sweep_seconds),
            repeat("looking for damage", self.recovery.attend, _RECOVERY_SECONDS, self._connected),
            repeat("reading the whole store", self.recovery.scrub, _POLL_SECONDS),
        ]
        self._tasks = list(map(asyncio.create_task, loops))
        while True:
            await self._poll()
            is_reconnecting = self._fault and not isinstance(self._fault, DamagedError)
            await asyncio.sleep(_RECONNECT_SECONDS if is_reconnecting else _POLL_SECONDS)

    async def stop(self, grace_seconds: float) -> None:
        await cancel(self._tasks)
        await self._dispatcher.drain(grace_seconds)
        self.watches.close()
        if self._fault is None:
            with contextlib.suppress(ChainplanError, TimeoutError):
                async with asyncio.timeout(_LAST_WRITE_SECONDS):
                    await self.store.note_last_totals()
        await self.store.close()

    def _on_log_growth(self) -> None:
        self._changed.set()
        self._log_grew.set()

    async def _record_unmatched(self) -> None:
        # The pause gathers a burst into few writes, and lets the re-plans go first.
        await asyncio.sleep(_JOURNAL_PAUSE_SECONDS)
        try:
            await self.journal.record_unmatched()
        except ChainplanError as error:
            self._unrecorded = (self._unrecorded[0] if self._unrecorded else time.monotonic(), str(error))
            raise
        self._unrecorded = None

    async def _poll(self) -> None:
        fault = None
        try:
            await self._check_store()
        except StoreReplacedError:
            raise
        except ChainplanError as error:
            fault = error
            if isinstance(error, BrokerError | DamagedError) and self.store.is_open:
                await self.store.close()
        if isinstance(fault, DamagedError) and str(fault) != str(self._fault):
            report_damage(Finding(fault.what, WayOut.ACCEPT), self._metrics)
        elif fault and str(fault) != str(self._fault):
            log.warning("the broker cannot be used", reason=str(fault))
        elif self._fault and not fault:
            log.info("the broker answers", chains=len(self.directory.heads()))
        self._fault = fault

    async def _check_store(self) -> None:
        if self.store.is_open:
            await self.store.check()
        else:
            await self.store.open()
            await self.store.listen(on_event=self._event_stored.set, on_revision=self._revision_stored.set)
            await self._peers.listen()
            if self.event_log.position > await self.store.events.end():
                raise StoreReplacedError
            self.recovery.scan_again()
            self._connected.set()
        await self._peers.beat()
        # A head in a newer format shows only when it is read.
        await self.directory.catch_up()
        end = self.store.layout.state(layout.EVENTS)["last_seq"]
        if self._fault or self.event_log.position < end:
            await self.event_log.catch_up()
        if self.event_log.position < end:
            self.store.suspect_damage()
