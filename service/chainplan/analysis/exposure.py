"""What a plan stands to lose with each of its enterprises."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from chainplan.analysis.slack import date_overruns
from chainplan.analysis.wording import cost_change, length, listing, title
from chainplan.model.analysis import Exposure
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import CapacityWindow, DefaultRoute, Enterprise, Problem, Task
from chainplan.model.timeline import EPSILON
from chainplan.timing.capacity import closing_time
from chainplan.timing.encoding import Encoding


class Dependence:
    """The work that a plan still needs from each enterprise."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._encoding, self._plan = Encoding(problem), plan
        to_do = ~self._encoding.finished & (~self._encoding.started | (plan.ends > problem.now + EPSILON))
        self._work: dict[Enterprise, list[Task]] = {}
        for task in np.flatnonzero(to_do).tolist():
            self._work.setdefault(problem.enterprises[plan.enterprises[task]], []).append(problem.tasks[task])
        self.enterprises = list(self._work)
        self._closing_times = {enterprise.id: closing_time(enterprise) for enterprise in problem.enterprises}

    def exposure(self, lost: Enterprise, search: Callable[[Problem], PlanSet]) -> Exposure:
        """The best recovery is the cheapest that keeps the plan's end and dates, or else the nearest to doing so."""
        if sole := [task for task in self._work[lost] if self._has_no_other_source(task, lost)]:
            return Exposure(
                enterprise=lost.id,
                recoverable=False,
                single_source_tasks=tuple(task.id for task in sole),
                description=f"Only {title(lost)} can do {listing([title(task) for task in sole])}.",
            )
        recoveries = search(self._without(lost))
        if not recoveries.plans:
            description = f"Without {title(lost)} there is no plan: {recoveries.reason}"
            return Exposure(enterprise=lost.id, recoverable=False, description=description)
        best = min(recoveries.plans, key=lambda plan: (round(plan.lateness, 6), plan.cost))
        overruns = date_overruns(self._encoding.dates, best)
        exposure = Exposure(
            enterprise=lost.id,
            recoverable=True,
            delay=round(max(0.0, best.makespan - self._plan.makespan), 6),
            extra_cost=round(best.cost - self._plan.cost, 6) + 0.0,
            lateness=round(float(np.maximum(overruns, 0.0).sum()), 6),
        )
        return replace(exposure, description=f"Without {title(lost)}, {self._in_words(exposure)}.")

    def _has_no_other_source(self, task: Task, lost: Enterprise) -> bool:
        """Another bidder is no source if it closes for good before it could be done."""
        earliest = max(self._encoding.problem.now, task.release)
        return all(
            offer.duration > EPSILON and earliest + offer.duration > self._closing_times[offer.enterprise] + EPSILON
            for offer in task.offers
            if offer.enterprise != lost.id
        )

    def _without(self, lost: Enterprise) -> Problem:
        deadline = min(self._encoding.dates.deadline, self._plan.makespan)
        return replace(without_enterprise(self._encoding.problem, lost.id), late_penalty=None, deadline=deadline)

    def _in_words(self, exposure: Exposure) -> str:
        problem, extra = self._encoding.problem, exposure.extra_cost
        timing = f"ends {length(problem, exposure.delay)} later" if exposure.delay else "ends no later"
        late = f"; it is {length(problem, exposure.lateness)} late" if exposure.lateness else ""
        return f"the best recovery {timing} and costs {cost_change(problem, extra)}{late}"


def worst_first(exposures: Iterable[Exposure]) -> tuple[Exposure, ...]:
    def severity(item: Exposure) -> tuple[float, ...]:
        return not item.recoverable, len(item.single_source_tasks), item.delay, item.lateness, item.extra_cost

    return tuple(sorted(exposures, key=severity, reverse=True))


def without_enterprise(problem: Problem, lost: str) -> Problem:
    """With the enterprise closed for good from now on."""
    closure = CapacityWindow(start=problem.now, slots=0)
    # A lifted pin may call for a route that the problem never had to list.
    unlisted = DefaultRoute(closed=True) if problem.routes else None
    return replace(
        problem,
        default_route=problem.default_route or unlisted,
        enterprises=tuple(
            replace(each, capacity_windows=(*each.capacity_windows, closure)) if each.id == lost else each
            for each in problem.enterprises
        ),
        tasks=tuple(_released(task, lost) for task in problem.tasks),
    )


def _released(task: Task, lost: str) -> Task:
    """Lifts a pin to the lost enterprise, and drops an offer that a closure would not stop since it takes no time."""
    if task.pinned_enterprise == lost:
        task = replace(task, pinned_enterprise=None)
    offer = task.offer_from(lost)
    if offer is None or offer.duration > EPSILON or task.actual is not None:
        return task
    return replace(task, offers=tuple(other for other in task.offers if other is not offer))
