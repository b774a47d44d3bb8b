"""Gives each chain that has events waiting one task, which works until none is left."""

import asyncio
import time
from dataclasses import dataclass, field

from chainplan.broker.errors import ConflictError
from chainplan.broker.leases import LeaseTakenError
from chainplan.model.errors import ChainplanError
from chainplan.runtime.background import cancel, report
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.recovery import Recovery
from chainplan.runtime.replanner import Replanner

STALL_SECONDS = 10.0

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
    _recovery: Recovery
    _max_search_seconds: float
    _tasks: dict[str, asyncio.Task[None]] = field(default_factory=dict)
    _waiting: dict[str, int] = field(default_factory=dict)
    """By chain, the sequence of the oldest event that it has yet to apply. Damaged chains are left out."""
    _failures: dict[str, str] = field(default_factory=dict)
    """By chain, why the last try at that event failed."""
    _last_progress: float = 0.0
    _stopping: bool = False

    @property
    def stall(self) -> str:
        """Why no waiting event is being applied, or nothing. A search may take long, unless it has failed before."""
        seconds, is_failing = time.monotonic() - self._last_progress, self._waiting.keys() <= self._failures.keys()
        if not self._waiting or seconds < STALL_SECONDS + (0 if is_failing else 2 * self._max_search_seconds):
            return ""
        cause = next(iter(self._failures.values()), "no search has ended")
        return f"events are waiting, and none has been applied for {seconds:.0f} s: {cause}"

    async def dispatch(self) -> None:
        waiting = [(tip, entry) for tip in self._directory.tips.values() if (entry := self._backlog.oldest(tip))]
        oldest = min((entry for _, entry in waiting), key=lambda entry: entry.sequence, default=None)
        self._metrics.backlog.set(self._log.position - oldest.sequence + 1 if oldest else 0)
        self._metrics.backlog_age.set(max(0.0, time.time() - oldest.receive_time.timestamp()) if oldest else 0)
        before = self._waiting
        self._waiting = {tip.chain_id: entry.sequence for tip, entry in waiting if not self._recovery.is_damaged(tip)}
        moved = {chain_id for chain_id, sequence in before.items() if self._waiting.get(chain_id) != sequence}
        if moved or not before:
            self._last_progress = time.monotonic()
        self._failures = {
            name: why for name, why in self._failures.items() if name in self._waiting and name not in moved
        }
        for chain_id in self._waiting:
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
                if self._recovery.is_damaged(tip):
                    return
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
                    self._failures[chain_id] = str(error) if isinstance(error, ChainplanError) else "an internal error"
                    await asyncio.sleep(delay)
                    delay = min(2 * delay, _MAX_RETRY_SECONDS)
        finally:
            del self._tasks[chain_id]
