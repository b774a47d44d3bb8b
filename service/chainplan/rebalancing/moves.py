"""Ruin and recreate: takes out an order and some that are in its way, and places them anew."""

import numpy as np

from chainplan.engine.jit import kernel
from chainplan.engine.random_state import RandomState, below, uniform
from chainplan.model.timeline import FOREVER
from chainplan.rebalancing.arrays import (
    ANY_OFFER,
    FIRST_LEVEL,
    PRICE,
    PoolInstance,
    PoolSchedule,
    Rebuild,
    network_of,
    to_pool,
)
from chainplan.rebalancing.loads import book, release, span_after
from chainplan.rebalancing.placing import place_orders
from chainplan.rebalancing.scoring import add_score, deciding_place
from chainplan.timing.arcs import arrival
from chainplan.timing.arrays import NO_SITE, NO_TASK, Reals, Record, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import fill

_MOST_ORDERS = 4
_TURN = 1e16
"""Between the keys of orders that are placed one after the other."""


@kernel
def improve(
    pool: PoolInstance,
    schedule: PoolSchedule,
    rebuild: Rebuild,
    totals: Reals,
    placements: int,
    lateness_temperature: float,
    price_temperature: float,
    random: RandomState,
) -> None:
    """Makes moves until so many tasks have been placed, and keeps `totals` up to date.

    At temperatures of 0 no move makes the totals worse. Otherwise each figure may rise by about its temperature.
    """
    gain = rebuild.gain
    while placements > 0:
        count = _choose_orders(pool, schedule, rebuild, lateness_temperature > 0.0, random)
        _ruin(pool, schedule, rebuild, count, random)
        size = place_orders(pool, schedule, rebuild, count, random)
        placements -= size + 1
        fill(gain, 0.0)
        for number in rebuild.orders[:count]:
            add_score(gain, pool.orders[number], rebuild.former_scores[number], 1.0)
            add_score(gain, pool.orders[number], schedule.scores[number], -1.0)
        if _is_accepted(gain, lateness_temperature, price_temperature, random):
            for place in range(len(gain)):
                totals[place] -= gain[place]
        else:
            _restore(pool, schedule, rebuild, count, size)


@inline
def _is_accepted(gain: Reals, lateness_temperature: float, price_temperature: float, random: RandomState) -> bool:
    """The price counts beside lateness, so that annealing does not drift from the committed plans for nothing."""
    place = deciding_place(gain)
    is_lateness = place < len(gain) + PRICE
    if place < FIRST_LEVEL or not price_temperature or (is_lateness and not lateness_temperature):
        return bool(gain[place] >= 0.0)
    merit = gain[PRICE] / price_temperature + (gain[place] / lateness_temperature if is_lateness else 0.0)
    return bool(merit >= np.log(1.0 - uniform(random)))


@routine
def _choose_orders(
    pool: PoolInstance, schedule: PoolSchedule, rebuild: Rebuild, seeks_lateness: bool, random: RandomState
) -> int:
    """The first is mostly one that is in trouble, or has changed. Returns their number."""
    draw, first = uniform(random), 0
    wants_trouble = draw < (0.8 if seeks_lateness else 0.3)
    for _ in range(len(pool.orders) if draw < 0.95 else 1):
        first = below(random, len(pool.orders))
        score = schedule.scores[first]
        if score.violation + score.lifted + score.lateness + (0.0 if wants_trouble else score.price) > 0.0:
            break
    rebuild.orders[0], count = first, 1
    wanted = min(1 + below(random, _MOST_ORDERS), len(pool.orders))
    for _ in range(4 * (wanted - 1)):
        host = first if uniform(random) < 0.7 else signed(rebuild.orders[below(random, count)])
        rival = _rival(pool, schedule, pool.orders[host], random)
        is_new = rival != NO_TASK
        for number in rebuild.orders[:count]:
            is_new &= number != rival
        if is_new and count < wanted:
            rebuild.orders[count] = rival
            count += 1
    return count


