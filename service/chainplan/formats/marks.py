"""What charts and exports point out about a task: its pin, and whether it pauses over closures."""

from enum import StrEnum, auto

from chainplan.analysis.frozen import in_frozen_zone
from chainplan.model.plan import PlanSet
from chainplan.model.problem import Problem, Task


class PinMark(StrEnum):
    PINNED = auto()
    FROZEN = auto()
    LIFTED = auto()


def frozen_until(problem: Problem) -> float | None:
    """None unless there is a frozen zone, and a commitment for it to hold."""
    applies = problem.frozen_for and any(task.committed for task in problem.tasks)
    return problem.now + problem.frozen_for if applies else None


def is_frozen(problem: Problem, task: Task) -> bool:
    start = task.committed.start if task.committed and task.actual is None else None
    return start is not None and in_frozen_zone(start, problem.now, problem.frozen_for)


def pin_marks(problem: Problem, plan_set: PlanSet) -> dict[str, PinMark]:
    """By task id. Work that has started is held by nothing but the facts."""
    marks = {}
    for task in (task for task in problem.tasks if task.actual is None):
        if task.pinned_start is not None:
            marks[task.id] = PinMark.PINNED
        elif is_frozen(problem, task):
            marks[task.id] = PinMark.FROZEN
    return marks | dict.fromkeys(plan_set.lifted_pins, PinMark.LIFTED)


def pausing_tasks(problem: Problem, plan_set: PlanSet) -> set[str]:
    """Those that are interruptible or running, and so wait while their enterprise has no slots."""
    stranded = set(plan_set.stranded_tasks)
    return {
        task.id
        for task in problem.tasks
        if not task.finished
        and (
            (task.actual and task.id not in stranded)
            or (problem.interruptible if task.interruptible is None else task.interruptible)
        )
    }
