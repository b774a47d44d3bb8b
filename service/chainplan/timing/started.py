"""Where and when the work runs that has started."""

from graphlib import TopologicalSorter

from chainplan.model.problem import Enterprise, Problem, Task
from chainplan.model.rules import planned_duration
from chainplan.model.timeline import FOREVER
from chainplan.timing.timetables import Span
from chainplan.timing.working_time import work_end


def fixed_spans(problem: Problem) -> dict[str, Span]:
    """By task id. A task with an `actual` that is absent here is stranded."""
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    spans: dict[str, Span] = {}
    running: dict[str, tuple[str, ...]] = {}
    for task in problem.tasks:
        if (actual := task.actual) is not None:
            end = own_end(problem, enterprises[actual.enterprise], task) if actual.end is None else actual.end
            if end < FOREVER:
                spans[task.id] = Span(actual.enterprise, actual.start, end)
                if not task.finished:
                    running[task.id] = task.predecessors
    suppliers = {name: [before for before in inputs if before in running] for name, inputs in running.items()}
    for name in TopologicalSorter(suppliers).static_order():
        end = max(problem.now, *(spans[each].end for each in (name, *suppliers[name])))
        spans[name] = spans[name]._replace(end=end)
    return spans


def own_end(problem: Problem, enterprise: Enterprise, task: Task) -> float:
    """When a running task's work is done, whatever the time is now and its predecessors do. FOREVER if stranded."""
    actual, offer = task.actual, task.offer_from(enterprise.id)
    assert actual is not None and offer is not None, "validation requires an offer behind every actual"
    if actual.remaining is not None:
        return work_end(problem, enterprise, actual.as_of, actual.remaining)
    return work_end(problem, enterprise, actual.start, planned_duration(offer, enterprise))
