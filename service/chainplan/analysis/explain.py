"""Why a plan is as it is."""

import numpy as np

from chainplan.analysis.changes import task_changes
from chainplan.analysis.notes import costly_waits
from chainplan.analysis.reasons import critical_step, late_reason
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.slack import task_slacks
from chainplan.analysis.slots import slot_periods
from chainplan.analysis.waits import critical_path
from chainplan.model.analysis import EnterpriseShare, PlanAnalysis, Shipment
from chainplan.model.plan import Plan
from chainplan.model.problem import Enterprise, Problem
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import NO_SITE, Reals
from chainplan.timing.encoding import Encoding
from chainplan.timing.working_time import worked


def explain(problem: Problem, plan: Plan) -> PlanAnalysis:
    """The plan's arrays must be in the order of this problem's tasks and enterprises."""
    schedule = Schedule(Encoding(problem), plan)
    path = critical_path(schedule)
    return PlanAnalysis(
        slacks=task_slacks(schedule),
        critical_path=tuple(critical_step(schedule, delay) for delay in path),
        production_cost=round(float(schedule.production.cost.sum()), 6),
        transport_cost=round(float(schedule.transport.cost.sum()), 6),
        penalty=round(schedule.encoding.dates.penalty(plan.ends), 6),
        sunk_cost=problem.sunk_cost,
        notes=costly_waits(schedule),
        enterprises=_enterprise_shares(schedule),
        shipments=_shipments(schedule),
        late_reason=late_reason(schedule, path),
        changes=task_changes(schedule.encoding, plan),
    )


def _enterprise_shares(schedule: Schedule) -> tuple[EnterpriseShare, ...]:
    makers, count = schedule.plan.enterprises, len(schedule.problem.enterprises)
    task_counts = np.bincount(makers, minlength=count)
    production = np.bincount(makers, schedule.production.cost, count).round(6)
    transport = np.bincount(makers[schedule.encoding.targets], schedule.transport.cost, count).round(6)
    busy = np.bincount(makers, _working_times(schedule), count).round(6)
    return tuple(
        EnterpriseShare(
            enterprise=schedule.problem.enterprises[number].id,
            task_count=int(task_counts[number]),
            production_cost=float(production[number]),
            transport_cost=float(transport[number]),
            busy_time=float(busy[number]),
            load=_load(float(busy[number]), _slot_time(schedule, schedule.problem.enterprises[number])),
        )
        for number in np.flatnonzero(task_counts).tolist()
    )


def _working_times(schedule: Schedule) -> Reals:
    """The planned durations, and for work that has started the working time that it really spans."""
    times = schedule.production.duration.copy()
    for task in np.flatnonzero(schedule.encoding.started).tolist():
        times[task] = schedule.worked(task, pausing=True)
    return times


def _slot_time(schedule: Schedule, enterprise: Enterprise) -> float:
    """Open time up to the plan's end, counted once for each slot."""
    return sum(
        slots * worked(schedule.problem, enterprise, start, end, pausing=False)
        for start, end, slots in slot_periods(enterprise, 0.0, schedule.makespan)
    )


def _load(busy_time: float, slot_time: float) -> float:
    """Reported work may exceed the slots, but a load stops at 1."""
    return round(busy_time / max(slot_time, busy_time), 6) if busy_time > EPSILON else 0.0


def _shipments(schedule: Schedule) -> tuple[Shipment, ...]:
    encoding, legs = schedule.encoding, schedule.legs
    is_planned = legs.origins != schedule.plan.enterprises[encoding.targets]
    shipments = []
    for arc in np.flatnonzero(is_planned | (encoding.recorded["site"] != NO_SITE)).tolist():
        source, target, (there, arrives, paid) = (
            encoding.sources[arc],
            encoding.targets[arc],
            encoding.recorded.item(arc),
        )
        if there != NO_SITE:
            leaves = min(float(schedule.plan.ends[source] + encoding.arcs["lag"][arc]), arrives)
            shipments.append(
                _shipment(schedule, arc, (schedule.plan.enterprises[source], there), (leaves, arrives), paid)
            )
        if is_planned[arc]:
            way, cost = (legs.origins[arc], schedule.plan.enterprises[target]), legs.terms.cost[arc] - paid
            shipments.append(_shipment(schedule, arc, way, schedule.shipment_times(arc), cost))
    return tuple(shipments)


def _shipment(
    schedule: Schedule, arc: int, sites: tuple[int, int], times: tuple[float, float], cost: float
) -> Shipment:
    problem = schedule.problem
    return Shipment(
        from_task=problem.tasks[schedule.encoding.sources[arc]].id,
        to_task=problem.tasks[schedule.encoding.targets[arc]].id,
        origin=problem.enterprises[sites[0]].id,
        destination=problem.enterprises[sites[1]].id,
        departure=round(float(times[0]), 6),
        arrival=round(float(times[1]), 6),
        cost=round(float(cost), 6),
    )
