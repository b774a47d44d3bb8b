"""Pinned starts and the frozen zone, as limits on a task's enterprise and start."""

from typing import NamedTuple

import numpy as np

from chainplan.model.plan import Indices
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arrays import NO_SITE, Flags, Network, Reals, Records, plain
from chainplan.timing.working_time import work_span


class Pins(NamedTuple):
    """By task. A task that is free has NO_SITE, and starts from -FOREVER to FOREVER."""

    sites: Indices
    earliest: Reals
    latest: Reals

    @property
    def holds(self) -> Flags:
        return self.latest < FOREVER

    def broken_by(self, sites: Indices, starts: Reals) -> Flags:
        elsewhere: Flags = (self.sites != NO_SITE) & (self.sites != sites)
        return elsewhere | (starts < self.earliest - EPSILON) | (starts > self.latest + EPSILON)


def pins_of(problem: Problem, committed_sites: Indices, committed_starts: Reals, started: Flags) -> Pins:
    """A pinned start goes before the frozen zone, and leaves the enterprise open."""
    pinned = np.array([task.pinned_start for task in problem.tasks], float)
    frozen = np.isnan(pinned) & (committed_starts < problem.now + problem.frozen_for) & (problem.frozen_for > 0)
    starts, frozen = np.where(frozen, committed_starts, pinned), frozen & ~started
    free = np.isnan(starts) | started
    return Pins(
        np.where(frozen, committed_sites, NO_SITE), np.where(free, -FOREVER, starts), np.where(free, FOREVER, starts)
    )


def limit_starts(network: Network, offers: Records, latest: Reals) -> None:
    """Lowers each offer's `closes` to the end that it has if it starts at its `latest`."""
    calendars, timetables, rows = plain(network.calendars), plain(network.timetables), plain(offers)
    for number in np.flatnonzero(latest < FOREVER).tolist():
        offer, limit = rows[number], float(latest[number])
        start, end = limit, limit + offer.duration
        if not offer.steady:
            start, end = work_span(calendars, timetables[offer.timetable], limit, offer.duration)
        # A limit outside working hours must not admit the start of the next shift.
        offers["closes"][number] = min(offer.closes, end - 10 * EPSILON * (start > limit + EPSILON))


def free_pins(tasks: int) -> Pins:
    return Pins(np.full(tasks, NO_SITE, np.int32), np.full(tasks, -FOREVER), np.full(tasks, FOREVER))
