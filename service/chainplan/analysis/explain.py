"""Why a plan is as it is."""

import numpy as np

from chainplan.analysis.changes import task_changes
from chainplan.analysis.network import Network
from chainplan.analysis.reasons import critical_step, late_reason
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.slack import task_slacks
from chainplan.analysis.waits import critical_path
from chainplan.model.analysis import EnterpriseShare, PlanAnalysis, Shipment
from chainplan.model.plan import Plan, Times
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON


def explain(problem: Problem, plan: Plan) -> PlanAnalysis:
    """The plan's arrays must be in the order of this problem's tasks and enterprises."""
    schedule = Schedule(Network(problem), plan)
    path = critical_path(schedule)
    return PlanAnalysis(
        slacks=task_slacks(schedule),
        critical_path=tuple(critical_step(schedule, hold) for hold in path),
        production_cost=round(float(schedule.production.cost.sum()), 6),
        transport_cost=round(float(schedule.transport.cost.sum()), 6),
        enterprises=_enterprise_shares(schedule),
        shipments=_shipments(schedule),
        late_reason=late_reason(schedule, path),
        changes=task_changes(schedule.network, plan),
    )


def _enterprise_shares(schedule: Schedule) -> tuple[EnterpriseShare, ...]:
    makers, count = schedule.plan.enterprises, len(schedule.problem.enterprises)
    task_counts = np.bincount(makers, minlength=count)
    production = np.bincount(makers, schedule.production.cost, count).round(6)
    transport = np.bincount(makers[schedule.network.arcs.targets], schedule.transport.cost, count).round(6)
    busy = np.bincount(makers, _working_times(schedule), count).round(6)
    return tuple(
        EnterpriseShare(
            enterprise=schedule.problem.enterprises[number].id,
            task_count=int(task_counts[number]),
            production_cost=float(production[number]),
            transport_cost=float(transport[number]),
            busy_time=float(busy[number]),
            load=_load(float(busy[number]), schedule.sites[number].slot_time(schedule.makespan)),
        )
        for number in np.flatnonzero(task_counts).tolist()
    )


def _working_times(schedule: Schedule) -> Times:
    """The planned durations, and for work that has started the working time that it really spans."""
    times, plan = schedule.production.duration.copy(), schedule.plan
    for task in np.flatnonzero(schedule.network.started).tolist():
        until = schedule.site_of(task).working_time.until
        times[task] = until(plan.ends[task]) - until(plan.starts[task])
    return times


def _load(busy_time: float, slot_time: float) -> float:
    """Reported work may exceed the slots, but a load stops at 1."""
    return round(busy_time / max(slot_time, busy_time), 6) if busy_time > EPSILON else 0.0


def _shipments(schedule: Schedule) -> tuple[Shipment, ...]:
    tasks, enterprises, makers = schedule.problem.tasks, schedule.problem.enterprises, schedule.plan.enterprises
    sources, targets, _ = schedule.network.arcs
    shipped = makers[sources] != makers[targets]
    figures = (schedule.departures.round(6), schedule.arrivals.round(6), schedule.transport.cost.round(6))
    rows = zip(*(column[shipped].tolist() for column in (sources, targets, *figures)), strict=True)
    return tuple(
        Shipment(
            from_task=tasks[source].id,
            to_task=tasks[target].id,
            origin=enterprises[makers[source]].id,
            destination=enterprises[makers[target]].id,
            departure=departure,
            arrival=arrival,
            cost=cost,
        )
        for source, target, departure, arrival, cost in rows
    )
