"""Reads and conditional writes of chains' tips. One write commits a revision, moves the cursor and announces."""

import asyncio
import dataclasses
import hashlib
import itertools
import json
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import NamedTuple, TypeVar

from chainplan.broker.blobs import Blob, Blobs
from chainplan.broker.copies import Copies
from chainplan.broker.errors import BrokerError, StoreReplacedError
from chainplan.broker.layout import HEAD_SUBJECTS, KEPT_REVISIONS, NOTE_HEADER, STORE_FORMAT, check_format, is_chain_id
from chainplan.broker.stream import Expected, Json, Message, Stream
from chainplan.broker.tips import UNKNOWN_WAKE_TIME, Head, Revision, Tip
from chainplan.formats.cloudevents import HEADERS
from chainplan.model.errors import UnavailableError

REVISION, MARK, DELETED = "revision", "mark", "deleted"
# No chain id begins with an underscore.
_PADDING = "_padding"

_CHAINS_AT_ONCE = 32

Result = TypeVar("Result")


class Comparison(NamedTuple):
    """A chain's tip as the plans stream has it, against its copy."""

    tip: Tip
    """The later of the two. If its head is in neither stream, it has the latest head that is."""
    stored: Message | None
    lacks_tip: bool
    lacks_head: bool
    lacks_copy: bool
    is_head_lost: bool
    request: str


