"""The checkpoint: what must be remembered of the events that have been purged from the log.

A small pointer names one blob, which is rewritten whenever the floor moves. Older event ids are set aside in full
segments, which are written once and purged when they expire. Every blob is kept in two streams.
"""

import asyncio
import base64
import contextlib
import dataclasses
import itertools
import json
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple, Self

from chainplan.broker.blobs import Blob, Blobs
from chainplan.broker.copies import Copies
from chainplan.broker.errors import DamagedError
from chainplan.broker.layout import CHECKPOINT_SUBJECT, STORE_FORMAT, check_format
from chainplan.broker.stream import Expected, Json, Message, Stream
from chainplan.chains.state import Outages
from chainplan.formats.chain_state import outages_from_bytes, outages_to_bytes
from chainplan.model.errors import ChainplanError, UnavailableError

IDENTITY_BYTES = 12
SEGMENT_IDS = 4_096

# No chain id begins with an underscore.
_OWNER, _SEGMENT_OWNER = "_ledger", "_ids"
_SEEN_ENTRY = struct.Struct(f"<{IDENTITY_BYTES}sq")
_LONG_AGO = datetime.min.replace(tzinfo=UTC)

BlobCopies = tuple[Blob, ...]
"""The same bytes in the state stream and, from format 2, in the stream of copies."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Checkpoint:
    floor: int = 0
    """Every chain has dealt with every event up to this sequence, and the rest sums up those events."""
    seen: Mapping[bytes, int] = field(default_factory=dict)
    """A hash of each recent event's source and id, with the Unix time of its receipt. Oldest first."""
    outages: Mapping[str, Outages] = field(default_factory=dict)
    """By enterprise, for chains that are yet to be created."""
    originals: Mapping[int, Message] = field(default_factory=dict)
    """Restored events that could not be sent to the log as they were. The log has a placeholder for each."""

    def to_bytes(self, **more: object) -> bytes:
        outages = {enterprise: _text(outages_to_bytes(known)) for enterprise, known in self.outages.items()}
        originals = [{**message.note(), "body": _text(message.body)} for message in self.originals.values()]
        document = {"floor": self.floor, "seen": _text(_pack(self.seen.items())), "outages": outages}
        return zlib.compress(json.dumps({**document, "originals": originals, **more}).encode(), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls.from_document(json.loads(zlib.decompress(data)))

    @classmethod
    def from_document(cls, document: Json) -> Self:
        outages = {name: outages_from_bytes(base64.b64decode(text)) for name, text in document["outages"].items()}
        seen = dict(_SEEN_ENTRY.iter_unpack(base64.b64decode(document["seen"])))
        listed = (Message.from_note(note, base64.b64decode(note["body"])) for note in document.get("originals", ()))
        return cls(floor=document["floor"], seen=seen, outages=outages, originals={one.sequence: one for one in listed})


@dataclass(frozen=True, slots=True, kw_only=True)
class Pointer:
    """The small message that names the current checkpoint, and says what upgrades and repairs have done to the log."""

    sequence: int = 0
    format: int = 0
    floor: int = 0
    blobs: BlobCopies = ()
    generation: int = 0
    """Raised by each upgrade and each repair of the log. A replica that sees it rise starts afresh."""
    rewinding_to: int | None = None
    """Set until every chain's tip is of this generation, with no cursor above this sequence."""
    upgrading: bool = False
    skipped: Sequence[Sequence[int]] = ()
    """The first and last sequence of each run of events that is known to be gone."""
    rejected: Sequence[int] = ()
    """Events that an older release passed over as unknown. They stay rejected."""
    receipts_after: datetime = _LONG_AGO
    """Earlier receipts are of sequences that the log has given out again."""

    def to_bytes(self) -> bytes:
        note = dataclasses.asdict(self) | {"receipts_after": self.receipts_after.isoformat()}
        return json.dumps({name: value for name, value in note.items() if name != "sequence"}).encode()

    @classmethod
    def from_message(cls, message: Message | None) -> Self:
        if message is None:
            return cls()
        note = json.loads(message.body)
        check_format(note["format"], "the checkpoint")
        if note["format"] == 1:
            return cls(sequence=message.sequence, format=1, floor=note["floor"], blobs=(Blob.from_note(note["blob"]),))
        note |= {"blobs": _blobs(note["blobs"]), "receipts_after": datetime.fromisoformat(note["receipts_after"])}
        return cls(sequence=message.sequence, **note)

    def is_skipped(self, sequence: int) -> bool:
        return any(first <= sequence <= last for first, last in self.skipped)


class _Segment(NamedTuple):
    blobs: BlobCopies
    newest: int
    """The Unix time of its latest id."""


class Checkpoints:
    """Every write raises ConflictError unless the pointer that it is given is still the current one."""

    def __init__(self, stream: Stream, blobs: Blobs, copied_blobs: Blobs, copies: Copies) -> None:
        self._stream = stream
        self._places = (blobs, copied_blobs)
        self._copies = copies

    async def pointer(self) -> Pointer:
        return Pointer.from_message(await self._stream.last(CHECKPOINT_SUBJECT))

    async def copied_pointer(self) -> Pointer:
        return Pointer.from_message(await self._copies.last(CHECKPOINT_SUBJECT))

    async def load(self, pointer: Pointer) -> Checkpoint:
        checkpoint, segments = await self._read_main(pointer)
        seen: dict[bytes, int] = {}
        for segment in segments:
            seen.update(_SEEN_ENTRY.iter_unpack(await self._read(pointer, segment.blobs)))
        return dataclasses.replace(checkpoint, seen=seen | dict(checkpoint.seen))

    async def export(self, pointer: Pointer) -> bytes:
        """One of format 1 is passed on as it is, so that the release which wrote it can read it."""
        if pointer.format == 1:
            return await self._read(pointer, pointer.blobs)
        return await asyncio.to_thread((await self.load(pointer)).to_bytes)

    async def has_every_copy(self, pointer: Pointer) -> bool:
        """Raises DamagedError if some part has no copy left."""
        _, segments = await self._read_main(pointer)
        whole = True
        for blobs in (pointer.blobs, *(segment.blobs for segment in segments)):
            if None in [await place.read(blob) for place, blob in zip(self._places, blobs, strict=False)]:
                await self._read(pointer, blobs)
                whole = False
        return whole

    async def write(self, pointer: Pointer) -> Pointer:
        """Stores a changed pointer in place of the one whose sequence it has."""
        pointer = dataclasses.replace(pointer, format=STORE_FORMAT)
        expected = Expected(CHECKPOINT_SUBJECT, pointer.sequence)
        sequence = await self._stream.append(CHECKPOINT_SUBJECT, pointer.to_bytes(), expected=expected)
        await self.copy(pointer := dataclasses.replace(pointer, sequence=sequence))
        # The pointer is stored, so a failure here must not look like its refusal.
        with contextlib.suppress(ChainplanError):
            await self._stream.purge(CHECKPOINT_SUBJECT, below=sequence)
        return pointer

    async def copy(self, pointer: Pointer) -> None:
        await self._copies.write(CHECKPOINT_SUBJECT, pointer.sequence, pointer.to_bytes(), {}, replacing=True)

    async def save(self, checkpoint: Checkpoint, pointer: Pointer, segments: Sequence[_Segment] = ()) -> Pointer:
        """`segments` are stored already, and hold older ids than the checkpoint's."""
        segments, ids, floor = list(segments), iter(checkpoint.seen.items()), checkpoint.floor
        async with contextlib.AsyncExitStack() as written:

            async def write_twice(owner: str, data: bytes) -> BlobCopies:
                return tuple([await written.enter_async_context(place.writing(owner, data)) for place in self._places])

            while len(run := list(itertools.islice(ids, SEGMENT_IDS))) == SEGMENT_IDS:
                segments.append(_Segment(await write_twice(_SEGMENT_OWNER, _pack(run)), max(time for _, time in run)))
            rest = dataclasses.replace(checkpoint, seen=dict(run))
            blobs = await write_twice(_OWNER, await asyncio.to_thread(rest.to_bytes, segments=segments))
            skipped = [run for run in pointer.skipped if run[1] > floor]
            rejected = [sequence for sequence in pointer.rejected if sequence > floor]
            pointer = await self.write(
                dataclasses.replace(pointer, floor=floor, blobs=blobs, skipped=skipped, rejected=rejected)
            )
        for place, blob, oldest in zip(self._places, blobs, segments[0].blobs if segments else blobs, strict=True):
            await place.purge(_OWNER, below=blob.sequences[0])
            await place.purge(_SEGMENT_OWNER, below=oldest.sequences[0])
        return pointer

    async def advance(self, pointer: Pointer, step: Checkpoint, *, ids_since: float) -> Pointer:
        """`step` has the new floor, all outages, and only the ids that the floor has just passed."""
        before, segments = await self._read_main(pointer)
        seen = {key: time for key, time in before.seen.items() if time >= ids_since} | dict(step.seen)
        originals = {sequence: message for sequence, message in before.originals.items() if sequence > step.floor}
        kept = list(itertools.dropwhile(lambda segment: segment.newest < ids_since, segments))
        return await self.save(dataclasses.replace(step, seen=seen, originals=originals), pointer, kept)

    async def _read_main(self, pointer: Pointer) -> tuple[Checkpoint, list[_Segment]]:
        if not pointer.blobs:
            return Checkpoint(floor=pointer.floor), []
        data = await self._read(pointer, pointer.blobs)
        document = await asyncio.to_thread(lambda: json.loads(zlib.decompress(data)))
        segments = [_Segment(_blobs(blobs), newest) for blobs, newest in document.get("segments", ())]
        return await asyncio.to_thread(Checkpoint.from_document, document | {"floor": pointer.floor}), segments

    async def _read(self, pointer: Pointer, blobs: BlobCopies) -> bytes:
        for place, blob in zip(self._places, blobs, strict=False):
            if (data := await place.read(blob)) is not None:
                return data
        if (await self.pointer()).sequence > pointer.sequence:
            raise UnavailableError("the checkpoint changed while it was being read")
        raise DamagedError(f"the event ids and the outages that were remembered up to event {pointer.floor} are gone")


def _blobs(notes: Iterable[list[object]]) -> BlobCopies:
    return tuple(map(Blob.from_note, notes))


def _pack(seen: Iterable[tuple[bytes, int]]) -> bytes:
    return b"".join(itertools.starmap(_SEEN_ENTRY.pack, seen))


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
