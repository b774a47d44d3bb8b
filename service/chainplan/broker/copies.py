"""A second copy of each head and checkpoint, in a stream with files of its own. It shows and mends a loss of either."""

import contextlib
import dataclasses
from collections.abc import Mapping

from chainplan.broker.layout import COPY_SUBJECTS, STORE_SUBJECTS
from chainplan.broker.stream import Message, Stream
from chainplan.model.errors import ChainplanError

_SEQUENCE_HEADER = "Chainplan-Original"


class Copies:
    """Takes and returns the subjects and sequences of the originals."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    async def write(
        self, subject: str, sequence: int, body: bytes, headers: Mapping[str, str], *, replacing: bool = False
    ) -> None:
        """The original is stored already, so a failure is not the caller's. The next check makes the copy."""
        own = {name: text for name, text in headers.items() if not name.startswith("Nats-")}
        own |= {_SEQUENCE_HEADER: str(sequence)} | ({"Nats-Rollup": "sub"} if replacing else {})
        with contextlib.suppress(ChainplanError):
            await self._stream.append(copy_subject(subject), body, own)

    async def first(self, subjects: str) -> Message | None:
        return _original(copy) if (copy := await self._stream.next(copy_subject(subjects), 0)) else None

    async def last(self, subjects: str) -> Message | None:
        return _original(copy) if (copy := await self._stream.last(copy_subject(subjects))) else None

    async def all(self, subjects: str) -> list[Message]:
        return list(map(_original, await self._stream.read_all(copy_subject(subjects))))

    async def subjects(self, subjects: str) -> list[str]:
        return list(map(_original_subject, await self._stream.subjects(copy_subject(subjects))))

    async def purge(self, subjects: str, *, below: int) -> None:
        subjects = copy_subject(subjects)
        await self._stream.purge_while(subjects, lambda copy: _original(copy).sequence < below)


def copy_subject(subject: str) -> str:
    return COPY_SUBJECTS + subject.removeprefix(STORE_SUBJECTS)


def _original_subject(subject: str) -> str:
    return STORE_SUBJECTS + subject.removeprefix(COPY_SUBJECTS)


def _original(copy: Message) -> Message:
    sequence = int(copy.headers[_SEQUENCE_HEADER])
    return dataclasses.replace(copy, subject=_original_subject(copy.subject), sequence=sequence)
