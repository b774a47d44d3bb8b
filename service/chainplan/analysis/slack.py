"""How much room a plan leaves: before its dates, and for each task."""

from bisect import insort
from collections import defaultdict

import numpy as np

from chainplan.analysis.schedule import Schedule
from chainplan.analysis.sites import Site
from chainplan.model.analysis import TaskSlack
from chainplan.model.plan import Plan
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER


def deadline_slack(problem: Problem, plan: Plan) -> float | None:
    """The least room before the deadline or an unfinished task's due date: negative when late, None with no dates."""
    ends = zip(problem.tasks, plan.ends.tolist(), strict=True)
    margins = [task.due - end for task, end in ends if task.due is not None and not task.finished]
    if problem.deadline is not None:
        margins.append(problem.deadline - plan.makespan)
    return round(min(margins), 6) + 0.0 if margins else None


def task_slacks(schedule: Schedule) -> tuple[TaskSlack, ...]:
    """Pushes every task as late as it can go, last first. So all tasks can use up their slack together."""
    network, plan = schedule.network, schedule.plan
    latest_ends = np.maximum(plan.ends, np.minimum(network.dues, schedule.makespan)).tolist()
    sources, transit = network.arcs.sources.tolist(), schedule.transport.duration.tolist()
    later_starts: defaultdict[int, list[float]] = defaultdict(list)
    slacks = [0.0] * len(latest_ends)
    for task in network.in_order_of(plan.ends)[::-1].tolist():
        start, taken = float(plan.starts[task]), later_starts[int(plan.enterprises[task])]
        if not network.started[task]:
            slacks[task] = _latest_start(schedule, task, latest_ends[task], taken) - start
            start += slacks[task]
            for arc in network.arcs.into(task):
                latest_ends[sources[arc]] = min(latest_ends[sources[arc]], start - transit[arc])
        elif not network.finished[task]:
            slacks[task] = _room_to_overrun(schedule, task, latest_ends[task], taken)
        if schedule.needs_slot[task]:
            insort(taken, start)
    named = zip(schedule.problem.tasks, slacks, strict=True)
    return tuple(TaskSlack(task.id, round(slack, 6)) for task, slack in named)


def _latest_start(schedule: Schedule, task: int, end: float, later_starts: list[float]) -> float:
    planned_start, work = float(schedule.plan.starts[task]), float(schedule.production.duration[task])
    if not schedule.needs_slot[task]:
        return max(planned_start, end - work)
    site = schedule.site_of(task)
    while (start := site.calendar.start_of(end, work)) > planned_start + EPSILON:
        end = _first_without_slot(site, start, site.calendar.end_of(start, work), later_starts)
        if end == FOREVER:
            return start
    return planned_start


def _room_to_overrun(schedule: Schedule, task: int, latest_end: float, later_starts: list[float]) -> float:
    end = float(schedule.plan.ends[task])
    return max(0.0, min(latest_end, _first_without_slot(schedule.site_of(task), end, latest_end, later_starts)) - end)


def _first_without_slot(site: Site, start: float, end: float, later_starts: list[float]) -> float:
    """The moment from which a closure, or the tasks that follow, leave no slot within the span; FOREVER if none."""
    for step_start, step_end, slots in site.steps(start, end):
        if slots <= len(later_starts):
            full_from = max(step_start, later_starts[slots - 1]) if slots else step_start
            if full_from < min(step_end, end) - EPSILON:
                return full_from
    return FOREVER