class Heads:
    """Every write raises ConflictError unless `tip` is still the chain's tip, and returns the new one."""

    def __init__(self, stream: Stream, blobs: Blobs, copies: Copies) -> None:
        self.generation = 0
        """The store's, as this replica knows it. A tip of a later one means that the store has been repaired."""
        self._stream = stream
        self._blobs = blobs
        self._copies = copies

    async def commit(
        self, tip: Tip, revision: Revision, state: bytes, *, cursor: int, held: bool = False, first_event: int = 0
    ) -> Tip:
        origin = tip.head.origin if tip.head else tip.sequence
        async with self._blobs.writing(tip.chain_id, state) as blob:
            head = Head(
                sequence=0,
                origin=origin,
                revision=revision,
                state=blob,
                cursor=cursor,
                first_event=first_event,
                generation=self.generation,
            )
            tip = dataclasses.replace(tip, cursor=cursor, held=held, wake_time=revision.wake_time)
            return await self._write_head(tip, head)

    async def mark(self, tip: Tip, *, cursor: int, held: bool = False) -> Tip:
        note = {"head": tip.head.sequence if tip.head else 0}
        return await self._append(dataclasses.replace(tip, cursor=cursor, held=held), MARK, note)

    async def delete(self, tip: Tip, request_id: str) -> Tip:
        return await self._write_deletion(tip, _request_key(request_id))

    async def was_deleted_by(self, chain_id: str, request_id: str) -> bool:
        deletions = await self._stream.read_all(_subject(chain_id, DELETED)) if request_id else []
        return any(_note(message)["request"] == _request_key(request_id) for message in deletions)

    async def tip(self, chain_id: str) -> Tip:
        message = await self._stream.last(_subject(chain_id))
        tip = await self._tip_at(message) if message else Tip(chain_id=chain_id)
        if tip is None:
            raise UnavailableError(f"chain {chain_id!r} changed while it was being read")
        return tip

    async def chain_ids(self, *, with_copies: bool = False) -> set[str]:
        """Every id with a tip, deleted chains included."""
        copied = await self._copies.subjects(_subject("*")) if with_copies else []
        named = map(_chain_id, [*copied, *await self._stream.subjects(_subject("*"))])
        return {name for name in named if is_chain_id(name)}

    async def end(self) -> int:
        last = await self._stream.last(_subject("*"))
        return last.sequence if last else 0

    async def tips_after(self, sequence: int) -> AsyncIterator[tuple[int, Tip | None]]:
        """Every later message's sequence, with its tip if it is one."""
        async for batch in self._stream.read(_subject("*"), sequence):
            for message in batch:
                yield message.sequence, await self._tip_at(message) if is_chain_id(_chain_id(message.subject)) else None

    async def history(self, chain_id: str, latest: Head) -> list[Head]:
        """The kept heads up to the latest, oldest first. Copies stand in for any that the plans stream has lost."""
        subject, last = _subject(chain_id, REVISION), latest.revision.number

        def by_number(messages: list[Message]) -> dict[int, Head]:
            heads = (head for head in map(_head, messages) if head.origin == latest.origin)
            return {head.revision.number: head for head in heads if head.revision.number < last}

        first_copy = await self._copies.first(subject)
        heads = by_number(await self._stream.read_all(subject, latest.origin))
        oldest = min([last, *heads, *by_number([first_copy] if first_copy else [])])
        kept = range(max(oldest, last - KEPT_REVISIONS + 1), last)
        if any(number not in heads for number in kept):
            heads = by_number(await self._copies.all(subject)) | heads
        return [*(heads[number] for number in kept if number in heads), latest]

    async def only_copied(self, chain_id: str, latest: Head) -> list[int]:
        """The kept revisions whose heads the plans stream has lost."""
        stored = {message.sequence for message in await self._stream.read_all(_subject(chain_id, REVISION))}
        present = (await self.tip(chain_id)).head
        kept = await self.history(chain_id, present) if present else []
        return [
            head.revision.number for head in kept if head.sequence < latest.sequence and head.sequence not in stored
        ]

    async def purge_history(self, chain_id: str, *, oldest_kept: Head) -> None:
        """A commit that can still succeed began after the latest head, so its chunks lie above all that goes."""
        await self.purge(chain_id, REVISION, below=oldest_kept.sequence)
        await self._blobs.purge(chain_id, below=oldest_kept.state.sequences[0])

    async def purge(self, chain_id: str, kind: str = "*", *, below: int) -> None:
        """The copies go first, since a copy without its original means damage."""
        await self._copies.purge(_subject(chain_id, kind), below=below)
        await self._stream.purge(_subject(chain_id, kind), below=below)

    async def compare(self, chain_id: str) -> Comparison | None:
        """None if neither stream has a tip. The copy is read first, so a write meanwhile cannot look like a loss."""
        copy = await self._copies.last(_subject(chain_id))
        stored = await self._stream.last(_subject(chain_id))
        if (newest := max(filter(None, (stored, copy)), key=lambda message: message.sequence, default=None)) is None:
            return None
        note, head, is_head_lost = _note(newest), None, False
        named = newest.sequence if "revision" in note else note["head"]
        intact = stored if stored and stored.sequence == named else await self._stream.get(named) if named else None
        if intact:
            head = intact
        elif named:
            subject = _subject(chain_id, REVISION)
            remaining = [*await self._copies.all(subject), *await self._stream.read_all(subject)]
            head = max(remaining, key=lambda message: message.sequence, default=None)
            is_head_lost = head is None or head.sequence < named
        return Comparison(
            tip=_tip(newest, note, head),
            stored=stored,
            lacks_tip=newest is not stored,
            lacks_head=bool(named) and not intact,
            lacks_copy=copy is None or copy.sequence < newest.sequence,
            is_head_lost=is_head_lost,
            request=note.get("request", ""),
        )

    async def compare_all(self) -> list[Comparison]:
        return await for_each_chain(await self.chain_ids(with_copies=True), self.compare)

    async def rewrite(self, found: Comparison) -> Tip:
        """Stores the tip again in one write. A head that is stored again is announced again, with its old id."""
        tip = dataclasses.replace(found.tip, sequence=found.stored.sequence if found.stored else 0, held=False)
        if found.request:
            return await self._write_deletion(tip, found.request)
        if found.lacks_head and tip.head:
            return await self._write_head(tip, tip.head)
        return await self.mark(tip, cursor=tip.cursor)

    async def copy(self, found: Comparison) -> None:
        """The head comes before the mark that names it."""
        head = found.tip.head
        named = await self._stream.get(head.sequence) if head and head.sequence != found.tip.sequence else None
        for message in filter(None, (named, found.stored)):
            await self._copies.write(message.subject, message.sequence, message.body, message.headers)

    async def pad(self, *, through: int) -> None:
        await self._stream.pad(_subject(_PADDING, MARK), through=through)

    async def _write_head(self, tip: Tip, head: Head) -> Tip:
        note = {"origin": head.origin, "state": head.state, **head.revision.note()}
        note["replay"] = [head.generation, head.first_event, head.cursor]
        tip = await self._append(tip, REVISION, note, head.revision.announcement)
        return dataclasses.replace(tip, head=dataclasses.replace(head, sequence=tip.sequence))

    async def _write_deletion(self, tip: Tip, request_key: str) -> Tip:
        gone = Tip(chain_id=tip.chain_id, sequence=tip.sequence, cursor=tip.cursor)
        return await self._append(gone, DELETED, {"head": 0, "request": request_key})

    async def _append(self, tip: Tip, kind: str, note: Json, body: bytes = b"") -> Tip:
        """`tip` has what is to be written, but the sequence of the tip that it follows."""
        note |= {"cursor": tip.cursor, "held": tip.held, "generation": self.generation, "accepted": tip.accepted_loss}
        note["wake"] = tip.wake_time
        headers = {**HEADERS, NOTE_HEADER: json.dumps({"format": STORE_FORMAT, **note}, separators=(",", ":"))}
        subject, expected = _subject(tip.chain_id, kind), Expected(_subject(tip.chain_id), tip.sequence)
        sequence = await self._stream.append(subject, body, headers, expected)
        await self._copies.write(subject, sequence, body, headers)
        return dataclasses.replace(tip, sequence=sequence, generation=self.generation)

    async def _tip_at(self, message: Message) -> Tip | None:
        """None for a mark whose head has since been cleaned up, which means that a later tip exists."""
        note = _note(message)
        if note.get("generation", 0) > self.generation:
            raise StoreReplacedError
        if "revision" in note or not note["head"]:
            return _tip(message, note, message if "revision" in note else None)
        named = await self._stream.get(note["head"])
        return _tip(message, note, named) if named else None


