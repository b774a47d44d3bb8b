"""The latest known tip of every chain. It may lag; a write that rests on an old tip is refused by the broker."""

import asyncio
from collections.abc import Callable, Iterable
from weakref import WeakSet, WeakValueDictionary

from chainplan.broker import layout
from chainplan.broker.store import Store
from chainplan.broker.tips import Head, Tip
from chainplan.model.errors import NotFoundError, UnavailableError, refuse, suggestion
from chainplan.model.validation.events import chain_id_violations
from chainplan.runtime.background import Coalesced
from chainplan.runtime.topics import Topic, keys_of

ANY_CHAIN = ""


class Follower:
    """Gathers the ids of the chains whose tips move, so that its reader need not look at the others."""

    def __init__(self, chain_ids: Iterable[str]) -> None:
        self.moved = set(chain_ids)

    def take(self) -> set[str]:
        moved, self.moved = self.moved, set()
        return moved


class Directory:
    def __init__(self, store: Store, on_change: Callable[[], None]) -> None:
        self.tips: dict[str, Tip] = {}
        self.held: set[str] = set()
        self.catch_up = Coalesced(self._catch_up)
        self._store = store
        self._heads = store.heads
        self._by_key: dict[str, set[str]] = {}
        self._followers: WeakSet[Follower] = WeakSet()
        self._gaps = 0
        """How often the plans stream had purged a message before it was read, since the last reconciliation."""
        self._on_change = on_change
        self._position: int | None = None
        self._signals: WeakValueDictionary[str, asyncio.Event] = WeakValueDictionary()

    def heads(self) -> dict[str, Head]:
        """The chains that exist."""
        return {tip.chain_id: tip.head for tip in list(self.tips.values()) if tip.head}

    def has_chain_for(self, topic: Topic) -> bool:
        first, second = (self._by_key.get(key, set()) for key in topic)
        return not first.isdisjoint(second)

    def chains_for(self, topic: Topic) -> set[str]:
        first, second = (self._by_key.get(key, set()) for key in topic)
        return first & second

    def reach_of(self, topic: Topic) -> int:
        """At most so many chains have the topic."""
        return min(len(self._by_key.get(key, ())) for key in topic)

    def follow(self) -> Follower:
        """It starts with every chain, and ends when its reader drops it."""
        self._followers.add(follower := Follower(self.tips))
        return follower

    async def read(self, chain_id: str) -> Tip:
        """Asks the broker, so the answer shows every write that any replica has had acknowledged."""
        refuse(chain_id_violations("chainId", chain_id))
        known = self.tips.get(chain_id)
        tip = await self._heads.tip(chain_id)
        if known is not None and tip.sequence < known.sequence:
            # A chain's last trace is purged from the copies first.
            if tip.sequence or ((found := await self._heads.compare(chain_id)) and found.tip.head):
                self._store.suspect_damage()
                raise UnavailableError(f"the broker has an older state of chain {chain_id!r} than before; try again")
            self.forget(known)
        # The known one may have its announcement parsed already.
        return known if known and known.sequence == tip.sequence else self.update(tip)

    async def reconcile(self) -> None:
        """No message says that a deleted chain has been purged, so the ids are compared if a tip went unread."""
        end = self._store.layout.state(layout.PLANS)["last_seq"] if self._store.layout.streams else 0
        await self.catch_up()
        if self._gaps or end > (self._position or 0):
            gaps = self._gaps
            for chain_id in await self._heads.chain_ids() ^ self.tips.keys():
                await self.read(chain_id)
            self._position = max(self._position or 0, end)
            self._gaps -= gaps

    def head_of(self, tip: Tip) -> Head:
        if tip.head is None:
            others = self.heads().keys() - {tip.chain_id}
            raise NotFoundError(f"there is no chain {tip.chain_id!r}{suggestion(tip.chain_id, others)}")
        return tip.head

    def update(self, tip: Tip) -> Tip:
        known = self.tips.get(tip.chain_id)
        if tip.sequence > (known.sequence if known else 0):
            self.tips[tip.chain_id] = tip
            self._index(tip.chain_id, keys_of(known) if known else set(), keys_of(tip))
            self._notify(tip.chain_id)
        return tip

    def forget(self, tip: Tip) -> None:
        if self.tips.get(tip.chain_id) is tip:
            del self.tips[tip.chain_id]
            self._index(tip.chain_id, keys_of(tip), set())
            self._notify(tip.chain_id)

    def next_change(self, chain_id: str) -> asyncio.Event:
        """Set at the first change after this call."""
        return self._signals.setdefault(chain_id, asyncio.Event())

    def wake_all(self) -> None:
        for signal in list(self._signals.values()):
            signal.set()

    def _index(self, chain_id: str, before: set[str], after: set[str]) -> None:
        for key in after - before:
            self._by_key.setdefault(key, set()).add(chain_id)
        for key in before - after:
            self._by_key[key].remove(chain_id)
            if not self._by_key[key]:
                del self._by_key[key]

    def _notify(self, chain_id: str) -> None:
        self.held.discard(chain_id)
        if (tip := self.tips.get(chain_id)) and tip.held:
            self.held.add(chain_id)
        for follower in self._followers:
            follower.moved.add(chain_id)
        for key in (chain_id, ANY_CHAIN):
            if signal := self._signals.pop(key, None):
                signal.set()
        self._on_change()

    async def _catch_up(self) -> None:
        if self._position is None:
            end = await self._heads.end()
            for chain_id in await self._heads.chain_ids():
                self.update(await self._heads.tip(chain_id))
            self._position = end
        async for sequence, tip in self._heads.tips_after(self._position):
            self._gaps += sequence > self._position + 1
            self._position = max(sequence, self._position)
            if tip:
                self.update(tip)
