"""Wires the runtime's parts to one store, and runs their background loops."""

import asyncio

import structlog

from chainplan.broker.connection import BrokerSettings
from chainplan.broker.errors import BrokerError
from chainplan.broker.store import Store
from chainplan.model.errors import ChainplanError
from chainplan.runtime.background import cancel, repeat
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.calls import ChainCalls
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.dispatcher import Dispatcher
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.journal import Journal
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner
from chainplan.runtime.pool import SolverPool
from chainplan.runtime.replanner import Replanner
from chainplan.runtime.states import States
from chainplan.runtime.sweeper import Retention, Sweeper
from chainplan.runtime.watches import Watches

log = structlog.get_logger()

_POLL_SECONDS = 1.0
_RECONNECT_SECONDS = 0.25
_JOURNAL_PAUSE_SECONDS = 0.02
_NOT_CONNECTED = "there is no connection to the broker"


class Replica:
    def __init__(
        self,
        broker: BrokerSettings,
        pool: SolverPool,
        planner: Planner,
        metrics: Metrics,
        max_watchers: int,
        retention: Retention,
    ) -> None:
        self._fault = _NOT_CONNECTED
        self._retention = retention
        self._event_stored, self._revision_stored, self._changed, self._log_grew = (asyncio.Event() for _ in range(4))
        self._tasks: list[asyncio.Task[None]] = []

        self.store = store = Store(broker)
        self.event_log = events = EventLog(store, self._on_log_growth)
        self.directory = directory = Directory(store.heads, self._changed.set)
        self.states = states = States(store, directory)
        self.journal = journal = Journal(store.records, events, directory, metrics)
        self.watches = Watches(store.heads, directory, metrics, max_watchers)
        backlog = Backlog(events)
        committer = Committer(store, directory, states, pool, metrics)
        replanner = Replanner(store.records, events, backlog, states, planner, committer, metrics)
        self.calls = ChainCalls(
            store.heads, events, directory, backlog, states, journal, planner, replanner, committer, metrics
        )
        self._sweeper = Sweeper(store, events, directory, backlog, states, journal, committer, retention)
        self._dispatcher = Dispatcher(events, directory, backlog, replanner, committer, metrics)

    @property
    def fault(self) -> str:
        """Why the store cannot be used just now, or nothing."""
        return self._fault or ("" if self.store.is_open else _NOT_CONNECTED)

    async def run(self) -> None:
        """Runs until cancelled or StoreReplacedError. Notifications wake a loop at once; polling covers lost ones."""
        loops = [
            repeat("reading events", self.event_log.catch_up, _POLL_SECONDS, self._event_stored),
            repeat("reading revisions", self.directory.catch_up, _POLL_SECONDS, self._revision_stored),
            repeat("dispatching", self._dispatcher.dispatch, _POLL_SECONDS, self._changed),
            repeat("recording events", self._record_unmatched, _POLL_SECONDS, self._log_grew),
            repeat("cleaning up", self._sweeper.sweep, self._retention.sweep_seconds),
        ]
        self._tasks = list(map(asyncio.create_task, loops))
        while True:
            await self._poll()
            await asyncio.sleep(_RECONNECT_SECONDS if self._fault else _POLL_SECONDS)

    async def stop(self, grace_seconds: float) -> None:
        await cancel(self._tasks)
        await self._dispatcher.drain(grace_seconds)
        self.watches.close()
        await self.store.close()

    def _on_log_growth(self) -> None:
        self._changed.set()
        self._log_grew.set()

    async def _record_unmatched(self) -> None:
        # The pause gathers a burst into few writes, and lets the re-plans go first.
        await asyncio.sleep(_JOURNAL_PAUSE_SECONDS)
        await self.journal.record_unmatched()

    async def _poll(self) -> None:
        fault = ""
        try:
            if self.store.is_open:
                await self.store.check()
            else:
                await self.store.open()
                await self.store.listen(on_event=self._event_stored.set, on_revision=self._revision_stored.set)
            # A head in a newer format shows only when it is read.
            await self.directory.catch_up()
            if self._fault:
                await self.event_log.catch_up()
        except ChainplanError as error:
            fault = str(error)
            if isinstance(error, BrokerError):
                await self.store.close()
        if fault and fault != self._fault:
            log.warning("the broker cannot be used", reason=fault)
        elif self._fault and not fault:
            log.info("the broker answers", chains=len(self.directory.heads()))
        self._fault = fault
