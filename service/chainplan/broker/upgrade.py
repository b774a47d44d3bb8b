"""Takes a store over from an older release, or from before a repair of its log, in steps that any replica can resume.

An older release would drop fields that it does not know, and pass over such events. So it is shut out before this
release writes or applies anything:

1. `layout.provision` raises the streams' format. A running replica looks at that every second, and stops.
2. The checkpoint's pointer is written in the new format. An older replica that was frozen reads it before it creates a
   chain, and must replace it to purge the log.
3. Every chain's tip is written in the new format. A commit that was under way is conditional on the old tip, and fails.
"""

import asyncio
import contextlib
import dataclasses
import time

import structlog

from chainplan import chains
from chainplan.broker import layout
from chainplan.broker.checkpoints import Pointer
from chainplan.broker.errors import ConflictError
from chainplan.broker.heads import for_each_chain
from chainplan.broker.parts import StoreParts
from chainplan.broker.records import NO_CHAIN
from chainplan.broker.tips import Tip
from chainplan.formats.cloudevents import read_event
from chainplan.model.chain import Outcome
from chainplan.model.errors import InvalidInputError

log = structlog.get_logger()

_OLDER_REPLICAS_SECONDS = 3.0
_MAX_REJECTED = 50_000
"""The pointer lists them, and must fit in a message."""


async def resume(store: StoreParts, found: layout.Layout) -> None:
    """Returns once no step is left."""
    while True:
        copied, pointer = await store.checkpoints.copied_pointer(), await store.checkpoints.pointer()
        store.heads.generation = max(pointer.generation, copied.generation)
        is_older = found.was_upgraded and pointer.format < layout.STORE_FORMAT
        if copied.sequence > pointer.sequence or not (
            is_older or pointer.rewinding_to is not None or pointer.upgrading
        ):
            return
        with contextlib.suppress(ConflictError):
            await (_begin(store, pointer) if is_older else _finish(store, pointer))


async def _begin(store: StoreParts, pointer: Pointer) -> None:
    """An older replica that meets a newer write answers with an internal error, so it gets time to stop first."""
    log.info("upgrading the store; replicas of older releases stop", format=layout.STORE_FORMAT)
    give_up = time.monotonic() + _OLDER_REPLICAS_SECONDS
    while time.monotonic() < give_up and await layout.has_running_replicas(store.connection, seconds=0.5):
        if (await store.checkpoints.pointer()).format == layout.STORE_FORMAT:
            return
        await asyncio.sleep(0.05)
    pointer = await store.checkpoints.pointer()
    if pointer.format < layout.STORE_FORMAT:
        await store.checkpoints.write(dataclasses.replace(pointer, generation=pointer.generation + 1, upgrading=True))


async def _finish(store: StoreParts, pointer: Pointer) -> None:
    tips = await for_each_chain(await store.heads.chain_ids(), lambda chain_id: _take_over(store, chain_id, pointer))
    rejected = await _rejected_before(store, pointer, tips) if pointer.upgrading else pointer.rejected
    await store.checkpoints.write(dataclasses.replace(pointer, rewinding_to=None, upgrading=False, rejected=rejected))


async def _take_over(store: StoreParts, chain_id: str, pointer: Pointer) -> Tip | None:
    """A damaged tip is left to the repair."""
    while (found := await store.heads.compare(chain_id)) and not (found.lacks_tip or found.lacks_head):
        tip = found.tip
        if tip.generation >= pointer.generation:
            return tip
        if found.lacks_copy:
            await store.heads.copy(found)
        cursor = tip.cursor if pointer.rewinding_to is None else min(tip.cursor, pointer.rewinding_to)
        with contextlib.suppress(ConflictError):
            return await store.heads.mark(tip, cursor=cursor)
    return None


async def _rejected_before(store: StoreParts, pointer: Pointer, tips: list[Tip]) -> list[int]:
    """Events that this release can read, but that the older one rejected as malformed or moved a chain past.

    Were they now taken for events, their ids would be used up, and sending them again would have no effect.
    """
    records = await store.records.about_events_after(pointer.floor)
    rejected = []
    async for batch in store.events.after(pointer.floor):
        for message in batch:
            known = records.get(message.sequence, ())
            if any(owner != NO_CHAIN or one.chain_id or one.outcome is not Outcome.REJECTED for owner, one in known):
                continue
            try:
                event = await asyncio.to_thread(read_event, message.body, message.headers)
            except InvalidInputError:
                continue
            passed = ((tip.chain_id, tip.head) for tip in tips if tip.head and tip.cursor >= message.sequence)
            if known or any(chains.concerns(event, name, head.revision.enterprises) for name, head in passed):
                rejected.append(message.sequence)
    return rejected[-_MAX_REJECTED:]
