"""Lays out each enterprise's timetables: its free slots and its working time from now on.

A site has one timetable for each way in which work may pause. Timetable `way * sites + site` is that of the site.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np

from chainplan.model.problem import Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arrays import NOISE, STEP, Calendars, Flags, Reals, Records
from chainplan.timing.capacity import booked_slots, closures, slot_profile
from chainplan.timing.working_time import frame_of, is_within, last_unbroken_ends, lay_out, open_hours, without

OVER_BREAKS, OVER_CLOSURES, NEVER = range(3)
"""When a task pauses: over its calendar's breaks; over closures too; or never."""

Steps = list[tuple[float, int]]
"""(start, slots), each holding until the next."""

_ALWAYS = np.array([[-FOREVER, FOREVER]])


class Span(NamedTuple):
    enterprise: str
    start: float
    end: float


class Timetable(NamedTuple):
    """Closures at either end are not steps but `opens` and `closes`, so that a task always fits somewhere."""

    hours: Reals
    opens: float
    closes: float
    steps: Steps


def timetables_of(
    problem: Problem, offers: Records, taken: Iterable[Span], horizon: float, wanted: set[int]
) -> list[Timetable]:
    """What bookings and `taken` leave free, with calendars exact up to `horizon`.

    A timetable that is not `wanted` is a copy of the site's first.
    """
    held, sites = defaultdict(list), len(problem.enterprises)
    for span in taken:
        held[span.enterprise].append((span.start, span.end, 1))
    timetables = {}
    for site, (enterprise, bids) in enumerate(zip(problem.enterprises, _bids(offers, sites), strict=True)):
        booked = [(each.start, each.end or 0.0, booked_slots(each)) for each in enterprise.bookings]
        steps = _free_steps(enterprise, held[enterprise.id] + booked, problem.now, max(bids, 1))
        # Beginning well before now keeps the made-up first shift clear of any real start.
        hours = open_hours(frame_of(problem), enterprise.calendar, problem.now - 1, horizon)
        timetables[site] = _timetable(hours, steps)
        if (number := OVER_CLOSURES * sites + site) in wanted:
            timetables[number] = _timetable(without(hours, closures(enterprise)), steps)
        if (number := NEVER * sites + site) in wanted:
            timetables[number] = _timetable(_ALWAYS, _closed_outside(hours, steps))
    ways = max(timetables, default=0) // max(sites, 1) + 1
    return [timetables.get(number, timetables[number % sites]) for number in range(ways * sites)]


def _needs_slot(offers: Records) -> Flags:
    """An offer that is steady from the outset has had its slot set aside."""
    needs: Flags = (offers["duration"] > EPSILON) & ~offers["steady"]
    return needs


def _bids(offers: Records, sites: int) -> list[int]:
    """How many tasks could need a slot at each site."""
    counts: list[int] = np.bincount(offers["site"][_needs_slot(offers)], minlength=sites).tolist()
    return counts


def _free_steps(enterprise: Enterprise, taken: list[tuple[float, float, int]], now: float, most: int) -> Steps:
    """A chain in a pool has thousands of bookings, so this loop is kept lean."""
    changes: dict[float, int] = defaultdict(int)
    earlier = 0
    for moment, slots in slot_profile(enterprise):
        changes[max(moment, now)] += slots - earlier
        earlier = slots
    for start, end, slots in taken:
        if end > now and end - start > EPSILON:
            changes[start if start > now else now] -= slots
            changes[end] += slots
    steps, free, shown = [], 0, -1
    for moment in sorted(changes):
        free += changes[moment]
        if (usable := 0 if free < 0 else most if free > most else free) != shown:
            steps.append((moment, shown := usable))
    return steps


def _merged(steps: Iterable[tuple[float, int]]) -> Steps:
    return [next(alike) for _, alike in groupby(steps, key=lambda step: step[1])]


def _closed_outside(hours: Reals, steps: Steps) -> Steps:
    """The steps, with no slot outside the hours."""
    starts, slots = np.array(steps).T
    edges = np.union1d(starts, hours[(hours > starts[0]) & (hours < FOREVER)])
    usable = slots[np.searchsorted(starts, edges, "right") - 1] * is_within(hours, edges)
    return _merged(zip(edges.tolist(), usable.astype(int).tolist(), strict=True))


def _timetable(hours: Reals, steps: Steps) -> Timetable:
    """Slots matter only in working time, so a step that holds none is left to the step before it."""
    if len(hours) > 1:
        edges = np.array([*(start for start, _ in steps), FOREVER])
        next_opening = hours[np.searchsorted(hours[:, 1], edges[:-1] + NOISE, "right"), 0]
        steps = _merged(compress(steps, next_opening < edges[1:] - NOISE))
    closes, steps = (steps[-1][0], steps[:-1]) if steps[-1][1] == 0 else (FOREVER, steps)
    if not steps:
        return Timetable(hours, closes, -FOREVER, [(closes, 1)])
    steps = steps[steps[0][1] == 0 :]
    return Timetable(hours, steps[0][0], closes, steps)


def apply_timetables(problem: Problem, offers: Records, timetables: list[Timetable]) -> None:
    """Fills in the offers' slots, and narrows their times to those in which their sites can do them at all."""
    needs_slot, own, sites = _needs_slot(offers), offers["timetable"] * _needs_slot(offers), len(problem.enterprises)
    offers["timetable"] = np.where(needs_slot, own, offers["site"])
    tracked = np.array(
        [
            max(slots for _, slots in each.steps) * any(0 < slots < bids for _, slots in each.steps)
            for each, bids in zip(timetables, _bids(offers, sites), strict=False)
        ]
    )
    offers["slots"] = tracked[offers["site"]] * needs_slot
    # Entry 0 of `slot_ends` is never taken: it serves the offers that wait for no slot.
    offers["last_slot"] = np.cumsum(tracked)[offers["site"]] * (offers["slots"] > 0)
    offers["steady"] = np.array([len(each.steps) == len(each.hours) == 1 for each in timetables])[own] | ~needs_slot
    opens, closes = np.array([(each.opens, each.closes) for each in timetables])[own].T
    for site in np.unique(offers["site"][own // sites == NEVER]).tolist():
        rows = np.flatnonzero(own == NEVER * sites + site)
        last_ends = last_unbroken_ends(problem, problem.enterprises[site].calendar, offers["duration"][rows])
        closes[rows] = np.minimum(closes[rows], last_ends)
    offers["ready"] = np.maximum(offers["ready"], opens * needs_slot)
    offers["closes"] = np.where(needs_slot, np.minimum(offers["closes"], closes), offers["closes"])


def packed(timetables: list[Timetable], *, backward: bool) -> tuple[Records, Records, Calendars]:
    """The timetables, steps and calendars of a network. Timetables with the same hours share their shifts."""
    distinct = {id(each.hours): each.hours for each in timetables}
    calendars, rows = lay_out([-hours[::-1, ::-1] if backward else hours for hours in distinct.values()])
    row_of = {key: row for row, key in enumerate(distinct)}
    rows, steps = rows[[row_of[id(each.hours)] for each in timetables]], list[tuple[float, int]]()
    sizes = np.array([len(each.steps) for each in timetables])
    rows["first_step"], rows["last_step"] = sizes.cumsum() - sizes, sizes.cumsum() - 1
    for each in timetables:
        edges, slots = [moment for moment, _ in each.steps[1:]], [slots for _, slots in each.steps]
        if backward:
            edges, slots = [-moment for moment in reversed(edges)], slots[::-1]
        steps.extend(zip([*edges, FOREVER], slots, strict=True))
    return rows, np.array(steps, STEP), calendars
