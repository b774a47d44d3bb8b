"""How much room a plan leaves: before its dates, and for each task."""

from typing import Any

import numpy as np

from chainplan.analysis.schedule import Schedule, no_slots_taken
from chainplan.model.analysis import TaskSlack
from chainplan.model.plan import Plan
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arcs import arrival
from chainplan.timing.arrays import TIMING, Network, Reals, Record, row_type
from chainplan.timing.dates import Dates
from chainplan.timing.slots import hold_slot, obstacle, place


def deadline_slack(problem: Problem, plan: Plan) -> float | None:
    """The least room before the deadline or an unfinished task's due date: negative when late, None with no dates."""
    ends = zip(problem.tasks, plan.ends.tolist(), strict=True)
    margins = [task.due - end for task, end in ends if task.due is not None and not task.finished]
    if problem.deadline is not None:
        margins.append(problem.deadline - plan.makespan)
    return round(min(margins), 6) + 0.0 if margins else None


def date_overruns(dates: Dates, plan: Plan) -> Reals:
    """By task, and then for the deadline: how far the plan ends after the date. Negative when it is in time."""
    return np.append(plan.ends - dates.dues, plan.makespan - dates.deadline)


def task_slacks(schedule: Schedule) -> tuple[TaskSlack, ...]:
    """All tasks can use up their slack together."""
    plan, limits = schedule.plan, np.minimum(schedule.encoding.dates.all_dues(), schedule.makespan)
    starts, ends = latest_times(schedule, np.maximum(plan.ends, limits))
    slacks = np.where(schedule.encoding.started, ends - plan.ends, starts - plan.starts).round(6) + 0.0
    return tuple(TaskSlack(task.id, slack) for task, slack in zip(schedule.problem.tasks, slacks.tolist(), strict=True))


def latest_times(schedule: Schedule, limits: Reals) -> tuple[Reals, Reals]:
    """The latest starts and ends within the limits, by decoding the plan backward. Running work can only end later."""
    encoding, plan, network = schedule.encoding, schedule.plan, schedule.backward
    starts, ends, floors, is_held = plan.starts.tolist(), plan.ends.tolist(), (-limits).tolist(), encoding.pins.holds
    entry, slot_ends = row_type(TIMING), no_slots_taken()
    timing: Any = [entry(0, site, -FOREVER, -FOREVER) for site in plan.enterprises.tolist()]
    for task in encoding.in_order_of(plan.ends)[::-1].tolist():
        offer = network.offers[schedule.choice[task]]
        limit = max(floors[task], arrival(network, timing, task, offer))
        if not encoding.started[task]:
            end, start = place(network, slot_ends, offer, limit)
            if -start > starts[task] + EPSILON and not is_held[task]:
                starts[task], ends[task] = -start, -end
            timing[task] = timing[task]._replace(end=-starts[task])
        elif not encoding.finished[task]:
            ends[task] += _room_to_overrun(network, slot_ends, offer, limit, -ends[task])
            # All that it asks of its predecessors is that they end no later.
            timing[task] = timing[task]._replace(start=-ends[task])
        hold_slot(slot_ends, offer, -starts[task])
    return np.array(starts), np.array(ends)


def _room_to_overrun(backward: Network, slot_ends: Reals, offer: Record, limit: float, end: float) -> float:
    """For how long a running task could keep its slot. Times are those of the backward network."""
    while blocked := obstacle(backward, slot_ends, offer, limit, end):
        limit = blocked[0]
    return max(0.0, end - limit)
