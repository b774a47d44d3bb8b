"""Puts a new problem in a chain's place, and carries over progress, commitments and the outages that events told of."""

from dataclasses import replace

from chainplan.chains.clock import chain_timeline
from chainplan.chains.outages import before_problem
from chainplan.chains.state import CapacityLog, ChainState, EventHistory
from chainplan.chains.windows import windows_of
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Actual, Commitment, Enterprise, Problem, Task
from chainplan.model.reach import longest_time
from chainplan.model.units import TimeScale
from chainplan.model.validation import problem_violations


def with_problem_replaced(state: ChainState, problem: Problem) -> ChainState:
    chain, history, scale = state.chain, state.history, _time_scale(state.chain.problem, problem)
    old = scale.convert(chain.problem)
    partners = {enterprise.id for enterprise in problem.enterprises}
    earlier = {task.id: task for task in old.tasks}
    tasks = [_carried_over(task, earlier.get(task.id), partners) for task in problem.tasks]
    logs = {
        enterprise.id: _restated(history.capacity[enterprise.id], enterprise, problem)
        for enterprise in problem.enterprises
        if enterprise.id in history.capacity
    }
    enterprises = tuple(
        _with_windows(enterprise, logs.get(enterprise.id), problem) for enterprise in problem.enterprises
    )
    merged = replace(problem, now=max(problem.now, old.now), tasks=tuple(tasks), enterprises=enterprises)
    if violations := problem_violations(merged):
        note = " (with the chain's progress carried over)"
        raise InvalidInputError(replace(fault, description=fault.description + note) for fault in violations)
    reports = {
        task.id: scale.convert(history.reports[task.id])
        for task in tasks
        if task.id in history.reports
        and task.actual == earlier[task.id].actual
        and all(not report.enterprise or task.offer_from(report.enterprise) for report in history.reports[task.id])
    }
    in_force, settings = scale.convert(chain.committed_plan), scale.convert(chain.settings)
    chain = replace(chain, problem=merged, committed_plan=in_force, settings=settings)
    return replace(state, chain=chain, history=EventHistory(capacity=logs, reports=reports, written=history.written))


def _time_scale(old: Problem, new: Problem) -> TimeScale:
    before, after = chain_timeline(old), chain_timeline(new)
    return TimeScale(after.to_number(before.origin), before.unit_seconds / after.unit_seconds)


def _carried_over(task: Task, old: Task | None, partners: set[str]) -> Task:
    if old is None:
        return task
    # A stated actual corrects the stored one, unless it is a stale copy that knows less.
    actual = task.actual if _detail(task.actual) >= _detail(old.actual) else old.actual
    committed = task.committed
    if (held := old.committed) and held.enterprise in partners:
        committed = Commitment(held.enterprise, max(held.start, 0.0), max(held.since, 0.0))
    offers = task.offers
    if actual and task.offer_from(actual.enterprise) is None and (taken := old.offer_from(actual.enterprise)):
        offers += (taken,)
    return replace(task, offers=offers, actual=actual, committed=committed)


def _detail(actual: Actual | None) -> int:
    """Ranks no report, a start, an inferred end and a reported end."""
    return 0 if actual is None else 1 if actual.end is None else 2 if actual.inferred else 3


def _restated(log: CapacityLog, enterprise: Enterprise, problem: Problem) -> CapacityLog:
    """Windows that only repeat what events said are left to those events. One that differs takes over its id."""
    from_events = set(windows_of(replace(log, stated=()), chain_timeline(problem), longest_time(problem)))
    stated = tuple(window for window in enterprise.capacity_windows if window not in from_events)
    taken_over = {window.id for window in stated} - {""}
    facts = tuple(fact for fact in log.facts if fact.change.window_id not in taken_over)
    return CapacityLog(stated=stated, facts=before_problem(facts))


def _with_windows(enterprise: Enterprise, log: CapacityLog | None, problem: Problem) -> Enterprise:
    if log is None:
        return enterprise
    return replace(enterprise, capacity_windows=windows_of(log, chain_timeline(problem), longest_time(problem)))
