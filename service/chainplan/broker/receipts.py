"""Evidence of what the event log and the records held, kept in the stream of copies.

The broker itself stores a receipt for each event, whether or not a replica runs. It stores none for an event that was
sent with a condition, such as `Nats-Expected-Stream`, so replicas also note the end of the log every second.
"""

import contextlib
import json
from datetime import datetime
from typing import NamedTuple

from chainplan.broker.layout import COPY_SUBJECTS, RECEIPT_SUBJECTS
from chainplan.broker.stream import Message, Stream
from chainplan.model.errors import ChainplanError

_RECEIPTS = f"{RECEIPT_SUBJECTS}.>"
_TOTALS = f"{COPY_SUBJECTS}.totals"


class EventReceipt(NamedTuple):
    sequence: int
    time: datetime


class StreamTotals(NamedTuple):
    last_event: int = 0
    last_event_time: str = ""
    record_batches: int = 0


class Receipts:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._noted = StreamTotals()

    async def all(self) -> list[EventReceipt]:
        """Oldest first. A sequence that was given out twice has two."""
        totals = await self.totals()
        found = list(map(_receipt, await self._stream.read_all(_RECEIPTS)))
        if totals.last_event:
            found.append(EventReceipt(totals.last_event, datetime.fromisoformat(totals.last_event_time)))
        return sorted(filter(None, found), key=lambda receipt: receipt.time)

    async def purge(self, *, through: int, before: datetime) -> None:
        """Purges the receipts of events up to a sequence, and those from before the log was last renumbered."""

        def is_spent(message: Message) -> bool:
            receipt = _receipt(message)
            return receipt is None or receipt.sequence <= through or receipt.time <= before

        await self._stream.purge_while(_RECEIPTS, is_spent)

    async def totals(self) -> StreamTotals:
        message = await self._stream.last(_TOTALS)
        return StreamTotals(*json.loads(message.body)) if message else StreamTotals()

    async def note(self, totals: StreamTotals, *, always: bool = False) -> None:
        """A store that cannot take it is still fit to be read."""
        if always or totals != self._noted:
            with contextlib.suppress(ChainplanError):
                await self._stream.append(_TOTALS, json.dumps(totals).encode(), {"Nats-Rollup": "sub"})
                self._noted = totals


def _receipt(message: Message) -> EventReceipt | None:
    """The broker puts its headers after any of the same name from the producer, and the last one counts."""
    with contextlib.suppress(KeyError, ValueError):
        headers = message.headers
        return EventReceipt(int(headers["Nats-Sequence"]), datetime.fromisoformat(headers["Nats-Time-Stamp"]))
    return None
