"""Where and when the work runs that has started."""

from chainplan.model.problem import Problem
from chainplan.model.rules import planned_duration
from chainplan.model.timeline import FOREVER
from chainplan.timing.timetables import Span
from chainplan.timing.working_time import work_end


def fixed_spans(problem: Problem) -> dict[str, Span]:
    """By task id. A task with an `actual` that is absent here is stranded."""
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    spans = {}
    for task in problem.tasks:
        if (actual := task.actual) is None:
            continue
        end = actual.end
        if end is None:
            enterprise, offer = enterprises[actual.enterprise], task.offer_from(actual.enterprise)
            assert offer is not None, "validation requires an offer behind every actual"
            end = max(problem.now, work_end(problem, enterprise, actual.start, planned_duration(offer, enterprise)))
        if end < FOREVER:
            spans[task.id] = Span(actual.enterprise, actual.start, end)
    return spans
