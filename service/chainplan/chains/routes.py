"""Applies route.changed."""

from bisect import insort
from dataclasses import asdict, replace
from typing import Any

from chainplan.chains.draft import ChainDraft
from chainplan.chains.offers import SUPERSEDED, format_values, quoted_values
from chainplan.chains.state import FormerRoute, NoEffectError, RouteSwitch
from chainplan.model.events import Delivery, RouteChanged
from chainplan.model.paths import shorten
from chainplan.model.problem import Route
from chainplan.model.rules import FREE_TRANSPORT
from chainplan.model.timeline import FOREVER

_MOST_FORMER_ROUTES = 20


def change_route(draft: ChainDraft, data: RouteChanged, delivery: Delivery) -> str:
    draft.enterprise(data.origin, "data.origin")
    draft.enterprise(data.destination, "data.destination")
    route = draft.route_between(data.origin, data.destination) or _unlisted_route(draft, data)
    pair, path = (route.origin, route.destination), ("route", route.origin, route.destination)
    values = draft.not_superseded(path, delivery.time, **quoted_values(draft, data))
    switches = None if data.closed is None else _with_switch(draft, route, data.closed, delivery)
    if not values and not switches:
        raise NoEffectError(SUPERSEDED)
    changes, closure = [format_values(values)] if values else [], dict[str, Any]()
    if switches:
        since = next((switch.time for switch in switches if switch.closed), None)
        closed_since = min(max(since or 0.0, 0.0), draft.now_after(delivery))
        closure = {"closed": since is not None, "closed_since": closed_since}
        draft.switches[pair] = switches
        changes.insert(0, "open" if since is None else "closed")
    if draft.route_between(*pair) or draft.default_route or not draft.routes:
        _remember(draft, route, values, data.closed, draft.time_of(delivery.time))
    draft.put_route(replace(route, **values, **closure))
    draft.note_written(path, delivery.time, values)
    if closure:
        draft.review_departures()
    return f"The route from {shorten(data.origin)} to {shorten(data.destination)} changed: {', '.join(changes)}."


def _remember(draft: ChainDraft, route: Route, values: dict[str, Any], closed: bool | None, time: float) -> None:
    """Keeps the route as it was until `time`. A change that arrives late also holds for the versions since."""
    former = draft.former_routes.get((route.origin, route.destination), ())
    earlier, later = [each for each in former if each.until <= time], [each for each in former if each.until > time]
    versions = [*earlier, FormerRoute(time, later[0].route if later else route)]
    versions += [replace(each, route=replace(each.route, **values)) for each in later]
    if later and closed is not None and closed != (first := versions[-len(later)]).route.closed:
        versions[-len(later)] = replace(first, route=replace(first.route, closed=closed, closed_since=time))
    draft.former_routes[route.origin, route.destination] = tuple(versions[-_MOST_FORMER_ROUTES:])


def _unlisted_route(draft: ChainDraft, data: RouteChanged) -> Route:
    """The pair gets a route of its own, which starts out as the default."""
    if draft.routes and draft.default_route is None and (data.duration is None or data.cost is None):
        raise NoEffectError("The chain has no such route and needs none; adding one takes both duration and cost.")
    return Route(data.origin, data.destination, **asdict(draft.default_route or FREE_TRANSPORT))


def _with_switch(draft: ChainDraft, route: Route, closed: bool, delivery: Delivery) -> tuple[RouteSwitch, ...] | None:
    """The latest opening and the closures since, the first of which counts. None when that opening came later."""
    stated = (RouteSwitch(route.closed_since or -FOREVER, closed=True),) if route.closed else ()
    switches = list(draft.switches.get((route.origin, route.destination), stated))
    switch = RouteSwitch(draft.time_of(delivery.time), closed)
    if switches and not switches[0].closed and switches[0].time > switch.time:
        return None
    if not closed:
        return switch, *(later for later in switches if later.time > switch.time)
    insort(switches, switch, key=lambda switch: switch.time)
    return tuple(switches)
