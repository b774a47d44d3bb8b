"""What the clock has overtaken: starts and ends with no report, and orders that finished late."""

from dataclasses import replace

from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.started import fixed_spans


def expected_starts(problem: Problem) -> dict[str, float]:
    """By task, the committed starts that have not been reported."""
    return {task.id: task.committed.start for task in problem.tasks if task.committed and task.actual is None}


def expected_ends(problem: Problem) -> dict[str, float]:
    """By running task, when its work should be done, even if that is past. Stranded work has no end."""
    if not (running := [task.id for task in problem.tasks if task.actual and not task.finished]):
        return {}
    spans = fixed_spans(replace(problem, now=-FOREVER))
    return {name: spans[name].end for name in running if name in spans}


def passed(times: dict[str, float], now: float) -> dict[str, float]:
    return {name: time for name, time in times.items() if time < now - EPSILON}


def finished_late(problem: Problem) -> dict[str, float]:
    """By task, how long after its due date it finished."""
    return {
        task.id: task.actual.end - task.due
        for task in problem.tasks
        if task.due is not None and task.actual and task.actual.end is not None and task.actual.end > task.due + EPSILON
    }
