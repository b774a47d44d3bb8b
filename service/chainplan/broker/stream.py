"""Reads, writes and administration of one JetStream stream. Every read goes to the stream's leader.

There are no lasting consumers: a reader remembers its own position, so nothing has to recover after the broker fails.
"""

import asyncio
import base64
import contextlib
import functools
import itertools
import json
import secrets
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from nats.aio.msg import Msg

from chainplan.broker.connection import Connection
from chainplan.broker.errors import BrokerError, ConflictError, StoreFullError
from chainplan.model.errors import ChainplanError, UnavailableError

Json = dict[str, Any]

CLUSTER_REPLICAS = 3
STEP_DOWN_SECONDS = 1.0
"""A leader that froze and was replaced answers reads from its old copy when it wakes, until it hears of that."""

_MAX_READS_AT_ONCE = 64
_MAX_BYTES_AT_ONCE = 8 * 1024 * 1024
_CONSUMER = {
    "deliver_policy": "by_start_sequence",
    "ack_policy": "none",
    "mem_storage": True,
    "num_replicas": 1,
    "inactive_threshold": 10 * 10**9,
}
_PULL = {"batch": _MAX_READS_AT_ONCE, "max_bytes": _MAX_BYTES_AT_ONCE, "no_wait": True}
_WAITING_PULL = {"batch": 1, "expires": 10**9}

# JetStream's error codes.
_CONFLICT = {10071, 10164}
_FULL = {10002, 10023, 10028, 10047}
_STORE_FAILED = 10077
_NOT_CLUSTERED = 10074
_NAME_TAKEN = 10058
_NO_MESSAGE = 10037
_NO_STREAM = 10059
_NO_PEERS = 10005
_TOO_MANY_STREAMS = 10027
_PURGE_FAILED = {10051, 10110}


@dataclass(frozen=True, slots=True)
class Message:
    subject: str
    sequence: int
    time: datetime
    headers: Mapping[str, str]
    body: bytes

    def note(self) -> Json:
        time = self.time.isoformat()
        return {"subject": self.subject, "sequence": self.sequence, "time": time, "headers": self.headers}

    @classmethod
    def from_note(cls, note: Json, body: bytes) -> "Message":
        return cls(note["subject"], note["sequence"], datetime.fromisoformat(note["time"]), note["headers"], body)


class Expected(NamedTuple):
    """A write's condition: `sequence` is still the last on the subjects that match, 0 meaning that there is none."""

    subjects: str
    sequence: int


