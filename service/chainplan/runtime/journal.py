"""What became of each event: writes the records of those that reach no chain, and lists all records."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from chainplan.broker.records import NO_CHAIN, Batch, Records
from chainplan.broker.tips import Tip
from chainplan.chains.apply import record_of
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.errors import suggestion
from chainplan.model.events import ChainEvent, Delivery
from chainplan.runtime.background import Coalesced
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import Entry, EventLog
from chainplan.runtime.metrics import Metrics

_MAX_SUGGESTIONS = 5
"""Of the chain that may have been meant, in one batch of records. Each compares the id with all others."""

Place = tuple[int, str]
"""A record's sequence and chain id."""


class Journal:
    def __init__(self, records: Records, event_log: EventLog, directory: Directory, metrics: Metrics) -> None:
        self.position = 0
        """Up to this sequence, every event that reached no chain has its record."""
        self._records = records
        self._log = event_log
        self._directory = directory
        self._metrics = metrics
        self._catch_up = Coalesced(records.catch_up)
        self.record_unmatched = Coalesced(self._record_unmatched)

    async def _record_unmatched(self) -> None:
        entries, position = self._log.after(self.position), self._log.position
        if unmatched := [entry for entry in entries if not self._is_matched(entry)]:
            # Another replica may have just created the chain.
            await self._directory.catch_up()
            unmatched = [entry for entry in unmatched if not self._is_matched(entry)]
            known = self._directory.heads() if any(map(_names_a_chain, unmatched)) else {}
            records = await asyncio.to_thread(_records_of, unmatched, known)
            async for written in self._records.write_unmatched(records):
                self._metrics.record_events(written)
        self.position = position

    async def list(self, chain_id: str, outcome: Outcome | None, after: Place | None, limit: int) -> list[EventRecord]:
        def is_wanted(record: EventRecord) -> bool:
            is_next = after is None or _order(record.sequence, record.chain_id) > _order(*after)
            return is_next and chain_id in ("", record.chain_id) and outcome in (None, record.outcome)

        # In this order, the records of every commit that is known have been read.
        await self._directory.catch_up()
        tips = dict(self._directory.tips)
        await self._catch_up()
        batches = self._records.batches(*{chain_id, NO_CHAIN}) if chain_id else self._records.batches()
        return await asyncio.to_thread(_newest, batches, tips, is_wanted, limit)

    def _is_matched(self, entry: Entry) -> bool:
        return entry.topic is not None and self._directory.has_chain_for(entry.topic)


def _names_a_chain(entry: Entry) -> bool:
    return isinstance(entry.content, Delivery) and isinstance(entry.content.event.data, ChainEvent)


def _records_of(entries: Iterable[Entry], chain_ids: Collection[str]) -> list[EventRecord]:
    records, suggestions = [], dict[str, str]()
    for entry in entries:
        if isinstance(delivery := entry.content, EventRecord):
            records.append(delivery)
        elif isinstance(data := delivery.event.data, ChainEvent):
            if data.chain not in suggestions and len(suggestions) < _MAX_SUGGESTIONS:
                suggestions[data.chain] = suggestion(data.chain, chain_ids)
            reason = f"there is no chain {data.chain!r}{suggestions.get(data.chain, '')}"
            records.append(replace(record_of(delivery, Outcome.REJECTED, reason), payload=entry.payload))
        else:
            records.append(record_of(delivery, Outcome.IGNORED, "It concerns no chain."))
    return records


def _order(sequence: int, chain_id: str) -> tuple[int, str]:
    return -sequence, chain_id


def _newest(
    batches: Sequence[Batch], tips: Mapping[str, Tip], is_wanted: Callable[[EventRecord], bool], limit: int
) -> list[EventRecord]:
    """Unpacks batches, newest first, only until the page is certain."""
    open_events: dict[int, dict[str, tuple[int, EventRecord]]] = {}
    page: list[EventRecord] = []

    def close_events_above(sequence: int) -> None:
        for closed in sorted((other for other in open_events if other > sequence), reverse=True):
            page.extend(filter(is_wanted, _final_records(open_events.pop(closed))))

    for batch in reversed(batches):
        close_events_above(batch.newest_event)
        if len(page) >= limit:
            break
        for record in batch.records():
            if _was_committed(batch, record, tips):
                # An attempt that lost may have left a record. The one that won began from a later tip, or agrees.
                by_owner = open_events.setdefault(record.sequence, {})
                if batch.basis > by_owner.get(batch.owner, (-1, record))[0]:
                    by_owner[batch.owner] = (batch.basis, record)
    close_events_above(0)
    return page[:limit]


def _was_committed(batch: Batch, record: EventRecord, tips: Mapping[str, Tip]) -> bool:
    if batch.owner == NO_CHAIN:
        return True
    tip = tips.get(batch.owner)
    return bool(tip and tip.head and batch.basis > tip.head.origin and record.sequence <= tip.cursor)


def _final_records(by_owner: Mapping[str, tuple[int, EventRecord]]) -> list[EventRecord]:
    """The record of a chain that was being created when the event came replaces the "no chain" record."""
    owners = sorted(by_owner.keys() - {NO_CHAIN}) or [NO_CHAIN]
    return [by_owner[owner][1] for owner in owners]
