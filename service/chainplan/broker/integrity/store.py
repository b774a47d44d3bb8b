"""The check of a whole store, which a replica makes whenever it connects. Others may be writing meanwhile."""

import asyncio
import contextlib
import dataclasses
import functools
from collections.abc import AsyncIterator

from chainplan.broker import layout, upgrade
from chainplan.broker.checkpoints import Checkpoint, Pointer
from chainplan.broker.errors import ConflictError, DamagedError
from chainplan.broker.heads import Comparison
from chainplan.broker.integrity.findings import Finding, WayOut, numbered
from chainplan.broker.integrity.log import examine_log
from chainplan.broker.integrity.states import examine_chain, examine_chunks, examine_heads
from chainplan.broker.leases import LeaseTakenError
from chainplan.broker.parts import StoreParts
from chainplan.broker.stream import STEP_DOWN_SECONDS
from chainplan.broker.tips import Tip
from chainplan.model.errors import UnavailableError

# No chain id begins with an underscore.
_LEASE = "_repair"


@dataclasses.dataclass
class Examination:
    findings: list[Finding]
    """In the order in which they must be repaired."""
    tips: dict[str, Tip]
    uncopied: list[str]
    """The chains whose tips lack a copy, as after a crash between the two writes."""
    is_log_whole: bool = True


async def examine(store: StoreParts) -> Examination:
    """Finds all that would make a replica misread the store. It reads no chain's state, and changes nothing."""
    if not (first := await _examine(store)).findings:
        return first
    # A purge between two reads, or the answer of a replaced leader, can look like a loss, but not twice.
    if any(stream.is_replicated for stream in store.streams.values()):
        await asyncio.sleep(STEP_DOWN_SECONDS)
    return await _examine(store)


async def verify(store: StoreParts) -> Examination:
    """Also reads every kept revision and record."""
    found = await examine(store)
    for tip in found.tips.values():
        if damage := await examine_chain(store, tip, thorough=True):
            found.findings.append((damage if found.is_log_whole else damage._replace(first_event=0)).finding(store))
        found.findings += await examine_heads(store, tip)
    found.findings += await examine_leftovers(store)
    return found


async def examine_leftovers(store: StoreParts) -> list[Finding]:
    """What belongs to no chain's tip."""
    unreadable = await store.records.count_unreadable()
    return await examine_chunks(store) + ([_lost_records(unreadable)] if unreadable else [])


async def repair(store: StoreParts, found: layout.Layout, *, accept_loss: bool = False) -> list[Finding]:
    """Upgrades the store and mends it. Returns what it dealt with, or raises DamagedError and mends nothing."""
    await upgrade.resume(store, found)
    examination = await examine(store)
    if findings := examination.findings:
        _refuse_losses(findings, accept_loss)
        async with exclusively(store):
            _refuse_losses(findings := (await _examine(store)).findings, accept_loss)
            await carry_out(findings)
            await upgrade.resume(store, found)
    await make_copies(store, examination)
    return findings


async def make_copies(store: StoreParts, examination: Examination) -> None:
    for chain_id in examination.uncopied:
        if (found := await store.heads.compare(chain_id)) and found.lacks_copy:
            await store.heads.copy(found)
    pointer, copied = await store.checkpoints.pointer(), await store.checkpoints.copied_pointer()
    if copied.sequence < pointer.sequence:
        await store.checkpoints.copy(pointer)


async def carry_out(findings: list[Finding]) -> None:
    for finding in findings:
        if finding.action:
            await finding.action()


@contextlib.asynccontextmanager
async def exclusively(store: StoreParts) -> AsyncIterator[None]:
    """Taking the lease is a write, which also shows that what was read did not come from an isolated node."""
    try:
        async with store.leases.holding(_LEASE, for_call=False):
            yield
    except (LeaseTakenError, ConflictError):
        raise UnavailableError("the store is being repaired") from None


def _refuse_losses(findings: list[Finding], accept_loss: bool) -> None:
    if not accept_loss and (losses := [finding.text for finding in findings if finding.way_out is WayOut.ACCEPT]):
        raise DamagedError("; ".join(losses))


