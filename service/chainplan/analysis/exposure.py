"""What a plan stands to lose with each of its enterprises."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from chainplan.analysis.network import Network
from chainplan.analysis.wording import amount, length, listing, title
from chainplan.model.analysis import Exposure
from chainplan.model.capacity import slot_profile
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import CapacityWindow, DefaultRoute, Enterprise, Problem, Task
from chainplan.model.timeline import EPSILON, FOREVER


class Dependence:
    """The work that a plan still needs from each enterprise."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._network, self._plan = Network(problem), plan
        to_do = ~self._network.finished & (~self._network.started | (plan.ends > problem.now + EPSILON))
        self._work: dict[Enterprise, list[Task]] = {}
        for task in np.flatnonzero(to_do).tolist():
            self._work.setdefault(problem.enterprises[plan.enterprises[task]], []).append(problem.tasks[task])
        self.enterprises = list(self._work)
        last_steps = {enterprise.id: slot_profile(enterprise)[-1] for enterprise in problem.enterprises}
        self._closing_times = {name: since for name, (since, slots) in last_steps.items() if not slots}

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
        overruns = np.append(best.ends - self._network.dues, best.makespan - self._network.deadline)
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
        earliest = max(self._network.problem.now, task.release)
        return all(
            offer.duration > EPSILON
            and earliest + offer.duration > self._closing_times.get(offer.enterprise, FOREVER) + EPSILON
            for offer in task.offers
            if offer.enterprise != lost.id
        )

    def _without(self, lost: Enterprise) -> Problem:
        problem = self._network.problem
        closed = replace(lost, capacity_windows=(*lost.capacity_windows, CapacityWindow(start=problem.now, slots=0)))
        # A lifted pin may call for a route that the problem never had to list.
        unlisted = DefaultRoute(closed=True) if problem.routes else None
        return replace(
            problem,
            default_route=problem.default_route or unlisted,
            deadline=min(self._network.deadline, self._plan.makespan),
            enterprises=tuple(closed if enterprise is lost else enterprise for enterprise in problem.enterprises),
            tasks=tuple(_released(task, lost.id) for task in problem.tasks),
        )

    def _in_words(self, exposure: Exposure) -> str:
        problem, extra = self._network.problem, exposure.extra_cost
        timing = f"ends {length(problem, exposure.delay)} later" if exposure.delay else "ends no later"
        price = f"{amount(problem, abs(extra))} {'more' if extra > 0 else 'less'}" if extra else "the same"
        late = f"; it is {length(problem, exposure.lateness)} late" if exposure.lateness else ""
        return f"the best recovery {timing} and costs {price}{late}"


def worst_first(exposures: Iterable[Exposure]) -> tuple[Exposure, ...]:
    def gravity(item: Exposure) -> tuple[float, ...]:
        return not item.recoverable, len(item.single_source_tasks), item.delay, item.lateness, item.extra_cost

    return tuple(sorted(exposures, key=gravity, reverse=True))


def _released(task: Task, lost: str) -> Task:
    """Lifts a pin to the lost enterprise, and drops an offer that a closure would not stop since it takes no time."""
    if task.pinned_enterprise == lost:
        task = replace(task, pinned_enterprise=None)
    offer = task.offer_from(lost)
    if offer is None or offer.duration > EPSILON or task.actual is not None:
        return task
    return replace(task, offers=tuple(other for other in task.offers if other is not offer))
