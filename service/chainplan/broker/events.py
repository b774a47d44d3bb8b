"""The event log as the broker holds it: messages that anyone may have sent."""

import contextlib
import dataclasses
import hashlib
import json
import re
from collections.abc import AsyncIterator, Mapping
from datetime import UTC, datetime

from chainplan.broker.checkpoints import IDENTITY_BYTES
from chainplan.broker.layout import EVENT_SUBJECTS
from chainplan.broker.stream import Expected, Message, Stream

_ALL = f"{EVENT_SUBJECTS}.>"
_RECEIVED_HEADER = "Chainplan-Received"
_EARLIEST_RECEIPT = datetime(2000, 1, 1, tzinfo=UTC)
_MEANINGFUL_HEADER = re.compile(r"content-type$|ce-", re.IGNORECASE)
_PLAIN_HEADER = re.compile(r"[\w-]+: [ -~]*", re.ASCII)
_MAX_REPLAYED_BYTES = 990_000
"""Leaves room for the headers of a replay under the least `max_payload` that is accepted."""


class Events:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    async def publish(self, topic: str, body: bytes, headers: Mapping[str, str]) -> int:
        return await self._stream.append(f"{EVENT_SUBJECTS}.{topic}", body, headers)

    async def replay(self, message: Message, *, after: int) -> int:
        """Stores a message from another log directly after the given sequence, or else a placeholder for it."""
        body, headers = b"", {}
        if can_be_replayed(message):
            body, headers = message.body, _meaningful_headers(message)
        headers[_RECEIVED_HEADER] = message.time.isoformat()
        return await self._stream.append(f"{EVENT_SUBJECTS}.restored", body, headers, Expected(_ALL, after))

    async def after(self, sequence: int) -> AsyncIterator[list[Message]]:
        """A restored event has its time of receipt in the first log."""
        async for batch in self.stored_after(sequence):
            yield list(map(_as_first_received, batch))

    def stored_after(self, sequence: int) -> AsyncIterator[list[Message]]:
        return self._stream.read_any_size(_ALL, sequence)

    async def end(self) -> int:
        return await self._stream.last_sequence()

    async def pad(self, *, after: int, through: int) -> None:
        """Uses up sequences. Raises ConflictError as soon as a producer takes one of them."""
        for sequence in range(after, through):
            await self._stream.append(f"{EVENT_SUBJECTS}.padding", b"", {"Nats-Expected-Last-Sequence": str(sequence)})

    async def purge(self, *, through: int) -> None:
        await self._stream.purge(_ALL, below=through + 1)


def identity_of(source: str, event_id: str) -> bytes:
    return hashlib.sha256(json.dumps([source, event_id]).encode()).digest()[:IDENTITY_BYTES]


def can_be_replayed(message: Message) -> bool:
    """A broker takes larger messages and stranger headers from producers than every broker and client would send."""
    lines = [f"{name}: {text}" for name, text in _meaningful_headers(message).items()]
    size = len(message.body) + sum(len(line) + 2 for line in lines)
    return size <= _MAX_REPLAYED_BYTES and all(map(_PLAIN_HEADER.fullmatch, lines))


def _meaningful_headers(message: Message) -> dict[str, str]:
    """The others are never read, or are the producer's instructions to the broker, which it would act on again."""
    return {name: text for name, text in message.headers.items() if _MEANINGFUL_HEADER.match(name)}


def _as_first_received(message: Message) -> Message:
    """A producer could write the header too, so it can only make an event older, and not absurdly so."""
    with contextlib.suppress(KeyError, ValueError, TypeError, OverflowError):
        received = datetime.fromisoformat(message.headers[_RECEIVED_HEADER])
        if _EARLIEST_RECEIPT < received < message.time:
            return dataclasses.replace(message, time=received.astimezone(UTC))
    return message
