"""Whether the event log has a hole, or has gone back and gives out sequences for the second time."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from chainplan.broker.checkpoints import Pointer
from chainplan.broker.errors import ConflictError
from chainplan.broker.events import identity_of
from chainplan.broker.integrity.findings import Finding, WayOut, numbered, runs_of
from chainplan.broker.parts import StoreParts
from chainplan.broker.records import NO_CHAIN
from chainplan.broker.tips import Tip
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.events import EVENT_TYPES, ChainEvent
from chainplan.model.paths import shorten

_MAX_PADDING = 5_000
_MAX_NAMED_EVENTS = 3
_CHAIN_EVENT_TYPES = {name for kind, name in EVENT_TYPES.items() if issubclass(kind, ChainEvent)}


@dataclass(frozen=True, kw_only=True)
class _LogDamage:
    generation: int
    highest: int
    """The last sequence that was given out before the damage."""
    fell_to: int
    """The last that is still counted; `highest` if the log has only holes."""
    has_reused: bool
    """Producers have been given the sequences after `fell_to` again."""
    fell_after: datetime | None
    """The time of the last receipt before the damage, if the log went back."""
    missing: Sequence[int]
    finished: Mapping[int, EventRecord]
    """Those of the missing events that nothing needs any more."""


async def examine_log(store: StoreParts, pointer: Pointer, tips: Mapping[str, Tip]) -> Finding | None:
    """The tips must have been read before the call. All evidence is read before the log, which only grows."""
    receipts: dict[int, datetime] = {}
    for receipt in await store.receipts.all():
        if receipt.time > pointer.receipts_after:
            receipts.setdefault(receipt.sequence, receipt.time)
    end = await store.events.end()
    times = {message.sequence: message.time async for batch in store.events.stored_after(0) for message in batch}
    floor = max(pointer.floor, (await store.checkpoints.pointer()).floor)

    stale = {
        sequence: time for sequence, time in receipts.items() if sequence > end or times.get(sequence, time) != time
    }
    fell_after = max(stale.values(), default=None)
    reused = [sequence for sequence, time in times.items() if fell_after and time > fell_after]
    fell_to = min(reused, default=end + 1) - 1
    highest = max(fell_to, pointer.floor, *stale, *(tip.cursor for tip in tips.values()))
    gone = (sequence for sequence in range(floor + 1, highest + 1) if sequence > fell_to or sequence not in times)
    missing = [sequence for sequence in gone if not pointer.is_skipped(sequence)]
    if fell_to == highest and not missing:
        return None

    records = await store.records.about_events_after(floor)
    finished = {sequence: record for sequence in missing if (record := _finished(records.get(sequence, ()), tips))}
    damage = _LogDamage(
        generation=pointer.generation,
        highest=highest,
        fell_to=fell_to,
        has_reused=bool(reused),
        fell_after=fell_after,
        missing=missing,
        finished=finished,
    )
    needed = [sequence for sequence in missing if sequence not in finished]
    text = _describe(damage, needed, receipts, {sequence: found[0][1] for sequence, found in records.items()})
    return Finding(text, WayOut.ACCEPT if needed else WayOut.MEND, lambda: _continue_after(store, damage))


def _finished(records: Sequence[tuple[str, EventRecord]], tips: Mapping[str, Tip]) -> EventRecord | None:
    """An event about an enterprise is never known to be finished: another chain may need it, or a later one."""
    for owner, record in sorted(records, key=lambda found: found[0] == NO_CHAIN):
        if owner == NO_CHAIN:
            return record if record.outcome in (Outcome.REJECTED, Outcome.DUPLICATE) else None
        is_committed = owner in tips and record.sequence <= tips[owner].cursor
        return record if is_committed and record.type in _CHAIN_EVENT_TYPES else None
    return None


def _describe(
    damage: _LogDamage, needed: Sequence[int], receipts: Mapping[int, datetime], records: Mapping[int, EventRecord]
) -> str:
    parts = []
    if damage.fell_to < damage.highest:
        parts.append(f"the event log has gone back from sequence {damage.highest} to {damage.fell_to}")
    if damage.missing:
        parts.append(f"the event log has lost {numbered('event', damage.missing)}")
    if not needed:
        return ", and ".join([*parts, "no chain needs what is gone"])
    times = sorted(receipts[sequence] for sequence in needed if sequence in receipts)
    stamps = dict.fromkeys(f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in times[:1] + times[-1:])
    when = f", received {'at' if len(stamps) == 1 else 'from'} {' to '.join(stamps)}" if times else ""
    known = [records[sequence] for sequence in needed if sequence in records][:_MAX_NAMED_EVENTS]
    names = ", ".join(f"{shorten(record.id)!r} from {shorten(record.source)!r}" for record in known)
    such_as = f" (such as {names})" if names else ""
    return f"{', and '.join(parts)}; any chain may lack {numbered('event', needed)}{when}{such_as}"


async def _continue_after(store: StoreParts, damage: _LogDamage) -> None:
    """A log that went back is padded if no producer has used it since. Otherwise the chains go back with it."""
    pointer, last = await store.checkpoints.pointer(), damage.highest
    if pointer.rewinding_to is not None or pointer.generation > damage.generation + 1:
        raise ConflictError
    if damage.has_reused or damage.highest - damage.fell_to > _MAX_PADDING:
        last = damage.fell_to
        await store.records.remove_after(last)
        await store.note_record_total()
    else:
        await store.events.pad(after=damage.fell_to, through=last)
    checkpoint = await store.checkpoints.load(pointer)
    ids = {
        identity_of(record.source, record.id): int(record.receive_time.timestamp())
        for record in damage.finished.values()
        if record.chain_id and record.outcome is not Outcome.DUPLICATE
    }
    originals = {sequence: message for sequence, message in checkpoint.originals.items() if sequence <= last}
    skipped = [[first, min(end, last)] for first, end in (*pointer.skipped, *runs_of(damage.missing)) if first <= last]
    await store.checkpoints.save(
        dataclasses.replace(
            checkpoint, floor=min(pointer.floor, last), seen={**checkpoint.seen, **ids}, originals=originals
        ),
        dataclasses.replace(
            pointer,
            generation=pointer.generation + 1,
            rewinding_to=last if last < damage.highest else None,
            skipped=sorted(skipped),
            rejected=[sequence for sequence in pointer.rejected if sequence <= last],
            receipts_after=damage.fell_after or pointer.receipts_after,
        ),
    )
