"""What a problem's figures mean for a plan: planned values, routes, and work that can no longer move."""

from typing import NamedTuple

from chainplan.model.capacity import work_end
from chainplan.model.problem import DefaultRoute, Enterprise, Offer, Problem, Route, Task
from chainplan.model.timeline import FOREVER

FREE_TRANSPORT = DefaultRoute()


def time_uncertainty(offer: Offer, enterprise: Enterprise) -> float:
    """An offer's own factor, even 0, replaces its enterprise's."""
    return (enterprise.time_uncertainty or 0.0) if offer.time_uncertainty is None else offer.time_uncertainty


def cost_uncertainty(offer: Offer, enterprise: Enterprise) -> float:
    return (enterprise.cost_uncertainty or 0.0) if offer.cost_uncertainty is None else offer.cost_uncertainty


def planned_duration(offer: Offer, enterprise: Enterprise) -> float:
    return offer.duration * (1 + time_uncertainty(offer, enterprise))


def planned_cost(offer: Offer, enterprise: Enterprise) -> float:
    return offer.cost * (1 + cost_uncertainty(offer, enterprise))


def transport_duration(route: Route | DefaultRoute) -> float:
    return route.duration * (1 + (route.time_uncertainty or 0.0))


def transport_cost(route: Route | DefaultRoute) -> float:
    return route.cost * (1 + (route.cost_uncertainty or 0.0))


class RouteTable:
    """Finds the route for a shipment. A route serves both directions unless the reverse is listed too."""

    def __init__(self, problem: Problem) -> None:
        self.listed = {(route.destination, route.origin): route for route in problem.routes}
        self.listed.update({(route.origin, route.destination): route for route in problem.routes})
        self._default = problem.default_route or FREE_TRANSPORT

    def between(self, origin: str, destination: str) -> Route | DefaultRoute:
        if origin == destination:
            return FREE_TRANSPORT
        return self.listed.get((origin, destination), self._default)


def destination_known(task: Task, enterprise: str, now: float) -> float:
    """The earliest time at which a shipment may leave for `task` at `enterprise`."""
    if task.committed is not None:
        return task.committed.since if task.committed.enterprise == enterprise else now
    return 0.0 if task.pinned_enterprise is not None or len(task.offers) == 1 else now


class Span(NamedTuple):
    enterprise: str
    start: float
    end: float


def fixed_spans(problem: Problem) -> dict[str, Span]:
    """Where and when each started task runs, by task id. A task with an `actual` that is absent here is stranded."""
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    spans = {}
    for task in problem.tasks:
        if (actual := task.actual) is None:
            continue
        end = actual.end
        if end is None:
            enterprise, offer = enterprises[actual.enterprise], task.offer_from(actual.enterprise)
            assert offer is not None, "validation requires an offer behind every actual"
            end = max(problem.now, work_end(problem, enterprise, actual.start, planned_duration(offer, enterprise)))
        if end < FOREVER:
            spans[task.id] = Span(actual.enterprise, actual.start, end)
    return spans
