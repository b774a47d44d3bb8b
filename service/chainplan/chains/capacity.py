"""Applies capacity.changed."""

from dataclasses import replace
from datetime import datetime

from chainplan.analysis.slots import is_time_off
from chainplan.chains.clock import format_time
from chainplan.chains.draft import ChainDraft
from chainplan.chains.effects import NO_EFFECT
from chainplan.chains.state import CapacityLog
from chainplan.chains.windows import stated_windows, with_fact, without_expired
from chainplan.model.events import CapacityChanged, Delivery
from chainplan.model.paths import shorten
from chainplan.timing.capacity import slot_profile, usual_slots

# Past windows stay in the problem as its history, until an enterprise has gathered this many.
_MOST_FACTS_KEPT = 2_000
# Comparing the slots before and after an event costs as much as all the facts, which a long burst cannot afford.
_MOST_FACTS_COMPARED = 100


def change_capacity(draft: ChainDraft, change: CapacityChanged, delivery: Delivery) -> str:
    name = draft.enterprise(change.enterprise).id
    log = draft.capacity_log(name)
    before = slot_profile(draft.with_windows(name)) if len(log.facts) < _MOST_FACTS_COMPARED else None
    log = replace(log, facts=with_fact(log.facts, change, delivery))
    if len(log.facts) % _MOST_FACTS_KEPT == 0:
        log = _pruned(draft, name, log, delivery.receive_time)
    draft.put_capacity_log(name, log)
    if before is not None and before == slot_profile(draft.with_windows(name)):
        return f"{_describe(change, delivery)} {NO_EFFECT}: {_why_unchanged(change)}."
    if before is not None and _is_past(draft, change):
        return f"{_describe(change, delivery)} {NO_EFFECT}: that was over before any unfinished work began."
    if _is_time_off(draft, change, delivery):
        hint = "; to work then, give its calendar an extra working day or longer hours" if change.slots else ""
        return f"{_describe(change, delivery)} {NO_EFFECT}: that is outside its working hours{hint}."
    return _describe(change, delivery)


def _why_unchanged(change: CapacityChanged) -> str:
    if change.restored:
        return "no window without an end had lowered its capacity"
    return "its slots stay as they were"


def _is_past(draft: ChainDraft, change: CapacityChanged) -> bool:
    """A window with an id may replace one that is not."""
    if change.end_time is None or change.window_id or (end := draft.time_of(change.end_time)) > draft.now:
        return False
    return end <= _start_of_unfinished_work(draft)


def _is_time_off(draft: ChainDraft, change: CapacityChanged, delivery: Delivery) -> bool:
    if change.end_time is None:
        return False
    start, end = draft.time_of(change.start_time or delivery.time), draft.time_of(change.end_time)
    return is_time_off(draft.time_frame, draft.enterprises[change.enterprise], start, end)


def _pruned(draft: ChainDraft, name: str, log: CapacityLog, now: datetime) -> CapacityLog:
    """What the forgotten events did to the problem's own windows must outlast them."""
    oldest_work = draft.timeline.to_timestamp(_start_of_unfinished_work(draft))
    stated = stated_windows(log, usual_slots(draft.enterprises[name]), draft.timeline)
    return CapacityLog(stated=stated, facts=without_expired(log.facts, now, oldest_work))


def _start_of_unfinished_work(draft: ChainDraft) -> float:
    """A window that ended before this time has no bearing on any plan."""
    running = (task.actual.start for task in draft.tasks.values() if task.actual and not task.finished)
    return min([draft.now, *running])


def _describe(change: CapacityChanged, delivery: Delivery) -> str:
    who, why = shorten(change.enterprise), f" ({shorten(change.reason)})" if change.reason else ""
    if change.restored:
        return f"{who} is back to its usual capacity from {format_time(delivery.time)}{why}."
    if change.cancelled:
        return f"{who} cancelled its window {shorten(change.window_id)!r}{why}."
    capacity = {0: "is closed", 1: "has 1 slot"}.get(change.slots or 0, f"has {change.slots} slots")
    until = f"to {format_time(change.end_time)}" if change.end_time else "until further notice"
    return f"{who} {capacity} from {format_time(change.start_time or delivery.time)} {until}{why}."
