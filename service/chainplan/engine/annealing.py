"""A walker: one plan that is swept back and forth toward a time target, while the noise cools."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.chance import Dice, uniform
from chainplan.engine.jit import inline, lean_kernel
from chainplan.engine.layout import Goals, Instance, Numbers, Pool, Reals, Record, Records, Workspace, record
from chainplan.engine.placement import decode, fill, reverse
from chainplan.engine.scoring import Totals, add_up, grade, keep_if_new, lateness_of
from chainplan.engine.sweep import Prices, Side, shuffle_within_slack, sweep
from chainplan.model.timeline import EPSILON

COURSE = record(
    makespan=np.float64,  # the target
    lateness=np.float64,  # how much is tolerated
    margin=np.float64,  # the penalty sets in this long before a limit, which lets a mild penalty keep it
    heat=np.float64,
    cooling=np.float64,  # the heat's factor per pair of sweeps
    penalty=np.float64,
    least_penalty=np.float64,
    most_penalty=np.float64,
    least_rent=np.float64,
    loyalty=np.float64,
)

_PENALTY_RISE = 1.015
_PENALTY_FALL = 0.97
_RENT_PACE = 0.02


class Walker(NamedTuple):
    choice: Numbers
    order: Numbers
    rents: Reals  # by task: a price on its duration, which grows while it lies on a path that is too long
    ranks: Reals  # an order to return to, or empty
    course: Records  # one COURSE
    dice: Dice


@lean_kernel
def anneal(instance: Instance, walker: Walker, sweeps: int, front: Records, finds: Pool, work: Workspace) -> int:
    """Makes an even number of sweeps, offering each result to `finds`. Returns the number of finds."""
    goals, course, choice, order = instance.goals, walker.course[0], walker.choice, walker.order
    ahead = Side(instance.forward, work.early, work.floors, work.late, work.late_floors, 1.0)
    behind = Side(instance.backward, work.late, work.late_floors, work.early, work.floors, -1.0)
    fill(work.floors, -np.inf)
    decode(ahead.network, choice, order, work.floors, work.busy, work.early)
    totals, found = add_up(ahead.network, goals, work.early, len(order)), 0
    for turn in range(sweeps):
        backward = turn % 2 == 0
        if backward:
            course.heat *= course.cooling
            _set_latest_ends(goals, course, totals, walker.dice, work)
            reverse(order)
            decode(behind.network, choice, order, work.late_floors, work.busy, work.late)
            _adjust_rents(course, walker.rents, work)
        side = behind if backward else ahead
        shuffle_within_slack(side, order, uniform(walker.dice), work)
        prices = Prices(course.heat, course.penalty, walker.rents, course.loyalty, walker.ranks)
        sweep(side, prices, choice, order, walker.dice, work)
        if backward:
            reverse(order)
            decode(ahead.network, choice, order, work.floors, work.busy, work.early)
        totals = add_up(ahead.network, goals, work.early, len(order))
        grade(goals, totals, finds.figures[-1])
        found = keep_if_new(front, finds, found, choice, order)
        _adjust_penalty(goals, course, totals)
    return found


@inline
def _adjust_rents(course: Record, rents: Reals, work: Workspace) -> None:
    for task in range(len(rents)):
        overdue = work.early[task].start > EPSILON - work.late[task].end
        rents[task] += _RENT_PACE * (course.least_rent + overdue * course.penalty - rents[task])


@inline
def _adjust_penalty(goals: Goals, course: Record, totals: Totals) -> None:
    fits = totals.makespan <= course.makespan + EPSILON and lateness_of(goals, totals) <= course.lateness + EPSILON
    if fits and totals.violation == 0.0:
        course.penalty = max(course.penalty * _PENALTY_FALL, course.least_penalty)
    else:
        course.penalty = min(course.penalty * _PENALTY_RISE, course.most_penalty)


@inline
def _set_latest_ends(goals: Goals, course: Record, totals: Totals, dice: Dice, work: Workspace) -> None:
    """Shares the tolerated lateness among the due dates: as they overrun now, with what is to spare drawn by lot."""
    lateness, tolerated = lateness_of(goals, totals) - goals.fixed_lateness, course.lateness - goals.fixed_lateness
    share = max(tolerated, 0.0) / max(lateness, tolerated, EPSILON)
    spare = max(tolerated - max(lateness, 0.0), 0.0)
    last_end = min(course.makespan, goals.deadline + share * max(0.0, totals.makespan - goals.deadline) + spare)
    for task in range(len(goals.dues)):
        due = goals.dues[task]
        if tolerated > 0.0 and due < np.inf:
            due += share * max(0.0, work.early[task].end - due) + spare * uniform(dice) ** 3
        work.late_floors[task] = course.margin - min(due, last_end)
