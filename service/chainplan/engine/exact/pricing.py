"""Bounds that take dates and capacity into account: a subgradient method raises the prices of overbooked slots."""

import time

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.exact.bounds import has_whole_times
from chainplan.engine.exact.relaxation import cheapest_relaxed, relax
from chainplan.engine.instance import Instance
from chainplan.model.timeline import EPSILON, FOREVER

_MOST_ROUNDS = 150
_ROUNDS_PER_GENERATION = 10
_ROUNDS_PER_TASK = 4
_SECONDS_PER_ROUND, _SECONDS_PER_OFFER = 1e-4, 6e-7
_MOST_SHARE_OF_TIME = 0.03
_FIRST_STEP, _LAST_STEP = 0.7, 0.02  # as shares of the gap that is left
_MEMORY = 0.7  # the share of the last direction in the next
_TRANSFER_PACE = 8.0  # a transfer is paid once, but a price at each instant of a task


def seconds_to_price(context: Context, budget: Budget) -> float:
    """What to keep back from the search."""
    needed = _rounds(context, budget) * (_SECONDS_PER_ROUND + len(context.instance.forward.offers) * _SECONDS_PER_OFFER)
    return min(needed, _MOST_SHARE_OF_TIME * max(budget.seconds_left, 0.0))


def least_on_time_cost(context: Context, known_cost: float, budget: Budget) -> float:
    """No plan that is on time costs less. One is known that costs `known_cost`."""
    fixed = context.instance.goals.fixed_cost
    if known_cost <= context.bounds.cost + EPSILON:
        return context.bounds.cost
    return max(context.bounds.cost, fixed + _ascend(context, context.instance, known_cost - fixed, budget))


def rules_out_on_time(context: Context, budget: Budget) -> bool:
    """If all else is free, a bound above 0 shows that the slots do not suffice."""
    forward, backward, goals = context.instance
    offers, routes = forward.offers.copy(), forward.routes.copy()
    offers["cost"], routes["cost"] = 0.0, routes["cost"] >= goals.closed_cost
    goals = goals._replace(priced_dues=goals.priced_dues[:0], priced_deadline=FOREVER, deadline_rate=0.0)
    free = Instance(forward._replace(offers=offers, routes=routes), backward, goals)
    return _ascend(context, free, 1.0, budget, enough=1e-3) >= 1e-3


def _rounds(context: Context, budget: Budget) -> int:
    """Without a date, work can wait for any slot, so no slot has a price."""
    goals = context.instance.goals
    has_dates = context.has_dues or len(goals.priced_dues) or min(goals.deadline, goals.priced_deadline) < FOREVER
    if not (context.can_prove and has_dates):
        return 0
    most = _MOST_ROUNDS if budget.generations is None else _ROUNDS_PER_GENERATION * budget.generations
    return min(most, _MOST_ROUNDS, _ROUNDS_PER_TASK * context.tasks)


def _ascend(context: Context, instance: Instance, aim: float, budget: Budget, enough: float = FOREVER) -> float:
    """The best bound met on the way to `aim`. Steps shrink as the rounds or the time run out."""
    rounds, seconds, began, best = _rounds(context, budget), budget.seconds_left, time.perf_counter(), -FOREVER
    if not rounds or budget.interruption():
        return best
    network = instance.forward
    relaxation = relax(instance, context.offer_bounds, context.bounds.makespan, is_whole=has_whole_times(network))
    shape, priced = relaxation.slots.shape, relaxation.slots.size
    # One vector holds the prices and then the transfers.
    supply = np.append(relaxation.slots, np.zeros(relaxation.first_transfer[-1]))
    pace, floors = np.full(len(supply), _TRANSFER_PACE), np.full(len(supply), -FOREVER)
    pace[:priced], floors[:priced] = supply[:priced] > 0, 0.0
    values, direction = np.zeros((2, len(supply)))
    for turn in range(rounds):
        excess = -supply
        prices, used = values[:priced].reshape(shape), excess[:priced].reshape(shape)
        total = cheapest_relaxed(network, relaxation, prices, values[priced:], used, excess[priced:])
        best = max(best, total - float((values * supply).sum()))
        if best >= min(aim - EPSILON, enough) or budget.interruption():
            break
        direction = excess + _MEMORY * (direction - excess) if turn else excess
        move, plain_move = (pace * each * ((values > floors) | (each > 0)) for each in (direction, excess))
        length = np.sqrt((move * direction).sum() * (plain_move * excess).sum())
        if not length:
            break
        progress = max(turn / rounds, (time.perf_counter() - began) / seconds)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress * (aim - best) / length
        values = np.maximum(values + step * move, floors)
    return best
