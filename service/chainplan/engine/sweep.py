"""One pass of the local search: rebuilds a plan task by task, choosing each offer anew.

The tasks already rebuilt give a task's earliest start. The untouched ones, timed from the other end against the
target, give its latest end. So an offer is priced from its neighbours alone, with no decoding.
"""

from typing import NamedTuple

import numpy as np

from chainplan.engine.chance import Dice, below
from chainplan.engine.jit import inline, routine
from chainplan.engine.layout import NOISE, Network, Numbers, Reals, Record, Records, Workspace, signed
from chainplan.engine.placement import arrival, book, copy, fill, inbound_cost, note, place, route

_OVERTAKING_NOISE = 0.3
_NOISE_SIZE = 4096
# The cheapest offer after adding Gumbel noise is a draw from the Boltzmann distribution.
_GUMBEL = np.log(-np.log(np.random.default_rng(0).permutation((np.arange(_NOISE_SIZE) + 0.5) / _NOISE_SIZE)))


class Side(NamedTuple):
    """A direction of time, and the present plan as timed from each end."""

    network: Network
    timing: Records
    floors: Reals
    opposite: Records
    opposite_floors: Reals
    direction: float  # 1 forward, -1 backward


class Prices(NamedTuple):
    heat: float  # the size of the noise, as a cost
    penalty: float  # per unit of time past the latest end
    rents: Reals  # by task, per unit of duration
    loyalty: float  # the charge for leaving the committed enterprise
    ranks: Reals  # if not empty, a task overtakes only to follow these, and only if no limit is then broken


@routine
def shuffle_within_slack(side: Side, order: Numbers, blend: float, work: Workspace) -> None:
    """Sorts `order` by a blend of earliest and latest starts. Ties keep their order, so precedence holds."""
    keys, buckets, tasks = work.keys, work.buckets, len(order)
    low, high = np.inf, -np.inf
    for task in range(tasks):
        keys[task] = (1.0 - blend) * side.timing[task].start - blend * side.opposite[task].end
        low, high = min(low, keys[task]), max(high, keys[task])
    scale = tasks / (high - low + 1e-9)
    for bucket in range(tasks + 2):
        buckets[bucket] = 0
    for task in range(tasks):
        work.queue_links[task] = int((keys[task] - low) * scale)
        buckets[work.queue_links[task] + 1] += 1
    for bucket in range(tasks):
        buckets[bucket + 1] += buckets[bucket]
    for task in order:
        work.spare_order[buckets[work.queue_links[task]]] = task
        buckets[work.queue_links[task]] += 1
    copy(work.spare_order, order)


@routine
def sweep(side: Side, prices: Prices, choice: Numbers, order: Numbers, dice: Dice, work: Workspace) -> None:
    """Rewrites `choice`, `order` and `side.timing`, which is then what decoding them would give."""
    network, tasks = side.network, len(order)
    _queue_up(network, choice, order, work)
    fill(work.busy, -np.inf)
    turn = 0
    for position in range(tasks):
        while work.done[order[turn]]:
            turn += 1
        task = order[turn]
        offer = network.offers[choice[task]]
        if offer.slots > 0:
            rival = work.queue_links[task]
            if rival < tasks and _overtakes(side, prices, task, rival, dice, work):
                work.queue_links[task] = work.queue_links[rival]
                task = rival
            else:
                work.queue_heads[offer.site] = rival
        _choose(side, prices, task, below(dice, _NOISE_SIZE), work)
        choice[task] = side.timing[task].offer
        book(work.busy, network.offers[choice[task]], side.timing[task].end)
        work.done[task], work.spare_order[position] = True, task
    copy(work.spare_order, order)


@inline
def _queue_up(network: Network, choice: Numbers, order: Numbers, work: Workspace) -> None:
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
def latest_end(side: Side, task: int, offer: Record) -> float:
    """When the task must end for its own limit and for its successors."""
    network = side.network
    latest: float = min(offer.closes, -side.opposite_floors[task])
    for arc in range(network.first_after[task], network.first_after[task + 1]):
        target = side.opposite[network.after[arc]]
        latest = min(latest, -target.end - route(network, offer.site, target.site).duration)
    return latest


