"""Folds the work that has started into constants and into the offers of the tasks next to it."""

from dataclasses import dataclass, field

from chainplan.engine.layout import Records
from chainplan.model.problem import Problem, Task
from chainplan.model.rules import RouteTable, Span, destination_known, planned_cost, transport_cost, transport_duration


@dataclass(slots=True)
class StartedWork:
    spans: dict[str, Span]
    cost: float = 0.0
    tardiness: float = 0.0
    blocked: dict[int, str] = field(default_factory=dict)
    """By offer: the closed route that keeps the output of a started task from reaching it."""


def fold_started(problem: Problem, spans: dict[str, Span], offers: Records, offers_of: dict[str, range]) -> StartedWork:
    """Adds to `offers` the cost and time of shipments from and to started tasks."""
    started = StartedWork(spans)
    if spans:
        folder = _Folder(problem, started, offers, offers_of)
        for task in problem.tasks:
            if task.id in spans:
                folder.charge(task)
            else:
                folder.supply(task)
    return started


class _Folder:
    def __init__(self, problem: Problem, started: StartedWork, offers: Records, offers_of: dict[str, range]) -> None:
        self.now, self.started, self.offers_of = problem.now, started, offers_of
        self.routes = RouteTable(problem)
        self.enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
        self.finished = {task.id for task in problem.tasks if task.finished}
        self.bidders = [problem.enterprises[site].id for site in offers["site"].tolist()]
        self.costs, self.ready = offers["cost"], offers["ready"]

    def charge(self, task: Task) -> None:
        started, span = self.started, self.started.spans[task.id]
        offer = task.offer_from(span.enterprise)
        assert offer is not None, "validation requires an offer behind every actual"
        started.cost += planned_cost(offer, self.enterprises[span.enterprise])
        if not task.finished and task.due is not None:
            started.tardiness += max(0.0, span.end - task.due)
        for before in task.predecessors:
            if before in started.spans:
                started.cost += transport_cost(self.routes.between(started.spans[before].enterprise, span.enterprise))
            else:  # stranded: its shipment is paid for, but holds nothing up
                for number in self.offers_of[before]:
                    self.costs[number] += transport_cost(self.routes.between(self.bidders[number], span.enterprise))

    def supply(self, task: Task) -> None:
        for before in task.predecessors:
            if (source := self.started.spans.get(before)) is None:
                continue
            for number in self.offers_of[task.id]:
                bidder, leaves = self.bidders[number], source.end
                route = self.routes.between(source.enterprise, bidder)
                if bidder != source.enterprise:
                    leaves = max(leaves, destination_known(task, bidder, self.now))
                if route.closed and not (before in self.finished and leaves < route.closed_since):
                    self.started.blocked[number] = f"the route from {source.enterprise!r} to {bidder!r} is closed"
                self.costs[number] += transport_cost(route)
                self.ready[number] = max(self.ready[number], leaves + transport_duration(route))
