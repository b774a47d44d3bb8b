"""The compiled replay of one plan under many draws at once. Each row of a table holds one value in all draws.

A task keeps its enterprise and its turn, and starts once its inputs are there and its planned duration fits. Having
started, it takes its drawn duration and pauses through closures. Draw 0 holds the planned values: a task that the plan
starts later than that draw would is held back on purpose, and so in every draw.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.analysis.network import Arcs, Flags
from chainplan.engine.jit import inline, lean_kernel
from chainplan.model.plan import Indices, Times
from chainplan.model.timeline import EPSILON

Deviations = NDArray[np.float32]
"""From -1 to 1: a row for each task and then for each arc, and a column for each draw."""


class SiteTables(NamedTuple):
    """The sites' steps and working intervals, end to end. A site's part runs from first_…[site] to the next's."""

    first_step: Indices
    step_starts: Times
    step_ends: Times
    step_slots: Indices
    first_interval: Indices
    opens: Times
    closes: Times
    worked: Times
    closes_for_good: Times


class TaskTables(NamedTuple):
    started: Flags
    earliest_starts: Times
    dues: Times
    deadline: float
    now: float


class PlanTables(NamedTuple):
    order: Indices
    sites: Indices
    starts: Times
    ends: Times
    durations: Times
    duration_spreads: Times
    earliest_departures: Times
    transits: Times
    transit_spreads: Times
    first_slot: Indices
    """Where each site's rows begin in `Outcomes.busy_until`. A site that cannot fill up has none."""


class Outcomes(NamedTuple):
    """A column for each draw. All but `ends` must start out as zeros."""

    makespans: Times
    missed: Flags
    ends: Times
    busy_until: Times
    """For each site, the latest ends of its tasks so far, in falling order."""
    scratch: Times


@lean_kernel
def replay(
    sites: SiteTables, tasks: TaskTables, arcs: Arcs, plan: PlanTables, deviations: Deviations, outcomes: Outcomes
) -> None:
    makespans, missed, ends, busy_until, times = outcomes
    for task in plan.order:
        site, task_ends = plan.sites[task], ends[task]
        slots = busy_until[plan.first_slot[site] : plan.first_slot[site + 1]]
        if tasks.started[task]:
            _carry_on(sites, plan, task, tasks.now, deviations[task], task_ends, missed)
        else:
            _fill(times, tasks.earliest_starts[task])
            for arc in range(arcs.first[task], arcs.first[task + 1]):
                _await_shipment(plan, arc, ends[arcs.sources[arc]], deviations[len(plan.order) + arc], times)
            _run(sites, plan, task, slots, deviations[task], times, task_ends, missed)
        if plan.durations[task] > EPSILON:
            _take_slot(slots, task_ends, times)
        _raise_to(makespans, task_ends)
        if tasks.dues[task] < np.inf:
            _mark_later(task_ends, tasks.dues[task], missed)
    _mark_later(makespans, tasks.deadline, missed)


@lean_kernel
def add_deviations(sums: Times, spreads: Times, deviations: Deviations) -> None:
    """Adds spread × deviation of every row to each draw. A matrix product would start threads of its own."""
    for row in range(len(spreads)):
        spread, values = spreads[row], deviations[row]
        if spread > 0:
            for draw in range(len(sums)):
                sums[draw] += spread * values[draw]


@inline
def _await_shipment(plan: PlanTables, arc: int, made: Times, deviations: Deviations, ready: Times) -> None:
    known, transit, spread = plan.earliest_departures[arc], plan.transits[arc], plan.transit_spreads[arc]
    for draw in range(len(ready)):
        ready[draw] = max(ready[draw], max(made[draw], known) + transit + spread * deviations[draw])


@inline
def _carry_on(
    sites: SiteTables, plan: PlanTables, task: int, now: float, deviations: Deviations, ends: Times, missed: Flags
) -> None:
    _fill(ends, plan.ends[task])
    site, duration, spread = plan.sites[task], plan.durations[task], plan.duration_spreads[task]
    if spread > 0:
        for draw in range(len(ends)):
            end = _work_end(sites, site, plan.starts[task], duration + spread * deviations[draw])
            missed[draw] |= end > sites.closes_for_good[site] + EPSILON
            ends[draw] = max(now, end)


