"""Lays out each enterprise's free capacity and working time from now on."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from chainplan.engine.layout import GUIDE, SHIFT, SITE, STEP, Calendars, Reals, Records
from chainplan.model.calendars import open_intervals
from chainplan.model.capacity import slot_profile
from chainplan.model.problem import Calendar, Enterprise, Problem
from chainplan.model.rules import Span
from chainplan.model.timeline import EPSILON, FOREVER

_GUIDES_PER_SHIFT = 4

Steps = list[tuple[float, int]]
"""(start, slots), each holding until the next."""


@dataclass(frozen=True, slots=True)
class Capacity:
    """Closures at either end are not steps but `opens` and `closes`, so that a task always fits somewhere."""

    opens: float
    closes: float
    steps: Steps
    tracked_slots: int
    """0 where tasks never have to wait for each other."""


def capacities(problem: Problem, started: Iterable[Span], bids: list[int]) -> list[Capacity]:
    """What is left beside the started work. `bids` counts the tasks that each enterprise could get."""
    running = defaultdict(list)
    for span in started:
        if span.end > problem.now and span.end - span.start > EPSILON:
            running[span.enterprise].append(span)
    return [
        _capacity(_free_steps(enterprise, running[enterprise.id], problem.now, max(most, 1)), most)
        for enterprise, most in zip(problem.enterprises, bids, strict=True)
    ]


def _free_steps(enterprise: Enterprise, running: list[Span], now: float, most: int) -> Steps:
    changes: Counter[float] = Counter()
    earlier = 0
    for moment, slots in slot_profile(enterprise):
        changes[max(moment, now)] += slots - earlier
        earlier = slots
    for span in running:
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


def _capacity(steps: Steps, bids: int) -> Capacity:
    closes = steps.pop()[0] if steps[-1][1] == 0 else FOREVER
    if not steps:
        return Capacity(closes, -FOREVER, [(closes, 1)], 0)
    if steps[0][1] == 0:
        del steps[0]
    contended = any(0 < slots < bids for _, slots in steps)
    return Capacity(steps[0][0], closes, steps, max(slots for _, slots in steps) if contended else 0)


@functools.lru_cache(maxsize=128)
def _working_time(calendar: Calendar | None, origin: datetime | None, unit: str, since: float, until: float) -> Reals:
    """Rows of (opens, closes). Work is taken to be continuous before `since` and from `until` on."""
    rows = [[-FOREVER, since]]
    clock = Problem(start_time=origin, time_unit=unit)
    for opens, closes in open_intervals(clock, Enterprise("", calendar=calendar), since):
        if opens > rows[-1][1]:
            rows.append([opens, closes])
        rows[-1][1] = closes
        if closes >= until:
            break
    rows[-1][1] = FOREVER
    return np.array(rows)


def lay_out(
    problem: Problem, free: list[Capacity], horizon: float, *, backward: bool
) -> tuple[Records, Records, Calendars]:
    """The sites, steps and calendars of a network. Calendars are exact up to `horizon`."""
    calendars, guidance = _lay_out_calendars(problem, horizon, backward=backward)
    sites, steps = [], list[tuple[float, int]]()
    for enterprise, capacity in zip(problem.enterprises, free, strict=True):
        sites.append((len(steps), len(steps) + len(capacity.steps) - 1, *guidance[enterprise.calendar]))
        edges, slots = [moment for moment, _ in capacity.steps[1:]], [slots for _, slots in capacity.steps]
        if backward:
            edges, slots = [-moment for moment in reversed(edges)], slots[::-1]
        steps.extend(zip([*edges, FOREVER], slots, strict=True))
    return np.array(sites, SITE), np.array(steps, STEP), calendars


def _lay_out_calendars(
    problem: Problem, horizon: float, *, backward: bool
) -> tuple[Calendars, dict[Calendar | None, tuple[float, ...]]]:
    """Also returns, for each calendar, the fields of a SITE that lead to it."""
    shifts, guides = [np.zeros(0, SHIFT)], [np.zeros(0, GUIDE)]
    guidance: dict[Calendar | None, tuple[float, ...]] = {}
    first_shift = first_guide = 0
    for calendar in dict.fromkeys(enterprise.calendar for enterprise in problem.enterprises):
        # Beginning well before now keeps the made-up first shift clear of any real start.
        hours = _working_time(calendar, problem.start_time, problem.time_unit, problem.now - 1, horizon)
        if len(hours) == 1:
            guidance[calendar] = (0, 0, 0.0, 0.0, 0.0)
            continue
        table = _shift_table(-hours[::-1, ::-1] if backward else hours)
        guide, rates = _guides(table, first_shift)
        guidance[calendar] = (first_guide, len(guide), table["closes"][0], *rates)
        first_shift, first_guide = first_shift + len(table), first_guide + len(guide)
        shifts.append(table)
        guides.append(guide)
    return Calendars(np.concatenate(shifts, dtype=SHIFT), np.concatenate(guides, dtype=GUIDE)), guidance


def _shift_table(hours: Reals) -> Records:
    table = np.zeros(len(hours), SHIFT)
    table["opens"], table["closes"] = hours.T
    table["idle"][1:] = np.cumsum(hours[1:, 0] - hours[:-1, 1])
    return table


def _guides(table: Records, first_shift: int) -> tuple[Records, list[float]]:
    """The guides to a calendar's shifts, and how many there are per unit of time and per unit of work."""
    guides, rates = np.zeros(_GUIDES_PER_SHIFT * len(table), GUIDE), []
    for field, closings in (("by_time", table["closes"]), ("by_work", table["closes"] - table["idle"])):
        rates.append(len(guides) / max(float(closings[-2] - closings[0]), EPSILON))
        beginnings = closings[0] + np.arange(len(guides)) / rates[-1]
        guides[field] = first_shift + np.searchsorted(closings, beginnings - 2 * EPSILON)
    return guides, rates
