"""This replica's reading of the event log. Every replica reads the same messages and classifies them alike."""

import asyncio
import bisect
import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import structlog

from chainplan import chains
from chainplan.broker.checkpoints import Checkpoint, Pointer
from chainplan.broker.errors import DamagedError, StoreReplacedError
from chainplan.broker.events import identity_of
from chainplan.broker.store import Store
from chainplan.broker.stream import Message
from chainplan.chains.apply import record_of
from chainplan.chains.outages import KnownOutages
from chainplan.chains.state import Outages
from chainplan.chains.windows import without_expired
from chainplan.formats.cloudevents import identify, read_event
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.errors import InvalidInputError, invalid
from chainplan.model.events import CapacityChanged, Delivery, Event
from chainplan.runtime.background import Coalesced
from chainplan.runtime.topics import Topic, topic_of

log = structlog.get_logger()

REPEAT_PERIOD = timedelta(hours=24)
"""How long after an event's receipt another with its source and id is taken for a repeat."""

_CLOCK_SKEW = timedelta(hours=1)
_PAYLOAD_BYTES = 2_000
_SEQUENCE = operator.attrgetter("sequence")


@dataclass(frozen=True, slots=True)
class Entry:
    """One message of the log: an event for the chains, or the record of why it is none."""

    sequence: int
    receive_time: datetime
    payload: str
    content: Delivery | EventRecord
    topic: Topic | None = None


class FirstReceipt(NamedTuple):
    sequence: int
    time: int


class EventLog:
    """Holds the entries above the checkpoint's floor, which some chain may still need."""

    def __init__(self, store: Store, on_growth: Callable[[], None]) -> None:
        self._store = store
        self._on_growth = on_growth
        self.catch_up = Coalesced(self._catch_up)
        self._start_from(Pointer(), Checkpoint())

    def _start_from(self, pointer: Pointer, checkpoint: Checkpoint) -> None:
        self.floor: int = checkpoint.floor
        self.outages = self._floor_outages = checkpoint.outages
        self._pointer, self._rejected, self._originals = pointer, set(pointer.rejected), checkpoint.originals
        self._entries: list[Entry] = []
        self._by_topic: dict[str, dict[str, list[Entry]]] = {}
        self._seen = {key: FirstReceipt(0, time) for key, time in checkpoint.seen.items()}
        self._move_to(checkpoint.floor)

    def after(self, sequence: int) -> list[Entry]:
        return self._entries[_index_after(self._entries, sequence) :]

    def about(self, keys: set[str], *, after: int, most: int) -> Iterator[tuple[Topic, list[Entry]]]:
        """Each topic that has both of its keys among the given ones, with its first few events after the sequence."""
        for first in keys & self._by_topic.keys():
            for second in keys & (seconds := self._by_topic[first]).keys():
                if (entries := seconds[second])[-1].sequence > after:
                    start = _index_after(entries, after)
                    yield Topic(first, second), entries[start : start + most]

    def entry(self, sequence: int) -> Entry | None:
        index = _index_after(self._entries, sequence) - 1
        return self._entries[index] if index >= 0 and self._entries[index].sequence == sequence else None

    def payload_of(self, sequence: int) -> str:
        return entry.payload if (entry := self.entry(sequence)) else ""

    def is_repeat(self, event: Event, sequence: int) -> bool:
        first = self._seen.get(identity_of(event.source, event.id))
        return first is not None and first.sequence < sequence

    async def settle(self, pointer: Pointer, floor: int) -> None:
        """Moves the stored checkpoint up to the floor, unless it is there, and drops what it then sums up."""
        settled = self._entries[: _index_after(self._entries, floor)]
        step = await asyncio.to_thread(_summarize, settled, pointer.floor, floor, self._floor_outages)
        ids_since = (settled[-1].receive_time - REPEAT_PERIOD - _CLOCK_SKEW).timestamp() if settled else 0
        if floor > pointer.floor:
            await self._store.checkpoints.advance(pointer, step, ids_since=ids_since)
        if floor > self.floor:
            self.floor, self._floor_outages = floor, step.outages
            self._entries = self.after(floor)
            self._forget(settled, ids_since)

    def _forget(self, settled: list[Entry], ids_since: float) -> None:
        for first, second in {entry.topic for entry in settled if entry.topic}:
            entries = self._by_topic[first][second]
            del entries[: _index_after(entries, self.floor)]
            if not entries:
                del self._by_topic[first][second]
            if not self._by_topic[first]:
                del self._by_topic[first]
        # The ids are in order of receipt, so the rest need not be looked at.
        expired = itertools.takewhile(
            lambda item: item[1].time < ids_since and item[1].sequence <= self.floor, self._seen.items()
        )
        for key, _ in list(expired):
            del self._seen[key]

    async def _catch_up(self) -> None:
        """A gap is damage, unless the log was purged while this replica was away and the checkpoint covers it."""
        while True:
            async for messages in self._store.events.after(self.position):
                for message in messages:
                    if self.position == 0 or message.sequence > self.position + 1:
                        await self._skip_to_checkpoint()
                    if message.sequence > self.position + 1:
                        self._store.suspect_damage()
                        raise DamagedError(f"the event log has lost event {self.position + 1}")
                    if message.sequence > self.position:
                        self._append(self._originals.get(message.sequence, message))
                self._on_growth()
            # When everything has been cleaned up, or nothing yet stored, no message shows the gap.
            position = self.position
            await self._skip_to_checkpoint()
            if self.position == position:
                return

    async def _skip_to_checkpoint(self) -> None:
        pointer = await self._store.checkpoints.pointer()
        if pointer.generation > self._store.heads.generation:
            raise StoreReplacedError
        # A restore, an upgrade or a repair can leave a checkpoint at the very start of the log.
        if pointer.floor > self.position or (self.position == 0 and pointer.sequence != self._pointer.sequence):
            self._start_from(pointer, await self._store.checkpoints.load(pointer))

    def _move_to(self, position: int) -> None:
        for first, last in self._pointer.skipped:
            position = last if first <= position + 1 <= last else position
        self.position: int = position

    def _append(self, message: Message) -> None:
        payload = message.body[:_PAYLOAD_BYTES].decode(errors="replace")
        try:
            content = self._classify(message)
            topic = topic_of(content.event) if isinstance(content, Delivery) else None
            entry = Entry(message.sequence, message.time, payload, content, topic)
            self.outages = _with_outage(self.outages, entry)
        except Exception as error:
            entry = Entry(message.sequence, message.time, payload, _rejection(message, payload, error))
        self._entries.append(entry)
        if entry.topic:
            self._by_topic.setdefault(entry.topic.first, {}).setdefault(entry.topic.second, []).append(entry)
        self._move_to(message.sequence)

    def _classify(self, message: Message) -> Delivery | EventRecord:
        if message.sequence in self._rejected:
            raise invalid(
                "", "it came before the upgrade, and the release of that time could not read it; send it again"
            )
        delivery = Delivery(message.sequence, message.time, read_event(message.body, message.headers))
        identity, time = identity_of(delivery.event.source, delivery.event.id), int(message.time.timestamp())
        first = self._seen.get(identity)
        if first is not None and time - first.time <= REPEAT_PERIOD.total_seconds():
            return record_of(delivery, Outcome.DUPLICATE, "An event with this source and id was received before.")
        chains.check_date(delivery)
        self._seen.pop(identity, None)
        self._seen[identity] = FirstReceipt(message.sequence, time)
        return delivery


