"""Values of any size, as runs of messages that are never changed."""

import asyncio
import contextlib
import hashlib
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

from chainplan.broker.errors import ConflictError
from chainplan.broker.stream import Stream
from chainplan.model.errors import ChainplanError, LimitExceededError

_CHUNK_BYTES = 256 * 1024
_CHUNKS_AT_ONCE = 8


class Blob(NamedTuple):
    sequences: tuple[int, ...]
    size: int
    digest: str

    @classmethod
    def from_note(cls, note: list[Any]) -> "Blob":
        sequences, size, digest = note
        return cls(tuple(sequences), size, digest)


class Blobs:
    """Each blob has an owner, such as a chain. An owner's blobs are cleaned up oldest first."""

    def __init__(self, stream: Stream, subjects: str) -> None:
        self._stream = stream
        self._subjects = subjects

    @contextlib.asynccontextmanager
    async def writing(self, owner: str, data: bytes) -> AsyncIterator[Blob]:
        """The block stores the message that names the blob. If that is refused, the blob is removed."""
        sequences: list[int] = []
        try:
            for start in range(0, len(data), _CHUNK_BYTES):
                sequence = await self._stream.append(f"{self._subjects}.{owner}", data[start : start + _CHUNK_BYTES])
                sequences.append(sequence)
            yield Blob(tuple(sequences), len(data), _digest(data))
        except (ConflictError, LimitExceededError):
            # Chunks that cannot be removed now are purged later, with the owner's older blobs.
            with contextlib.suppress(ChainplanError):
                for sequence in sequences:
                    await self._stream.remove(sequence)
            raise

    async def read(self, blob: Blob) -> bytes | None:
        """None when it has been cleaned up or damaged."""
        chunks: list[bytes] = []
        for start in range(0, len(blob.sequences), _CHUNKS_AT_ONCE):
            messages = await asyncio.gather(*map(self._stream.get, blob.sequences[start : start + _CHUNKS_AT_ONCE]))
            if None in messages:
                return None
            chunks += (message.body for message in messages if message)
        data = b"".join(chunks)
        return data if _digest(data) == blob.digest else None

    async def owners(self) -> set[str]:
        return {subject.rpartition(".")[2] for subject in await self._stream.subjects(f"{self._subjects}.*")}

    async def pad(self, *, through: int) -> None:
        await self._stream.pad(f"{self._subjects}._padding", through=through)

    async def purge(self, owner: str, *, below: int) -> None:
        await self._stream.purge(f"{self._subjects}.{owner}", below=below)

    async def end(self) -> int:
        """A sequence above every chunk that has been written so far."""
        return await self._stream.last_sequence() + 1


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
