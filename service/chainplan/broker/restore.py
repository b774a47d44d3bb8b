"""Loads a backup into a store. Nothing is erased until the file is known to be whole, and the broker to have room."""

import bisect
import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from chainplan.broker import backup_file, layout, upgrade
from chainplan.broker.backup_file import BackupFile, Contents, SavedChain
from chainplan.broker.checkpoints import Checkpoint
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.errors import BrokerError, ConflictError, StoreFullError
from chainplan.broker.events import can_be_replayed
from chainplan.broker.maintenance import retried
from chainplan.broker.parts import StoreParts
from chainplan.broker.pool_heads import PoolHead
from chainplan.broker.stream import Stream
from chainplan.broker.tips import Tip
from chainplan.model.errors import ChainplanError, PreconditionError

_TRIAL_STREAM, _TRIAL_SUBJECT = "CHAINPLAN_RESTORE_TRIAL", f"{layout.STORE_SUBJECTS}.trial"
_TRIAL_BYTES = 256 * 1024
_MESSAGE_OVERHEAD = 600
"""More than the subject, the headers and the broker's framing of any message that a restore writes."""


async def restore(broker: BrokerSettings, path: Path, *, replace: bool = False) -> Contents:
    with backup_file.reading(path) as (files, contents):
        checkpoint = _renumbered_checkpoint(contents)
        # No quorum is asked for: the streams that are erased and created here have no leader for a while.
        async with contextlib.aclosing(await Connection.open(broker)) as connection:
            if replace:
                await layout.check_no_replicas(connection)
            else:
                await _check_unused(connection)
            await retried(lambda: _check_room(connection, _needed_bytes(files, contents, checkpoint)))
            if replace:
                await layout.erase(connection)
            try:
                await _fill(connection, files, contents, checkpoint)
            except (ChainplanError, ConflictError) as error:
                cause = "something else wrote to the store" if isinstance(error, ConflictError) else error
                raise BrokerError(f"the restore is incomplete ({cause}); repeat it with --replace") from error
    return contents


def _renumbered_checkpoint(contents: Contents) -> Checkpoint:
    """The events are numbered from 1 again."""
    originals = {
        sequence: dataclasses.replace(event, sequence=sequence)
        for sequence, event in enumerate(contents.events, 1)
        if not can_be_replayed(event)
    }
    return dataclasses.replace(Checkpoint.from_bytes(contents.checkpoint), floor=0, originals=originals)


async def _check_unused(connection: Connection) -> None:
    found = await retried(lambda: layout.describe(connection))
    if any(found.state(name)["last_seq"] for name in (layout.EVENTS, layout.PLANS) if name in found.streams):
        raise PreconditionError(
            "the store has been used; restore into a new one, or stop its replicas and add --replace"
        )


def _needed_bytes(files: BackupFile, contents: Contents, checkpoint: Checkpoint) -> dict[str, int]:
    """By stream, and rather too many."""
    revisions = [(chain.id, revision) for chain in contents.chains for revision in chain.revisions]
    states = [files.state_size(chain_id, revision) for chain_id, revision in revisions]
    heads = sum(len(each.announcement) + len(str(each.note())) + 2 * _MESSAGE_OVERHEAD for _, each in revisions)
    heads += sum(len(decision) + _MESSAGE_OVERHEAD for decision in contents.decisions.values())
    replayed = (event for event in contents.events if can_be_replayed(event))
    headers = sum(len(str(event.headers)) + _MESSAGE_OVERHEAD for event in contents.events)
    remembered = 2 * len(checkpoint.to_bytes()) + _MESSAGE_OVERHEAD
    return {
        layout.EVENTS: headers + sum(len(event.body) for event in replayed),
        layout.STATE: remembered + sum(size + size // 1_000 + _MESSAGE_OVERHEAD for size in states),
        layout.PLANS: heads,
        layout.COPIES: remembered + heads + headers,
    }


async def _check_room(connection: Connection, needed: dict[str, int]) -> None:
    """Creates a stream as the restore will, and fills it with what the backup needs beyond what erasing frees."""
    streams = {name: info for name in layout.STREAMS if (info := await Stream(connection, name).info())}
    trial = Stream(connection, _TRIAL_STREAM)
    await trial.delete()
    limits = await layout.size_limits(connection, layout.Layout(streams))
    # Where streams have sizes, the broker sets their room aside when they are created.
    config = {"subjects": [_TRIAL_SUBJECT], **({"max_bytes": limits[layout.LEASES]} if limits else {})}
    lacking = 0 if limits else sum(needed.values()) - sum(info["state"]["bytes"] for info in streams.values())
    try:
        if tight := next((name for name, size in needed.items() if size > limits.get(name, size)), None):
            raise StoreFullError(f"the account allows {tight} {limits[tight]:,} bytes")
        await trial.create(
            config, connection.settings.replicas, may_be_one_too_many=len(streams) == len(layout.STREAMS)
        )
        if await trial.info():
            for start in range(0, lacking, _TRIAL_BYTES):
                await trial.append(_TRIAL_SUBJECT, bytes(min(_TRIAL_BYTES, lacking - start)))
    except ChainplanError as error:
        await trial.check_writable()
        if not (trial.write_fault or isinstance(error, StoreFullError)):
            raise
        size, cause = sum(needed.values()), "its disk is full" if trial.write_fault else error
        raise StoreFullError(
            f"the broker has no room for the backup's {size:,} bytes ({cause}); nothing was changed"
        ) from None
    finally:
        await trial.delete()


async def _fill(connection: Connection, files: BackupFile, contents: Contents, checkpoint: Checkpoint) -> None:
    """The events come last, so that a running replica finds their chains."""
    found = await retried(lambda: layout.provision(connection))
    store = StoreParts(connection, found)
    await retried(lambda: upgrade.resume(store, found))
    await store.checkpoints.save(checkpoint, await store.checkpoints.pointer())
    for pool, decision in contents.decisions.items():
        await store.pool_heads.decide(pool, PoolHead(), decision)
    sequences = [event.sequence for event in contents.events]
    for chain in contents.chains:
        await _restore_chain(store, files, chain, sequences)
    for position, event in enumerate(contents.events):
        await store.events.replay(event, after=position)


async def _restore_chain(store: StoreParts, files: BackupFile, chain: SavedChain, old_sequences: Sequence[int]) -> None:
    """A gap among the revisions is a loss that was accepted before the backup."""
    cursor, numbers = bisect.bisect_right(old_sequences, chain.cursor), [each.number for each in chain.revisions]
    accepted = max(set(range(numbers[0], numbers[-1])) - set(numbers), default=0)
    tip = Tip(chain_id=chain.id, accepted_loss=accepted)
    for revision in chain.revisions:
        tip = await store.heads.commit(tip, revision, files.state(chain.id, revision), cursor=cursor)
