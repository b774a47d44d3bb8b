"""What a problem's figures mean for a plan: planned values, and when a shipment's destination is known."""

from chainplan.model.problem import DefaultRoute, Enterprise, Offer, Route, Task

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


def destination_known(task: Task, enterprise: str, now: float) -> float:
    """The earliest time at which a shipment may leave for `task` at `enterprise`."""
    committed, elsewhere = destination_known_times(task, now)
    return committed if task.committed and task.committed.enterprise == enterprise else elsewhere


def destination_known_times(task: Task, now: float) -> tuple[float, float]:
    """That time for the task's committed enterprise, and for any other."""
    if task.committed is not None:
        return task.committed.since, now
    return now, 0.0 if task.pinned_enterprise is not None or len(task.offers) == 1 else now
