"""A walker: one plan that is swept back and forth toward a time target, while the noise cools."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.chance import Dice, uniform
from chainplan.engine.jit import inline, lean_kernel, routine
from chainplan.engine.layout import Goals, Instance, Numbers, Pool, Reals, Record, Records, Workspace, record
from chainplan.engine.placement import decode, fill, reverse
from chainplan.engine.scoring import Totals, add_up, grade, keep_if_new, lateness_of
from chainplan.engine.sweep import Prices, Side, shuffle_within_slack, sweep
from chainplan.model.timeline import EPSILON

COURSE = record(
    makespan=np.float64,  # the target
    lateness=np.float64,  # how much is tolerated
    heat=np.float64,
    cooling=np.float64,  # the heat's factor per pair of sweeps
    penalty=np.float64,
    least_penalty=np.float64,
    most_penalty=np.float64,
    loyalty=np.float64,
    rent=np.float64,
)


class Walker(NamedTuple):
    choice: Numbers
    order: Numbers
    rents: Reals
    course: Records  # one COURSE
    dice: Dice
    tune: Reals


@lean_kernel
def anneal(instance: Instance, walker: Walker, pairs: int, front: Records, finds: Pool, work: Workspace) -> int:
    """Makes `pairs` backward and forward sweeps, offering each result to `finds`. Returns the number of finds."""
    goals, course, choice, order = instance.goals, walker.course[0], walker.choice, walker.order
    ahead = Side(instance.forward, work.early, work.floors, work.late, work.late_floors)
    behind = Side(instance.backward, work.late, work.late_floors, work.early, work.floors)
    fill(work.floors, -np.inf)
    decode(ahead.network, choice, order, work.floors, work.busy, work.early)
    totals, found = add_up(ahead.network, goals, work.early, len(order)), 0
    for turn in range(2 * pairs):
        side = ahead if turn % 2 else behind
        if turn % 2 == 0:
            course.heat *= course.cooling
            _set_latest_ends(goals, course, totals, walker.dice, work)
            reverse(order)
            decode(behind.network, choice, order, work.late_floors, work.busy, work.late)
            _adjust_rents(instance, walker, work)
        shuffle_within_slack(side, order, uniform(walker.dice), work)
        sweep(
            side,
            Prices(course.heat, course.penalty, walker.rents, course.loyalty, walker.tune),
            choice,
            order,
            walker.dice,
            work,
        )
        if turn % 2 == 0:
            reverse(order)
            decode(ahead.network, choice, order, work.floors, work.busy, work.early)
        totals = add_up(ahead.network, goals, work.early, len(order))
        grade(goals, totals, finds.figures[-1])
        found = keep_if_new(front, finds, found, choice, order)
        _steer(goals, course, totals, walker.tune)
    return found


@routine
def _adjust_rents(instance: Instance, walker: Walker, work: Workspace) -> None:
    tune, course = walker.tune, walker.course[0]
    if tune[5] == 0:
        return
    for site in range(len(walker.rents)):
        work.queue_heads[site] = 0
    for task in range(len(walker.order)):
        slack = -work.late[task].end - work.early[task].start
        if slack < -EPSILON:
            work.queue_heads[work.early[task].site] = 1
    for site in range(len(walker.rents)):
        extra = walker.rents[site] - course.rent
        walker.rents[site] = (
            course.rent + extra * (1 - tune[6]) + work.queue_heads[site] * tune[5] * course.least_penalty * 100
        )


@inline
def _steer(goals: Goals, course: Record, totals: Totals, tune: Reals) -> None:
    """Raises the penalty while the plan misses its target, and lowers it while it fits."""
    fits = totals.makespan <= course.makespan + EPSILON and lateness_of(goals, totals) <= course.lateness + EPSILON
    if fits and totals.violation == 0.0:
        course.penalty = max(course.penalty * (1 - tune[4]), course.least_penalty)
    else:
        course.penalty = min(course.penalty * (1 + tune[3]), course.most_penalty)


@routine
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
        work.late_floors[task] = -min(due, last_end)
