"""Puts a new problem in a chain's place, and carries over progress, shipments, commitments and known outages."""

from dataclasses import replace

from chainplan.chains.clock import chain_timeline
from chainplan.chains.outages import before_problem
from chainplan.chains.reports import Reports, was_given_up, with_remaining
from chainplan.chains.state import INHERITED_DUE, SUNK_COST, CapacityLog, ChainState, EventHistory
from chainplan.chains.windows import windows_of
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Actual, CapacityWindow, Commitment, Enterprise, Problem, Task
from chainplan.model.reach import longest_time
from chainplan.model.units import TimeScale
from chainplan.model.validation import problem_violations
from chainplan.timing.capacity import usual_slots


def with_problem_replaced(state: ChainState, problem: Problem) -> ChainState:
    chain, history, scale = state.chain, state.history, _time_scale(state.chain.problem, problem)
    old = scale.convert(chain.problem)
    partners = {enterprise.id for enterprise in problem.enterprises}
    earlier = {task.id: task for task in old.tasks}
    followed = {name for task in problem.tasks for name in task.predecessors if task.id not in earlier}
    reports = {name: scale.convert(listed) for name, listed in history.reports.items()}
    tasks = [_without_lost_run(task, earlier.get(task.id), reports.get(task.id, ())) for task in problem.tasks]
    tasks = [_carried_over(task, earlier.get(task.id), partners) for task in tasks]
    tasks = [_with_inherited_due(task, earlier.get(task.id), history, followed) for task in tasks]
    finished = {task.id for task in tasks if task.finished}
    tasks = [_with_shipments(task, earlier.get(task.id), finished, partners) for task in tasks]
    logs = {
        enterprise.id: _restated(history.capacity[enterprise.id], enterprise, problem)
        for enterprise in problem.enterprises
        if enterprise.id in history.capacity
    }
    enterprises = tuple(
        _with_windows(enterprise, logs.get(enterprise.id), problem) for enterprise in problem.enterprises
    )
    # A problem may correct the sunk cost that it stated, but not undo what events have added.
    sunk_cost = max(problem.sunk_cost, old.sunk_cost if SUNK_COST in history.written else 0.0)
    now = max(problem.now, old.now)
    merged = replace(problem, now=now, tasks=tuple(tasks), enterprises=enterprises, sunk_cost=sunk_cost)
    if violations := problem_violations(merged):
        note = " (with the chain's progress carried over)"
        raise InvalidInputError(replace(fault, description=fault.description + note) for fault in violations)
    reports = {
        task.id: reports[task.id]
        for task in tasks
        if task.id in reports
        and task.actual == earlier[task.id].actual
        and all(not report.enterprise or task.offer_from(report.enterprise) for report in reports[task.id])
    }
    arcs = {(task.id, name) for task in tasks for name in task.predecessors if task.shipment_from(name) is None}
    news = {
        arc: scale.convert(item)
        for arc, item in history.shipment_news.items()
        if arc in arcs and (item.destination is None or item.destination in partners)
    }
    same_routes = {(route.origin, route.destination) for route in set(old.routes).intersection(problem.routes)}
    former = {pair: scale.convert(listed) for pair, listed in history.former_routes.items() if pair in same_routes}
    in_force, settings = scale.convert(chain.committed_plan), scale.convert(chain.settings)
    chain = replace(chain, problem=merged, committed_plan=in_force, settings=settings)
    history = EventHistory(
        capacity=logs, reports=reports, written=history.written, shipment_news=news, former_routes=former
    )
    return replace(state, chain=chain, history=history)


def _time_scale(old: Problem, new: Problem) -> TimeScale:
    before, after = chain_timeline(old), chain_timeline(new)
    return TimeScale(after.to_number(before.origin), before.unit_seconds / after.unit_seconds)


def _without_lost_run(task: Task, old: Task | None, reports: Reports) -> Task:
    """A stale copy must not bring back work that has been given up since."""
    is_lost = old is not None and task.actual is not None and was_given_up(reports, task.actual)
    return replace(task, actual=None) if is_lost else task


def _with_inherited_due(task: Task, old: Task | None, history: EventHistory, followed: set[str]) -> Task:
    """`followed` has the tasks that the new problem gives a new successor, which may be the cancelled one again."""
    if old is None or task.due is not None or task.id in followed or old.due is None:
        return task
    if ("task", task.id, INHERITED_DUE) not in history.written:
        return task
    return replace(task, due=max(old.due, 0.0), late_penalty=old.late_penalty)


def _carried_over(task: Task, old: Task | None, partners: set[str]) -> Task:
    if old is None:
        return task
    # A stated actual corrects the stored one, unless it is a stale copy that knows less.
    actual = task.actual if _detail(task.actual) >= _detail(old.actual) else old.actual
    actual = actual and with_remaining(actual, old.actual)
    committed = task.committed
    if (held := old.committed) and held.enterprise in partners:
        committed = Commitment(held.enterprise, max(held.start, 0.0), max(held.since, 0.0))
    offers = task.offers
    if actual and task.offer_from(actual.enterprise) is None and (taken := old.offer_from(actual.enterprise)):
        offers += (taken,)
    return replace(task, offers=offers, actual=actual, committed=committed)


def _with_shipments(task: Task, old: Task | None, finished: set[str], partners: set[str]) -> Task:
    """A recorded shipment is kept while it fits the new problem, unless that states its own."""
    kept = tuple(
        replace(shipment, arrival=max(shipment.arrival, 0.0))
        for shipment in (old.shipments if old else ())
        if shipment.predecessor in finished.intersection(task.predecessors)
        and shipment.destination in partners
        and task.shipment_from(shipment.predecessor) is None
    )
    return replace(task, shipments=(*task.shipments, *kept)) if kept else task


def _detail(actual: Actual | None) -> int:
    """Ranks no report, a start, an inferred end and a reported end."""
    return 0 if actual is None else 1 if actual.end is None else 2 if actual.inferred else 3


def _restated(log: CapacityLog, enterprise: Enterprise, problem: Problem) -> CapacityLog:
    """Windows that only repeat what events said are left to those events. One that differs takes over its id."""
    from_events = set(_windows(replace(log, stated=()), enterprise, problem))
    stated = tuple(window for window in enterprise.capacity_windows if window not in from_events)
    taken_over = {window.id for window in stated} - {""}
    facts = tuple(fact for fact in log.facts if fact.change.window_id not in taken_over)
    return CapacityLog(stated=stated, facts=before_problem(facts))


def _with_windows(enterprise: Enterprise, log: CapacityLog | None, problem: Problem) -> Enterprise:
    if log is None:
        return enterprise
    return replace(enterprise, capacity_windows=_windows(log, enterprise, problem))


def _windows(log: CapacityLog, enterprise: Enterprise, problem: Problem) -> tuple[CapacityWindow, ...]:
    return windows_of(log, usual_slots(enterprise), chain_timeline(problem), longest_time(problem))
