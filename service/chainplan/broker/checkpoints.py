"""The checkpoint: what must be remembered of the events that have been purged from the log."""

import asyncio
import base64
import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from chainplan.broker.blobs import Blob, Blobs
from chainplan.broker.layout import CHECKPOINT_SUBJECT, STORE_FORMAT, check_format
from chainplan.broker.stream import Expected, Stream
from chainplan.chains.state import Outages
from chainplan.formats.chain_state import outages_from_bytes, outages_to_bytes
from chainplan.model.errors import UnavailableError

IDENTITY_BYTES = 12

# No chain id begins with an underscore.
_OWNER = "_ledger"
_SEEN_ENTRY = struct.Struct(f"<{IDENTITY_BYTES}sq")


@dataclass(frozen=True, slots=True, kw_only=True)
class Checkpoint:
    floor: int = 0
    """Every chain has dealt with every event up to this sequence, and the rest sums up those events."""
    seen: Mapping[bytes, int] = field(default_factory=dict)
    """A hash of each recent event's source and id, with the Unix time of its receipt."""
    outages: Mapping[str, Outages] = field(default_factory=dict)
    """By enterprise, for chains that are yet to be created."""

    def to_bytes(self) -> bytes:
        seen = b"".join(_SEEN_ENTRY.pack(identity, time) for identity, time in self.seen.items())
        outages = {enterprise: _text(outages_to_bytes(known)) for enterprise, known in self.outages.items()}
        return zlib.compress(json.dumps({"floor": self.floor, "seen": _text(seen), "outages": outages}).encode(), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        document = json.loads(zlib.decompress(data))
        outages = {name: outages_from_bytes(base64.b64decode(text)) for name, text in document["outages"].items()}
        seen = dict(_SEEN_ENTRY.iter_unpack(base64.b64decode(document["seen"])))
        return cls(floor=document["floor"], seen=seen, outages=outages)


class Pointer(NamedTuple):
    """The small message that names the current checkpoint."""

    sequence: int = 0
    floor: int = 0
    blob: Blob | None = None


class Checkpoints:
    def __init__(self, stream: Stream, blobs: Blobs) -> None:
        self._stream = stream
        self._blobs = blobs

    async def pointer(self) -> Pointer:
        message = await self._stream.last(CHECKPOINT_SUBJECT)
        if message is None:
            return Pointer()
        note = json.loads(message.body)
        check_format(note["format"], "the checkpoint")
        return Pointer(message.sequence, note["floor"], Blob.from_note(note["blob"]))

    async def load(self) -> Checkpoint:
        pointer = await self.pointer()
        if pointer.blob is None:
            return Checkpoint()
        data = await self._blobs.read(pointer.blob)
        if data is None:
            raise UnavailableError("the checkpoint changed while it was being read")
        return await asyncio.to_thread(Checkpoint.from_bytes, data)

    async def save(self, checkpoint: Checkpoint, replacing: Pointer) -> None:
        """Raises ConflictError unless `replacing` is still current."""
        async with self._blobs.writing(_OWNER, await asyncio.to_thread(checkpoint.to_bytes)) as blob:
            note = json.dumps({"format": STORE_FORMAT, "floor": checkpoint.floor, "blob": blob}).encode()
            expected = Expected(CHECKPOINT_SUBJECT, replacing.sequence)
            sequence = await self._stream.append(CHECKPOINT_SUBJECT, note, expected=expected)
        await self._blobs.purge(_OWNER, below=blob.sequences[0])
        await self._stream.purge(CHECKPOINT_SUBJECT, below=sequence)


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
