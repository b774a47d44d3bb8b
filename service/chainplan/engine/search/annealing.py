"""Simulated annealing: one plan is swept back and forth toward a time target, while the noise falls."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Goals, Individuals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.parameters import ANNEALING
from chainplan.engine.population.scoring import Totals, add_up, grade, keep_if_new, lateness_of
from chainplan.engine.random_state import RandomState, uniform
from chainplan.engine.search.sweep import Direction, Prices, reorder_within_slack, sweep
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Numbers, Reals, Record, Records, record
from chainplan.timing.compiling import inline
from chainplan.timing.decoder import decode, fill, reverse

ANNEALING_STATE = record(
    makespan=np.float64,  # the target
    lateness=np.float64,  # how much is tolerated
    margin=np.float64,  # the penalty sets in this long before a limit, which lets a mild penalty keep it
    temperature=np.float64,
    cooling=np.float64,  # the temperature's factor per pair of sweeps
    penalty=np.float64,
    least_penalty=np.float64,
    most_penalty=np.float64,
    least_duration_weight=np.float64,
    reassignment_cost=np.float64,
)


class Annealer(NamedTuple):
    choice: Numbers
    order: Numbers
    duration_weights: Reals  # by task: a price on its duration, which grows while it lies on a path that is too long
    ranks: Reals  # an order to return to, or empty
    state: Records  # one ANNEALING_STATE
    random: RandomState


@kernel
def anneal(
    instance: Instance, annealer: Annealer, sweeps: int, front: Records, finds: Individuals, work: Workspace
) -> int:
    """Makes an even number of sweeps, offering each result to `finds`. Returns the number of finds."""
    goals, state, choice, order = instance.goals, annealer.state[0], annealer.choice, annealer.order
    ahead = Direction(instance.forward, work.early, work.floors, work.late, work.late_floors, 1.0)
    behind = Direction(instance.backward, work.late, work.late_floors, work.early, work.floors, -1.0)
    fill(work.floors, -np.inf)
    decode(ahead.network, choice, order, work.floors, work.slot_ends, work.early)
    totals, found = add_up(ahead.network, goals, work.early, len(order)), 0
    for turn in range(sweeps):
        backward = turn % 2 == 0
        if backward:
            state.temperature *= state.cooling
            _set_latest_ends(goals, state, totals, annealer.random, work)
            reverse(order)
            decode(behind.network, choice, order, work.late_floors, work.slot_ends, work.late)
            _adjust_duration_weights(state, annealer.duration_weights, work)
        direction = behind if backward else ahead
        reorder_within_slack(direction, order, uniform(annealer.random), work)
        order_noise = ANNEALING.overtaking_noise * state.temperature / state.penalty
        prices = Prices(
            state.temperature,
            order_noise,
            state.penalty,
            annealer.duration_weights,
            state.reassignment_cost,
            annealer.ranks,
        )
        sweep(direction, prices, choice, order, annealer.random, work)
        if backward:
            reverse(order)
            decode(ahead.network, choice, order, work.floors, work.slot_ends, work.early)
        totals = add_up(ahead.network, goals, work.early, len(order))
        grade(goals, totals, finds.figures[-1])
        found = keep_if_new(front, finds, found, choice, order)
        _adjust_penalty(goals, state, totals)
    return found


@inline
def _adjust_duration_weights(state: Record, duration_weights: Reals, work: Workspace) -> None:
    for task in range(len(duration_weights)):
        overdue = work.early[task].start > EPSILON - work.late[task].end
        duration_weights[task] += ANNEALING.duration_weight_pace * (
            state.least_duration_weight + overdue * state.penalty - duration_weights[task]
        )


@inline
def _adjust_penalty(goals: Goals, state: Record, totals: Totals) -> None:
    fits = totals.makespan <= state.makespan + EPSILON and lateness_of(goals, totals) <= state.lateness + EPSILON
    if fits and totals.violation == 0.0:
        state.penalty = max(state.penalty * ANNEALING.penalty_fall, state.least_penalty)
    else:
        state.penalty = min(state.penalty * ANNEALING.penalty_rise, state.most_penalty)


@inline
def _set_latest_ends(goals: Goals, state: Record, totals: Totals, random: RandomState, work: Workspace) -> None:
    """Shares the tolerated lateness among the due dates: as they overrun now, and what is to spare at random."""
    lateness, tolerated = lateness_of(goals, totals) - goals.fixed_lateness, state.lateness - goals.fixed_lateness
    share = max(tolerated, 0.0) / max(lateness, tolerated, EPSILON)
    spare = max(tolerated - max(lateness, 0.0), 0.0)
    last_end = min(state.makespan, goals.deadline + share * max(0.0, totals.makespan - goals.deadline) + spare)
    for task in range(len(goals.dues)):
        due = goals.dues[task]
        if tolerated > 0.0 and due < np.inf:
            due += share * max(0.0, work.early[task].end - due) + spare * uniform(random) ** 3
        work.late_floors[task] = state.margin - min(due, last_end)
    for priced in goals.priced_dues:
        # An overrun costs the penalty, so a date with a lower rate counts only in that share of the sweeps.
        if uniform(random) * state.least_penalty < priced.rate:
            work.late_floors[priced.task] = max(work.late_floors[priced.task], -priced.due)