def _rejection(message: Message, payload: str, error: Exception) -> EventRecord:
    """An internal error in reading one message rejects it, so that later messages are not blocked."""
    reason = str(error)
    if not isinstance(error, InvalidInputError):
        log.error("an event could not be read", sequence=message.sequence, exc_info=error)
        reason = "The service failed to read it; its log has the details under this sequence."
    event_id, source, event_type = identify(message.body, message.headers)
    return EventRecord(
        sequence=message.sequence,
        id=event_id,
        source=source,
        type=event_type,
        receive_time=message.time,
        outcome=Outcome.REJECTED,
        description=reason,
        payload=payload,
    )


def _index_after(entries: list[Entry], sequence: int) -> int:
    return bisect.bisect_right(entries, sequence, key=_SEQUENCE)


def _summarize(settled: list[Entry], stored_floor: int, floor: int, outages: KnownOutages) -> Checkpoint:
    """With only the ids that the stored checkpoint lacks, and only the enterprises that still have an outage."""
    deliveries = [entry.content for entry in settled if isinstance(entry.content, Delivery)]
    seen = {
        identity_of(each.event.source, each.event.id): int(each.receive_time.timestamp())
        for each in deliveries
        if each.sequence > stored_floor
    }
    outages = functools.reduce(_with_outage, settled, outages)
    if settled:
        now = settled[-1].receive_time
        facts = {enterprise: without_expired(known.facts, now, now) for enterprise, known in outages.items()}
        outages = {enterprise: Outages(facts=kept) for enterprise, kept in facts.items() if kept}
    return Checkpoint(floor=floor, seen=seen, outages=outages)


def _with_outage(outages: KnownOutages, entry: Entry) -> KnownOutages:
    delivery = entry.content
    if not (isinstance(delivery, Delivery) and isinstance(change := delivery.event.data, CapacityChanged)):
        return outages
    return {**outages, change.enterprise: chains.remember_outage(outages.get(change.enterprise, Outages()), delivery)}
