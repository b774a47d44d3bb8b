"""How much room a plan leaves: before its dates, and for each task."""

from typing import Any

import numpy as np

from chainplan.analysis.schedule import Schedule, no_slots_taken
from chainplan.model.analysis import TaskSlack
from chainplan.model.plan import Plan
from chainplan.model.problem import Problem
from chainplan.model.timeline import FOREVER
from chainplan.timing.arcs import arrival
from chainplan.timing.arrays import TIMING, Network, Reals, Record, row_type
from chainplan.timing.slots import hold_slot, obstacle, place


def deadline_slack(problem: Problem, plan: Plan) -> float | None:
    """The least room before the deadline or an unfinished task's due date: negative when late, None with no dates."""
    ends = zip(problem.tasks, plan.ends.tolist(), strict=True)
    margins = [task.due - end for task, end in ends if task.due is not None and not task.finished]
    if problem.deadline is not None:
        margins.append(problem.deadline - plan.makespan)
    return round(min(margins), 6) + 0.0 if margins else None


def task_slacks(schedule: Schedule) -> tuple[TaskSlack, ...]:
    """Decodes the plan backward, so that every task is as late as it can be. So all can use up their slack together."""
    encoding, plan, network = schedule.encoding, schedule.plan, schedule.backward
    floors = (-np.maximum(plan.ends, np.minimum(encoding.dues, schedule.makespan))).tolist()
    entry, slot_ends, slacks = row_type(TIMING), no_slots_taken(), [0.0] * len(floors)
    # A task that has started asks nothing of its predecessors.
    timing: Any = [entry(0, site, -FOREVER, -FOREVER) for site in plan.enterprises.tolist()]
    for task in encoding.in_order_of(plan.ends)[::-1].tolist():
        offer, start = network.offers[schedule.choice[task]], float(plan.starts[task])
        limit = max(floors[task], arrival(network, timing, task, offer))
        if not encoding.started[task]:
            slacks[task] = max(0.0, -place(network, slot_ends, offer, limit)[1] - start)
            timing[task] = timing[task]._replace(end=-start - slacks[task])
        elif not encoding.finished[task]:
            slacks[task] = _room_to_overrun(network, slot_ends, offer, limit, -float(plan.ends[task]))
        hold_slot(slot_ends, offer, -start - slacks[task] * (not encoding.started[task]))
    named = zip(schedule.problem.tasks, slacks, strict=True)
    return tuple(TaskSlack(task.id, round(float(slack), 6)) for task, slack in named)


def _room_to_overrun(backward: Network, slot_ends: Reals, offer: Record, limit: float, end: float) -> float:
    """For how long a running task could keep its slot. Times are those of the backward network."""
    while blocked := obstacle(backward, slot_ends, offer, limit, end):
        limit = blocked[0]
    return max(0.0, end - limit)
