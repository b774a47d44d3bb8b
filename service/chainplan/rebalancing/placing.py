"""Places the tasks of some orders one by one, around the work that stays."""

import numpy as np

from chainplan.engine.jit import kernel
from chainplan.engine.random_state import RandomState, uniform
from chainplan.model.timeline import EPSILON
from chainplan.rebalancing.arrays import ANY_OFFER, PoolInstance, PoolSchedule, Rebuild, network_of
from chainplan.rebalancing.loads import book, first_fit, release
from chainplan.rebalancing.scoring import add_score, changes_of, lifting_of, score_order
from chainplan.timing.arcs import arrival, inbound_cost, route
from chainplan.timing.arrays import NOISE, Network, Numbers, Record, Records, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import fill, set_timing

_LIFTING_PRICE = 1e-4
"""As a share of the cost that marks a closed route."""


@kernel
def place_all(pool: PoolInstance, schedule: PoolSchedule, rebuild: Rebuild, random: RandomState) -> None:
    """Fills a schedule that holds only facts. `rebuild.orders` lists them all; `rebuild.gain` gets the totals."""
    for number in rebuild.orders:
        for task in range(pool.orders[number].first_task, pool.orders[number].last_task):
            _reserve(pool, schedule, task, rebuild.wishes[task])
    place_orders(pool, schedule, rebuild, len(rebuild.orders), random)
    fill(rebuild.gain, 0.0)
    for number in rebuild.orders:
        add_score(rebuild.gain, pool.orders[number], schedule.scores[number], 1.0)


@inline
def _reserve(pool: PoolInstance, schedule: PoolSchedule, task: int, wish: Record) -> None:
    """Books the wished place ahead of the task's turn, if it is free."""
    if wish.reserved and wish.offer != ANY_OFFER:
        offer = pool.network.offers[wish.offer]
        start, end = first_fit(pool, schedule, task, wish.offer, max(offer.ready, wish.floor))
        if start <= wish.floor + EPSILON:
            set_timing(schedule.timing[task], wish.offer, offer, start, end)
            book(pool, schedule, task)


@routine
def place_orders(pool: PoolInstance, schedule: PoolSchedule, rebuild: Rebuild, count: int, random: RandomState) -> int:
    """Places and scores the first `count` of `rebuild.orders`. Returns the number of their tasks."""
    network, wishes, size = pool.network, rebuild.wishes, 0
    for number in rebuild.orders[:count]:
        for task in range(pool.orders[number].first_task, pool.orders[number].last_task):
            for arc in range(network.first_before[task], network.first_before[task + 1]):
                wishes[task].key = max(wishes[task].key, wishes[network.before[arc].task].key)
            rebuild.sequence[size] = task
            size += 1
    _sort(rebuild.sequence[:size], wishes)
    for task in rebuild.sequence[:size]:
        release(pool, schedule, signed(task))
        _place(pool, schedule, rebuild, signed(task), random)
        book(pool, schedule, signed(task))
    for number in rebuild.orders[:count]:
        score_order(pool, schedule, signed(number))
    return size


@inline
def _sort(tasks: Numbers, wishes: Records) -> None:
    """Shell sort by key. Equal keys go by number, which puts predecessors first."""
    gap = len(tasks)
    while gap > 1:
        gap = 1 if gap < 12 else gap * 3 // 8
        for index in range(gap, len(tasks)):
            task, place = tasks[index], index
            while place >= gap and (wishes[tasks[place - gap]].key, tasks[place - gap]) > (wishes[task].key, task):
                tasks[place] = tasks[place - gap]
                place -= gap
            tasks[place] = task


@inline
def _place(pool: PoolInstance, schedule: PoolSchedule, rebuild: Rebuild, index: int, random: RandomState) -> None:
    """Takes the wished offer from its floor on; or else the best by the order's style, at once or as committed."""
    task, wish, timing = pool.tasks[index], rebuild.wishes[index], schedule.timing
    order, style = pool.orders[task.order], rebuild.styles[task.order]
    network, best = network_of(pool.network, order), np.inf
    first, last = signed(network.first_offer[index]), signed(network.first_offer[index + 1])
    if wish.offer != ANY_OFFER:
        first, last = wish.offer, wish.offer + 1
    for number in range(first, last):
        offer = network.offers[number]
        ready = max(wish.floor, arrival(network, timing, index, offer))
        price = offer.cost + inbound_cost(network, timing, index, offer.site) + style.duration_price * offer.duration
        price += style.foresight * _outbound_cost(network, timing, index, offer.site) + style.noise * uniform(random)
        if price + _price_of_end(task, style, ready + offer.duration) + style.change_price * offer.moved >= best:
            continue
        while True:
            start, end = first_fit(pool, schedule, index, number, ready)
            value = price + _price_of_end(task, style, end)
            value += style.change_price * changes_of(order, task, offer, start)
            value += order.closed_cost * (end > offer.closes + NOISE)
            value += order.closed_cost * _LIFTING_PRICE * (lifting_of(task, offer, start)[0] > 0.0)
            if value < best:
                best = value
                set_timing(timing[index], number, offer, start, end)
            if wish.offer != ANY_OFFER or offer.moved or not start < task.committed_start - EPSILON:
                break
            ready = task.committed_start


@inline
def _price_of_end(task: Record, style: Record, end: float) -> float:
    overrun = max(0.0, end + style.stretch * task.tail - task.needed_by)
    price: float = style.end_price * end + style.overrun_price * overrun
    return price


@inline
def _outbound_cost(network: Network, timing: Records, task: int, site: int) -> float:
    cost = 0.0
    for arc in range(network.first_after[task], network.first_after[task + 1]):
        cost += route(network, site, timing[network.after[arc].task].site).cost
    return cost
