"""Running work that a closure holds up, and that another enterprise could start again."""

from chainplan.model.problem import Problem, Task
from chainplan.model.timeline import EPSILON
from chainplan.timing.capacity import closures
from chainplan.timing.started import fixed_spans


def restartable_tasks(problem: Problem) -> list[Task]:
    """Work that a successor has already drawn on cannot be given up."""
    drawn_on = {name for task in problem.tasks if task.actual for name in task.predecessors}
    running = (task for task in problem.tasks if task.actual and not task.finished)
    return [task for task in running if len(task.offers) > 1 and task.id not in drawn_on]


def halted_tasks(problem: Problem) -> list[Task]:
    """Those that are stranded, or that pause for a closure between now and their end."""
    if not (tasks := restartable_tasks(problem)):
        return []
    spans, enterprises = fixed_spans(problem), {enterprise.id: enterprise for enterprise in problem.enterprises}
    return [
        task
        for task in tasks
        if (span := spans.get(task.id)) is None
        or any(
            start < span.end - EPSILON and end > problem.now for start, end in closures(enterprises[span.enterprise])
        )
    ]
