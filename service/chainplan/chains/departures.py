"""Records each shipment once it has left, at the route's figures of that moment."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from chainplan.chains.draft import ChainDraft
from chainplan.chains.state import ShipmentNews
from chainplan.model.limits import MAX_NUMBER
from chainplan.model.problem import DefaultRoute, RecordedShipment, Route, Task
from chainplan.model.rules import FREE_TRANSPORT, transport_cost, transport_duration
from chainplan.model.timeline import EPSILON, FOREVER


class Departure(NamedTuple):
    time: float
    shipment: RecordedShipment


def record_shipments(draft: ChainDraft, until: float) -> None:
    """Records all that has left by then."""
    for name in [name for name, time in draft.departures.items() if time <= until]:
        del draft.departures[name]
        if name in draft.tasks:
            _record_inputs(draft, name, until)


@contextlib.contextmanager
def shipments_recorded(draft: ChainDraft, until: float) -> Iterator[None]:
    """For what had left before an event happened. If the event is refused, the draft is as it was."""
    due = {name: time for name, time in draft.departures.items() if time <= until}
    tasks = {name: draft.tasks[name] for name in due if name in draft.tasks}
    news = dict(draft.shipment_news) if due else draft.shipment_news
    record_shipments(draft, until)
    try:
        yield
    except Exception:
        draft.tasks.update(tasks)
        draft.departures.update(due)
        draft.shipment_news = news
        raise


def follow_source(draft: ChainDraft, old: Task) -> float:
    """For a finished task whose `actual` has changed. Figures that rested on the old one are worked out again.

    If it is no longer finished, its shipments are dropped, and their cost is returned.
    """
    source, dropped = draft.tasks[old.id], 0.0
    for name in sorted(draft.successors[old.id]):
        task = draft.tasks[name]
        if (shipment := task.shipment_from(old.id)) is None:
            continue
        bare = replace(task, shipments=tuple(other for other in task.shipments if other is not shipment))
        if not source.finished:
            draft.tasks[name], dropped = bare, dropped + shipment.cost
        elif (was := departure(draft, bare, old)) and was.shipment.destination == shipment.destination:
            arrival = None if abs(was.shipment.arrival - shipment.arrival) <= EPSILON else shipment.arrival
            cost = None if abs(was.shipment.cost - shipment.cost) <= EPSILON else shipment.cost
            if arrival is None or cost is None:
                draft.tasks[name] = bare
            if (arrival is None) != (cost is None):
                draft.shipment_news[name, old.id] = ShipmentNews(arrival=arrival, cost=cost)
        draft.departures[name] = -FOREVER
    return dropped


def departure(draft: ChainDraft, task: Task, source: Task, destination: str | None = None) -> Departure | None:
    """The next leg of a finished task's output. None if it has none, or must wait for a decision or an open route."""
    assert source.actual is not None and source.actual.end is not None
    place, known = _destination(draft, task)
    if destination not in (None, place):
        place, known = destination, -FOREVER
    if place is None:
        return None
    origin, ready, paid = source.actual.enterprise, source.actual.end + _lag(task, source), 0.0
    if sent := task.shipment_from(source.id):
        paid = sent.cost
        if sent.destination == place:
            return None
        if _route(draft, sent.destination, place):
            origin, ready = sent.destination, sent.arrival
    time, route = (
        (ready, FREE_TRANSPORT) if origin == place else _first_passage(draft, origin, place, max(ready, known))
    )
    if task.actual and task.actual.enterprise == place:
        # The work has begun, so its inputs are there, whatever the route says.
        time, route = min(time, task.actual.start), route or _route(draft, origin, place)
    if route is None or (origin == place and sent is None and destination is None):
        return None
    arrival = min(time + transport_duration(route), task.actual.start if task.actual else FOREVER, draft.horizon)
    cost = min(paid + transport_cost(route), MAX_NUMBER)
    # Goods that a commit releases may still be redirected by another commit at the same moment.
    is_released = task.committed is not None and task.actual is None and time == known
    return Departure(time + is_released * EPSILON, RecordedShipment(source.id, place, max(arrival, 0.0), cost))