async def _examine(store: StoreParts) -> Examination:
    copied, stored = await store.checkpoints.copied_pointer(), await store.checkpoints.pointer()
    pointer = max(stored, copied, key=lambda each: each.sequence)
    store.heads.generation = max(store.heads.generation, pointer.generation)
    # The last trace of a deleted chain may outlast the original in the copies.
    compared = [found for found in await store.heads.compare_all() if found.stored or found.tip.head]
    tips = {found.tip.chain_id: found.tip for found in compared}
    findings = [
        *await _examine_sequences(store, pointer, tips),
        *await _examine_checkpoint(store, pointer, stored),
        *filter(None, (_examine_tip(store, found) for found in compared)),
        *await _examine_pools(store),
        *await _examine_records(store),
    ]
    # While the chains are being rewound, their cursors are still those from before.
    if log := await examine_log(store, pointer, tips if pointer.rewinding_to is None else {}):
        findings.append(log)
    uncopied = [found.tip.chain_id for found in compared if found.lacks_copy]
    return Examination(findings, tips, uncopied, is_log_whole=log is None)


async def _examine_sequences(store: StoreParts, pointer: Pointer, tips: dict[str, Tip]) -> list[Finding]:
    """Heads and chunks are named by sequence, and purged by it, so none may be given out twice."""
    blobs = [*pointer.blobs[:1], *(tip.head.state for tip in tips.values() if tip.head)]
    findings = []
    for name, pad, highest in (
        (layout.STATE, store.blobs.pad, max([pointer.sequence, *(blob.sequences[-1] for blob in blobs)])),
        (layout.PLANS, store.heads.pad, max((tip.sequence for tip in tips.values()), default=0)),
    ):
        if (last := await store.streams[name].last_sequence()) < highest:
            text = f"the stream {name} has gone back from sequence {highest} to {last}"
            findings.append(Finding(text, WayOut.MEND, functools.partial(pad, through=highest)))
    return findings


async def _examine_checkpoint(store: StoreParts, pointer: Pointer, stored: Pointer) -> list[Finding]:
    checkpoints, replacing = store.checkpoints, dataclasses.replace(pointer, sequence=stored.sequence)

    async def store_again() -> None:
        await checkpoints.save(await checkpoints.load(pointer), replacing)

    async def start_empty() -> None:
        await checkpoints.save(
            Checkpoint(floor=pointer.floor), dataclasses.replace(replacing, generation=pointer.generation + 1)
        )

    try:
        is_whole = await checkpoints.has_every_copy(pointer) and pointer.sequence == stored.sequence
    except DamagedError as error:
        return [Finding(error.what, WayOut.ACCEPT, start_empty)]
    return [] if is_whole else [Finding("the checkpoint has lost one of its two copies", WayOut.MEND, store_again)]


def _examine_tip(store: StoreParts, found: Comparison) -> Finding | None:
    chain, head = f"chain {found.tip.chain_id!r}", found.tip.head
    rewrite = functools.partial(store.heads.rewrite, found)
    if found.is_head_lost:
        left = f"revision {head.revision.number} is the latest that is left" if head else "none is left"
        return Finding(f"{chain} has lost its latest revision, and {left}", WayOut.ACCEPT, rewrite)
    if found.lacks_tip or found.lacks_head:
        what = numbered("revision", [head.revision.number]) if head and found.lacks_head else "the latest write"
        return Finding(f"{layout.PLANS} has lost {what} of {chain}, which has a copy", WayOut.MEND, rewrite)
    return None


async def _examine_pools(store: StoreParts) -> list[Finding]:
    def finding(pool: str, decision: bytes) -> Finding:
        async def store_again() -> None:
            await store.pool_heads.decide(pool, await store.pool_heads.read(pool), decision)

        text = f"{layout.PLANS} has lost the latest rebalance of pool {pool!r}, which has a copy"
        return Finding(text, WayOut.MEND, store_again)

    return [finding(*lost) for lost in (await store.pool_heads.lost_decisions()).items()]


async def _examine_records(store: StoreParts) -> list[Finding]:
    """The broker's limits only replace one batch by another, and the totals are noted after each purge."""
    noted = (await store.receipts.totals()).record_batches
    lost = noted - (await store.streams[layout.RECORDS].state())["messages"]
    return [dataclasses.replace(_lost_records(lost), action=store.note_record_total)] if lost > 0 else []


def _lost_records(batches: int) -> Finding:
    return Finding(f"{layout.RECORDS} has lost {batches:,} of its batches, so some events have no record", WayOut.NONE)
