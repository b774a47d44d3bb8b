"""From an enterprise's capacity events to its windows. The result depends on their times, not on their arrival."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from operator import attrgetter

from chainplan.chains.clock import format_time
from chainplan.chains.state import CapacityFact, CapacityLog, NoEffectError
from chainplan.chains.superseded import superseded
from chainplan.model.errors import invalid
from chainplan.model.events import CapacityChanged, Delivery
from chainplan.model.paths import shorten
from chainplan.model.problem import CapacityWindow
from chainplan.model.timeline import FOREVER, Timeline

Facts = tuple[CapacityFact, ...]

_RETENTION = timedelta(hours=24)
_TIME = attrgetter("time")
_UNIX_TIME = Timeline(datetime(1970, 1, 1, tzinfo=UTC), 1)


def with_fact(facts: Facts, change: CapacityChanged, delivery: Delivery) -> Facts:
    time = delivery.time
    if change.start_time is None and change.end_time is not None and change.end_time < time:
        raise invalid("data.endTime", f"is before the event's time, {format_time(time)}; give a startTime too")
    place = bisect_right(facts, time, key=_TIME)
    earlier, later = facts[:place], facts[place:]
    same_time = earlier[bisect_left(earlier, time, key=_TIME) :]
    if any(fact.receive_time == delivery.receive_time and fact.change == change for fact in same_time):
        raise NoEffectError("It was known already.")
    if window_id := change.window_id:
        if any(fact.change.window_id == window_id for fact in later):
            raise NoEffectError(f"A later event has set the window {shorten(window_id)!r}.")
        earlier = tuple(fact for fact in earlier if fact.change.window_id != window_id)
    return *earlier, CapacityFact(time=time, receive_time=delivery.receive_time, change=change), *later


def windows_of(log: CapacityLog, timeline: Timeline, horizon: float) -> tuple[CapacityWindow, ...]:
    """The stated windows, then those of the events. A window that began before the chain counts from 0."""
    windows = list(stated_windows(log, timeline))
    for index, (start, end) in _periods(log.facts, timeline).items():
        if end > max(start, 0.0) and start < horizon:
            change, last = log.facts[index].change, None if end == FOREVER else min(end, horizon)
            windows.append(CapacityWindow(max(start, 0.0), last, change.slots, change.window_id, change.reason))
    return tuple(windows)


def stated_windows(log: CapacityLog, timeline: Timeline) -> tuple[CapacityWindow, ...]:
    """The problem's own windows, as the events have left them."""
    replaced = {fact.change.window_id for fact in log.facts} - {""}
    restored = [timeline.to_number(fact.time) for fact in log.facts if fact.change.restored and not fact.before_problem]
    return tuple(_ended(window, restored) for window in log.stated if window.id not in replaced)


def without_expired(facts: Facts, now: datetime, ended_by: datetime) -> Facts:
    """Forgets what was received over a day ago, but for the windows that still have an effect past `ended_by`."""
    if all(now - fact.receive_time <= _RETENTION for fact in facts):
        return facts
    periods = _periods(facts, _UNIX_TIME)
    open_since = {index: start for index, (start, end) in periods.items() if end == FOREVER}
    replaced = superseded(facts, open_since, min(now - _RETENTION, ended_by))
    ends = {index: end for index, (_, end) in periods.items() if index not in replaced}
    return tuple(
        _with_end(fact, ends.get(index, FOREVER))
        for index, fact in enumerate(facts)
        if now - fact.receive_time <= _RETENTION or ends.get(index, -FOREVER) > ended_by.timestamp()
    )


def _with_end(fact: CapacityFact, end: float) -> CapacityFact:
    """A restored window stores its end, so that it does not open again when the restoration is forgotten."""
    if end == FOREVER or fact.change.end_time is not None:
        return fact
    return replace(fact, change=replace(fact.change, end_time=_UNIX_TIME.to_timestamp(end)))


def _ended(window: CapacityWindow, restored: Sequence[float]) -> CapacityWindow:
    if window.end is not None:
        return window
    return replace(window, end=next((time for time in restored if time >= window.start), None))


def _periods(facts: Facts, timeline: Timeline) -> dict[int, tuple[float, float]]:
    """The start and end of each fact that makes a window, by the fact's position."""
    periods: dict[int, tuple[float, float]] = {}
    open_ended: dict[int, float] = {}
    for index, fact in enumerate(facts):
        change = fact.change
        if change.restored:
            time = timeline.to_number(fact.time)
            for begun in [position for position, start in open_ended.items() if start <= time]:
                periods[begun] = open_ended.pop(begun), time
        elif change.slots is not None:
            start = timeline.to_number(change.start_time or fact.time)
            periods[index] = start, FOREVER if change.end_time is None else timeline.to_number(change.end_time)
            if change.end_time is None:
                open_ended[index] = start
    return periods