async def for_each_chain(chain_ids: Iterable[str], action: Callable[[str], Awaitable[Result | None]]) -> list[Result]:
    """Several at a time, in order of id. Results that are None are left out."""
    waiting, results = iter(sorted(chain_ids)), list[Result]()
    while some := list(itertools.islice(waiting, _CHAINS_AT_ONCE)):
        results += filter(None, await asyncio.gather(*map(action, some)))
    return results


def _tip(message: Message, note: Json, head: Message | None) -> Tip:
    return Tip(
        chain_id=_chain_id(message.subject),
        sequence=message.sequence,
        head=_head(head) if head else None,
        cursor=note["cursor"],
        held=note["held"],
        generation=note.get("generation", 0),
        accepted_loss=note.get("accepted", 0),
        wake_time=note.get("wake", UNKNOWN_WAKE_TIME),
    )


def _head(message: Message) -> Head:
    note = _note(message)
    generation, first_event, cursor = note.get("replay", (0, 0, note["cursor"]))
    return Head(
        sequence=message.sequence,
        origin=note["origin"],
        revision=Revision.from_note(note, message.body),
        state=Blob.from_note(note["state"]),
        cursor=cursor,
        first_event=first_event,
        generation=generation,
    )


def _note(message: Message) -> Json:
    place = f"message {message.sequence} on {message.subject}"
    if NOTE_HEADER not in message.headers:
        raise BrokerError(f"{place} was not written by chainplan; remove it from the stream")
    note: Json = json.loads(message.headers[NOTE_HEADER])
    check_format(note["format"], place)
    return note


def _subject(chain_id: str, kind: str = "*") -> str:
    return f"{HEAD_SUBJECTS}.{chain_id}.{kind}"


def _chain_id(subject: str) -> str:
    return subject.split(".")[-2]


def _request_key(request_id: str) -> str:
    return hashlib.sha256(request_id.encode()).hexdigest()[:32]
