"""The chains that need a revision: when each may be taken up, and in which order."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from chainplan.runtime.triggers import Need, Urgency
from chainplan.runtime.workers import Lane

_OWNER_SECONDS = 0.25
"""For this long a chain is left to the replica that owns it."""
_YIELD_TO_OWN_SECONDS = 5.0
_YIELD_TO_BROKEN_SECONDS = 60.0
"""Work that has waited this long goes ahead of newer and more urgent work, so that none starves."""


class Item(NamedTuple):
    place: tuple[float, float]
    chain_id: str
    time: float
    since: float
    lane: Lane
    is_own: bool


class Agenda:
    """A chain has at most one item. An item that has been replaced stays in its heap until it comes to the top."""

    def __init__(self, on_review: Callable[[], None]) -> None:
        self._on_review = on_review
        self._to_review: set[str] = set()
        self._items: dict[str, Item] = {}
        self._timers: list[tuple[float, Item]] = []
        self._queues: dict[Lane, list[Item]] = defaultdict(list)
        self._due: set[str] = set()

    @property
    def due_count(self) -> int:
        return len(self._due)

    @property
    def next_time(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def review(self, chain_ids: Iterable[str]) -> None:
        """Has the triggers asked again about these chains."""
        self._to_review.update(chain_ids)
        self._on_review()

    def take_reviews(self) -> set[str]:
        chain_ids, self._to_review = self._to_review, set()
        return chain_ids

    def put(self, chain_id: str, need: Need, lane: Lane, now: float, *, is_own: bool = True) -> None:
        """A chain that is waiting already keeps its turn."""
        earlier = self._items.get(chain_id)
        since = max(need.time, min(now, earlier.since) if earlier else now)
        turn = since + (need.urgency is Urgency.ROUTINE) * _YIELD_TO_BROKEN_SECONDS
        place = (turn + (not is_own) * _YIELD_TO_OWN_SECONDS, need.rank)
        item = Item(place, chain_id, since + (not is_own) * _OWNER_SECONDS, since, lane, is_own)
        if item == earlier:
            return
        self.remove(chain_id)
        self._items[chain_id] = item
        heapq.heappush(self._timers, (item.time, item))
        if len(self._timers) + sum(map(len, self._queues.values())) > 2 * len(self._items) + 100:
            self._timers = sorted((each.time, each) for each in self._items.values())
            self._queues.clear()
            self._due.clear()

    def remove(self, chain_id: str) -> None:
        self._items.pop(chain_id, None)
        self._due.discard(chain_id)

    def take(self, now: float, has_room: Callable[[Lane], bool]) -> Item | None:
        """The first item that is due in a lane with room."""
        while self.next_time <= now:
            _, item = heapq.heappop(self._timers)
            if self._items.get(item.chain_id) is item:
                heapq.heappush(self._queues[item.lane], item)
                self._due.add(item.chain_id)
        for lane, queue in self._queues.items():
            while queue and has_room(lane):
                item = heapq.heappop(queue)
                if self._items.get(item.chain_id) is item:
                    self.remove(item.chain_id)
                    return item
        return None
