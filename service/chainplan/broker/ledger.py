"""What must be remembered of the events that have been cleaned out of the log."""

import asyncio
import base64
import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from chainplan.broker.blobs import Blob, Blobs
from chainplan.broker.layout import LEDGER_SUBJECT, STORE_FORMAT, check_format
from chainplan.broker.stream import Expected, Stream
from chainplan.chains.state import Outages
from chainplan.formats.chain_state import outages_from_bytes, outages_to_bytes
from chainplan.model.errors import UnavailableError

IDENTITY_BYTES = 12

# No chain id begins with an underscore.
_OWNER = "_ledger"
_SIGHTING = struct.Struct(f"<{IDENTITY_BYTES}sq")


@dataclass(frozen=True, slots=True, kw_only=True)
class Ledger:
    floor: int = 0
    """Every chain has dealt with every event up to this sequence, and the rest sums up those events."""
    seen: Mapping[bytes, int] = field(default_factory=dict)
    """A hash of each recent event's source and id, with the Unix time of its receipt."""
    outages: Mapping[str, Outages] = field(default_factory=dict)
    """By enterprise, for chains that are yet to be created."""

    def to_bytes(self) -> bytes:
        seen = b"".join(_SIGHTING.pack(identity, time) for identity, time in self.seen.items())
        outages = {enterprise: _text(outages_to_bytes(known)) for enterprise, known in self.outages.items()}
        return zlib.compress(json.dumps({"floor": self.floor, "seen": _text(seen), "outages": outages}).encode(), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        document = json.loads(zlib.decompress(data))
        outages = {name: outages_from_bytes(base64.b64decode(text)) for name, text in document["outages"].items()}
        seen = dict(_SIGHTING.iter_unpack(base64.b64decode(document["seen"])))
        return cls(floor=document["floor"], seen=seen, outages=outages)


class Pointer(NamedTuple):
    """The small message that names the ledger in force."""

    sequence: int = 0
    floor: int = 0
    blob: Blob | None = None


class Ledgers:
    def __init__(self, stream: Stream, blobs: Blobs) -> None:
        self._stream = stream
        self._blobs = blobs

    async def pointer(self) -> Pointer:
        message = await self._stream.last(LEDGER_SUBJECT)
        if message is None:
            return Pointer()
        note = json.loads(message.body)
        check_format(note["format"], "the ledger")
        return Pointer(message.sequence, note["floor"], Blob.from_note(note["blob"]))

    async def load(self) -> Ledger:
        pointer = await self.pointer()
        if pointer.blob is None:
            return Ledger()
        data = await self._blobs.read(pointer.blob)
        if data is None:
            raise UnavailableError("the ledger changed while it was being read")
        return await asyncio.to_thread(Ledger.from_bytes, data)

    async def save(self, ledger: Ledger, replacing: Pointer) -> None:
        """Raises ConflictError unless `replacing` is still in force."""
        async with self._blobs.writing(_OWNER, await asyncio.to_thread(ledger.to_bytes)) as blob:
            note = json.dumps({"format": STORE_FORMAT, "floor": ledger.floor, "blob": blob}).encode()
            sequence = await self._stream.append(
                LEDGER_SUBJECT, note, expected=Expected(LEDGER_SUBJECT, replacing.sequence)
            )
        await self._blobs.purge(_OWNER, below=blob.sequences[0])
        await self._stream.purge(LEDGER_SUBJECT, below=sequence)


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