@inline
def _run(
    sites: SiteTables,
    plan: PlanTables,
    task: int,
    slots: Times,
    deviations: Deviations,
    ready: Times,
    ends: Times,
    missed: Flags,
) -> None:
    site, duration, spread = plan.sites[task], plan.durations[task], plan.duration_spreads[task]
    if duration <= EPSILON:
        _run_undisturbed(plan, task, ready, ready, deviations, ends)
        return
    slot_count, calm_until = _calm_spell(sites, site, ready)
    if slot_count:
        freed = slots[slot_count - 1] if slot_count <= len(slots) else ready
        _run_undisturbed(plan, task, ready, freed, deviations, ends)
        # The spread is allowed for, since the planned duration must fit as well as the drawn one.
        if calm_until == np.inf or not _count_above(ends, calm_until - spread):
            return
    as_planned = _first_fit(sites, site, slots, 0, ready[0], duration)
    held_until = plan.starts[task] if as_planned < plan.starts[task] - EPSILON else 0.0
    for draw in range(len(ends)):
        start = _first_fit(sites, site, slots, draw, max(ready[draw], held_until), duration)
        ends[draw] = _work_end(sites, site, start, duration + spread * deviations[draw])
        missed[draw] |= ends[draw] > sites.closes_for_good[site] + EPSILON


@inline
def _run_undisturbed(
    plan: PlanTables, task: int, ready: Times, freed: Times, deviations: Deviations, ends: Times
) -> None:
    duration, spread = plan.durations[task], plan.duration_spreads[task]
    held_until = plan.starts[task] if max(ready[0], freed[0]) < plan.starts[task] - EPSILON else 0.0
    for draw in range(len(ends)):
        ends[draw] = max(ready[draw], freed[draw], held_until) + duration + spread * deviations[draw]


@inline
def _calm_spell(sites: SiteTables, site: int, ready: Times) -> tuple[int, float]:
    """The slots that the site has when the task is ready in every draw, and until when it stays open with them.

    No slots means that it is closed, or that it changes between one draw and another.
    """
    step = _first_above(sites.step_ends, sites.first_step[site], sites.first_step[site + 1], ready[0])
    interval = _first_above(sites.closes, sites.first_interval[site], sites.first_interval[site + 1], ready[0])
    since = max(sites.step_starts[step], sites.opens[interval])
    is_calm = since == 0 or _count_above(ready, since - EPSILON) == len(ready)
    until = min(sites.step_ends[step], sites.closes[interval], sites.closes_for_good[site])
    return sites.step_slots[step] if is_calm else 0, until


@inline
def _count_above(times: Times, limit: float) -> int:
    count = 0
    for draw in range(len(times)):
        count += times[draw] > limit
    return count


@inline
def _first_fit(sites: SiteTables, site: int, slots: Times, draw: int, start: float, work: float) -> float:
    """The earliest start with a slot throughout. With n slots, the task that ends n-th last must have ended."""
    step = _first_above(sites.step_ends, sites.first_step[site], sites.first_step[site + 1], start + EPSILON)
    while True:
        count, step_start, step_end = sites.step_slots[step], sites.step_starts[step], sites.step_ends[step]
        freed = np.inf if count == 0 else slots[count - 1, draw] if count <= len(slots) else 0.0
        if freed > max(start, step_start) + EPSILON:
            start = min(freed, step_end)
        if step_end == np.inf:
            return start
        if start < step_end - EPSILON and _work_end(sites, site, start, work) <= step_end + EPSILON:
            return start
        step += 1


@inline
def _work_end(sites: SiteTables, site: int, start: float, work: float) -> float:
    past_last = sites.first_interval[site + 1]
    begins = _first_above(sites.closes, sites.first_interval[site], past_last, start)
    total = sites.worked[begins] + max(0.0, start - sites.opens[begins]) + work
    ends = _first_above(sites.worked, begins + 1, past_last, total - EPSILON) - 1
    return float(sites.opens[ends] + total - sites.worked[ends])


@inline
def _first_above(rising: Times, low: int, high: int, value: float) -> int:
    while low < high:
        middle = (low + high) // 2
        if rising[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _take_slot(slots: Times, ends: Times, carried: Times) -> None:
    for draw in range(len(ends)):
        carried[draw] = ends[draw]
    for rank in range(len(slots)):
        busy_until = slots[rank]
        for draw in range(len(ends)):
            held, new = busy_until[draw], carried[draw]
            busy_until[draw], carried[draw] = max(held, new), min(held, new)


@inline
def _fill(times: Times, time: float) -> None:
    for draw in range(len(times)):
        times[draw] = time


@inline
def _raise_to(times: Times, floors: Times) -> None:
    for draw in range(len(times)):
        times[draw] = max(times[draw], floors[draw])


@inline
def _mark_later(ends: Times, latest_end: float, missed: Flags) -> None:
    for draw in range(len(ends)):
        missed[draw] |= ends[draw] > latest_end + EPSILON
