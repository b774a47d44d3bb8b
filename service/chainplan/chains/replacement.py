"""Puts a new problem in a chain's place, and carries over progress, commitments and the outages that events told of."""

from collections.abc import Callable
from dataclasses import replace

from chainplan.chains.clock import chain_timeline
from chainplan.chains.outages import before_problem
from chainplan.chains.state import CapacityLog, ChainState, Ledger
from chainplan.chains.windows import windows_of
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Actual, Commitment, Enterprise, Problem, Task
from chainplan.model.reach import longest_time
from chainplan.model.validation import problem_violations

Rescale = Callable[[float], float]


def with_problem_replaced(state: ChainState, problem: Problem) -> ChainState:
    old, ledger = state.chain.problem, state.ledger
    rescale = _rescaler(old, problem)
    partners = {enterprise.id for enterprise in problem.enterprises}
    earlier = {task.id: _rescaled(task, rescale) for task in old.tasks}
    tasks = [_carried_over(task, earlier.get(task.id), partners) for task in problem.tasks]
    logs = {
        enterprise.id: _restated(ledger.capacity[enterprise.id], enterprise, problem)
        for enterprise in problem.enterprises
        if enterprise.id in ledger.capacity
    }
    enterprises = tuple(
        _with_windows(enterprise, logs.get(enterprise.id), problem) for enterprise in problem.enterprises
    )
    merged = replace(problem, now=max(problem.now, rescale(old.now)), tasks=tuple(tasks), enterprises=enterprises)
    if violations := problem_violations(merged):
        note = " (with the chain's progress carried over)"
        raise InvalidInputError(replace(fault, description=fault.description + note) for fault in violations)
    reports = {
        task.id: tuple(replace(report, time=rescale(report.time)) for report in ledger.reports[task.id])
        for task in tasks
        if task.id in ledger.reports
        and task.actual == earlier[task.id].actual
        and all(not report.enterprise or task.offer_from(report.enterprise) for report in ledger.reports[task.id])
    }
    new_ledger = Ledger(capacity=logs, reports=reports, written=ledger.written)
    in_force = state.chain.committed_plan
    in_force = in_force and replace(in_force, makespan=rescale(in_force.makespan))
    return replace(state, chain=replace(state.chain, problem=merged, committed_plan=in_force), ledger=new_ledger)


def _rescaler(old: Problem, new: Problem) -> Rescale:
    """From the old problem's times to the new one's, whose origin and unit may differ."""
    before, after = chain_timeline(old), chain_timeline(new)
    offset, factor = after.to_number(before.origin), before.unit_seconds / after.unit_seconds
    return lambda time: offset + time * factor


def _rescaled(task: Task, rescale: Rescale) -> Task:
    actual, committed = task.actual, task.committed
    if actual is not None:
        actual = replace(actual, start=rescale(actual.start), end=None if actual.end is None else rescale(actual.end))
    if committed is not None:
        start, since = (max(rescale(time), 0.0) for time in (committed.start, committed.since))
        committed = Commitment(committed.enterprise, start, since)
    return replace(task, actual=actual, committed=committed)


def _carried_over(task: Task, old: Task | None, partners: set[str]) -> Task:
    if old is None:
        return task
    # A stated actual corrects the stored one, unless it is a stale copy that knows less.
    actual = task.actual if _knowledge(task.actual) >= _knowledge(old.actual) else old.actual
    committed = old.committed if old.committed and old.committed.enterprise in partners else task.committed
    offers = task.offers
    if actual and task.offer_from(actual.enterprise) is None and (taken := old.offer_from(actual.enterprise)):
        offers += (taken,)
    return replace(task, offers=offers, actual=actual, committed=committed)


def _knowledge(actual: Actual | None) -> int:
    if actual is None:
        return 0
    if actual.end is None:
        return 1
    return 2 if actual.inferred else 3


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