@inline
def fares(side: Side, task: int, offer: Record) -> float:
    """The cost of the shipments to and from the task."""
    network = side.network
    cost = inbound_cost(network, side.timing, task, offer.site)
    for arc in range(network.first_after[task], network.first_after[task + 1]):
        cost += route(network, offer.site, side.opposite[network.after[arc]].site).cost
    return cost


@inline
def _queue_overrun(side: Side, offer: Record, end: float, work: Workspace) -> float:
    """How far past their latest starts the site's untouched tasks are pushed. Slots serve them as they come free."""
    overrun, waiting = -np.inf, work.queue_heads[offer.site]
    for rank in range(1, offer.slots + 1):
        if waiting == len(side.timing):
            break
        frees = end if rank == offer.slots else min(end, work.busy[offer.last_slot - rank])
        overrun = max(overrun, frees + side.opposite[waiting].end)
        if frees == end:
            break
        waiting = work.queue_links[waiting]
    return overrun


@inline
def _choose(side: Side, prices: Prices, task: int, noise: int, work: Workspace) -> None:
    """Notes the best-priced offer. The present one goes first, so that most others fall on cost alone."""
    network, least = side.network, np.inf
    first, last = signed(network.first_offer[task]), signed(network.first_offer[task + 1])
    number = signed(side.opposite[task].offer)
    for turn in range(last - first):
        offer = network.offers[np.uint64(number)]
        price = offer.cost + prices.rents[task] * offer.duration + prices.loyalty * offer.moved
        price += prices.heat * _GUMBEL[(noise + turn) & (_NOISE_SIZE - 1)]
        if network.origin_stride * network.destination_stride > 0:  # else transport is free
            price += fares(side, task, offer)
        if price < least:
            ready = max(side.floors[task], arrival(network, side.timing, task, offer))
            start, end = place(network, work.busy, offer, ready)
            overrun = max(end - latest_end(side, task, offer), _queue_overrun(side, offer, end, work))
            price += prices.penalty * max(0.0, overrun)
            if price < least:
                least = price
                note(side.timing[task], number, offer, start, end)
        number = number + 1 if number + 1 < last else first


@inline
def _overtakes(side: Side, prices: Prices, task: int, rival: int, dice: Dice, work: Workspace) -> bool:
    """Whether the next task at the site should go first. If so, `task` gets the latest start that it then has."""
    network = side.network
    for arc in range(network.first_before[rival], network.first_before[rival + 1]):
        if not work.done[network.before[arc]]:
            return False
    if len(prices.ranks) and side.direction * (prices.ranks[task] - prices.ranks[rival]) <= 0.0:
        return False
    own, other = network.offers[side.opposite[task].offer], network.offers[side.opposite[rival].offer]
    if not own.steady and below(dice, 2):
        return False  # judging costs far more here, so it is done half as often
    own_ready = max(side.floors[task], arrival(network, side.timing, task, own))
    other_ready = max(side.floors[rival], arrival(network, side.timing, rival, other))
    own_latest, other_latest = latest_end(side, task, own), latest_end(side, rival, other)
    third = work.queue_links[rival]
    third_start = -side.opposite[third].end if third < len(side.timing) else np.inf

    first_end = place(network, work.busy, own, own_ready)[1]
    second_end = place(network, work.busy, other, max(first_end, other_ready))[1]
    kept = max(first_end - own_latest, second_end - min(other_latest, third_start))
    first_end = place(network, work.busy, other, other_ready)[1]
    second_start, second_end = place(network, work.busy, own, max(first_end, own_ready))
    swapped = max(first_end - other_latest, second_end - min(own_latest, third_start))
    noise = _OVERTAKING_NOISE * prices.heat / prices.penalty * _GUMBEL[below(dice, _NOISE_SIZE)]
    if swapped > (NOISE if len(prices.ranks) else kept - noise):
        return False
    if own.slots == 1:
        side.opposite[task].end = second_end - second_start - min(own_latest, third_start)
    return True
