"""Why an event that was applied can have no effect on the plans."""

from chainplan.chains.draft import ChainDraft
from chainplan.model import events
from chainplan.model.paths import shorten
from chainplan.model.problem import Task

NO_EFFECT = "It has no effect"


def values_set_by(draft: ChainDraft, data: events.EventData) -> object:
    """The values that the event sets, where it may merely repeat them. Otherwise None."""
    match data:
        case events.UncertaintyChanged() if enterprise := draft.enterprises.get(data.enterprise):
            return enterprise.time_uncertainty or 0.0, enterprise.cost_uncertainty or 0.0
        case events.RouteChanged():
            return draft.route_between(data.origin, data.destination)
        case events.OfferChanged() if task := draft.tasks.get(data.task):
            return task.offers, task.actual
        case events.DeadlineChanged():
            task = draft.tasks.get(data.task or "")
            return [task.due if task else draft.deadline]
    return None


def why_no_effect(draft: ChainDraft, data: events.EventData, before: object) -> str:
    """A clause, or nothing if the event may matter. `before` is what `values_set_by` gave before it."""
    if before is not None and before == values_set_by(draft, data):
        return "that was so before"
    match data:
        case events.CapacityChanged() | events.UncertaintyChanged():
            return _without_work(draft, data.enterprise)
        case events.RouteChanged():
            return _without_work(draft, data.origin, data.destination)
        case events.OfferChanged():
            return _placed_elsewhere(draft.tasks[data.task], data.enterprise)
        case events.ShipmentChanged() if draft.tasks[data.task].actual and data.cost is None:
            return f"{shorten(data.task)} has started"
        case events.DeadlineChanged() if data.task is not None:
            task = draft.tasks[data.task]
            return f"{shorten(task.id)} is finished" if task.finished and task.late_penalty is None else ""
    return ""


def _without_work(draft: ChainDraft, *enterprises: str) -> str:
    if any(name in draft.bidders for name in enterprises):
        return ""
    return f"no unfinished task has an offer from {' or '.join(map(shorten, enterprises))}"


def _placed_elsewhere(task: Task, enterprise: str) -> str:
    if task.actual is not None:
        is_elsewhere = task.actual.enterprise != enterprise
        return f"{shorten(task.id)} is running at {shorten(task.actual.enterprise)}" if is_elsewhere else ""
    if task.pinned_enterprise not in (None, enterprise):
        return f"{shorten(task.id)} is pinned to {shorten(task.pinned_enterprise or '')}"
    return ""
