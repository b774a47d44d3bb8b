"""Gives each chain that has events waiting one task, which works until none is left."""

import asyncio
import time
from dataclasses import dataclass, field

from chainplan.broker.errors import ConflictError
from chainplan.broker.leases import LeaseTakenError
from chainplan.runtime.background import cancel, report
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.replanner import Replanner

_LEASE_RETRY_SECONDS = 0.25
_FIRST_RETRY_SECONDS = 0.25
_MAX_RETRY_SECONDS = 4.0


@dataclass
class Dispatcher:
    _log: EventLog
    _directory: Directory
    _backlog: Backlog
    _replanner: Replanner
    _committer: Committer
    _metrics: Metrics
    _tasks: dict[str, asyncio.Task[None]] = field(default_factory=dict)
    _stopping: bool = False

    async def dispatch(self) -> None:
        waiting = {name: entry for name, tip in self._directory.tips.items() if (entry := self._backlog.oldest(tip))}
        oldest = min(waiting.values(), key=lambda entry: entry.sequence, default=None)
        self._metrics.backlog.set(self._log.position - oldest.sequence + 1 if oldest else 0)
        self._metrics.backlog_age.set(max(0.0, time.time() - oldest.receive_time.timestamp()) if oldest else 0)
        for chain_id in waiting:
            if chain_id not in self._tasks:
                self._tasks[chain_id] = asyncio.create_task(self._process(chain_id))

    async def drain(self, grace_seconds: float) -> None:
        """Lets re-plans finish. The events of any that is cut short stay in the log."""
        self._stopping = True
        if self._tasks:
            await asyncio.wait(self._tasks.values(), timeout=grace_seconds)
        await cancel(self._tasks.values())

    async def _process(self, chain_id: str) -> None:
        delay = _FIRST_RETRY_SECONDS
        try:
            while not self._stopping and (tip := self._directory.tips.get(chain_id)) and self._backlog.oldest(tip):
                try:
                    effort = self._directory.head_of(tip).revision.effort
                    async with self._committer.reserve(chain_id, effort, for_call=False) as worker:
                        await self._replanner.apply_events(worker, await self._directory.read(chain_id))
                    delay = _FIRST_RETRY_SECONDS
                except ConflictError:
                    self._metrics.conflicts.inc()
                except LeaseTakenError:
                    await asyncio.sleep(_LEASE_RETRY_SECONDS)
                except Exception as error:
                    report("a re-plan", error, chain=chain_id)
                    await asyncio.sleep(delay)
                    delay = min(2 * delay, _MAX_RETRY_SECONDS)
        finally:
            del self._tasks[chain_id]
