"""How a plan differs from the committed one. Work that has started is a fact, and so never a change."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from chainplan.analysis.wording import length, moment, title
from chainplan.model.analysis import TaskChange
from chainplan.model.chain import PlanFigures
from chainplan.model.plan import ChangeSummary, Plan, PlanSet
from chainplan.model.problem import Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arrays import NO_SITE, Flags
from chainplan.timing.encoding import Encoding
from chainplan.timing.shipments import all_legs
from chainplan.timing.working_time import work_end


class CommittedPlan:
    """The plan in force, at the problem's present figures. Tasks that were added since are no part of it."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        tasks, numbers = encoding.problem.tasks, encoding.site_numbers
        enterprises, starts, included = [], [], []
        for task, started in zip(tasks, encoding.started.tolist(), strict=True):
            basis = task.actual if task.finished else task.committed or task.actual
            where = task.actual if started else basis
            # The terms of a withdrawn offer are gone, so the cheapest that is left stands in.
            offer = (where and task.offer_from(where.enterprise)) or min(task.offers, key=lambda bid: bid.cost)
            enterprises.append(numbers[offer.enterprise])
            starts.append(basis.start if basis else 0.0)
            included.append(basis is not None)
        self._enterprises, self._starts = np.array(enterprises, dtype=np.int32), np.array(starts, dtype=float)
        self._included = np.array(included, dtype=bool)
        self.makespan = self._makespan()
        self.cost = self._cost()

    def compare(self, plan: Plan) -> ChangeSummary:
        reassigned, shifted = _moves(self._encoding, plan)
        shifts = np.abs(plan.starts - self._encoding.committed_starts)[shifted]
        return ChangeSummary(
            tasks_reassigned=int(reassigned.sum()),
            starts_shifted=len(shifts),
            total_shift=_tidy(shifts.sum()),
            cost_change=_tidy(plan.cost - self.cost),
            makespan_change=_tidy(plan.makespan - self.makespan),
        )

    @cached_property
    def promises(self) -> Flags:
        """The dates that it was to keep: by task, and then the deadline."""
        encoding = self._encoding
        work, dues = encoding.production(self._enterprises).duration, encoding.dates.dues
        ends = self._starts + work
        for task in np.flatnonzero((dues < FOREVER) & self._included).tolist():
            if encoding.problem.enterprises[self._enterprises[task]].calendar is not None:
                ends[task] = self._undisturbed_end(task, float(work[task]))
        return np.append(self._included & (ends <= dues + EPSILON), self.makespan <= encoding.dates.deadline + EPSILON)

    def _cost(self) -> float:
        encoding, included = self._encoding, self._included
        shipped = included[encoding.sources] & included[encoding.targets]
        production, transport = encoding.production(self._enterprises), all_legs(encoding, self._enterprises).terms
        ends = np.where(encoding.finished, encoding.fixed_ends, -FOREVER)
        for task in encoding.dates.priced_dues["task"].tolist():
            if included[task] and not encoding.finished[task]:
                ends[task] = self._undisturbed_end(task, float(production.duration[task]))
        penalty = encoding.dates.penalty(np.append(ends, self.makespan))
        return float(
            production.cost[included].sum() + transport.cost[shipped].sum() + encoding.problem.sunk_cost + penalty
        )

    def _undisturbed_end(self, task: int, work: float) -> float:
        problem = self._encoding.problem
        return undisturbed_end(problem, problem.enterprises[self._enterprises[task]], float(self._starts[task]), work)

    def _makespan(self) -> float:
        """Outages are left out: the delay that they cause is a change."""
        encoding, problem = self._encoding, self._encoding.problem
        work = encoding.production(self._enterprises).duration
        unfinished = self._included & ~encoding.finished
        ends = [task.actual.end for task in problem.tasks if task.actual and task.actual.end is not None]
        ends.append(float((self._starts + work)[unfinished].max(initial=0.0)))
        has_calendar = np.array([enterprise.calendar is not None for enterprise in problem.enterprises])
        # Only a task that starts last among those at least as long can be the last to end at its enterprise.
        longest: dict[int, float] = {}
        stretched = np.flatnonzero(unfinished & has_calendar[self._enterprises])
        for task in stretched[np.argsort(-self._starts[stretched])].tolist():
            number = int(self._enterprises[task])
            if work[task] > longest.get(number, 0.0):
                longest[number] = work[task]
                ends.append(self._undisturbed_end(task, float(work[task])))
        return max(ends)


def undisturbed_end(problem: Problem, enterprise: Enterprise, start: float, work: float) -> float:
    """When the work would end with no outage. A commitment records only its start."""
    return work_end(problem, replace(enterprise, slots=1, capacity_windows=()), start, work)


def measured_against(plan_set: PlanSet, committed: PlanFigures) -> PlanSet:
    """Restates the changes in cost and makespan from the figures that the plan in force had when it was committed.

    A problem alone does not hold those, since offers may have been repriced or withdrawn.
    """

    def restated(plan: Plan) -> Plan:
        if plan.change is None:
            return plan
        cost, makespan = _tidy(plan.cost - committed.cost), _tidy(plan.makespan - committed.makespan)
        return replace(plan, change=replace(plan.change, cost_change=cost, makespan_change=makespan))

    return plan_set.with_plans(list(map(restated, plan_set.all_plans)))


def task_changes(encoding: Encoding, plan: Plan) -> tuple[TaskChange, ...]:
    reassigned, shifted = _moves(encoding, plan)
    return tuple(_task_change(encoding, plan, task) for task in np.flatnonzero(reassigned | shifted).tolist())


def _moves(encoding: Encoding, plan: Plan) -> tuple[Flags, Flags]:
    """Which tasks go to another enterprise, and which stay but start at another time."""
    movable = (encoding.committed_sites != NO_SITE) & ~encoding.started
    stays = plan.enterprises == encoding.committed_sites
    return movable & ~stays, movable & stays & (np.abs(plan.starts - encoding.committed_starts) > EPSILON)


def _task_change(encoding: Encoding, plan: Plan, number: int) -> TaskChange:
    problem = encoding.problem
    task, enterprise = problem.tasks[number], problem.enterprises[plan.enterprises[number]]
    assert task.committed is not None, "only a committed task can change"
    start, former = float(plan.starts[number]), task.committed.enterprise
    shift = start - task.committed.start
    timing = f"{length(problem, abs(shift))} {'later' if shift > 0 else 'earlier'}, at {moment(problem, start)}"
    if enterprise.id == former:
        description = f"{title(task)} stays at {title(enterprise)} and starts {timing}."
    else:
        source = title(problem.enterprises[encoding.site_numbers[former]])
        when = f" and starts {timing}" if abs(shift) > EPSILON else ", with the same start"
        description = f"{title(task)} moves from {source} to {title(enterprise)}{when}."
    return TaskChange(
        task=task.id,
        from_enterprise=former,
        to_enterprise=enterprise.id,
        from_start=task.committed.start,
        to_start=start,
        description=description,
    )


def _tidy(difference: float) -> float:
    """Without rounding noise, and without a minus sign on zero."""
    return round(float(difference), 6) + 0.0
