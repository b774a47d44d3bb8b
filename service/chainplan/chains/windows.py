"""From an enterprise's capacity events to its windows. The result depends on their times, not on their arrival."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from operator import attrgetter

from chainplan.chains.clock import format_time
from chainplan.chains.layering import Layer, restore, stacked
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


def windows_of(log: CapacityLog, usual_slots: int, timeline: Timeline, horizon: float) -> tuple[CapacityWindow, ...]:
    """The stated windows, then those of the events. A window that began before the chain counts from 0."""
    stated, from_events = _layers(log, usual_slots, timeline)
    kept = (layer for layer in from_events if layer.end > max(layer.start, 0.0) and layer.start < horizon)
    return tuple(_window(layer, horizon) for layer in stacked([*stated, *kept]))


def stated_windows(log: CapacityLog, usual_slots: int, timeline: Timeline) -> tuple[CapacityWindow, ...]:
    """The problem's own windows, as the events have left them."""
    return tuple(_window(layer, FOREVER) for layer in _layers(log, usual_slots, timeline)[0])


def without_expired(facts: Facts, now: datetime, ended_by: datetime) -> Facts:
    """Forgets what was received over a day ago, but for what may still have an effect past `ended_by`.

    Whether a restoration ends a window that has slots depends on the chain's usual slots, so both are kept.
    """
    if all(now - fact.receive_time <= _RETENTION for fact in facts):
        return facts
    layers = {index: _layer(fact, _UNIX_TIME) for index, fact in enumerate(facts) if fact.change.slots is not None}
    restorations = _first_restorations(facts, layers)
    for index, position in restorations.items():
        if not layers[index].slots:
            layers[index].end = facts[position].time.timestamp()
    open_since = {index: layer.start for index, layer in layers.items() if layer.end == FOREVER}
    lasting = {index for index, layer in layers.items() if layer.end > ended_by.timestamp()}
    kept = lasting - superseded(facts, open_since, min(now - _RETENTION, ended_by))
    kept |= {index for index, fact in enumerate(facts) if now - fact.receive_time <= _RETENTION}
    kept |= {position for index, position in restorations.items() if index in kept}
    return tuple(facts[index] for index in sorted(kept))


def _first_restorations(facts: Facts, layers: Mapping[int, Layer]) -> dict[int, int]:
    """For each window with no end, the position of the first restoration since it began."""
    found: dict[int, int] = {}
    waiting: set[int] = set()
    for position, fact in enumerate(facts):
        if fact.change.restored:
            begun = {index for index in waiting if layers[index].start <= _UNIX_TIME.to_number(fact.time)}
            found |= dict.fromkeys(begun, position)
            waiting -= begun
        elif position in layers and layers[position].is_open:
            waiting.add(position)
    return found


def _layers(log: CapacityLog, usual_slots: int, timeline: Timeline) -> tuple[list[Layer], list[Layer]]:
    """Those of the stated windows and those of the events, ended where capacity was restored."""
    replaced = {fact.change.window_id for fact in log.facts} - {""}
    stated = [
        Layer(window.start, FOREVER if window.end is None else window.end, window.slots or 0, window.id, window.reason)
        for window in log.stated
        if window.id not in replaced
    ]
    from_events: list[Layer] = []
    unended: list[Layer] = []
    for fact in log.facts:
        if fact.change.restored:
            time = timeline.to_number(fact.time)
            restore([*(() if fact.before_problem else stated), *unended], usual_slots, time)
            unended = [layer for layer in unended if layer.end > time]
        elif fact.change.slots is not None:
            from_events.append(_layer(fact, timeline))
            unended.append(from_events[-1])
    return stated, from_events


def _layer(fact: CapacityFact, timeline: Timeline) -> Layer:
    change = fact.change
    start = timeline.to_number(change.start_time or fact.time)
    end = FOREVER if change.end_time is None else timeline.to_number(change.end_time)
    return Layer(start, end, change.slots or 0, change.window_id, change.reason, is_open=end == FOREVER)


def _window(layer: Layer, horizon: float) -> CapacityWindow:
    end = None if layer.end == FOREVER else min(layer.end, horizon)
    return CapacityWindow(max(layer.start, 0.0), end, layer.slots, layer.id, layer.reason)
