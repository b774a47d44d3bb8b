"""Carries a store's chains, their history, the known outages and the waiting events to a file, and back."""

import bisect
import contextlib
import dataclasses
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from chainplan.broker import backup_file, layout
from chainplan.broker.backup_file import BackupFile, Contents, SavedChain
from chainplan.broker.checkpoints import Checkpoint, Pointer
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.errors import BrokerError, ConflictError
from chainplan.broker.store import Store
from chainplan.broker.stream import Message
from chainplan.broker.tips import Head, Tip
from chainplan.model.errors import ChainplanError, NotFoundError, PreconditionError, UnavailableError

_MAX_TRIES = 10


async def back_up(broker: BrokerSettings, path: Path) -> Contents:
    """The service may go on running. Every event that was acknowledged before the call is in the backup."""
    async with contextlib.aclosing(await Connection.open(broker)) as connection:
        if not await layout.exists(connection):
            raise NotFoundError(f"the broker at {broker.public_url} holds nothing of chainplan's")
    async with _opened(broker) as store:
        checkpoint, tips, events = await _consistent_cut(store)
        with backup_file.writing(path) as files:
            chains = [await _save_chain(store, files, tip, tip.head) for tip in tips if tip.head]
            contents = Contents(checkpoint, chains, events)
            files.put_contents(contents)
    return contents


async def restore(broker: BrokerSettings, path: Path, *, replace: bool = False) -> Contents:
    with backup_file.reading(path) as (files, contents):
        if replace:
            async with contextlib.aclosing(await Connection.open(broker)) as connection:
                await layout.erase(connection)
        async with _opened(broker) as store:
            if await store.heads.end() or await store.events.end() or (await store.checkpoints.pointer()).sequence:
                raise PreconditionError(
                    "the store has been used; restore into a new one, or stop its replicas and add --replace"
                )
            try:
                await _fill(store, files, contents)
            except (ChainplanError, ConflictError) as error:
                cause = "something else wrote to the store" if isinstance(error, ConflictError) else error
                raise BrokerError(f"the restore is incomplete ({cause}); repeat it with --replace") from error
    return contents


@contextlib.asynccontextmanager
async def _opened(broker: BrokerSettings) -> AsyncIterator[Store]:
    store = Store(broker)
    await store.open()
    try:
        yield store
    finally:
        await store.close()


async def _consistent_cut(store: Store) -> tuple[Checkpoint, list[Tip], list[Message]]:
    """Read in this order, the events cover all between the checkpoint and the tips, unless the checkpoint moves."""
    for _ in range(_MAX_TRIES):
        pointer = await store.checkpoints.pointer()
        checkpoint = await store.checkpoints.load()
        tips = [await store.heads.tip(chain_id) for chain_id in sorted(await store.heads.chain_ids())]
        events = [event async for batch in store.events.after(checkpoint.floor) for event in batch]
        if await store.checkpoints.pointer() == pointer:
            return checkpoint, tips, events
    raise UnavailableError("the store kept changing during the backup; try again")


async def _save_chain(store: Store, files: BackupFile, tip: Tip, latest: Head) -> SavedChain:
    """Newest first, since the oldest may be cleaned up meanwhile."""
    saved = []
    for head in reversed(await store.heads.history(tip.chain_id, latest)):
        if (state := await store.blobs.read(head.state)) is None:
            break
        files.put_state(tip.chain_id, head.revision, state)
        saved.append(head.revision)
    if not saved:
        raise UnavailableError(f"chain {tip.chain_id!r} was deleted or replaced during the backup; try again")
    return SavedChain(tip.chain_id, tip.cursor, saved[::-1])


async def _fill(store: Store, files: BackupFile, contents: Contents) -> None:
    """The events are numbered from 1 again. They come last, so that a running replica finds their chains."""
    await store.checkpoints.save(dataclasses.replace(contents.checkpoint, floor=0), replacing=Pointer())
    sequences = [event.sequence for event in contents.events]
    for chain in contents.chains:
        await _restore_chain(store, files, chain, sequences)
    for position, event in enumerate(contents.events):
        await store.events.replay(event, after=position)


async def _restore_chain(store: Store, files: BackupFile, chain: SavedChain, old_sequences: Sequence[int]) -> None:
    tip, cursor = Tip(chain_id=chain.id), bisect.bisect_right(old_sequences, chain.cursor)
    for revision in chain.revisions:
        tip = await store.heads.commit(tip, revision, files.state(chain.id, revision), cursor=cursor)
