"""Which events each chain has yet to apply, and how urgent they are."""

import math
from collections.abc import Mapping

from chainplan import chains
from chainplan.broker.tips import Tip
from chainplan.model.events import CapacityChanged, Delivery, TasksAdded
from chainplan.runtime.agenda import Agenda
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import Entry, EventLog
from chainplan.runtime.topics import Topic, keys_of
from chainplan.runtime.triggers import Need, Urgency

FEW_CHAINS = 16
"""An event that reaches more is a fan-out."""

_MOST_EVENTS_JUDGED = 10
"""Of a chain's waiting events on one topic, so many are looked at for a threat to its committed plan."""


class Backlog:
    def __init__(self, event_log: EventLog, directory: Directory, agenda: Agenda) -> None:
        self._log = event_log
        self._directory = directory
        self._agenda = agenda
        self._moved = directory.follow()
        self._position = 0
        self._waiting: dict[str, Entry] = {}

    def waiting(self) -> Mapping[str, Entry]:
        """The chains that have events waiting, each with its oldest. Only new events and new tips are looked at."""
        changed = self._moved.take()
        for topic in {entry.topic for entry in self._log.after(self._position) if entry.topic}:
            changed |= self._directory.chains_for(topic)
        self._position = self._log.position
        for chain_id in changed:
            if (tip := self._directory.tips.get(chain_id)) and (oldest := self.oldest(tip)):
                self._waiting[chain_id] = oldest
            else:
                self._waiting.pop(chain_id, None)
        if changed:
            self._agenda.review(changed)
        return self._waiting

    def oldest(self, tip: Tip) -> Entry | None:
        firsts = (entries[0] for _, entries in self._log.about(keys_of(tip), after=tip.cursor, most=1))
        return min(firsts, key=lambda entry: entry.sequence, default=None)

    def need(self, tip: Tip) -> Need | None:
        topics = list(self._log.about(keys_of(tip), after=tip.cursor, most=_MOST_EVENTS_JUDGED))
        if not topics or tip.head is None:
            return None
        in_use = tip.head.revision.in_use
        threats = [
            in_use[topic.first][0]
            for topic, entries in topics
            if any(_threatens(entry, topic, in_use) for entry in entries)
        ]
        is_direct = any(self._directory.reach_of(topic) <= FEW_CHAINS for topic, _ in topics)
        urgency = Urgency.DIRECT if is_direct else Urgency.BROKEN if threats else Urgency.ROUTINE
        return Need(urgency, rank=min(threats, default=math.inf))

    def of(self, tip: Tip) -> list[Delivery]:
        oldest = self.oldest(tip)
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

    def settled(self) -> int:
        """No chain needs an event up to this sequence."""
        held = (self._directory.tips[chain_id].cursor for chain_id in self._directory.held)
        return min([self._log.position, *held, *(entry.sequence - 1 for entry in self.waiting().values())])


def _threatens(entry: Entry, topic: Topic, in_use: Mapping[str, tuple[int, int]]) -> bool:
    """Whether the event touches committed work. Only a re-plan can tell whether the plan still holds."""
    if topic.first not in in_use or topic.second not in in_use or not isinstance(delivery := entry.content, Delivery):
        return False
    if not isinstance(change := delivery.event.data, CapacityChanged):
        return True
    first, last = in_use[topic.first]
    begins, ends = change.start_time or delivery.time, change.end_time
    return change.slots is not None and begins.timestamp() < last and (ends is None or ends.timestamp() > first)
