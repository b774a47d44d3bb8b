"""Lays out each enterprise's timetables: its free slots and its working time from now on.

Timetable `site` has the calendar's hours. Timetable `sites + site` is for work that also pauses through closures.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from chainplan.model.problem import Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arrays import STEP, Calendars, Reals, Records
from chainplan.timing.capacity import closures, slot_profile
from chainplan.timing.working_time import lay_out, open_hours, without

Steps = list[tuple[float, int]]
"""(start, slots), each holding until the next."""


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
    problem: Problem, offers: Records, taken: Iterable[Span], horizon: float, pausing: bool
) -> list[Timetable]:
    """What is left beside the `taken` slots, with calendars exact up to `horizon`."""
    held = defaultdict(list)
    for span in taken:
        if span.end > problem.now and span.end - span.start > EPSILON:
            held[span.enterprise].append(span)
    frame, usual, paused = Problem(time_unit=problem.time_unit, start_time=problem.start_time), [], []
    for enterprise, bids in zip(problem.enterprises, _bids(offers, len(problem.enterprises)), strict=True):
        # Beginning well before now keeps the made-up first shift clear of any real start.
        hours = open_hours(frame, enterprise.calendar, problem.now - 1, horizon)
        usual.append(_timetable(hours, _free_steps(enterprise, held[enterprise.id], problem.now, max(bids, 1))))
        if pausing:
            paused.append(usual[-1]._replace(hours=without(hours, closures(enterprise))))
    return usual + paused


def _bids(offers: Records, sites: int) -> list[int]:
    """How many tasks could need a slot at each site."""
    counts: list[int] = np.bincount(offers["site"][offers["duration"] > EPSILON], minlength=sites).tolist()
    return counts


def _free_steps(enterprise: Enterprise, taken: list[Span], now: float, most: int) -> Steps:
    changes: Counter[float] = Counter()
    earlier = 0
    for moment, slots in slot_profile(enterprise):
        changes[max(moment, now)] += slots - earlier
        earlier = slots
    for span in taken:
        changes[max(span.start, now)] -= 1
        changes[span.end] += 1
    steps: Steps = []
    free = 0
    for moment in sorted(changes):
        free += changes[moment]
        usable = min(max(free, 0), most)
        if not steps or steps[-1][1] != usable:
            steps.append((moment, usable))
    return steps


def _timetable(hours: Reals, steps: Steps) -> Timetable:
    closes = steps.pop()[0] if steps[-1][1] == 0 else FOREVER
    if not steps:
        return Timetable(hours, closes, -FOREVER, [(closes, 1)])
    if steps[0][1] == 0:
        del steps[0]
    return Timetable(hours, steps[0][0], closes, steps)


def apply_timetables(offers: Records, timetables: list[Timetable], sites: int) -> None:
    """Fills in the offers' slots, and narrows their times to those in which their sites are open at all."""
    needs_slot, own = offers["duration"] > EPSILON, offers["timetable"]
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
