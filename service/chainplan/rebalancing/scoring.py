"""How good an order's schedule is, and how the orders add up to the pool's totals."""

import numpy as np

from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.rebalancing.arrays import (
    COST,
    FIRST_LEVEL,
    LIFTED,
    PIN_DELAY,
    PRICE,
    SHIFT,
    VIOLATION,
    PoolInstance,
    PoolSchedule,
    network_of,
)
from chainplan.timing.arcs import route
from chainplan.timing.arrays import NO_SITE, NOISE, Reals, Record
from chainplan.timing.compiling import inline, routine

_PINNED_START_WEIGHT = 1e4
"""Frozen tasks give way to a pinned start."""


@inline
def changes_of(order: Record, task: Record, offer: Record, start: float) -> float:
    """1 for another enterprise. A shifted start counts less, by its size: a tenth for one usual duration."""
    shift: float = abs(start - task.committed_start)
    if offer.moved or not shift > EPSILON:
        return 1.0 if offer.moved else 0.0
    share: float = shift / (shift + 10 * order.usual_duration)
    return 0.02 + 0.88 * share


@inline
def lifting_of(task: Record, offer: Record, start: float) -> tuple[float, float]:
    """How grave it is that the task leaves its pinned or frozen place, and by how much time it does."""
    if task.pin == FOREVER:
        return 0.0, 0.0
    if task.pin_site != NO_SITE and task.pin_site != offer.site:
        return 1.0 + 1 / _PINNED_START_WEIGHT, task.free_from - task.pin
    if start <= task.pin + EPSILON:
        return 0.0, 0.0
    if start >= task.free_from:
        return 1.0 + 1 / _PINNED_START_WEIGHT, task.free_from - task.pin
    return _PINNED_START_WEIGHT if task.pin_site == NO_SITE else 1.0, start - task.pin


@routine
def score_order(pool: PoolInstance, schedule: PoolSchedule, number: int) -> None:
    order, score, timing = pool.orders[number], schedule.scores[number], schedule.timing
    network = network_of(pool.network, order)
    violation = lifted = pin_delay = penalty = changes = shift = 0.0
    cost, lateness, makespan = order.fixed_cost, order.fixed_lateness, order.fixed_makespan
    for index in range(order.first_task, order.last_task):
        task, entry = pool.tasks[index], timing[index]
        offer = network.offers[entry.offer]
        cost, makespan = cost + offer.cost, max(makespan, entry.end)
        violation += entry.end > offer.closes + NOISE
        lateness += max(0.0, entry.end - task.due)
        penalty += task.rate * max(0.0, entry.end - task.priced_due)
        gravity, delay = lifting_of(task, offer, entry.start)
        lifted, pin_delay = lifted + gravity, pin_delay + delay
        changes += changes_of(order, task, offer, entry.start)
        shift += entry.end if np.isnan(task.committed_start) else abs(entry.start - task.committed_start)
        for arc in range(network.first_before[index], network.first_before[index + 1]):
            transport = route(network, timing[network.before[arc].task].site, entry.site).cost
            if transport < order.closed_cost:
                cost += transport
            else:
                violation += 1.0
    lateness += max(0.0, makespan - order.deadline)
    penalty += order.deadline_rate * max(0.0, makespan - order.priced_deadline)
    score.violation, score.lifted, score.pin_delay = violation, lifted, pin_delay * order.weight
    score.lateness = lateness * order.weight if lateness > EPSILON else 0.0
    score.price = max(cost - order.least_cost, 0.0) + penalty + order.change_cost * changes
    score.cost, score.shift, score.changes = cost, shift * order.weight, changes


@inline
def add_score(totals: Reals, order: Record, score: Record, sign: float) -> None:
    totals[VIOLATION] += sign * score.violation * order.violation_weight
    totals[LIFTED] += sign * score.lifted
    totals[PIN_DELAY] += sign * score.pin_delay
    totals[FIRST_LEVEL + order.level] += sign * score.lateness
    totals[PRICE] += sign * score.price
    totals[COST] += sign * score.cost
    totals[SHIFT] += sign * score.shift


@inline
def deciding_place(difference: Reals) -> int:
    """The gravest place at which two totals differ, or else the last."""
    place = 0
    while place < len(difference) - 1 and abs(difference[place]) <= EPSILON:
        place += 1
    return place
