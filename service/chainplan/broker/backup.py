"""Saves a store's chains, their history, the known outages and the waiting events to a file."""

from pathlib import Path

from chainplan.broker import backup_file
from chainplan.broker.backup_file import BackupFile, Contents, SavedChain
from chainplan.broker.checkpoints import Checkpoint
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.errors import DamagedError
from chainplan.broker.integrity.findings import WayOut
from chainplan.broker.maintenance import connected, describe_existing, verify
from chainplan.broker.parts import StoreParts
from chainplan.broker.stream import Message
from chainplan.broker.tips import Head, Tip
from chainplan.model.errors import UnavailableError

_MAX_TRIES = 10


async def back_up(broker: BrokerSettings, path: Path) -> Contents:
    """The service may go on running. Every event that was acknowledged before the call is in the backup.

    The store is left as it is, and the backup has its format, so that the release which wrote it can restore it.
    """
    if damage := [each.text for each in (await verify(broker)).remaining if each.way_out is not WayOut.NONE]:
        raise DamagedError(f"{'; '.join(damage)}; so no backup was written")
    async with connected(broker) as connection:
        found = await describe_existing(connection)
        store = StoreParts(connection, found)
        checkpoint, tips, events, decisions = await _consistent_cut(store)
        with backup_file.writing(path) as files:
            chains = [await _save_chain(store, files, tip, tip.head) for tip in tips if tip.head]
            if (await describe_existing(connection)).format != found.format:
                raise UnavailableError("the store was upgraded during the backup; try again")
            files.put_contents(contents := Contents(checkpoint, chains, events, decisions), found.format)
    return contents


async def _consistent_cut(store: StoreParts) -> tuple[bytes, list[Tip], list[Message], dict[str, bytes]]:
    """Read in this order, the events cover all between the checkpoint and the tips, unless the checkpoint moves."""
    for _ in range(_MAX_TRIES):
        pointer = await store.checkpoints.pointer()
        store.heads.generation = pointer.generation
        checkpoint = await store.checkpoints.export(pointer)
        tips, decisions = await _tips_at_one_moment(store)
        events = [event async for batch in store.events.after(pointer.floor) for event in batch]
        if await store.checkpoints.pointer() == pointer and pointer.rewinding_to is None:
            rejected, originals = set(pointer.rejected), Checkpoint.from_bytes(checkpoint).originals
            kept = (each for each in events if each.sequence not in rejected and not pointer.is_skipped(each.sequence))
            return checkpoint, tips, [originals.get(event.sequence, event) for event in kept], decisions
    raise UnavailableError("the store kept changing during the backup; try again")


async def _tips_at_one_moment(store: StoreParts) -> tuple[list[Tip], dict[str, bytes]]:
    """Tips from different moments could show one slot of a pool booked twice, so later writes are read in order."""
    position = await store.heads.end()
    tips = {chain_id: await store.heads.tip(chain_id) for chain_id in await store.heads.chain_ids()}
    end = await store.heads.end()
    async for sequence, tip in store.heads.tips_after(position):
        if sequence > end:
            break
        if tip and (tip.chain_id not in tips or tips[tip.chain_id].sequence < sequence):
            tips[tip.chain_id] = tip
    decisions = await store.pool_heads.decisions(through=end)
    return [tips[name] for name in sorted(tips)], {pool: message.body for pool, message in decisions.items()}


async def _save_chain(store: StoreParts, files: BackupFile, tip: Tip, latest: Head) -> SavedChain:
    """Newest first, since the oldest may be cleaned up meanwhile."""
    saved = []
    for head in reversed(await store.heads.history(tip.chain_id, latest)):
        if (state := await store.blobs.read(head.state)) is not None:
            files.put_state(tip.chain_id, head.revision, state)
            saved.append(head.revision)
        elif head is latest:
            raise UnavailableError(f"chain {tip.chain_id!r} was deleted or replaced during the backup; try again")
    return SavedChain(tip.chain_id, tip.cursor, saved[::-1])
