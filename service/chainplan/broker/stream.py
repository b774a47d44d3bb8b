"""Reads, writes and administration of one JetStream stream. Every read goes to the stream's leader.

There are no consumers: a reader remembers its own position, so nothing has to recover after the broker fails.
"""

import asyncio
import base64
import itertools
import json
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from chainplan.broker.connection import Connection
from chainplan.broker.errors import BrokerError, ConflictError, StoreFullError
from chainplan.model.errors import ChainplanError, UnavailableError

Json = dict[str, Any]

_MAX_READS_AT_ONCE = 64
_MAX_BYTES_AT_ONCE = 8 * 1024 * 1024

# JetStream's error codes.
_CONFLICT = {10071, 10164}
_FULL = {10002, 10023, 10028, 10047}
_STORE_FAILED = 10077
_NOT_CLUSTERED = 10074
_NAME_TAKEN = 10058
_NO_MESSAGE = 10037
_NO_STREAM = 10059


@dataclass(frozen=True, slots=True)
class Message:
    subject: str
    sequence: int
    time: datetime
    headers: Mapping[str, str]
    body: bytes


class Expected(NamedTuple):
    """A write's condition: `sequence` is still the last on the subjects that match, 0 meaning that there is none."""

    subjects: str
    sequence: int


class Stream:
    def __init__(self, connection: Connection, name: str) -> None:
        self.name = name
        self._connection = connection

    async def append(
        self, subject: str, body: bytes, headers: Mapping[str, str] | None = None, expected: Expected | None = None
    ) -> int:
        """Sent once and never again: after a retry, a conflict might be with the first try."""
        headers = dict(headers or {})
        if expected is not None:
            headers["Nats-Expected-Last-Subject-Sequence"] = str(expected.sequence)
            headers["Nats-Expected-Last-Subject-Sequence-Subject"] = expected.subjects
        reply = self._checked(json.loads(await self._connection.request(subject, body, headers)))
        return int(reply["seq"])

    async def get(self, sequence: int) -> Message | None:
        return await self._read({"seq": sequence})

    async def last(self, subjects: str) -> Message | None:
        return await self._read({"last_by_subj": subjects})

    async def next(self, subjects: str, after: int) -> Message | None:
        return await self._read({"seq": after + 1, "next_by_subj": subjects})

    async def read(self, subjects: str, after: int) -> AsyncIterator[list[Message]]:
        """In order, up to the end. Where messages lie close together, ever more are asked for at once."""
        width = 2
        while True:
            answers = await asyncio.gather(*(self.next(subjects, after + offset) for offset in range(width)))
            # A later read may find a message that was stored after an earlier one reached the end.
            found = itertools.takewhile(bool, answers)
            distinct = {message.sequence: message for message in found if message}
            batch = [distinct[sequence] for sequence in sorted(distinct)]
            if batch:
                yield batch
            if None in answers:
                return
            after = batch[-1].sequence
            largest = max(len(message.body) for message in batch) + 1
            width = max(1, min(2 * len(batch), _MAX_READS_AT_ONCE, _MAX_BYTES_AT_ONCE // largest))

    async def read_all(self, subjects: str, after: int = 0) -> list[Message]:
        return [message async for batch in self.read(subjects, after) for message in batch]

    async def subjects(self, subjects: str) -> dict[str, int]:
        """The matching subjects that hold messages, and how many."""
        counts: dict[str, int] = {}
        while True:
            reply = self._checked(await self._call("INFO", {"subjects_filter": subjects, "offset": len(counts)}))
            page = reply["state"].get("subjects") or {}
            counts |= page
            if not page or len(counts) >= reply.get("total", 0):
                return counts

    async def bounds(self) -> tuple[int, int]:
        """The first sequence that is still held, and the last that was given out."""
        state = self._checked(await self._call("INFO", {}))["state"]
        return state["first_seq"], state["last_seq"]

    async def purge(self, subjects: str, *, below: int) -> None:
        # The server reads a limit of 0 or 1 as no limit at all.
        if below > 1:
            self._checked(await self._call("PURGE", {"filter": subjects, "seq": below}))

    async def remove(self, sequence: int) -> None:
        self._checked(await self._call("MSG.DELETE", {"seq": sequence, "no_erase": True}))

    async def config(self) -> Json | None:
        """None if the stream does not exist."""
        reply = await self._call("INFO", {})
        return None if _code(reply) == _NO_STREAM else self._checked(reply)["config"]

    async def create(self, config: Json, replicas: int | None) -> None:
        """Does nothing if another replica was quicker."""
        reply = await self._call(
            "CREATE", {**config, "name": self.name, "storage": "file", "num_replicas": replicas or 3}
        )
        if replicas is None and _code(reply) == _NOT_CLUSTERED:
            await self.create(config, 1)
        elif _code(reply) != _NAME_TAKEN:
            self._checked(reply)

    async def delete(self) -> None:
        reply = await self._call("DELETE", None)
        if _code(reply) != _NO_STREAM:
            self._checked(reply)

    async def _read(self, query: Json) -> Message | None:
        reply = await self._call("MSG.GET", query)
        if _code(reply) == _NO_MESSAGE:
            return None
        stored = self._checked(reply)["message"]
        headers = _parse_headers(base64.b64decode(stored.get("hdrs", "")))
        body = base64.b64decode(stored.get("data", ""))
        return Message(stored["subject"], stored["seq"], datetime.fromisoformat(stored["time"]), headers, body)

    async def _call(self, action: str, request: Json | None) -> Json:
        subject = f"$JS.API.STREAM.{action}.{self.name}"
        body = b"" if request is None else json.dumps(request).encode()
        reply: Json = json.loads(await self._connection.request(subject, body))
        return reply

    def _checked(self, reply: Json) -> Json:
        if "error" in reply:
            raise self._failure(reply["error"])
        return reply

    def _failure(self, error: Json) -> ChainplanError | ConflictError:
        code, text = error.get("err_code"), error.get("description", "")
        if code in _CONFLICT:
            return ConflictError(text)
        if code in _FULL or (code == _STORE_FAILED and ("maximum" in text or "no space" in text)):
            return StoreFullError(f"the broker's store is full ({self.name}: {text}); what it holds is safe")
        if code == _NO_STREAM or error.get("code", 500) >= 429:
            return UnavailableError(f"the broker cannot serve {self.name} now: {text}")
        return BrokerError(f"the broker refused a request on {self.name}: {text}")


def _code(reply: Json) -> int | None:
    code: int | None = reply.get("error", {}).get("err_code")
    return code


def _parse_headers(block: bytes) -> dict[str, str]:
    """Producers write these too, so nothing here may fail."""
    lines = block.decode(errors="replace").split("\r\n")[1:]
    return {name.strip(): text.strip() for name, colon, text in (line.partition(":") for line in lines) if colon}
