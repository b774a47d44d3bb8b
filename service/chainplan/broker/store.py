"""The parts of one store, on one connection."""

from collections.abc import Callable

from chainplan.broker import layout
from chainplan.broker.blobs import Blobs
from chainplan.broker.checkpoints import Checkpoints
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.events import Events
from chainplan.broker.heads import Heads
from chainplan.broker.leases import Leases
from chainplan.broker.records import Records
from chainplan.broker.stream import Stream


class StoreReplacedError(Exception):
    """The broker now holds another store, in which no remembered sequence means anything."""


class Store:
    def __init__(self, settings: BrokerSettings) -> None:
        self._connection = connection = Connection(settings)
        self._identity: str | None = None
        state = Stream(connection, layout.STATE)
        self.blobs = Blobs(state)
        self.checkpoints = Checkpoints(state, self.blobs)
        self.events = Events(Stream(connection, layout.EVENTS))
        self.heads = Heads(Stream(connection, layout.PLANS), self.blobs)
        self.records = Records(Stream(connection, layout.RECORDS))
        self.leases = Leases(Stream(connection, layout.LEASES))

    @property
    def is_open(self) -> bool:
        return self._connection.is_open

    async def open(self) -> None:
        """Connects, for the first time or again. Nothing else can use the new connection until it is checked."""
        fresh = await Connection.open(self._connection.settings, self._connection.peers)
        try:
            await self._check(fresh)
        except BaseException:
            await fresh.aclose()
            raise
        await self._connection.take_over(fresh)

    async def check(self) -> None:
        await self._check(self._connection)

    async def listen(self, *, on_event: Callable[[], None], on_revision: Callable[[], None]) -> None:
        """Subscribes to notifications. They end with the connection, and one may be lost."""
        await self._connection.listen(f"{layout.NOTIFICATION_SUBJECTS}.>", on_event)
        await self._connection.listen(f"{layout.ANNOUNCEMENT_SUBJECTS}.>", on_revision)

    async def close(self) -> None:
        await self._connection.aclose()

    async def _check(self, connection: Connection) -> None:
        identity = await layout.provision(connection)
        if self._identity not in (None, identity):
            raise StoreReplacedError
        self._identity = identity
