"""Follows chains' revisions. A watcher has a position and no queue, so a slow one costs nothing and delays nobody."""

import contextlib
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass

from chainplan.broker.heads import Heads
from chainplan.broker.tips import Head
from chainplan.model.chain import RevisionSummary
from chainplan.model.errors import LimitExceededError, NotFoundError, UnavailableError
from chainplan.runtime.background import Action
from chainplan.runtime.directory import ANY_CHAIN, Directory
from chainplan.runtime.metrics import Metrics


@dataclass(frozen=True, slots=True)
class ChainDeleted:
    chain: str


@dataclass
class Watches:
    _heads: Heads
    _directory: Directory
    _confirm_current: Action
    _metrics: Metrics
    _limit: int
    _count: int = 0
    _closed: bool = False

    async def of_chain(self, chain_id: str, after_revision: int | None) -> AsyncGenerator[RevisionSummary]:
        with self._counted():
            await self._confirm_current()
            first = self._directory.head_of(await self._directory.read(chain_id))
            sent = first.revision.number - 1 if after_revision is None else after_revision
            if sent > first.revision.number:
                raise NotFoundError(
                    f"chain {chain_id!r} has no revision {sent}, so it has been deleted and created again"
                )
            while not self._closed:
                changed = self._directory.next_change(chain_id)
                tip = self._directory.tips.get(chain_id)
                if tip is None or tip.head is None or tip.head.origin != first.origin:
                    raise NotFoundError(f"chain {chain_id!r} was deleted")
                for head in await self._since(chain_id, sent, tip.head):
                    sent = head.revision.number
                    yield head.revision.summary
                await changed.wait()
            raise _closed()

    async def of_all(self) -> AsyncGenerator[RevisionSummary | ChainDeleted]:
        with self._counted():
            await self._confirm_current()
            await self._directory.catch_up()
            sent: dict[str, Head] = {}
            follower = self._directory.follow()
            while not self._closed:
                changed = self._directory.next_change(ANY_CHAIN)
                for chain_id in sorted(follower.take()):
                    head = tip.head if (tip := self._directory.tips.get(chain_id)) else None
                    before = sent.pop(chain_id, None)
                    if before and (head is None or head.origin != before.origin):
                        before = None
                        yield ChainDeleted(chain_id)
                    if head:
                        sent[chain_id] = head
                        known = before.revision.number if before else head.revision.number - 1
                        for newer in await self._since(chain_id, known, head):
                            yield newer.revision.summary
                await changed.wait()
            raise _closed()

    def close(self) -> None:
        self._closed = True
        self._directory.wake_all()

    async def _since(self, chain_id: str, sent: int, latest: Head) -> list[Head]:
        """A watcher who has fallen behind all that is kept goes on from the oldest, and sees the gap in numbers."""
        if latest.revision.number <= sent + 1:
            return [latest] if latest.revision.number > sent else []
        return [head for head in await self._heads.history(chain_id, latest) if head.revision.number > sent]

    @contextlib.contextmanager
    def _counted(self) -> Iterator[None]:
        if self._count >= self._limit:
            raise LimitExceededError(f"{self._limit:,} watches are open, which is the limit (--max-watchers)")
        self._count += 1
        try:
            with self._metrics.watchers.track_inprogress():
                yield
        finally:
            self._count -= 1


def _closed() -> UnavailableError:
    return UnavailableError("this replica has left the store; watch again")
