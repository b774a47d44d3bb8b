"""What became of recent events, in batches. Rejections have subjects of their own, and so a limit of their own."""

import bisect
import contextlib
import dataclasses
import itertools
import json
import operator
import zlib
from collections import OrderedDict, defaultdict, deque
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from chainplan.broker.errors import ConflictError
from chainplan.broker.layout import KEPT_RECORD_BATCHES, NOTE_HEADER, RECORD_SUBJECTS
from chainplan.broker.stream import Expected, Message, Stream
from chainplan.model.chain import EventRecord, Outcome

NO_CHAIN = "_log"
"""The owner of the records of events that reached no chain."""

_REJECTED, _OTHER = "rejected", "other"
_PLACE = operator.attrgetter("newest_event", "sequence")
_BATCH_SIZE = 80
_MAX_TEXT = 2_000


class Batch(NamedTuple):
    owner: str
    sequence: int
    basis: int
    """The tip of the chain that the events were applied to."""
    newest_event: int
    packed: bytes

    def records(self) -> Iterator[EventRecord]:
        for row in json.loads(zlib.decompress(self.packed)):
            row |= {"receive_time": datetime.fromisoformat(row["receive_time"]), "outcome": Outcome(row["outcome"])}
            yield EventRecord(**row)


class Records:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._position = 0
        self._batches: dict[str, deque[Batch]] = {}
        """By subject, oldest first."""
        self._subjects: OrderedDict[int, str] = OrderedDict()
        """By a batch's sequence, oldest first."""
        self._by_event: list[Batch] = []

    async def write(self, chain_id: str, basis: int, records: Sequence[EventRecord]) -> None:
        for run in _runs(sorted(records, key=_is_rejection)):
            await self._append(chain_id, basis, run)

    async def write_unmatched(self, records: Sequence[EventRecord]) -> AsyncIterator[list[EventRecord]]:
        """Every replica offers the same records, in order. Yields those that this replica wrote."""
        subjects = f"{RECORD_SUBJECTS}.{NO_CHAIN}.*"
        while records:
            message = await self._stream.last(subjects)
            last, written = (message.sequence, _batch(message).newest_event) if message else (0, 0)
            with contextlib.suppress(ConflictError):
                for run in _runs([record for record in records if record.sequence > written]):
                    last = await self._append(NO_CHAIN, 0, run, Expected(subjects, last))
                    yield run
                return

    async def catch_up(self) -> None:
        """Batches are kept in memory as they are stored, so that a caller who polls reads each only once."""
        async for messages in self._stream.read(f"{RECORD_SUBJECTS}.>", self._position):
            for message in (each for each in messages if each.sequence not in self._subjects):
                self._add(message.subject, _batch(message))
            self._position = messages[-1].sequence
        first = (await self._stream.state())["first_seq"]
        while self._subjects and (oldest := next(iter(self._subjects))) < first:
            self._drop_oldest(self._subjects[oldest])

    def forget(self) -> None:
        """After a new connection the stream may have lost what is in memory."""
        self._position = 0
        self._batches.clear()
        self._subjects.clear()
        self._by_event.clear()

    async def about_events_after(self, sequence: int) -> dict[int, list[tuple[str, EventRecord]]]:
        """By event: each record with its owner, whether or not it was committed."""
        await self.catch_up()
        found = defaultdict(list)
        for batch in (batch for batch in self.batches() if batch.newest_event > sequence):
            for record in batch.records():
                found[record.sequence].append((batch.owner, record))
        return dict(found)

    async def remove_after(self, sequence: int) -> None:
        """Removes every batch with a record of a later event."""
        self.forget()
        await self.catch_up()
        for batch in (batch for batch in self.batches() if batch.newest_event > sequence):
            await self._stream.remove(batch.sequence)

    async def count_unreadable(self) -> int:
        """The broker still counts a message whose checksum is wrong. 0 if the stream changed meanwhile."""
        before = await self._stream.state()
        readable = sum([len(batch) async for batch in self._stream.read(f"{RECORD_SUBJECTS}.>", 0)])
        return max(0, before["messages"] - readable) if await self._stream.state() == before else 0

    async def end(self) -> int:
        """A sequence above every batch that has been written so far."""
        return await self._stream.last_sequence() + 1

    async def purge(self, chain_id: str, *, below: int) -> None:
        await self._stream.purge(f"{RECORD_SUBJECTS}.{chain_id}.*", below=below)

    def batches(self, *owners: str) -> list[Batch]:
        """In order of their newest events. With no owner named, all."""
        if not owners:
            return self._by_event.copy()
        subjects = (f"{RECORD_SUBJECTS}.{owner}.{kind}" for owner in owners for kind in (_REJECTED, _OTHER))
        return sorted((batch for subject in subjects for batch in self._batches.get(subject, ())), key=_PLACE)

    def _add(self, subject: str, batch: Batch) -> None:
        self._batches.setdefault(subject, deque()).append(batch)
        self._subjects[batch.sequence] = subject
        bisect.insort(self._by_event, batch, key=_PLACE)
        if len(self._batches[subject]) > KEPT_RECORD_BATCHES:
            self._drop_oldest(subject)

    def _drop_oldest(self, subject: str) -> None:
        batch = self._batches[subject].popleft()
        del self._subjects[batch.sequence]
        del self._by_event[bisect.bisect_left(self._by_event, _PLACE(batch), key=_PLACE)]
        if not self._batches[subject]:
            del self._batches[subject]

    async def _append(self, owner: str, basis: int, run: list[EventRecord], expected: Expected | None = None) -> int:
        subject = f"{RECORD_SUBJECTS}.{owner}.{_REJECTED if _is_rejection(run[0]) else _OTHER}"
        note = json.dumps({"basis": basis, "newest": max(record.sequence for record in run)})
        body = zlib.compress(json.dumps(list(map(_row, run))).encode())
        return await self._stream.append(subject, body, {NOTE_HEADER: note}, expected)


def _runs(records: Sequence[EventRecord]) -> Iterator[list[EventRecord]]:
    """Batches in the given order, each all rejections or none."""
    for _, group in itertools.groupby(records, _is_rejection):
        while run := list(itertools.islice(group, _BATCH_SIZE)):
            yield run


def _is_rejection(record: EventRecord) -> bool:
    return record.outcome is Outcome.REJECTED


def _row(record: EventRecord) -> dict[str, object]:
    """Texts are cut so that a batch always fits in a message, whatever a producer sent."""
    row = dataclasses.asdict(record) | {"receive_time": record.receive_time.isoformat()}
    return {name: _cut(value) if isinstance(value, str) else value for name, value in row.items()}


def _cut(text: str) -> str:
    return text.encode(errors="replace")[:_MAX_TEXT].decode(errors="ignore")


def _batch(message: Message) -> Batch:
    note = json.loads(message.headers[NOTE_HEADER])
    return Batch(message.subject.split(".")[-2], message.sequence, note["basis"], note["newest"], message.body)
