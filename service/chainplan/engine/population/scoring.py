"""A schedule's figures, and which of two schedules makes the other useless."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import INVALID, LATE, ON_TIME, Goals, Individuals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.model.timeline import EPSILON
from chainplan.timing.arcs import route
from chainplan.timing.arrays import NOISE, Network, Numbers, Record, Records
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import copy, decode, fill


class Totals(NamedTuple):
    violation: float  # closed routes used, and work past a closing for good
    tardiness: float  # against due dates; the deadline is not in it
    makespan: float
    cost: float
    moved: float
    shift: float


@routine
def add_up(network: Network, goals: Goals, timing: Records, tasks: int) -> Totals:
    """Totals over the started work and the first `tasks` tasks."""
    violation = moved = shift = 0.0
    tardiness, makespan, cost = goals.fixed_lateness, goals.fixed_makespan, goals.fixed_cost
    for task in range(tasks):
        entry = timing[task]
        offer = network.offers[entry.offer]
        cost += offer.cost
        makespan = max(makespan, entry.end)
        tardiness += max(0.0, entry.end - goals.dues[task])
        if entry.end > offer.closes + NOISE:
            violation += 1.0 + entry.end - offer.closes
        moved += offer.moved
        distance = abs(entry.start - goals.committed_starts[task])
        if distance > EPSILON and not offer.moved:
            shift += distance
        for arc in range(network.first_before[task], network.first_before[task + 1]):
            transport = route(network, timing[network.before[arc].task].site, entry.site).cost
            if transport < goals.closed_cost:
                cost += transport
            else:
                violation += 1.0
    return Totals(violation, tardiness, makespan, cost, moved, shift)


@inline
def lateness_of(goals: Goals, totals: Totals) -> float:
    lateness = totals.tardiness + max(0.0, totals.makespan - goals.deadline)
    return lateness if lateness > EPSILON else 0.0


@inline
def grade(goals: Goals, totals: Totals, figures: Record) -> None:
    lateness = lateness_of(goals, totals)
    if totals.violation > 0.0:
        figures.grade, figures.time = INVALID, totals.violation
    elif lateness > 0.0:
        figures.grade, figures.time = LATE, lateness
    else:
        figures.grade, figures.time = ON_TIME, totals.makespan
    figures.cost, figures.makespan = totals.cost, totals.makespan
    figures.change = totals.moved + totals.shift / (1.0 + totals.shift + totals.makespan)


@inline
def beats(one: Record, other: Record) -> bool:
    """Whether `one` dominates or equals `other`. Among equals the shorter wins, and then the less changed."""
    if one.grade != other.grade:
        return bool(one.grade < other.grade)
    if other.time < one.time - EPSILON or one.cost > other.cost + EPSILON:
        return False
    if one.time < other.time - EPSILON or other.cost > one.cost + EPSILON:
        return True
    if abs(one.makespan - other.makespan) > EPSILON:
        return bool(one.makespan < other.makespan)
    return bool(one.change <= other.change + 1e-12)


@routine
def is_beaten(front: Records, finds: Records, figures: Record) -> bool:
    """`front` is sorted by time, so only its last point that is not slower can beat `figures`."""
    low, high = 0, len(front) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if front[middle].time <= figures.time + EPSILON:
            low = middle
        else:
            high = middle - 1
    beaten = len(front) > 0 and beats(front[low], figures)
    for row in range(len(finds)):
        beaten = beaten or beats(finds[row], figures)
    return beaten


@routine
def keep_if_new(front: Records, finds: Individuals, found: int, choice: Numbers, order: Numbers) -> int:
    """Adds an individual to the first `found` rows of `finds`, unless it is beaten. Returns their new number.

    Its figures are in the last row, which is kept for that. When the other rows are full, one is overwritten.
    """
    figures = finds.figures[-1]
    if is_beaten(front, finds.figures[:found], figures):
        return found
    row = 0
    while row < found and not beats(figures, finds.figures[row]):
        row += 1
    if row == len(finds.figures) - 1:
        row = _nearest(finds.figures[:found], figures.time)
    finds.figures[row] = figures
    copy(choice, finds.choices[row])
    copy(order, finds.orders[row])
    return max(found, row + 1)


@inline
def _nearest(figures: Records, time: float) -> int:
    nearest = 0
    for row in range(len(figures)):
        if abs(figures[row].time - time) < abs(figures[nearest].time - time):
            nearest = row
    return nearest


@kernel
def evaluate(instance: Instance, group: Individuals, work: Workspace) -> None:
    """Decodes every individual and fills in its figures."""
    fill(work.floors, -np.inf)
    for row in range(len(group.figures)):
        decode(instance.forward, group.choices[row], group.orders[row], work.floors, work.slot_ends, work.early)
        totals = add_up(instance.forward, instance.goals, work.early, len(work.early))
        grade(instance.goals, totals, group.figures[row])
