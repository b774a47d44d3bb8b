"""Keeps the agenda up to date, and starts a re-plan from it whenever a lane has room."""

import asyncio
import functools
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from chainplan.broker.errors import ConflictError
from chainplan.broker.leases import LeaseTakenError
from chainplan.broker.tips import Tip
from chainplan.model.errors import ChainplanError
from chainplan.runtime.agenda import Agenda, Item
from chainplan.runtime.background import cancel, report
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.peers import Peers
from chainplan.runtime.recovery import Recovery
from chainplan.runtime.replanner import Replanner
from chainplan.runtime.triggers import Need, Urgency, is_due
from chainplan.runtime.workers import Lane, lane_of

STALL_SECONDS = 10.0

_LEASE_RETRY_SECONDS = 0.25
_FIRST_RETRY_SECONDS = 0.25
_MAX_RETRY_SECONDS = 4.0
_REVIEWS_AT_ONCE = 200


class _Retry(NamedTuple):
    time: float
    delay: float = 0.0
    failure: str = ""


@dataclass
class Dispatcher:
    _log: EventLog
    _directory: Directory
    _backlog: Backlog
    _agenda: Agenda
    _peers: Peers
    _replanner: Replanner
    _committer: Committer
    _metrics: Metrics
    _recovery: Recovery
    _workers: int
    _max_search_seconds: float
    _notify: Callable[[], None]
    _tasks: dict[str, asyncio.Task[None]] = field(default_factory=dict)
    _running: Counter[Lane] = field(default_factory=Counter)
    _waiting: dict[str, int] = field(default_factory=dict)
    """By chain, the sequence of the oldest event that it has yet to apply. Damaged chains are left out."""
    _damaged: set[str] = field(default_factory=set)
    _unjudged: set[str] = field(default_factory=set)
    """The chains on which a trigger failed. Like the damaged ones, they are looked at again at each dispatch."""
    _retries: dict[str, _Retry] = field(default_factory=dict)
    _timer: asyncio.TimerHandle | None = None
    _queued: int = 0
    _last_progress: float = 0.0

    @property
    def stall(self) -> str:
        """Why no waiting event is being applied, or nothing. A search may take long, unless it has failed before."""
        if not self._waiting or (seconds := time.monotonic() - self._last_progress) < STALL_SECONDS:
            return ""
        failures = [retry.failure for name, retry in self._retries.items() if retry.failure and name in self._waiting]
        if len(failures) < len(self._waiting) and seconds < STALL_SECONDS + 2 * self._max_search_seconds:
            return ""
        cause = next(iter(failures), "no search has ended")
        return f"events are waiting, and none has been applied for {seconds:.0f} s: {cause}"

    async def dispatch(self) -> None:
        """Its work grows with what has changed, and not with the number of chains."""
        self._backlog.waiting()
        now = time.time()
        for count, chain_id in enumerate(self._agenda.take_reviews() | self._damaged | self._unjudged, 1):
            try:
                self._review(chain_id, now)
                self._unjudged.discard(chain_id)
            except Exception as error:
                if chain_id not in self._unjudged:
                    report("judging what a chain needs", error, chain=chain_id)
                self._unjudged.add(chain_id)
            if count % _REVIEWS_AT_ONCE == 0:
                await asyncio.sleep(0)
        while item := self._agenda.take(time.time(), lambda lane: self._running[lane] < self._workers):
            self._running[item.lane] += 1
            self._tasks[item.chain_id] = task = asyncio.create_task(self._attempt(item))
            task.add_done_callback(functools.partial(self._finish, item))
        self._set_timer(self._agenda.next_time)
        self._set_gauges(self._agenda.due_count)

    async def drain(self, grace_seconds: float) -> None:
        """Lets re-plans finish. The events of any that is cut short stay in the log."""
        self._set_timer(math.inf)
        self._set_gauges(0)
        if self._tasks:
            await asyncio.wait(self._tasks.values(), timeout=grace_seconds)
        await cancel(self._tasks.values())

    def _review(self, chain_id: str, now: float) -> None:
        tip = self._directory.tips.get(chain_id) or Tip(chain_id=chain_id)
        self._damaged.discard(chain_id)
        if is_damaged := self._recovery.is_damaged(tip):
            self._damaged.add(chain_id)
        oldest = None if is_damaged else self._backlog.oldest(tip)
        self._note_progress(chain_id, oldest.sequence if oldest else None)
        if chain_id in self._tasks:
            return
        if is_damaged or tip.head is None or (need := self._need(tip, now)) is None:
            self._agenda.remove(chain_id)
            self._retries.pop(chain_id, None)
            return
        if retry := self._retries.get(chain_id):
            need = need._replace(time=max(need.time, retry.time))
        lane = lane_of(tip.head.revision.effort, background=need.urgency is not Urgency.DIRECT)
        self._agenda.put(chain_id, need, lane, now, is_own=self._peers.owns(chain_id))

    def _need(self, tip: Tip, now: float) -> Need | None:
        """The most urgent of those that are due, or else the next."""
        needs = filter(None, (self._backlog.need(tip), *self._replanner.needs(tip)))
        return min(needs, key=lambda need: (max(need.time, now), need.urgency, need.rank), default=None)

    def _note_progress(self, chain_id: str, oldest: int | None) -> None:
        has_moved = self._waiting.get(chain_id, oldest) != oldest
        if has_moved or not self._waiting:
            self._last_progress = time.monotonic()
        if has_moved:
            self._retries.pop(chain_id, None)
        if oldest is None:
            self._waiting.pop(chain_id, None)
        else:
            self._waiting[chain_id] = oldest

    async def _attempt(self, item: Item) -> None:
        chain_id = item.chain_id
        try:
            # The owner may have done the work, and a mark is not announced.
            tip = self._directory.tips.get(chain_id) if item.is_own else await self._directory.read(chain_id)
            if tip and tip.head and is_due(self._need(tip, time.time())):
                effort, background = tip.head.revision.effort, item.lane.background
                async with self._committer.reserve(chain_id, effort, for_call=False, background=background) as worker:
                    tip = await self._directory.read(chain_id)
                    if await self._replanner.attend(worker, tip) is not tip:
                        self._retries.pop(chain_id, None)
                        return
            # Nothing was written, so a need that stays must not spin.
            self._retries[chain_id] = _Retry(time.time() + _FIRST_RETRY_SECONDS)
        except ConflictError:
            self._metrics.conflicts.inc()
        except LeaseTakenError:
            retry = self._retries.get(chain_id, _Retry(0.0))
            self._retries[chain_id] = retry._replace(time=time.time() + _LEASE_RETRY_SECONDS)
        except Exception as error:
            report("a re-plan", error, chain=chain_id)
            before = self._retries.get(chain_id, _Retry(0.0)).delay
            delay = min(max(2 * before, _FIRST_RETRY_SECONDS), _MAX_RETRY_SECONDS)
            failure = str(error) if isinstance(error, ChainplanError) else "an internal error"
            self._retries[chain_id] = _Retry(time.time() + delay, delay, failure)

    def _finish(self, item: Item, _: asyncio.Task[None]) -> None:
        del self._tasks[item.chain_id]
        self._running[item.lane] -= 1
        self._agenda.review([item.chain_id])

    def _set_timer(self, moment: float) -> None:
        if self._timer:
            self._timer.cancel()
        if moment < math.inf:
            self._timer = asyncio.get_running_loop().call_later(moment - time.time(), self._notify)

    def _set_gauges(self, queued: int) -> None:
        waiting = self._backlog.waiting()
        damaged = (waiting[chain_id].sequence for chain_id in self._damaged if chain_id in waiting)
        oldest = self._log.entry(min([*self._waiting.values(), *damaged], default=0))
        self._metrics.backlog.set(self._log.position - oldest.sequence + 1 if oldest else 0)
        self._metrics.backlog_age.set(max(0.0, time.time() - oldest.receive_time.timestamp()) if oldest else 0)
        self._metrics.queue_depth.inc(queued - self._queued)
        self._queued = queued
