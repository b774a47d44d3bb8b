"""One pass of the local search: rebuilds a plan task by task, choosing each offer anew.

The tasks already rebuilt give a task's earliest start. The untouched ones, timed from the other end against the
target, give its latest end. So an offer is priced from its neighbours alone, with no decoding.
"""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Workspace
from chainplan.engine.random_state import RandomState, below
from chainplan.engine.search.sorting import sort_roughly
from chainplan.timing.arcs import arrival, inbound_cost, latest_output, route
from chainplan.timing.arrays import NOISE, Network, Numbers, Reals, Record, Records, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import copy, fill, set_timing
from chainplan.timing.slots import place, take_slot

_NOISE_SIZE = 4096
# The cheapest offer after adding Gumbel noise is a draw from the Boltzmann distribution.
_GUMBEL = np.log(-np.log(np.random.default_rng(0).permutation((np.arange(_NOISE_SIZE) + 0.5) / _NOISE_SIZE)))


class Direction(NamedTuple):
    """A direction of time, and the present plan as timed from each end."""

    network: Network
    timing: Records
    floors: Reals
    opposite: Records
    opposite_floors: Reals
    sign: float  # 1 forward, -1 backward


class Prices(NamedTuple):
    temperature: float  # the size of the noise, as a cost
    order_noise: float  # its size where a task may overtake another, as a time
    penalty: float  # per unit of time past the latest end
    duration_weights: Reals  # by task, per unit of duration
    reassignment_cost: float  # the charge for leaving the committed enterprise
    ranks: Reals  # if not empty, a task overtakes only to follow these, and only if no limit is then broken


@routine
def reorder_within_slack(direction: Direction, order: Numbers, blend: float, work: Workspace) -> None:
    """Sorts `order` by a blend of earliest and latest starts. Ties keep their order, so precedence holds."""
    keys, tasks = work.keys, len(order)
    for task in range(tasks):
        keys[task] = (1.0 - blend) * direction.timing[task].start - blend * direction.opposite[task].end
    for task in order[: tasks * direction.network.has_overlaps]:
        # After a full overlap two tasks have the same key, but for rounding.
        for arc in range(direction.network.first_before[task], direction.network.first_before[task + 1]):
            keys[task] = max(keys[task], keys[direction.network.before[arc].task])
    sort_roughly(order, work)


@routine
def sweep(
    direction: Direction, prices: Prices, choice: Numbers, order: Numbers, random: RandomState, work: Workspace
) -> None:
    """Rewrites `choice`, `order` and `direction.timing`, which is then what decoding them would give."""
    network, tasks = direction.network, len(order)
    _link_queues(network, choice, order, work)
    fill(work.slot_ends, -np.inf)
    turn = 0
    for position in range(tasks):
        while work.done[order[turn]]:
            turn += 1
        task = order[turn]
        offer = network.offers[choice[task]]
        if offer.slots > 0:
            rival = work.queue_links[task]
            if rival < tasks and _overtakes(direction, prices, task, rival, random, work):
                work.queue_links[task] = work.queue_links[rival]
                task = rival
            else:
                work.queue_heads[offer.site] = rival
        _choose(direction, prices, task, below(random, _NOISE_SIZE), work)
        choice[task] = direction.timing[task].offer
        take_slot(work.slot_ends, network.offers[choice[task]], direction.timing[task].end)
        work.done[task], work.spare_order[position] = True, task
    copy(work.spare_order, order)


@inline
def _link_queues(network: Network, choice: Numbers, order: Numbers, work: Workspace) -> None:
    """Links the untouched tasks of each site in their order. The number of tasks marks a queue's end."""
    for site in range(len(work.queue_heads)):
        work.queue_heads[site] = len(order)
    for position in range(len(order) - 1, -1, -1):
        task = order[position]
        offer = network.offers[choice[task]]
        work.done[task] = False
        if offer.slots > 0:
            work.queue_links[task] = work.queue_heads[offer.site]
            work.queue_heads[offer.site] = task


@inline
def latest_end(direction: Direction, task: int, offer: Record) -> float:
    """When the task must end for its own limit and for its successors."""
    latest: float = -direction.opposite_floors[task]
    return min(latest, latest_output(direction.network, direction.opposite, task, offer))


