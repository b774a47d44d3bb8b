"""Committed work whose start has passed with no report, and that may well be under way."""

from collections import defaultdict
from graphlib import TopologicalSorter

from chainplan.analysis.overdue import expected_starts, passed
from chainplan.analysis.slots import slots_at
from chainplan.chains.state import ChainState
from chainplan.model.problem import Actual, Commitment, Enterprise, Problem, Task
from chainplan.model.rules import planned_duration
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import booked_slots, slot_profile
from chainplan.timing.working_time import open_intervals, work_end

_Spans = list[tuple[float, float]]


def presumed_starts(state: ChainState) -> dict[str, Actual]:
    """Each is taken to have started as soon after its committed start as the known facts allow, if that has passed.

    A finish can go unreported too, so the work before it holds it up only until that work may have ended.
    """
    problem = state.chain.problem
    if not (unreported := _unreported_tasks(problem)):
        return {}
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    ends, taken, presumed = dict[str, float](), defaultdict[str, _Spans](list), dict[str, Actual]()

    def take_slot(task: Task, actual: Actual) -> None:
        ends[task.id] = _earliest_end(problem, enterprises[actual.enterprise], task, actual)
        taken[actual.enterprise].append((actual.start, ends[task.id]))

    for task in problem.tasks:
        if task.actual:
            take_slot(task, task.actual)
    for task, committed in unreported:
        enterprise, offer = enterprises[committed.enterprise], task.offer_from(committed.enterprise)
        was_given_up = any(report.time > committed.start for report in state.history.reports.get(task.id, ()))
        if offer is None or was_given_up or task.pinned_enterprise not in (None, enterprise.id):
            continue
        start = max(committed.start, task.release, task.pinned_start or 0.0, _inputs_ready(task, ends))
        if (work := planned_duration(offer, enterprise)) > EPSILON:
            start = _first_chance(problem, enterprise, start, taken[enterprise.id])
        if start < problem.now - EPSILON:
            end = work_end(problem, enterprise, start, work)
            presumed[task.id] = Actual(enterprise.id, start, end if end <= problem.now else None)
            take_slot(task, Actual(enterprise.id, start))
    return presumed


def _unreported_tasks(problem: Problem) -> list[tuple[Task, Commitment]]:
    """In order of committed start, but never before a predecessor."""
    overdue = passed(expected_starts(problem), problem.now)
    unreported = {task.id: (task, task.committed) for task in problem.tasks if task.committed and task.id in overdue}
    inputs = {
        name: [each for each in task.predecessors if each in unreported] for name, (task, _) in unreported.items()
    }
    turns: dict[str, float] = {}
    for name in TopologicalSorter(inputs).static_order():
        turns[name] = max([overdue[name], *(turns[each] for each in inputs[name])])
    return [unreported[name] for name in sorted(turns, key=turns.__getitem__)]


def _earliest_end(problem: Problem, enterprise: Enterprise, task: Task, actual: Actual) -> float:
    """The reported end, or else the end with no overrun. FOREVER if the work is stranded even so."""
    if actual.end is not None and not actual.inferred:
        return actual.end
    if actual.remaining is not None:
        return work_end(problem, enterprise, actual.as_of, actual.remaining)
    offer = task.offer_from(enterprise.id)
    assert offer is not None, "validation requires an offer behind every actual"
    end = work_end(problem, enterprise, actual.start, min(offer.duration, planned_duration(offer, enterprise)))
    return end if actual.end is None else min(end, actual.end)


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
