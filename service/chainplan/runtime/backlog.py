"""Which events a chain has yet to apply."""

from chainplan import chains
from chainplan.broker.tips import Tip
from chainplan.model.events import Delivery, TasksAdded
from chainplan.runtime.event_log import Entry, EventLog


def concerns(tip: Tip, entry: Entry) -> bool:
    if tip.head is None or not isinstance(entry.content, Delivery):
        return False
    return chains.concerns(entry.content.event, tip.chain_id, tip.head.revision.enterprises)


class Backlog:
    def __init__(self, event_log: EventLog) -> None:
        self._log = event_log
        self._searched: dict[str, tuple[int, int, Entry | None]] = {}
        """By chain: the tip, how far the log was searched for it, and what was found."""

    def oldest(self, tip: Tip) -> Entry | None:
        """Asked for every chain whenever the log grows, so each entry is looked at only once."""
        sequence, searched, found = self._searched.get(tip.chain_id, (0, 0, None))
        if sequence != tip.sequence:
            searched, found = tip.cursor, None
        if found is None and tip.head is not None and searched < self._log.position:
            found = next((entry for entry in self._log.after(searched) if concerns(tip, entry)), None)
            self._searched[tip.chain_id] = (tip.sequence, self._log.position, found)
        return found

    def of(self, tip: Tip) -> list[Delivery]:
        deliveries = []
        may_have_grown = False
        for entry in self._log.after(tip.cursor):
            if isinstance(delivery := entry.content, Delivery) and (may_have_grown or concerns(tip, entry)):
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
