"""Makes the instance that the search works on: the tasks that can still move, with the offers that are allowed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import Goals, Instance
from chainplan.engine.prepare.started import fold_started
from chainplan.model.population import Population
from chainplan.model.problem import Problem, Task
from chainplan.model.timeline import FOREVER, UNIT_SECONDS
from chainplan.timing.arrays import NO_SITE, NO_TASK, Flags, Reals, Records, Rows
from chainplan.timing.capacity import last_change
from chainplan.timing.encoding import Encoding
from chainplan.timing.networks import mirrored, networks
from chainplan.timing.pins import Pins, free_pins, limit_starts
from chainplan.timing.timetables import Span

_MOST_YEARS = 300
"""Calendars are laid out day by day. Later than this, work is taken to be continuous."""


class BeyondHorizonError(Exception):
    """A plan ends where the calendars are not laid out yet."""

    def __init__(self, end: float, reached: Population | None) -> None:
        self.end, self.reached = end, reached


@dataclass(frozen=True, slots=True)
class MovableWork:
    encoding: Encoding
    instance: Instance
    columns: Rows
    """Where each of the instance's tasks stands in the problem."""
    blocked: dict[int, str]
    """By offer, before pruning: why it cannot be used."""
    horizon: float
    """Calendars are laid out this far; a plan that ends later needs a new instance."""

    def check_horizon(self, end: float, reached: Population | None = None) -> None:
        if end > self.horizon:
            raise BeyondHorizonError(end, reached)

    @property
    def tasks(self) -> list[Task]:
        return [self.encoding.problem.tasks[column] for column in self.columns.tolist()]


def movable_work(
    encoding: Encoding,
    least_horizon: float = 0.0,
    *,
    among: Flags | None = None,
    held: tuple[Pins, Reals] | None = None,
) -> MovableWork:
    """`held` has the pins to obey, and each task's end in a plan that obeys them. Without it, none is obeyed."""
    problem, started = encoding.problem, fold_started(encoding)
    pins, ends = held or (free_pins(len(problem.tasks)), encoding.fixed_ends)
    columns = encoding.precedence_order(~encoding.started if among is None else among)
    numbers = np.full(len(problem.tasks), NO_TASK)
    numbers[columns] = np.arange(len(columns))
    task_of, held_at = numbers[encoding.offer_tasks], pins.sites[encoding.offer_tasks]
    kept = np.flatnonzero(
        encoding.allowed & (task_of != NO_TASK) & ((held_at == NO_SITE) | (held_at == encoding.offers["site"]))
    )
    kept = kept[np.argsort(task_of[kept], kind="stable")]
    first_offer, offers = np.searchsorted(task_of[kept], np.arange(len(columns) + 1)), started.offers.take(kept)
    blocked = {new: started.blocked[kept[new]] for new in np.flatnonzero(np.isin(kept, list(started.blocked))).tolist()}

    own = encoding.offer_tasks[kept]
    offers["ready"] = np.maximum(offers["ready"], pins.earliest[own])
    is_fixed = (pins.earliest == pins.latest)[own] & (np.diff(first_offer) == 1)[task_of[kept]]
    taken = [*encoding.spans.values(), *_set_aside(problem, offers, is_fixed, pins.latest[own], ends[own])]
    farthest = problem.now + _MOST_YEARS * 366 * UNIT_SECONDS["day"] / UNIT_SECONDS[problem.time_unit]
    horizon = min(max(least_horizon, _likely_horizon(encoding, offers)), farthest)
    forward, backward = networks(encoding, columns, first_offer.astype(np.uint32), offers, taken, horizon)
    limit_starts(forward, offers, pins.latest[own])
    instance = Instance(
        forward, backward._replace(offers=mirrored(offers)), _goals(encoding, columns, numbers, started.cost)
    )
    return MovableWork(encoding, instance, columns, blocked, horizon if horizon < farthest else FOREVER)


def _set_aside(problem: Problem, offers: Records, fixed: Flags, starts: Reals, ends: Reals) -> list[Span]:
    """Takes the slots of tasks with a fixed place in advance, so that any order of the others keeps clear of them."""
    offers["steady"], offers["duration"] = (
        fixed,
        np.where(fixed, ends - np.where(fixed, starts, 0.0), offers["duration"]),
    )
    places = zip(offers["site"][fixed].tolist(), starts[fixed].tolist(), ends[fixed].tolist(), strict=True)
    return [Span(problem.enterprises[site].id, start, end) for site, start, end in places]


def _likely_horizon(encoding: Encoding, offers: Records) -> float:
    """Past every window, booking and pin, since the calendar decides whether those matter."""
    if not (with_calendar := [enterprise for enterprise in encoding.problem.enterprises if enterprise.calendar]):
        return FOREVER
    latest = max(
        offers["ready"].max(initial=encoding.problem.now),
        encoding.pins.earliest.max(),
        *(last_change(enterprise) for enterprise in with_calendar),
    )
    return float(latest + 10 * offers["duration"].max(initial=0.0))


def _goals(encoding: Encoding, columns: Rows, numbers: NDArray[np.int_], started_cost: float) -> Goals:
    dates, ends = encoding.dates, np.where(encoding.started, encoding.fixed_ends, -FOREVER)
    priced = dates.priced_dues[numbers[dates.priced_dues["task"]] != NO_TASK]
    priced["task"] = numbers[priced["task"]]
    return Goals(
        dues=dates.dues[columns],
        committed_starts=encoding.committed_starts[columns],
        deadline=dates.deadline,
        priced_dues=priced.take(np.argsort(priced["task"])),
        priced_deadline=dates.priced_deadline,
        deadline_rate=dates.deadline_rate,
        fixed_cost=started_cost + encoding.problem.sunk_cost + dates._replace(deadline_rate=0.0).penalty(ends),
        fixed_lateness=float(np.maximum(ends - dates.dues, 0.0).sum()),
        fixed_makespan=float(ends.max()),
        closed_cost=encoding.closed_cost,
    )
