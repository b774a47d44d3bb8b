"""What keeps a task from starting earlier, and the critical path that follows from it."""

from typing import NamedTuple

import numpy as np

from chainplan.analysis.gaps import Gap, gap_before
from chainplan.analysis.schedule import Schedule, no_slots_taken
from chainplan.model.analysis import Wait
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import NO_TASK, Reals
from chainplan.timing.slots import hold_slot, obstacle
from chainplan.timing.working_time import work_span

_UNAVAILABLE = (Wait.ENTERPRISE_CLOSED, Wait.BOOKING)


class Delay(NamedTuple):
    """Why `task` cannot start before `until`. `lost` is the time that this cause adds to the path."""

    task: int
    wait: Wait
    until: float
    blocker: int = NO_TASK
    lost: float = 0.0
    gap: Gap | None = None
    """The first window or booking that it runs into."""
    arc: int | None = None
    """The input that it waits for."""


def critical_path(schedule: Schedule) -> list[Delay]:
    """The chain of waits that leads to the worst overrun, or to the last end when nothing is late."""
    if not schedule.problem.tasks:
        return []
    decisive = schedule.overruns if schedule.overruns.max() > EPSILON else schedule.plan.ends
    return path_to(schedule, int(schedule.encoding.in_order_of(decisive)[-1]))


def path_to(schedule: Schedule, task: int) -> list[Delay]:
    path = {}
    # A plan that breaks the rules can be sent for analysis too, and its waits may form a circle.
    while task != NO_TASK and task not in path:
        path[task] = delay_of(schedule, task)
        task = path[task].blocker
    return list(path.values())[::-1]


def delay_of(schedule: Schedule, task: int) -> Delay:
    start = float(schedule.plan.starts[task])
    if schedule.encoding.started[task]:
        return Delay(task, Wait.NOTHING, start)
    delay = _last_input(schedule, task)
    if delay.until < start - EPSILON and schedule.needs_slot[task]:
        delay = _first_free_slot(schedule, delay, _slot_holders(schedule, task))
    if delay.until < start - EPSILON:
        wait = Wait.NOTHING if schedule.problem.tasks[task].committed is None else Wait.COMMITMENT
        return Delay(task, Wait.PIN if schedule.encoding.pins.holds[task] else wait, start, lost=start - delay.until)
    if delay.wait in _UNAVAILABLE and delay.blocker != NO_TASK:
        alone = _first_free_slot(schedule, _release(schedule, task), [])
        if alone.until >= start - EPSILON:
            return alone
    return delay


def _release(schedule: Schedule, task: int) -> Delay:
    released, pinned = float(schedule.encoding.earliest_starts[task]), float(schedule.encoding.pinned_starts[task])
    earliest, wait = (pinned, Wait.PIN) if pinned >= released else (released, Wait.RELEASE)
    lost = earliest - schedule.problem.now
    return Delay(task, wait if lost > EPSILON else Wait.NOTHING, earliest, lost=lost)


def _last_input(schedule: Schedule, task: int) -> Delay:
    release, arcs = _release(schedule, task), range(*schedule.encoding.first_before[task : task + 2])
    arrivals = {arc: schedule.shipment_times(arc)[1] for arc in arcs}
    arc = max(arcs, key=arrivals.__getitem__, default=None)
    if arc is None or arrivals[arc] < release.until - EPSILON:
        return release
    source = int(schedule.encoding.sources[arc])
    lag, transit = float(schedule.legs.arcs["lag"][arc]), float(schedule.transport.duration[arc])
    if schedule.legs.recorded[arc]:
        lag, transit = 0.0, max(lag, 0.0) + transit
    wait = Wait.LAG if lag > max(transit, EPSILON) else Wait.TRANSPORT if transit > EPSILON else Wait.PREDECESSOR
    return Delay(task, wait, arrivals[arc], source, transit, arc=arc)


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
    if (opens := max(start, offer.ready)) > ready + EPSILON:
        return _unavailable_until(schedule, delay, opens)
    if (blocked := obstacle(network, slot_ends, offer, start, end)) is None:
        return None
    (until, slots), plan = blocked, schedule.plan
    if not slots or plan.ends[holder := holders[slots - 1]] > until + EPSILON:
        return _unavailable_until(schedule, delay, until)
    return Delay(delay.task, Wait.ENTERPRISE_BUSY, until, holder, until - max(start, float(plan.starts[holder])))


def _unavailable_until(schedule: Schedule, earlier: Delay, until: float) -> Delay:
    """The path goes on through whatever made the task run into the closure or booking."""
    gap, lost = (
        gap_before(schedule.problem, schedule.enterprise_of(earlier.task), earlier.until, until),
        until - earlier.until,
    )
    if earlier.wait in _UNAVAILABLE:
        gap, lost = earlier.gap or gap, lost + earlier.lost
    wait = Wait.BOOKING if gap and gap.booking else Wait.ENTERPRISE_CLOSED
    return Delay(earlier.task, wait, until, earlier.blocker, lost, gap)