@inline
def _rival(pool: PoolInstance, schedule: PoolSchedule, order: Record, random: RandomState) -> int:
    """An order that has a slot where one of this order's tasks could be sooner, or was committed; else NO_TASK."""
    network, index, ready = network_of(pool.network, order), order.first_task, 0.0
    wait = -np.inf
    for _ in range(1 + below(random, 4)):
        other = order.first_task + below(random, order.last_task - order.first_task)
        arrives = arrival(network, schedule.timing, other, network.offers[schedule.timing[other].offer])
        if schedule.timing[other].start - arrives > wait:
            index, ready, wait = other, arrives, schedule.timing[other].start - arrives
    task, entry, draw = pool.tasks[index], schedule.timing[index], uniform(random)
    number = signed(entry.offer)
    time = ready + uniform(random) * (entry.end - ready)
    if draw < 0.25 and task.committed_offer != ANY_OFFER:
        number = task.committed_offer
        time = task.committed_start + uniform(random) * network.offers[number].duration
    elif draw < 0.6:
        number = signed(network.first_offer[index])
        number += below(random, network.first_offer[index + 1] - number)
    if pool.enterprises[number] == NO_SITE:
        return NO_TASK
    load = schedule.loads[pool.enterprises[number]]
    if load.first == load.last:
        return NO_TASK
    near = span_after(schedule.spans, load, to_pool(order, time)) - 1
    near += below(random, 5) - 2 if uniform(random) < 0.4 else 0
    span = schedule.spans[min(max(near, load.first), load.last - 1)]
    return NO_TASK if span.task == NO_TASK else signed(span.order)


@routine
def _ruin(pool: PoolInstance, schedule: PoolSchedule, rebuild: Rebuild, count: int, random: RandomState) -> None:
    """Takes the orders out, and draws how each is to be put back. Pinned and frozen tasks stay until their turn."""
    in_turn, all_back = uniform(random) < 0.7, uniform(random) < 0.1
    for turn in range(count):
        number = signed(rebuild.orders[turn])
        order = pool.orders[number]
        rebuild.former_scores[number] = schedule.scores[number]
        _draw_style(order, rebuild.styles[number], random)
        usual, size, draw = order.usual_duration * order.factor, order.last_task - order.first_task, uniform(random)
        lead = turn * _TURN if in_turn else usual * 6 * uniform(random) ** 2 * (1 if turn else -1)
        jitter = usual * 4 * uniform(random) if uniform(random) < 0.4 else 0.0
        free_share = 1.0 if draw < (0.1 if all_back else 0.5) else float(size + 1) ** -uniform(random)
        goes_back, waits = all_back or uniform(random) < 0.1, uniform(random) < 0.5
        for index in range(order.first_task, order.last_task):
            task, entry, wish = pool.tasks[index], schedule.timing[index], rebuild.wishes[index]
            rebuild.former_timing[index] = entry
            wish.offer, time = entry.offer, entry.start
            if goes_back and task.committed_offer != ANY_OFFER:
                wish.offer, time = task.committed_offer, task.committed_start
            wish.floor = time if waits and time == task.committed_start else -np.inf
            wish.key = to_pool(order, time) + lead + jitter * (uniform(random) - 0.5)
            if uniform(random) < free_share:
                wish.offer, wish.floor = ANY_OFFER, -np.inf
            if task.pin == FOREVER or uniform(random) < 0.1:
                release(pool, schedule, index)


@inline
def _draw_style(order: Record, style: Record, random: RandomState) -> None:
    price_of_time = order.usual_cost / order.usual_duration
    style.end_price = price_of_time * 10.0 ** (5 * uniform(random) - 3.5)
    style.overrun_price = price_of_time * 10.0 ** (3 * uniform(random) - 1)
    style.duration_price = (style.end_price + price_of_time) * 2 * uniform(random) if uniform(random) < 0.5 else 0.0
    style.stretch = 0.5 + 1.5 * uniform(random)
    style.change_price = order.change_cost if uniform(random) < 0.7 else 0.0
    style.foresight = uniform(random) if uniform(random) < 0.5 else 0.0
    scale = order.usual_cost + style.end_price * order.usual_duration
    style.noise = scale * 10.0 ** (3 * uniform(random) - 2) if uniform(random) < 0.3 else 0.0


@routine
def _restore(pool: PoolInstance, schedule: PoolSchedule, rebuild: Rebuild, count: int, size: int) -> None:
    for task in rebuild.sequence[:size]:
        release(pool, schedule, signed(task))
        schedule.timing[task] = rebuild.former_timing[task]
        book(pool, schedule, signed(task))
    for number in rebuild.orders[:count]:
        schedule.scores[number] = rebuild.former_scores[number]
