"""On the wall clock no start is ever exactly on time. A plan in force that has slipped slightly still holds."""

from dataclasses import replace

from chainplan.model.plan import PlanSet
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, UNIT_SECONDS

_TOLERANCE_MINUTES = {"minute": 1, "hour": 5, "day": 60, "week": 480}


def tolerance(problem: Problem) -> float:
    return _TOLERANCE_MINUTES[problem.time_unit] * 60 / UNIT_SECONDS[problem.time_unit]


def with_drift_tolerated(problem: Problem, plan_set: PlanSet) -> PlanSet:
    """Drift is measured from the committed starts, so it adds up and is noticed in the end."""
    nearest = plan_set.least_change
    if plan_set.committed_plan_holds or nearest is None or nearest.lateness > EPSILON or plan_set.stranded_tasks:
        return plan_set
    allowed = tolerance(problem) + EPSILON
    holds = all(
        task.committed is not None
        and task.committed.enterprise == assignment.enterprise
        and abs(task.committed.start - assignment.start) <= allowed
        for task, assignment in zip(problem.tasks, plan_set.assignments(nearest), strict=True)
        if task.actual is None
    )
    return replace(plan_set, committed_plan_holds=holds)
