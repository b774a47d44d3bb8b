"""Which revisions of a chain can no longer be read, and whether the log can make the latest again."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from chainplan.broker.integrity.findings import Finding, WayOut, numbered
from chainplan.broker.layout import PLANS, is_chain_id
from chainplan.broker.parts import StoreParts
from chainplan.broker.tips import Head, Tip
from chainplan.formats.chain_state import state_from_bytes
from chainplan.model.errors import StoredStateError, UnavailableError


class ChainDamage(NamedTuple):
    tip: Tip
    lost: Sequence[int]
    """Revision numbers."""
    base: Head | None
    """The latest revision that can be read."""
    first_event: int
    """If the events from this one on made all revisions after the base, and the log still has them. Otherwise 0."""

    @property
    def is_latest_lost(self) -> bool:
        return self.tip.head is not None and self.tip.head.revision.number in self.lost

    @property
    def is_accepted(self) -> bool:
        return self.tip.accepted_loss >= max(self.lost)

    @property
    def text(self) -> str:
        chain, revisions = f"chain {self.tip.chain_id!r}", numbered("revision", self.lost)
        if not self.is_latest_lost:
            return f"{chain} has lost its earlier {revisions}"
        before = f"revision {self.base.revision.number} is the latest that is whole" if self.base else "none is left"
        return f"the state of {chain} is missing for {revisions}; {before}"

    def finding(self, store: StoreParts) -> Finding:
        if self.is_latest_lost and self.base and (self.first_event or self.is_accepted):
            return Finding(self.text, WayOut.REBUILD, None if self.is_accepted else lambda: self._accept(store))
        return Finding(self.text, WayOut.ACCEPT, lambda: self._accept(store))

    async def _accept(self, store: StoreParts) -> None:
        tip = await store.heads.tip(self.tip.chain_id)
        if self.base is None and tip.sequence == self.tip.sequence:
            await store.heads.delete(tip, "")
        elif tip.head and self.tip.head and tip.head.origin == self.tip.head.origin:
            accepted = dataclasses.replace(tip, accepted_loss=max(tip.accepted_loss, *self.lost))
            await store.heads.mark(accepted, cursor=tip.cursor, held=tip.held)


async def examine_chain(store: StoreParts, tip: Tip, *, thorough: bool) -> ChainDamage | None:
    """Unless `thorough`, a chain whose latest state has the right checksum passes."""
    latest = tip.head
    if latest is None or (not thorough and await store.blobs.read(latest.state) is not None):
        return None
    history = await store.heads.history(tip.chain_id, latest)
    whole = [head for head in history if await _is_whole(store, head, decode=head is latest)]
    numbers = range(history[0].revision.number, latest.revision.number + 1)
    lost = set(numbers) - {head.revision.number for head in whole}
    if lost:
        # What was purged meanwhile is not lost.
        present = compared.tip.head if (compared := await store.heads.compare(tip.chain_id)) else None
        if present is None or present.origin != latest.origin:
            return None
        oldest = max((await store.heads.history(tip.chain_id, present))[0].revision.number, tip.accepted_loss + 1)
        lost = {number for number in lost if number >= oldest or number == present.revision.number}
    if not lost:
        return None
    base = whole[-1] if whole else None
    first_event = _first_event(base, history, store.heads.generation) if base and base is not latest else 0
    is_in_log = first_event > (await store.checkpoints.pointer()).floor
    return ChainDamage(tip, sorted(lost), base, first_event if is_in_log else 0)


async def examine_heads(store: StoreParts, tip: Tip) -> list[Finding]:
    """An earlier head cannot be put back in its place, so its copy is served for as long as it is kept."""
    with contextlib.suppress(UnavailableError):
        if tip.head and (numbers := await store.heads.only_copied(tip.chain_id, tip.head)):
            lost = f"{PLANS} has lost {numbered('revision', numbers)} of chain {tip.chain_id!r}"
            return [Finding(f"{lost}, which the copies make up for", WayOut.NONE)]
    return []


async def examine_chunks(store: StoreParts) -> list[Finding]:
    """A chain has a tip before its first chunk is written, and until after its last is purged."""
    end, owners = await store.blobs.end(), await store.blobs.owners()
    orphans = set(filter(is_chain_id, owners - await store.heads.chain_ids(with_copies=True)))

    def finding(chain_id: str) -> Finding:
        text = f"chain {chain_id!r} is gone, though it was not deleted"
        return Finding(text, WayOut.ACCEPT, lambda: store.blobs.purge(chain_id, below=end))

    return list(map(finding, sorted(orphans & await store.blobs.owners() if orphans else ())))


async def _is_whole(store: StoreParts, head: Head, *, decode: bool) -> bool:
    data = await store.blobs.read(head.state)
    try:
        return data is not None and (not decode or bool(await asyncio.to_thread(state_from_bytes, data)))
    except StoredStateError:
        return False


def _first_event(base: Head, history: list[Head], generation: int) -> int:
    """A new search might commit another plan than the lost one did, so a commit cannot be made again."""
    later = history[history.index(base) + 1 :]
    committed = base.revision.summary.committed_plan_id
    is_complete = len(later) == later[-1].revision.number - base.revision.number
    is_of_events = all(
        head.first_event and head.generation == generation and head.revision.summary.committed_plan_id == committed
        for head in later
    )
    return later[0].first_event if is_complete and is_of_events else 0
