"""The event log as the broker holds it: messages that anyone may have sent."""

import contextlib
import dataclasses
from collections.abc import AsyncIterator, Mapping
from datetime import UTC, datetime

from chainplan.broker.layout import EVENT_SUBJECTS
from chainplan.broker.stream import Expected, Message, Stream

_ALL = f"{EVENT_SUBJECTS}.>"
_RECEIVED_HEADER = "Chainplan-Received"
_EARLIEST_RECEIPT = datetime(2000, 1, 1, tzinfo=UTC)


class Events:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    async def publish(self, topic: str, body: bytes, headers: Mapping[str, str]) -> int:
        return await self._stream.append(f"{EVENT_SUBJECTS}.{topic}", body, headers)

    async def replay(self, message: Message, *, after: int) -> int:
        """Stores a message from another log, with its time of receipt there, directly after the given sequence."""
        # The broker would act again on the producer's own instructions to it.
        headers = {name: text for name, text in message.headers.items() if not name.lower().startswith("nats-")}
        headers[_RECEIVED_HEADER] = message.time.isoformat()
        return await self._stream.append(message.subject, message.body, headers, Expected(_ALL, after))

    async def after(self, sequence: int) -> AsyncIterator[list[Message]]:
        async for batch in self._stream.read(_ALL, sequence):
            yield list(map(_as_first_received, batch))

    async def end(self) -> int:
        return (await self._stream.bounds())[1]

    async def purge(self, *, through: int) -> None:
        await self._stream.purge(_ALL, below=through + 1)


def _as_first_received(message: Message) -> Message:
    """A producer could write the header too, so it can only make an event older, and not absurdly so."""
    with contextlib.suppress(KeyError, ValueError, TypeError, OverflowError):
        received = datetime.fromisoformat(message.headers[_RECEIVED_HEADER])
        if _EARLIEST_RECEIPT < received < message.time:
            return dataclasses.replace(message, time=received.astimezone(UTC))
    return message
