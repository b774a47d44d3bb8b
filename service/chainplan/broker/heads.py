"""Reads and conditional writes of chains' tips. One write commits a revision, moves the cursor and announces."""

import dataclasses
import hashlib
import json
from collections.abc import AsyncIterator

from chainplan.broker.blobs import Blob, Blobs
from chainplan.broker.errors import BrokerError
from chainplan.broker.layout import HEAD_SUBJECTS, STORE_FORMAT, check_format
from chainplan.broker.stream import Expected, Json, Message, Stream
from chainplan.broker.tips import Head, Revision, Tip
from chainplan.formats.cloudevents import HEADERS
from chainplan.model.errors import UnavailableError

_NOTE_HEADER = "Chainplan-Store"
REVISION, MARK, DELETED = "revision", "mark", "deleted"


class Heads:
    """Every write raises ConflictError unless `tip` is still the chain's tip, and returns the new one."""

    def __init__(self, stream: Stream, blobs: Blobs) -> None:
        self._stream = stream
        self._blobs = blobs

    async def commit(self, tip: Tip, revision: Revision, state: bytes, *, cursor: int, held: bool = False) -> Tip:
        origin = tip.head.origin if tip.head else tip.sequence
        async with self._blobs.writing(tip.chain_id, state) as blob:
            note = {"cursor": cursor, "held": held, "origin": origin, "state": blob, **revision.note()}
            sequence = await self._append(tip, REVISION, note, revision.announcement)
        head = Head(sequence=sequence, origin=origin, revision=revision, state=blob)
        return Tip(chain_id=tip.chain_id, sequence=sequence, head=head, cursor=cursor, held=held)

    async def mark(self, tip: Tip, *, cursor: int, held: bool = False) -> Tip:
        note = {"cursor": cursor, "held": held, "head": tip.head.sequence if tip.head else 0}
        sequence = await self._append(tip, MARK, note)
        return dataclasses.replace(tip, sequence=sequence, cursor=cursor, held=held)

    async def delete(self, tip: Tip, request_id: str) -> Tip:
        note = {"cursor": tip.cursor, "held": False, "head": 0, "request": _request_key(request_id)}
        return Tip(chain_id=tip.chain_id, sequence=await self._append(tip, DELETED, note), cursor=tip.cursor)

    async def was_deleted_by(self, chain_id: str, request_id: str) -> bool:
        deletions = await self._stream.read_all(_subject(chain_id, DELETED)) if request_id else []
        return any(_note(message)["request"] == _request_key(request_id) for message in deletions)

    async def tip(self, chain_id: str) -> Tip:
        message = await self._stream.last(_subject(chain_id))
        tip = await self._tip_at(message) if message else Tip(chain_id=chain_id)
        if tip is None:
            raise UnavailableError(f"chain {chain_id!r} changed while it was being read")
        return tip

    async def chain_ids(self) -> set[str]:
        """Every id with a tip, deleted chains included."""
        return set(map(_chain_id, await self._stream.subjects(_subject("*"))))

    async def end(self) -> int:
        last = await self._stream.last(_subject("*"))
        return last.sequence if last else 0

    async def tips_after(self, sequence: int) -> AsyncIterator[Tip]:
        async for batch in self._stream.read(_subject("*"), sequence):
            for message in batch:
                if tip := await self._tip_at(message):
                    yield tip

    async def history(self, chain_id: str, latest: Head) -> list[Head]:
        """The kept heads up to the latest, oldest first."""
        messages = await self._stream.read_all(_subject(chain_id, REVISION), latest.origin)
        return [*(_head(message) for message in messages if message.sequence < latest.sequence), latest]

    async def purge_history(self, chain_id: str, *, oldest_kept: Head) -> None:
        """A commit that can still succeed began after the latest head, so its chunks lie above all that goes."""
        await self.purge(chain_id, REVISION, below=oldest_kept.sequence)
        await self._blobs.purge(chain_id, below=oldest_kept.state.sequences[0])

    async def purge(self, chain_id: str, kind: str = "*", *, below: int) -> None:
        await self._stream.purge(_subject(chain_id, kind), below=below)

    async def _append(self, tip: Tip, kind: str, note: Json, body: bytes = b"") -> int:
        headers = {**HEADERS, _NOTE_HEADER: json.dumps({"format": STORE_FORMAT, **note}, separators=(",", ":"))}
        expected = Expected(_subject(tip.chain_id), tip.sequence)
        return await self._stream.append(_subject(tip.chain_id, kind), body, headers, expected)

    async def _tip_at(self, message: Message) -> Tip | None:
        """None for a mark whose head has since been cleaned up, which means that a later tip exists."""
        note = _note(message)
        head = None
        if "revision" in note:
            head = _head(message)
        elif note["head"]:
            named = await self._stream.get(note["head"])
            if named is None:
                return None
            head = _head(named)
        chain_id = _chain_id(message.subject)
        return Tip(chain_id=chain_id, sequence=message.sequence, head=head, cursor=note["cursor"], held=note["held"])


def _head(message: Message) -> Head:
    note = _note(message)
    revision = Revision.from_note(note, message.body)
    state = Blob.from_note(note["state"])
    return Head(sequence=message.sequence, origin=note["origin"], revision=revision, state=state)


def _note(message: Message) -> Json:
    place = f"message {message.sequence} on {message.subject}"
    if _NOTE_HEADER not in message.headers:
        raise BrokerError(f"{place} was not written by chainplan; remove it from the stream")
    note: Json = json.loads(message.headers[_NOTE_HEADER])
    check_format(note["format"], place)
    return note


def _subject(chain_id: str, kind: str = "*") -> str:
    return f"{HEAD_SUBJECTS}.{chain_id}.{kind}"


def _chain_id(subject: str) -> str:
    return subject.split(".")[-2]


def _request_key(request_id: str) -> str:
    return hashlib.sha256(request_id.encode()).hexdigest()[:32]
