"""What every export needs to know about the chosen plan."""

from datetime import datetime, timedelta, tzinfo
from enum import StrEnum, auto
from typing import NamedTuple

from chainplan.analysis.explain import explain
from chainplan.formats.marks import PinMark, pin_marks
from chainplan.model import rules
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Enterprise, Problem, Task
from chainplan.model.timeline import EPSILON, timeline_of

_DECIMALS = 6


class State(StrEnum):
    PLANNED = auto()
    COMMITTED = auto()
    RUNNING = auto()
    FINISHED = auto()


class Job(NamedTuple):
    """A task as the plan has it."""

    task: Task
    enterprise: Enterprise
    start: float
    end: float
    work: float
    """The planned duration, without the closed time that the task stretches over."""
    cost: float
    slack: float
    state: State
    pin: PinMark | None


class DatedPlan:
    def __init__(self, problem: Problem, plan_set: PlanSet, plan: Plan) -> None:
        self.problem, self.plan_set, self.plan = problem, plan_set, plan
        self.analysis = explain(problem, plan)
        self.timeline = timeline_of(problem)
        self.jobs = sorted(self._jobs(), key=lambda job: (job.start, job.end))

    def moment(self, time: float, zone: tzinfo) -> datetime:
        """To the nearest second."""
        assert self.timeline is not None, "only a problem with a start time has dates"
        exact = self.timeline.to_timestamp(time)
        return (exact + timedelta(milliseconds=500)).replace(microsecond=0).astimezone(zone)

    def _jobs(self) -> list[Job]:
        slacks = {item.task: item.slack for item in self.analysis.slacks}
        stranded = set(self.plan_set.stranded_tasks)
        jobs, pins = [], pin_marks(self.problem, self.plan_set)
        for task, index, placed in zip(
            self.problem.tasks, self.plan.enterprises.tolist(), self.plan_set.assignments(self.plan), strict=True
        ):
            enterprise, offer = self.problem.enterprises[index], task.offer_from(placed.enterprise)
            assert offer is not None, "a plan uses only offers"
            work, cost = rules.planned_duration(offer, enterprise), rules.planned_cost(offer, enterprise)
            state = _state(task, placed.enterprise, placed.start, is_stranded=task.id in stranded)
            jobs.append(
                Job(task, enterprise, placed.start, placed.end, work, cost, slacks[task.id], state, pins.get(task.id))
            )
        return jobs


def rounded(number: float) -> float:
    """Without rounding noise such as 0.30000000000000004, and never -0."""
    return round(number, _DECIMALS) + 0.0


def _state(task: Task, enterprise: str, start: float, *, is_stranded: bool) -> State:
    if task.actual is not None and not is_stranded:
        return State.FINISHED if task.finished else State.RUNNING
    committed = task.committed
    is_in_force = committed and committed.enterprise == enterprise and abs(committed.start - start) < EPSILON
    return State.COMMITTED if is_in_force else State.PLANNED
