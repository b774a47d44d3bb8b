"""This replica's reading of the event log. Every replica reads the same messages and classifies them alike."""

import asyncio
import bisect
import functools
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import structlog

from chainplan import chains
from chainplan.broker.checkpoints import IDENTITY_BYTES, Checkpoint
from chainplan.broker.store import Store
from chainplan.broker.stream import Message
from chainplan.chains.outages import KnownOutages
from chainplan.chains.state import Outages
from chainplan.formats.cloudevents import identify, read_event
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.errors import InvalidInputError
from chainplan.model.events import CapacityChanged, ChainEvent, Delivery, Event
from chainplan.runtime.background import Coalesced

log = structlog.get_logger()

REPEAT_PERIOD = timedelta(hours=24)
"""How long after an event's receipt another with its source and id is taken for a repeat."""

_CLOCK_SKEW = timedelta(hours=1)
_PAYLOAD_BYTES = 2_000


@dataclass(frozen=True, slots=True)
class Entry:
    """One message of the log: an event for the chains, or the record of why it is none."""

    sequence: int
    receive_time: datetime
    payload: str
    content: Delivery | EventRecord


class FirstReceipt(NamedTuple):
    sequence: int
    time: int


class EventLog:
    """Holds the entries above the checkpoint's floor, which some chain may still need."""

    def __init__(self, store: Store, on_growth: Callable[[], None]) -> None:
        self._store = store
        self._on_growth = on_growth
        self.catch_up = Coalesced(self._catch_up)
        self._start_from(Checkpoint())

    def _start_from(self, checkpoint: Checkpoint) -> None:
        self.floor: int = checkpoint.floor
        self.position = checkpoint.floor
        self.outages = self._floor_outages = checkpoint.outages
        self._entries: list[Entry] = []
        self._seen = {key: FirstReceipt(0, time) for key, time in checkpoint.seen.items()}

    def after(self, sequence: int) -> list[Entry]:
        return self._entries[bisect.bisect_right(self._entries, sequence, key=lambda entry: entry.sequence) :]

    def is_repeat(self, event: Event, sequence: int) -> bool:
        first = self._seen.get(_identity(event))
        return first is not None and first.sequence < sequence

    async def checkpoint_at(self, floor: int) -> Checkpoint:
        settled = [entry for entry in self._entries if entry.sequence <= floor]
        return await asyncio.to_thread(_summarize, floor, settled, dict(self._seen), self._floor_outages)

    def forget(self, checkpoint: Checkpoint) -> None:
        """Drops what a result of `checkpoint_at` sums up."""
        if (floor := checkpoint.floor) > self.floor:
            self._entries, kept = self.after(floor), checkpoint.seen
            self._seen = {key: first for key, first in self._seen.items() if first.sequence > floor or key in kept}
            self.floor, self._floor_outages = checkpoint.floor, checkpoint.outages

    async def _catch_up(self) -> None:
        """After a gap, which means that the log was purged while this replica was away, it reads the checkpoint."""
        while True:
            async for messages in self._store.events.after(self.position):
                for message in messages:
                    if self.position == 0 or message.sequence > self.position + 1:
                        await self._skip_to_checkpoint()
                    if message.sequence > self.position:
                        self._append(message)
                self._on_growth()
            # When everything has been cleaned up, or nothing yet stored, no message shows the gap.
            position = self.position
            if position == 0 or (await self._store.checkpoints.pointer()).floor > position:
                await self._skip_to_checkpoint()
            if self.position == position:
                return

    async def _skip_to_checkpoint(self) -> None:
        checkpoint = await self._store.checkpoints.load()
        if checkpoint.floor >= self.position:
            self._start_from(checkpoint)

    def _append(self, message: Message) -> None:
        if message.sequence > self.position + 1:
            log.error("events were removed from the log unread", first=self.position + 1, last=message.sequence - 1)
        payload = message.body[:_PAYLOAD_BYTES].decode(errors="replace")
        try:
            entry = Entry(message.sequence, message.time, payload, self._classify(message))
            self.outages = _with_outage(self.outages, entry)
        except Exception as error:
            entry = Entry(message.sequence, message.time, payload, _rejection(message, payload, error))
        self._entries.append(entry)
        self.position = message.sequence

    def _classify(self, message: Message) -> Delivery | EventRecord:
        delivery = Delivery(message.sequence, message.time, read_event(message.body, message.headers))
        identity, time = _identity(delivery.event), int(message.time.timestamp())
        first = self._seen.get(identity)
        if first is not None and time - first.time <= REPEAT_PERIOD.total_seconds():
            return record_of(delivery, Outcome.DUPLICATE, "An event with this source and id was received before.")
        chains.check_date(delivery)
        self._seen[identity] = FirstReceipt(message.sequence, time)
        return delivery


def record_of(delivery: Delivery, outcome: Outcome, description: str, payload: str = "") -> EventRecord:
    event = delivery.event
    return EventRecord(
        sequence=delivery.sequence,
        id=event.id,
        source=event.source,
        type=event.type,
        receive_time=delivery.receive_time,
        chain_id=event.data.chain if isinstance(event.data, ChainEvent) else "",
        outcome=outcome,
        description=description,
        payload=payload,
    )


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


def _identity(event: Event) -> bytes:
    return hashlib.sha256(json.dumps([event.source, event.id]).encode()).digest()[:IDENTITY_BYTES]


def _summarize(floor: int, settled: list[Entry], seen: dict[bytes, FirstReceipt], outages: KnownOutages) -> Checkpoint:
    oldest = (settled[-1].receive_time - REPEAT_PERIOD - _CLOCK_SKEW).timestamp() if settled else 0
    kept = {key: time for key, (sequence, time) in seen.items() if sequence <= floor and time >= oldest}
    return Checkpoint(floor=floor, seen=kept, outages=functools.reduce(_with_outage, settled, outages))


def _with_outage(outages: KnownOutages, entry: Entry) -> KnownOutages:
    delivery = entry.content
    if not (isinstance(delivery, Delivery) and isinstance(change := delivery.event.data, CapacityChanged)):
        return outages
    return {**outages, change.enterprise: chains.remember_outage(outages.get(change.enterprise, Outages()), delivery)}
