"""Which events a chain has yet to apply."""

from chainplan import chains
from chainplan.broker.tips import Tip
from chainplan.model.events import Delivery, TasksAdded
from chainplan.runtime.event_log import Entry, EventLog
from chainplan.runtime.topics import keys_of


class Backlog:
    def __init__(self, event_log: EventLog) -> None:
        self._log = event_log
        self._searched: dict[str, tuple[int, int, Entry | None]] = {}
        """By chain: the tip, how far the log was searched for it, and what was found."""

    def oldest(self, tip: Tip) -> Entry | None:
        """Asked for every chain at every change, so the answer is kept until the tip or the log moves."""
        sequence, searched, found = self._searched.get(tip.chain_id, (0, 0, None))
        if sequence != tip.sequence or (found is None and searched < self._log.position):
            found = self._log.first_about(keys_of(tip), after=tip.cursor)
            self._searched[tip.chain_id] = (tip.sequence, self._log.position, found)
        return found

    def of(self, tip: Tip) -> list[Delivery]:
        oldest = self._log.first_about(keys_of(tip), after=tip.cursor)
        if oldest is None or tip.head is None:
            return []
        deliveries, enterprises, may_have_grown = [], tip.head.revision.enterprises, False
        for entry in self._log.after(oldest.sequence - 1):
            if not isinstance(delivery := entry.content, Delivery):
                continue
            if may_have_grown or chains.concerns(delivery.event, tip.chain_id, enterprises):
                deliveries.append(delivery)
                # New tasks may bring new enterprises, and then only the chain itself knows what concerns it.
                may_have_grown |= isinstance(delivery.event.data, TasksAdded)
        return deliveries

    def settled_through(self, tip: Tip) -> int:
        """The chain needs no event up to this sequence."""
        if tip.held:
            return tip.cursor
        oldest = self.oldest(tip)
        return self._log.position if oldest is None else oldest.sequence - 1

    def forget(self, chain_id: str) -> None:
        self._searched.pop(chain_id, None)
