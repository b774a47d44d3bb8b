"""The parts of one store, on one connection."""

from chainplan.broker import layout
from chainplan.broker.blobs import Blobs
from chainplan.broker.checkpoints import Checkpoints
from chainplan.broker.connection import Connection
from chainplan.broker.copies import Copies, copy_subject
from chainplan.broker.events import Events
from chainplan.broker.heads import Heads
from chainplan.broker.leases import Leases
from chainplan.broker.pool_heads import PoolHeads
from chainplan.broker.receipts import Receipts, StreamTotals
from chainplan.broker.records import Records
from chainplan.broker.stream import Stream


class StoreParts:
    def __init__(self, connection: Connection, found: layout.Layout | None = None) -> None:
        self.connection = connection
        self.streams = {name: Stream(connection, name) for name in layout.STREAMS}
        state, second = self.streams[layout.STATE], self.streams[layout.COPIES]
        copies = Copies(second)
        self.blobs = Blobs(state, layout.CHUNK_SUBJECTS)
        self.checkpoints = Checkpoints(state, self.blobs, Blobs(second, copy_subject(layout.CHUNK_SUBJECTS)), copies)
        self.events = Events(self.streams[layout.EVENTS])
        self.receipts = Receipts(second)
        self.heads = Heads(self.streams[layout.PLANS], self.blobs, copies)
        self.pool_heads = PoolHeads(self.streams[layout.PLANS], copies)
        self.records = Records(self.streams[layout.RECORDS])
        self.leases = Leases(self.streams[layout.LEASES])
        if found:
            self.adapt_to(found)

    def adapt_to(self, found: layout.Layout) -> None:
        server = self.connection.server_info
        for name, stream in self.streams.items():
            cluster = found.streams.get(name, {}).get("cluster", {})
            is_here = server.get("jetstream") and (cluster.get("name") or None) == server.get("cluster")
            stream.is_absent = name not in found.streams or (name == layout.COPIES and found.format == 1)
            stream.is_beyond_leaf, stream.write_fault = not is_here, ""
            stream.is_replicated = name in found.streams and found.is_replicated(name)

    async def note_totals(self, found: layout.Layout) -> None:
        await self.receipts.note(_totals(found))

    async def note_earlier_totals(self, earlier: layout.Layout) -> None:
        """For a replica that has seen more of the log than the store now knows of."""
        noted, seen = await self.receipts.totals(), _totals(earlier)
        if seen.last_event > noted.last_event:
            await self.receipts.note(seen._replace(record_batches=noted.record_batches))

    async def note_record_total(self) -> None:
        """Call it at once after purging records, since fewer records than were noted mean damage."""
        batches = (await self.streams[layout.RECORDS].state())["messages"]
        await self.receipts.note((await self.receipts.totals())._replace(record_batches=batches), always=True)


def _totals(found: layout.Layout) -> StreamTotals:
    events, records = found.state(layout.EVENTS), found.state(layout.RECORDS)
    # An empty log's time need not be that of its last event.
    sequence, time = (events["last_seq"], events["last_ts"]) if events["messages"] else (0, "")
    return StreamTotals(sequence, time, records["messages"])
