"""Makes the instance that the search works on: the tasks that can still move, with the offers that are allowed."""

from dataclasses import dataclass

import numpy as np

from chainplan.engine.instance import Goals, Instance
from chainplan.engine.prepare.started import fold_started
from chainplan.model.problem import Problem, Task
from chainplan.model.timeline import FOREVER, UNIT_SECONDS
from chainplan.timing.arrays import NO_TASK, Records, Rows
from chainplan.timing.capacity import slot_profile
from chainplan.timing.encoding import Encoding
from chainplan.timing.networks import networks

_MOST_YEARS = 300
"""Calendars are laid out day by day. Later than this, work is taken to be continuous."""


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

    @property
    def tasks(self) -> list[Task]:
        return [self.encoding.problem.tasks[column] for column in self.columns.tolist()]


def movable_work(encoding: Encoding, least_horizon: float = 0.0) -> MovableWork:
    problem, started = encoding.problem, fold_started(encoding)
    columns = encoding.precedence_order(~encoding.started)
    numbers = np.full(len(problem.tasks), NO_TASK)
    numbers[columns] = np.arange(len(columns))
    task_of = numbers[encoding.offer_tasks]
    kept = np.flatnonzero(encoding.allowed & (task_of != NO_TASK))
    kept = kept[np.argsort(task_of[kept], kind="stable")]
    first_offer, offers = np.searchsorted(task_of[kept], np.arange(len(columns) + 1)), started.offers.take(kept)
    blocked = {new: started.blocked[kept[new]] for new in np.flatnonzero(np.isin(kept, list(started.blocked))).tolist()}

    farthest = problem.now + _MOST_YEARS * 366 * UNIT_SECONDS["day"] / UNIT_SECONDS[problem.time_unit]
    horizon = min(max(least_horizon, _likely_horizon(problem, offers)), farthest)
    forward, backward = networks(
        encoding, columns, first_offer.astype(np.uint32), offers, encoding.spans.values(), horizon
    )
    instance = Instance(forward, backward, _goals(encoding, columns, started.cost))
    return MovableWork(encoding, instance, columns, blocked, horizon if horizon < farthest else FOREVER)


def _likely_horizon(problem: Problem, offers: Records) -> float:
    if not (with_calendar := [enterprise for enterprise in problem.enterprises if enterprise.calendar]):
        return FOREVER
    last_change = max(slot_profile(enterprise)[-1][0] for enterprise in with_calendar)
    latest = max(offers["ready"].max(initial=problem.now), last_change)
    return float(latest + 10 * offers["duration"].max(initial=0.0))


def _goals(encoding: Encoding, columns: Rows, fixed_cost: float) -> Goals:
    ends, dues = encoding.fixed_ends[encoding.started], encoding.dues[encoding.started]
    return Goals(
        dues=encoding.dues[columns],
        committed_starts=encoding.committed_starts[columns],
        deadline=encoding.deadline,
        fixed_cost=fixed_cost,
        fixed_lateness=float(np.maximum(ends - dues, 0.0).sum()),
        fixed_makespan=float(ends.max(initial=0.0)),
        closed_cost=encoding.closed_cost,
    )