@inline
def transport_costs(direction: Direction, task: int, offer: Record) -> float:
    """The cost of the shipments to and from the task."""
    network = direction.network
    cost = inbound_cost(network, direction.timing, task, offer.site)
    for arc in range(network.first_after[task], network.first_after[task + 1]):
        cost += route(network, offer.site, direction.opposite[network.after[arc].task].site).cost
    return cost


@inline
def _queue_overrun(direction: Direction, offer: Record, end: float, work: Workspace) -> float:
    """How far past their latest starts the site's untouched tasks are pushed. Slots serve them as they come free."""
    overrun, waiting = -np.inf, work.queue_heads[offer.site]
    for rank in range(1, offer.slots + 1):
        if waiting == len(direction.timing):
            break
        frees = end if rank == offer.slots else min(end, work.slot_ends[offer.last_slot - rank])
        overrun = max(overrun, frees + direction.opposite[waiting].end)
        if frees == end:
            break
        waiting = work.queue_links[waiting]
    return overrun


@inline
def _choose(direction: Direction, prices: Prices, task: int, noise: int, work: Workspace) -> None:
    """Notes the best-priced offer. The present one goes first, so that most others fall on cost alone."""
    network, least = direction.network, np.inf
    first, last = signed(network.first_offer[task]), signed(network.first_offer[task + 1])
    number = signed(direction.opposite[task].offer)
    for turn in range(last - first):
        offer = network.offers[np.uint64(number)]
        price = offer.cost + prices.duration_weights[task] * offer.duration + prices.reassignment_cost * offer.moved
        price += prices.temperature * _GUMBEL[(noise + turn) & (_NOISE_SIZE - 1)]
        if network.origin_stride * network.destination_stride > 0:  # else transport is free
            price += transport_costs(direction, task, offer)
        if price < least:
            ready = max(direction.floors[task], arrival(network, direction.timing, task, offer))
            start, end = place(network, work.slot_ends, offer, ready)
            overrun = max(end - latest_end(direction, task, offer), _queue_overrun(direction, offer, end, work))
            price += prices.penalty * max(0.0, overrun)
            if price < least:
                least = price
                set_timing(direction.timing[task], number, offer, start, end)
        number = number + 1 if number + 1 < last else first


@inline
def _overtakes(
    direction: Direction, prices: Prices, task: int, rival: int, random: RandomState, work: Workspace
) -> bool:
    """Whether the next task at the site should go first. If so, `task` gets the latest start that it then has."""
    network = direction.network
    for arc in range(network.first_before[rival], network.first_before[rival + 1]):
        if not work.done[network.before[arc].task]:
            return False
    if len(prices.ranks) and direction.sign * (prices.ranks[task] - prices.ranks[rival]) <= 0.0:
        return False
    own, other = network.offers[direction.opposite[task].offer], network.offers[direction.opposite[rival].offer]
    if not own.steady and below(random, 2):
        return False  # judging costs far more here, so it is done half as often
    own_ready = max(direction.floors[task], arrival(network, direction.timing, task, own))
    other_ready = max(direction.floors[rival], arrival(network, direction.timing, rival, other))
    own_latest, other_latest = latest_end(direction, task, own), latest_end(direction, rival, other)
    third = work.queue_links[rival]
    third_start = -direction.opposite[third].end if third < len(direction.timing) else np.inf

    first_end = place(network, work.slot_ends, own, own_ready)[1]
    second_end = place(network, work.slot_ends, other, max(first_end, other_ready))[1]
    kept = max(first_end - own_latest, second_end - min(other_latest, third_start))
    first_end = place(network, work.slot_ends, other, other_ready)[1]
    second_start, second_end = place(network, work.slot_ends, own, max(first_end, own_ready))
    swapped = max(first_end - other_latest, second_end - min(own_latest, third_start))
    noise = prices.order_noise * _GUMBEL[below(random, _NOISE_SIZE)]
    if swapped > (NOISE if len(prices.ranks) else kept - noise):
        return False
    if own.slots == 1:
        direction.opposite[task].end = second_end - second_start - min(own_latest, third_start)
    return True
