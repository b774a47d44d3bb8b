"""Committed work whose start has passed with no report, and that may well be under way."""

from collections import defaultdict

from chainplan.analysis.slots import slots_at
from chainplan.chains.state import ChainState
from chainplan.model.problem import Actual, Enterprise, Problem, Task
from chainplan.model.rules import planned_duration
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import booked_slots, slot_profile
from chainplan.timing.started import fixed_spans
from chainplan.timing.working_time import open_intervals, work_end

_Spans = list[tuple[float, float]]


def presumed_starts(state: ChainState) -> dict[str, Actual]:
    """Each is taken to have started as soon after its committed start as the known facts allow, if that has passed."""
    problem = state.chain.problem
    unreported = [
        (task, task.committed)
        for task in problem.tasks
        if task.committed and task.actual is None and task.committed.start < problem.now - EPSILON
    ]
    if not unreported:
        return {}
    enterprises, spans = {enterprise.id: enterprise for enterprise in problem.enterprises}, fixed_spans(problem)
    ends, taken = {name: span.end for name, span in spans.items()}, defaultdict[str, _Spans](list)
    for span in spans.values():
        taken[span.enterprise].append((span.start, span.end))
    presumed = {}
    for task, committed in sorted(unreported, key=lambda pair: pair[1].start):
        enterprise, offer = enterprises[committed.enterprise], task.offer_from(committed.enterprise)
        was_given_up = any(report.time > committed.start for report in state.history.reports.get(task.id, ()))
        if offer is None or was_given_up or task.pinned_enterprise not in (None, enterprise.id):
            continue
        start = max(committed.start, task.release, task.pinned_start or 0.0, _inputs_ready(task, ends))
        if (work := planned_duration(offer, enterprise)) > EPSILON:
            start = _first_chance(problem, enterprise, start, taken[enterprise.id])
        if start < problem.now - EPSILON:
            ends[task.id] = end = work_end(problem, enterprise, start, work)
            presumed[task.id] = Actual(enterprise.id, start, end if end <= problem.now else None)
            taken[enterprise.id].append((start, end))
    return presumed


def _inputs_ready(task: Task, ends: dict[str, float]) -> float:
    lags = {lag.predecessor: lag.duration for lag in task.lags}
    made = (ends.get(name, FOREVER) + lags.get(name, 0.0) for name in task.predecessors)
    return max([0.0, *made, *(shipment.arrival for shipment in task.shipments)])


def _first_chance(problem: Problem, enterprise: Enterprise, ready: float, taken: _Spans) -> float:
    """The first open moment with a free slot, or any time that has not passed."""
    booked = [(item.start, item.end or 0.0, booked_slots(item)) for item in enterprise.bookings]
    busy = [span for span in (*((*span, 1) for span in taken), *booked) if span[1] > ready]
    steps = slot_profile(enterprise)
    for time in sorted({ready, *(end for _, end, _ in busy), *(since for since, _ in steps if since > ready)}):
        if time >= problem.now:
            break
        start = next(open_intervals(problem, enterprise.calendar, time))[0]
        slots = slots_at(steps, start)
        if sum(count for since, until, count in busy if since <= start < until - EPSILON) < slots:
            return start
    return FOREVER
