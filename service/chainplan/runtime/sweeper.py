"""Cleans up what nothing can need again. Every replica may sweep at any moment, and a sweep may be cut short."""

import contextlib
import itertools
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from chainplan.broker.errors import ConflictError, StoreFullError, StoreReplacedError
from chainplan.broker.heads import MARK, REVISION
from chainplan.broker.store import Store
from chainplan.broker.tips import Head, Tip
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import REPEAT_PERIOD, EventLog
from chainplan.runtime.journal import Journal
from chainplan.runtime.recovery import Recovery
from chainplan.runtime.states import States

_MIN_REVISIONS = 3


@dataclass(frozen=True, kw_only=True)
class Retention:
    sweep_seconds: float = 15.0
    events: timedelta = timedelta(minutes=1)
    """Spares a replica that is a little behind from having to start again from the checkpoint."""
    history_bytes: int = 64 * 1024 * 1024
    """A large chain keeps fewer revisions than the stream would allow."""
    deletions: timedelta = REPEAT_PERIOD
    """For this long, a retry of the call that deleted a chain is recognised."""


@dataclass
class Sweeper:
    _store: Store
    _log: EventLog
    _directory: Directory
    _backlog: Backlog
    _states: States
    _journal: Journal
    _committer: Committer
    _recovery: Recovery
    _retention: Retention
    _purged: int = 0
    _deleted: dict[str, tuple[Tip, float]] = field(default_factory=dict)
    """The deleted chains that still have a tip, with when each was cleared. Oldest first."""

    def __post_init__(self) -> None:
        self._unswept = self._directory.follow()

    async def sweep(self) -> None:
        """The log comes last: it takes a write, which a full store refuses until the rest has made room."""
        await self._directory.reconcile()
        for chain_id in list(self._unswept.moved):
            self._unswept.moved.discard(chain_id)
            is_swept = False
            try:
                with contextlib.suppress(ConflictError, StoreFullError):
                    is_swept = await self._sweep_chain(chain_id)
            finally:
                if not is_swept:
                    self._unswept.moved.add(chain_id)
        await self._forget_deleted()
        if not self._recovery.needs_log:
            await self._sweep_log()

    async def _sweep_chain(self, chain_id: str) -> bool:
        """Whether nothing is left to do until the chain's tip moves."""
        self._deleted.pop(chain_id, None)
        if (tip := self._directory.tips.get(chain_id)) is None:
            self._states.forget(chain_id)
        elif tip.held:
            # If the call is still running after all, this write makes its commit fail, and it starts again.
            if not await self._store.leases.is_taken(chain_id):
                await self._committer.commit(tip, None, cursor=tip.cursor)
            return False
        else:
            await (self._trim_history(chain_id, tip.head) if tip.head else self._clear_deleted(tip))
            await self._store.heads.purge(chain_id, MARK, below=tip.sequence)
            if tip.head is None:
                self._deleted[chain_id] = (tip, time.monotonic())
        return True

    async def _forget_deleted(self) -> None:
        cleared_by = time.monotonic() - self._retention.deletions.total_seconds()
        for tip, _ in list(itertools.takewhile(lambda each: each[1] <= cleared_by, self._deleted.values())):
            with contextlib.suppress(ConflictError, StoreFullError):
                await self._store.heads.purge(tip.chain_id, below=tip.sequence + 1)
                self._directory.forget(tip)

    async def _trim_history(self, chain_id: str, latest: Head) -> None:
        kept = await self._store.heads.history(chain_id, latest)
        while len(kept) > _MIN_REVISIONS and sum(head.state.size for head in kept) > self._retention.history_bytes:
            del kept[0]
        await self._store.heads.purge_history(chain_id, oldest_kept=kept[0])

    async def _clear_deleted(self, tip: Tip) -> None:
        """A new chain of the same id moves the tip before it writes a chunk or a record."""
        end, records_end = await self._store.blobs.end(), await self._store.records.end()
        if (await self._directory.read(tip.chain_id)).sequence == tip.sequence:
            await self._store.heads.purge(tip.chain_id, REVISION, below=tip.sequence)
            await self._store.blobs.purge(tip.chain_id, below=end)
            await self._store.records.purge(tip.chain_id, below=records_end)
            await self._store.note_record_total()
            self._states.forget(tip.chain_id)

    async def _sweep_log(self) -> None:
        floor = await self._highest_safe_floor()
        pointer = await self._store.checkpoints.pointer()
        if pointer.generation > self._store.heads.generation:
            raise StoreReplacedError
        # Another replica may have moved it further.
        floor = max(floor, pointer.floor)
        if self._log.floor < floor <= self._log.position and self._log.floor <= pointer.floor:
            await self._log.settle(pointer, floor)
        # Also when the floor stays: a sweep that was cut short may have left the log too full for it ever to move.
        if (settled := self._log.floor) > self._purged:
            await self._store.events.purge(through=settled)
            # The floor's own receipt shows whether an empty log has gone back.
            await self._store.receipts.purge(through=settled - 1, before=pointer.receipts_after)
            self._purged = settled

    async def _highest_safe_floor(self) -> int:
        """The position is taken before the tips are read: a call whose hold they miss will read the log beyond it."""
        position = self._journal.position
        await self._directory.catch_up()
        recent = datetime.now(UTC) - self._retention.events
        young = (entry.sequence - 1 for entry in self._log.after(0) if entry.receive_time > recent)
        return min(position, next(young, position), self._backlog.settled())
