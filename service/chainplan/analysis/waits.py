"""What keeps a task from starting earlier, and the critical path that follows from it."""

from typing import NamedTuple

import numpy as np

from chainplan.analysis.network import NOBODY
from chainplan.analysis.schedule import Schedule
from chainplan.model.analysis import Wait
from chainplan.model.timeline import EPSILON, FOREVER


class Hold(NamedTuple):
    """Why `task` cannot start before `until`. `lost` is the time that this cause adds to the path."""

    task: int
    wait: Wait
    until: float
    blocker: int = NOBODY
    lost: float = 0.0
    by_window: bool = False
    """A capacity window closes the enterprise, rather than its calendar."""


def critical_path(schedule: Schedule) -> list[Hold]:
    """The chain of waits that leads to the worst overrun, or to the last end when nothing is late."""
    if not schedule.problem.tasks:
        return []
    decisive = schedule.overruns if schedule.overruns.max() > EPSILON else schedule.plan.ends
    order = schedule.network.in_order_of(decisive)
    task, path = int(order[-1]), {}
    # A plan that breaks the rules can be sent for analysis too, and its waits may form a circle.
    while task != NOBODY and task not in path:
        path[task] = _hold_on(schedule, task)
        task = path[task].blocker
    return list(path.values())[::-1]


def _hold_on(schedule: Schedule, task: int) -> Hold:
    start = float(schedule.plan.starts[task])
    if schedule.network.started[task]:
        return Hold(task, Wait.NOTHING, start)
    hold = _last_input(schedule, task)
    if hold.until < start - EPSILON and schedule.needs_slot[task]:
        hold = _first_free_slot(schedule, hold, _slot_holders(schedule, task))
    if hold.until < start - EPSILON:
        is_committed = schedule.problem.tasks[task].committed is not None
        return Hold(task, Wait.COMMITMENT if is_committed else Wait.NOTHING, start, lost=start - hold.until)
    if hold.wait is Wait.ENTERPRISE_CLOSED and hold.blocker != NOBODY:
        alone = _first_free_slot(schedule, _release(schedule, task), [])
        if alone.until >= start - EPSILON:
            return alone
    return hold


def _release(schedule: Schedule, task: int) -> Hold:
    earliest = float(schedule.network.earliest_starts[task])
    lost = earliest - schedule.problem.now
    return Hold(task, Wait.RELEASE if lost > EPSILON else Wait.NOTHING, earliest, lost=lost)


def _last_input(schedule: Schedule, task: int) -> Hold:
    release, arcs = _release(schedule, task), schedule.network.arcs
    arc = max(arcs.into(task), key=schedule.arrivals.__getitem__, default=None)
    if arc is None or schedule.arrivals[arc] < release.until - EPSILON:
        return release
    transit = float(schedule.transport.duration[arc])
    wait = Wait.TRANSPORT if transit > EPSILON else Wait.PREDECESSOR
    return Hold(task, wait, float(schedule.arrivals[arc]), int(arcs.sources[arc]), transit)


def _slot_holders(schedule: Schedule, task: int) -> list[int]:
    """The other tasks at its enterprise that start no later, the last to end first."""
    plan = schedule.plan
    ahead = (plan.enterprises == plan.enterprises[task]) & (plan.starts <= plan.starts[task] + EPSILON)
    ahead[task] = False
    holders = np.flatnonzero(ahead & schedule.needs_slot)
    ordered: list[int] = holders[np.argsort(-plan.ends[holders], kind="stable")].tolist()
    return ordered


def _first_free_slot(schedule: Schedule, hold: Hold, holders: list[int]) -> Hold:
    """Moves on from obstacle to obstacle until the task fits, and returns the last of them."""
    while hold.until < FOREVER and (obstacle := _obstacle(schedule, hold, holders)) is not None:
        hold = obstacle
    return hold


def _obstacle(schedule: Schedule, hold: Hold, holders: list[int]) -> Hold | None:
    task, start, site, plan = hold.task, hold.until, schedule.site_of(hold.task), schedule.plan
    if (opens := site.calendar.next_open(start)) > start + EPSILON:
        return _closed_until(hold, opens, by_window=False)
    end = site.calendar.end_of(start, float(schedule.production.duration[task]))
    for step_start, step_end, slots in site.steps(start, end):
        if not slots:
            return _closed_until(hold, step_end, by_window=True)
        if slots <= len(holders) and plan.ends[holder := holders[slots - 1]] > max(start, step_start) + EPSILON:
            freed = float(plan.ends[holder])
            if freed > step_end + EPSILON:
                return _closed_until(hold, step_end, by_window=True)
            return Hold(task, Wait.ENTERPRISE_BUSY, freed, holder, freed - max(start, float(plan.starts[holder])))
    return None


def _closed_until(earlier: Hold, until: float, *, by_window: bool) -> Hold:
    """The path goes on through whatever made the task run into the closure."""
    was_closed = earlier.wait is Wait.ENTERPRISE_CLOSED
    lost = until - earlier.until + (earlier.lost if was_closed else 0.0)
    return Hold(earlier.task, Wait.ENTERPRISE_CLOSED, until, earlier.blocker, lost, by_window or earlier.by_window)