class Stream:
    def __init__(self, connection: Connection, name: str) -> None:
        self.name = name
        self.is_absent = False
        """The store's format has no such stream, so it reads as empty."""
        self.is_beyond_leaf = self.is_replicated = False
        self.write_fault = ""
        """Why the broker stores no write, as `check_writable` last found."""
        self._connection = connection

    async def append(
        self, subject: str, body: bytes, headers: Mapping[str, str] | None = None, expected: Expected | None = None
    ) -> int:
        """Sent once and never again: after a retry, a conflict might be with the first try."""
        headers = dict(headers or {})
        if expected is not None:
            headers["Nats-Expected-Last-Subject-Sequence"] = str(expected.sequence)
            headers["Nats-Expected-Last-Subject-Sequence-Subject"] = expected.subjects
        if self.write_fault:
            raise StoreFullError(self.write_fault)
        try:
            return int(self._checked(json.loads(await self._connection.request(subject, body, headers)))["seq"])
        except UnavailableError as error:
            # The fault may have come to light during the wait. Whether the write was stored is still unknown.
            raise UnavailableError(self.write_fault or str(error)) from error

    async def check_writable(self) -> None:
        """After a failed write, nats-server 2.14 and later answer no write until restarted. A purge tells why."""
        reply = await self._call("PURGE", {"filter": "chainplan.store.nothing"})
        cause = reply["error"].get("description", "") if _code(reply) in _PURGE_FAILED else ""
        what = "disk is full" if "no space" in cause or "quota" in cause else "disk has failed a write"
        self.write_fault = cause and (
            f"the broker's {what} ({self.name}: {cause.rpartition(': ')[2]}); what it holds is safe. Once there is "
            "room, an embedded broker recovers by itself, and an outside one must be restarted"
        )

    async def pad(self, subject: str, *, through: int) -> None:
        """Uses up the sequences through the given one, so that a stream that has gone back gives none out twice."""
        state = await self.state()
        if not state["messages"] and state["last_seq"] < through:
            self._checked(await self._call("PURGE", {"seq": through + 1}))
        while (lacking := through - await self.last_sequence()) > 0:
            await asyncio.gather(*(self.append(subject, b"") for _ in range(min(lacking, _MAX_READS_AT_ONCE))))
        await self.purge(subject, below=await self.last_sequence() + 1)

    async def get(self, sequence: int) -> Message | None:
        """The sequence must have been given out. Only a leader that has got past it can say that it is gone."""
        message = await self._read({"seq": sequence})
        if message is None and self.is_replicated and (message := await self.next(">", sequence - 1)) is None:
            await asyncio.sleep(STEP_DOWN_SECONDS)
            message = await self._read({"seq": sequence})
        return message if message and message.sequence == sequence else None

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

    def read_any_size(self, subjects: str, after: int) -> AsyncIterator[list[Message]]:
        """A read's answer is a third larger than the message, and a leaf node drops its link if that is too large."""
        return self._consume(subjects, after) if self.is_beyond_leaf else self.read(subjects, after)

    async def read_all(self, subjects: str, after: int = 0) -> list[Message]:
        return [message async for batch in self.read(subjects, after) for message in batch]

    async def subjects(self, subjects: str) -> dict[str, int]:
        """The matching subjects that hold messages, and how many."""
        counts: dict[str, int] = {}
        while not self.is_absent:
            reply = self._checked(await self._call("INFO", {"subjects_filter": subjects, "offset": len(counts)}))
            page = reply["state"].get("subjects") or {}
            counts |= page
            if not page or len(counts) >= reply.get("total", 0):
                break
        return counts

    async def state(self) -> Json:
        state: Json = self._checked(await self._call("INFO", {}))["state"]
        return state

    async def last_sequence(self) -> int:
        """The last that was given out, even if its message is gone."""
        return int((await self.state())["last_seq"])

    async def purge(self, subjects: str, *, below: int) -> None:
        # The server reads a limit of 0 or 1 as no limit at all.
        if below > 1:
            self._checked(await self._call("PURGE", {"filter": subjects, "seq": below}))

    async def purge_while(self, subjects: str, is_spent: Callable[[Message], bool]) -> None:
        """Purges from the oldest message up to the first that is still needed."""
        below = 0
        async for batch in self.read(subjects, 0):
            spent = list(itertools.takewhile(is_spent, batch))
            below = spent[-1].sequence + 1 if spent else below
            if len(spent) < len(batch):
                break
        await self.purge(subjects, below=below)

    async def remove(self, sequence: int) -> None:
        self._checked(await self._call("MSG.DELETE", {"seq": sequence, "no_erase": True}))

    async def info(self) -> Json | None:
        """None if the stream does not exist."""
        reply = await self._call("INFO", {})
        return None if _code(reply) == _NO_STREAM else self._checked(reply)

    async def create(self, config: Json, replicas: int | None, *, may_be_one_too_many: bool = False) -> None:
        """Does nothing if another replica was quicker."""
        reply = await self._call(
            "CREATE", {**config, "name": self.name, "storage": "file", "num_replicas": replicas or CLUSTER_REPLICAS}
        )
        if replicas is None and _code(reply) == _NOT_CLUSTERED:
            await self.create(config, 1, may_be_one_too_many=may_be_one_too_many)
        elif _code(reply) != _NAME_TAKEN and not (may_be_one_too_many and _code(reply) == _TOO_MANY_STREAMS):
            self._checked(reply)

    async def update(self, config: Json) -> None:
        self._checked(await self._call("UPDATE", config))

    async def delete(self) -> None:
        reply = await self._call("DELETE", None)
        if _code(reply) != _NO_STREAM:
            self._checked(reply)

    async def _read(self, query: Json) -> Message | None:
        if self.is_absent or _code(reply := await self._call("MSG.GET", query)) == _NO_MESSAGE:
            return None
        stored = self._checked(reply)["message"]
        headers = _parse_headers(base64.b64decode(stored.get("hdrs", "")))
        body = base64.b64decode(stored.get("data", ""))
        return Message(stored["subject"], stored["seq"], datetime.fromisoformat(stored["time"]), headers, body)

    async def _consume(self, subjects: str, after: int) -> AsyncIterator[list[Message]]:
        """Reads through a short-lived consumer, which delivers each message at its own size.

        It may sit on a copy of the stream that lags, so it waits for the leader's last message, which must match.
        """
        state = await self.state()
        if state["last_seq"] <= after or not state["messages"]:
            return
        name = secrets.token_hex(8)
        config = {"name": name, "filter_subject": subjects, "opt_start_seq": after + 1, **_CONSUMER}
        request = json.dumps({"stream_name": self.name, "config": config}).encode()
        consumer = f"{self.name}.{name}"
        self._checked(json.loads(await self._connection.request(f"$JS.API.CONSUMER.CREATE.{consumer}", request)))
        try:
            pull = functools.partial(self._connection.pull, f"$JS.API.CONSUMER.MSG.NEXT.{consumer}")
            while pulled := await pull(_PULL) or (after < state["last_seq"] and await pull(_WAITING_PULL)):
                yield (batch := list(map(_delivered, pulled)))
                after = batch[-1].sequence
        finally:
            with contextlib.suppress(UnavailableError):
                await self._connection.request(f"$JS.API.CONSUMER.DELETE.{consumer}", b"")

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
        if code in (_NO_STREAM, _NO_PEERS) or error.get("code", 500) >= 429:
            return UnavailableError(f"the broker cannot serve {self.name} now: {text}")
        return BrokerError(f"the broker refused a request on {self.name}: {text}")


def _code(reply: Json) -> int | None:
    code: int | None = reply.get("error", {}).get("err_code")
    return code


def _delivered(message: Msg) -> Message:
    """The reply subject has the sequence and the time. Its longer form has a domain and an account before them."""
    tokens = message.reply.split(".")
    sequence, _, nanoseconds = map(int, tokens[5:8] if len(tokens) == 9 else tokens[7:10])
    time = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=nanoseconds // 1000)
    return Message(message.subject, sequence, time, message.headers or {}, message.data)


def _parse_headers(block: bytes) -> dict[str, str]:
    """Producers write these too, so nothing here may fail."""
    lines = block.decode(errors="replace").split("\r\n")[1:]
    return {name.strip(): text.strip() for name, colon, text in (line.partition(":") for line in lines) if colon}
