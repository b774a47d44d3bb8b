"""What keeps a task from starting earlier, and the critical path that follows from it."""

from typing import NamedTuple

import numpy as np

from chainplan.analysis.schedule import Schedule, no_slots_taken
from chainplan.model.analysis import Wait
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import NO_TASK, Reals
from chainplan.timing.slots import hold_slot, obstacle
from chainplan.timing.working_time import work_span


class Delay(NamedTuple):
    """Why `task` cannot start before `until`. `lost` is the time that this cause adds to the path."""

    task: int
    wait: Wait
    until: float
    blocker: int = NO_TASK
    lost: float = 0.0
    by_window: bool = False
    """A capacity window closes the enterprise, rather than its calendar."""


def critical_path(schedule: Schedule) -> list[Delay]:
    """The chain of waits that leads to the worst overrun, or to the last end when nothing is late."""
    if not schedule.problem.tasks:
        return []
    decisive = schedule.overruns if schedule.overruns.max() > EPSILON else schedule.plan.ends
    order = schedule.encoding.in_order_of(decisive)
    task, path = int(order[-1]), {}
    # A plan that breaks the rules can be sent for analysis too, and its waits may form a circle.
    while task != NO_TASK and task not in path:
        path[task] = _delay_of(schedule, task)
        task = path[task].blocker
    return list(path.values())[::-1]


def _delay_of(schedule: Schedule, task: int) -> Delay:
    start = float(schedule.plan.starts[task])
    if schedule.encoding.started[task]:
        return Delay(task, Wait.NOTHING, start)
    delay = _last_input(schedule, task)
    if delay.until < start - EPSILON and schedule.needs_slot[task]:
        delay = _first_free_slot(schedule, delay, _slot_holders(schedule, task))
    if delay.until < start - EPSILON:
        is_committed = schedule.problem.tasks[task].committed is not None
        return Delay(task, Wait.COMMITMENT if is_committed else Wait.NOTHING, start, lost=start - delay.until)
    if delay.wait is Wait.ENTERPRISE_CLOSED and delay.blocker != NO_TASK:
        alone = _first_free_slot(schedule, _release(schedule, task), [])
        if alone.until >= start - EPSILON:
            return alone
    return delay


def _release(schedule: Schedule, task: int) -> Delay:
    earliest = float(schedule.encoding.earliest_starts[task])
    lost = earliest - schedule.problem.now
    return Delay(task, Wait.RELEASE if lost > EPSILON else Wait.NOTHING, earliest, lost=lost)


def _last_input(schedule: Schedule, task: int) -> Delay:
    release, arcs = _release(schedule, task), range(*schedule.encoding.first_before[task : task + 2])
    arrivals = {arc: schedule.shipment_times(arc)[1] for arc in arcs}
    arc = max(arcs, key=arrivals.__getitem__, default=None)
    if arc is None or arrivals[arc] < release.until - EPSILON:
        return release
    transit = float(schedule.transport.duration[arc])
    wait = Wait.TRANSPORT if transit > EPSILON else Wait.PREDECESSOR
    return Delay(task, wait, arrivals[arc], int(schedule.encoding.sources[arc]), transit)


def _slot_holders(schedule: Schedule, task: int) -> list[int]:
    """The other tasks at its enterprise that start no later, the last to end first."""
    plan = schedule.plan
    ahead = (plan.enterprises == plan.enterprises[task]) & (plan.starts <= plan.starts[task] + EPSILON)
    ahead[task] = False
    holders = np.flatnonzero(ahead & schedule.needs_slot)
    ordered: list[int] = holders[np.argsort(-plan.ends[holders], kind="stable")].tolist()
    return ordered


def _first_free_slot(schedule: Schedule, delay: Delay, holders: list[int]) -> Delay:
    """Moves on from obstacle to obstacle until the task fits, and returns the last of them."""
    slot_ends = no_slots_taken()
    for holder in holders[: schedule.offer_of(delay.task).slots]:
        hold_slot(slot_ends, schedule.offer_of(holder), float(schedule.plan.ends[holder]))
    while (further := _past_obstacle(schedule, delay, holders, slot_ends)) is not None:
        delay = further
    return delay


def _past_obstacle(schedule: Schedule, delay: Delay, holders: list[int], slot_ends: Reals) -> Delay | None:
    network, offer, ready = schedule.forward, schedule.offer_of(delay.task), delay.until
    start, end = work_span(network.calendars, network.timetables[offer.timetable], ready, offer.duration)
    if start > ready + EPSILON:
        return _closed_until(delay, start, by_window=False)
    if offer.ready > start + EPSILON:
        return _closed_until(delay, offer.ready, by_window=True)
    if (blocked := obstacle(network, slot_ends, offer, start, end)) is None:
        return None
    (until, slots), plan = blocked, schedule.plan
    if not slots or plan.ends[holder := holders[slots - 1]] > until + EPSILON:
        return _closed_until(delay, until, by_window=True)
    return Delay(delay.task, Wait.ENTERPRISE_BUSY, until, holder, until - max(start, float(plan.starts[holder])))


def _closed_until(earlier: Delay, until: float, *, by_window: bool) -> Delay:
    """The path goes on through whatever made the task run into the closure."""
    was_closed = earlier.wait is Wait.ENTERPRISE_CLOSED
    lost = until - earlier.until + (earlier.lost if was_closed else 0.0)
    return Delay(earlier.task, Wait.ENTERPRISE_CLOSED, until, earlier.blocker, lost, by_window or earlier.by_window)
