"""A store that is connected to, checked and kept under watch."""

from collections.abc import Callable

from chainplan.broker import layout
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.errors import DamagedError, StoreReplacedError
from chainplan.broker.integrity import store as integrity
from chainplan.broker.integrity.findings import Finding, WayOut
from chainplan.broker.layout import Layout
from chainplan.broker.parts import StoreParts
from chainplan.broker.quorum import check_quorum
from chainplan.model.errors import UnavailableError


class Store(StoreParts):
    def __init__(self, settings: BrokerSettings, on_damage: Callable[[Finding], None] = lambda _: None) -> None:
        super().__init__(Connection(settings))
        self.layout = Layout({})
        """As of the last check."""
        self._on_damage = on_damage
        self._is_suspect = False
        self._presence = Connection(settings)
        """While the store is damaged, this answers for the replica, so that no restore erases it under a repair."""

    @property
    def is_open(self) -> bool:
        return self.connection.is_open

    @property
    def write_fault(self) -> str:
        faults = (stream.write_fault for stream in self.streams.values() if stream.write_fault)
        return next(faults, "") if self.is_open else ""

    async def open(self) -> None:
        """Connects, for the first time or again. Nothing else can use the new connection until the store is sound."""
        fresh = await Connection.open(self.connection.settings, self.connection.peers, check_quorum)
        try:
            found = await layout.provision(fresh)
            parts = StoreParts(fresh, found)
            if found.identity == self.layout.identity and layout.EVENTS in self._gone_back(found):
                await parts.note_earlier_totals(self.layout)
            for finding in await integrity.repair(parts, found):
                self._on_damage(finding)
            # A repair may have added to the streams.
            found, generation = await layout.describe(fresh), (await parts.checkpoints.pointer()).generation
            if self.layout.streams:
                self._check_identity(found, generation)
            if names := self._gone_back(found) & {layout.EVENTS, layout.PLANS}:
                text = f"the whole store has gone back to an earlier state, as {' and '.join(sorted(names))} shows"
                self._on_damage(Finding(text, WayOut.ACCEPT))
                raise StoreReplacedError
        except DamagedError:
            earlier, self._presence = self._presence, fresh
            try:
                await fresh.listen(layout.PRESENCE_SUBJECT, lambda: None)
            finally:
                await earlier.aclose()
            raise
        except BaseException:
            await fresh.aclose()
            raise
        self.layout, self.heads.generation, self._is_suspect = found, generation, False
        self.records.forget()
        await self.connection.take_over(fresh)
        self.adapt_to(found)
        await self._presence.aclose()

    async def check(self) -> None:
        """Examines the store again at any sign that it may have lost something, and closes it for a repair."""
        found = await layout.provision(self.connection)
        self._check_identity(found, (await self.checkpoints.pointer()).generation)
        # A new leader serves its own copy of the stream, which has not been checked.
        self._is_suspect |= any(found.leader(name) != self.layout.leader(name) for name in layout.ESSENTIAL)
        if self._gone_back(found) or (self._is_suspect and not await self._is_sound(found)):
            await self.close()
            raise UnavailableError("the store is being checked for damage")
        self.layout = found
        for name, stream in self.streams.items():
            # In a cluster, a node that cannot write leaves the stream to the others.
            if not found.is_replicated(name):
                await stream.check_writable()
        await self.note_totals(found)

    async def note_last_totals(self) -> None:
        """Unless the streams show a loss, of which the totals that were noted before may be the only evidence."""
        found = await layout.describe(self.connection)
        if not (self._is_suspect or found.missing or self._gone_back(found)):
            await self.note_totals(found)

    def suspect_damage(self) -> None:
        self._is_suspect = True

    async def confirm_current(self) -> None:
        """An isolated leader answers reads for some seconds. After this, the node was not isolated at the call."""
        if self.layout.is_replicated(layout.LEASES):
            await self.leases.confirm_majority()

    async def listen(self, *, on_event: Callable[[], None], on_revision: Callable[[], None]) -> None:
        """Subscribes to notifications. They end with the connection, and one may be lost."""
        await self.connection.listen(f"{layout.NOTIFICATION_SUBJECTS}.>", on_event)
        await self.connection.listen(f"{layout.ANNOUNCEMENT_SUBJECTS}.>", on_revision)

    async def close(self) -> None:
        await self.connection.aclose()
        await self._presence.aclose()

    def _check_identity(self, found: Layout, generation: int) -> None:
        if found.identity != self.layout.identity or generation > self.heads.generation:
            raise StoreReplacedError

    async def _is_sound(self, found: Layout) -> bool:
        examination = await integrity.examine(StoreParts(self.connection, found))
        if not examination.findings:
            await integrity.make_copies(self, examination)
            self._is_suspect = False
        return not examination.findings

    def _gone_back(self, found: Layout) -> set[str]:
        """The streams that end before they did at the last check."""
        names = self.layout.streams.keys() & found.streams.keys() - {layout.LEASES}
        return {name for name in names if found.state(name)["last_seq"] < self.layout.state(name)["last_seq"]}