def with_shipment(task: Task, shipment: RecordedShipment) -> Task:
    others = (other for other in task.shipments if other.predecessor != shipment.predecessor)
    return replace(task, shipments=tuple(sorted((*others, shipment), key=lambda each: each.predecessor)))


def with_news(shipment: RecordedShipment, news: ShipmentNews) -> RecordedShipment:
    arrival = shipment.arrival if news.arrival is None else max(news.arrival, 0.0)
    return replace(shipment, arrival=arrival, cost=shipment.cost if news.cost is None else news.cost)


def _record_inputs(draft: ChainDraft, name: str, until: float) -> None:
    task = draft.tasks[name]
    for source in (draft.tasks[before] for before in task.predecessors):
        if source.actual is None or source.actual.end is None:
            continue
        news = draft.shipment_news.get((name, source.id))
        reported = None if news is None else news.destination or destination_of(draft, task)
        if (leg := departure(draft, task, source, reported)) is None:
            continue
        if leg.time > until and news is None:
            draft.departures[name] = min(leg.time, draft.departures.get(name, FOREVER))
            continue
        news = draft.shipment_news.pop((name, source.id), ShipmentNews())
        # An arrival that was announced before the goods were even finished is out of date.
        is_stale = news.arrival is not None and news.arrival < source.actual.end
        task = with_shipment(task, with_news(leg.shipment, replace(news, arrival=None) if is_stale else news))
    draft.tasks[name] = _with_inputs_arrived(task)


def _with_inputs_arrived(task: Task) -> Task:
    if actual := task.actual:
        start = max(actual.start, 0.0)
        for shipment in task.shipments:
            if shipment.destination == actual.enterprise and shipment.arrival > start:
                task = with_shipment(task, replace(shipment, arrival=start))
    return task


def destination_of(draft: ChainDraft, task: Task) -> str | None:
    return _destination(draft, task)[0]


def _destination(draft: ChainDraft, task: Task) -> tuple[str | None, float]:
    """Where the task's inputs go, and since when that is known."""
    held, pin = task.committed, task.pinned_enterprise
    if task.actual:
        is_as_committed = held is not None and held.enterprise == task.actual.enterprise
        return task.actual.enterprise, held.since if held and is_as_committed else -FOREVER
    if held is not None:
        can_stay = pin in (None, held.enterprise) and task.offer_from(held.enterprise)
        return held.enterprise if can_stay else None, held.since
    if pin is not None:
        pinned = draft.written.get(("task", task.id, "pinned_enterprise"))
        return pin if task.offer_from(pin) else None, min(draft.time_of(pinned), draft.now) if pinned else 0.0
    return task.offers[0].enterprise if len(task.offers) == 1 else None, 0.0


def _lag(task: Task, source: Task) -> float:
    stated = next((lag.duration for lag in task.lags if lag.predecessor == source.id), 0.0)
    return stated and max(stated, -min(offer.duration for offer in (*task.offers, *source.offers)))


def _route(draft: ChainDraft, origin: str, destination: str) -> Route | DefaultRoute | None:
    default = draft.default_route or (None if draft.routes else FREE_TRANSPORT)
    return draft.route_between(origin, destination) or default


def _first_passage(
    draft: ChainDraft, origin: str, destination: str, time: float
) -> tuple[float, Route | DefaultRoute | None]:
    """The first moment from `time` on at which the route is open, and its figures then."""
    present = _route(draft, origin, destination)
    former = draft.former_routes.get((present.origin, present.destination), ()) if isinstance(present, Route) else ()
    for until, route in [*((each.until, each.route) for each in former), (FOREVER, present)]:
        if time < until:
            if route and not (route.closed and time >= route.closed_since):
                return time, route
            time = until
    return FOREVER, None
