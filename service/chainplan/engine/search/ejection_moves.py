"""The moves of the ejection search. They are chosen from earliest and latest times, without timing the plan anew."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Instance
from chainplan.engine.parameters import EJECTION
from chainplan.engine.random_state import below, uniform
from chainplan.engine.search.ejection_state import EjectionSearch, cost_at, price_of
from chainplan.engine.search.lanes import (
    NO_LANE,
    append_all,
    assign,
    last_ending_by,
    link,
    place_in_lane,
    retime,
    room_in_order,
    shift,
    unlink,
)
from chainplan.timing.arcs import arrival, latest_output
from chainplan.timing.arrays import NOISE, Network, Record, signed
from chainplan.timing.compiling import inline


class EjectionChain(NamedTuple):
    is_complete: bool
    moved: int  # how many rows of `search.moved` are filled
    price: float  # its change, and that of the cost, without overruns and fees
    cost: float


class Bid(NamedTuple):
    """An offer for the task that is looking for a place."""

    task: int
    number: int
    cost: float
    price: float
    spare: float  # what is left of the move's budget after the price
    allowance: float  # by how much it may seem to end too late
    ready: float
    latest_end: float
    depth: int  # how many tasks have moved before it


@inline
def eject(instance: Instance, search: EjectionSearch, task: int, budget: float, leeway: float) -> EjectionChain:
    """Moves the task to a random offer: into a gap, or in place of a task that then moves on in the same way.

    The price may rise by `budget`. A task may seem to end too late by what is left of that, and by `leeway` more.
    """
    network, lanes = instance.forward, search.lanes
    gap, swap, price, cost = search.insertions[0], search.insertions[1], 0.0, 0.0
    for depth in range(len(search.moved)):
        entry = lanes.early.entries[task]
        own = cost_at(instance, lanes, task, network.offers[entry.offer])
        price, cost = price - price_of(search, task, network.offers[entry.offer], own), cost - own
        first, last = signed(network.first_offer[task]), signed(network.first_offer[task + 1])
        if depth == 0:
            first = _random_offer(search, first, last, signed(entry.offer))
            last = first + 1
            _lift(instance, search, task)
        gap.rating = swap.rating = np.inf
        for number in range(first, last):
            _try_offer(instance, search, task, number, budget - price, leeway, depth)
        chosen = gap if gap.rating < np.inf else swap
        if chosen.rating == np.inf:
            return EjectionChain(False, depth, price, cost)
        ejected = lanes.late.entries[chosen.after].previous
        if gap.rating == np.inf:
            unlink(lanes, ejected)
        if not _insert(network, search, task, chosen, search.moved[depth]):
            return EjectionChain(False, depth, price, cost)
        price, cost, task = price + chosen.price, cost + chosen.cost, ejected
        if gap.rating < np.inf:
            return EjectionChain(True, depth + 1, price, cost)
    return EjectionChain(False, len(search.moved), price, cost)


@inline
def _random_offer(search: EjectionSearch, first: int, last: int, own: int) -> int:
    if last - first == 1 or uniform(search.random) < EJECTION.staying_share:
        return own
    number = first + below(search.random, last - first - 1)
    return number + (number >= own)


@inline
def _lift(instance: Instance, search: EjectionSearch, task: int) -> None:
    """Takes the task out of its lane, and lets its two neighbours close up."""
    lanes = search.lanes
    if lanes.early.entries[task].lane != NO_LANE:
        ahead, behind = lanes.early.entries[task].previous, lanes.late.entries[task].previous
        unlink(lanes, task)
        if behind < len(lanes.order):
            retime(instance.forward, lanes, lanes.early, behind)
        if ahead < len(lanes.order):
            retime(instance.backward, lanes, lanes.late, ahead)


@inline
def _insert(network: Network, search: EjectionSearch, task: int, insertion: Record, moved: Record) -> bool:
    """Fails if the order has no position for it, which rules out every cycle."""
    lanes = search.lanes
    assign(lanes, task, insertion.offer, network.offers[insertion.offer].site, insertion.lane)
    link(lanes, task, insertion.after)
    early, late = lanes.early.entries[task], lanes.late.entries[task]
    early.start, early.end = insertion.start, insertion.end
    late.start, late.end = -insertion.latest_end, insertion.end - insertion.start - insertion.latest_end
    low, high = room_in_order(network, lanes, task)
    if low >= high:
        return False
    moved.task, moved.position = task, lanes.positions[task]
    shift(lanes, task, min(max(moved.position, low), high))
    return True


@inline
def _try_offer(
    instance: Instance, search: EjectionSearch, task: int, number: int, budget: float, leeway: float, depth: int
) -> None:
    network, lanes, state = instance.forward, search.lanes, search.state[0]
    offer, has_gap = network.offers[number], search.insertions[0].rating < np.inf
    cost = cost_at(instance, lanes, task, offer)
    price = price_of(search, task, offer, cost)
    state.steps += 1
    spare, may_eject = budget - price + leeway * state.least_rate, depth + 1 < len(search.moved) and not has_gap
    if spare + may_eject * EJECTION.most_advanced * state.typical_cost < 0.0 or price > search.insertions[0].rating:
        return
    allowance = max(0.0, budget - price) / state.least_rate + leeway + NOISE
    ready = arrival(network, lanes.early.entries, task, offer)
    latest_end = min(-lanes.late.floors[task], latest_output(network, lanes.late.entries, task, offer))
    if ready + offer.duration - latest_end > allowance:
        return
    bid, slots = Bid(signed(task), number, cost, price, spare, allowance, ready, latest_end, depth), signed(offer.slots)
    turn = below(search.random, slots) if slots > 1 else 0
    for _ in range(min(max(slots, 1), EJECTION.most_lanes)):
        turn = turn + 1 if turn + 1 < slots else 0
        _try_lane(network, search, bid, signed(offer.last_slot) - turn, may_eject)


@inline
def _try_lane(network: Network, search: EjectionSearch, bid: Bid, lane: int, may_eject: bool) -> None:
    """Looks at each gap and each task of the lane near the task's present start."""
    lanes, tasks, offer = search.lanes, len(search.lanes.order), network.offers[np.uint64(bid.number)]
    early, late, own = lanes.early.entries, lanes.late.entries, lanes.early.kept[np.uint64(bid.task)]
    reach = EJECTION.reach * search.state[0].typical_time
    after = last_ending_by(lanes, lane, max(bid.ready, own.start - reach))
    for _ in range(EJECTION.most_gaps):
        search.state[0].steps += 1
        start, before = max(bid.ready, early[after].end), late[after].previous
        if start + offer.duration - bid.latest_end > bid.allowance or early[after].end > own.start + reach:
            return
        beyond = late[before].previous if before < tasks else before
        if start + offer.duration + late[beyond].end <= bid.allowance:
            span = place_in_lane(network, lanes, offer, lane, start)
            is_back = bid.depth == 0 and bid.number == own.offer and lane == own.lane and after == own.previous
            fits = not is_back and _consider(search, 0, bid, lane, after, span, -late[before].end, 0.0)
            if not fits and may_eject and before < tasks and _has_stayed(search, before, bid.depth):
                _consider(search, 1, bid, lane, after, span, -late[beyond].end, search.terms[before].regret)
        if before >= tasks:
            return
        after = before


@inline
def _has_stayed(search: EjectionSearch, task: int, depth: int) -> bool:
    stayed = True
    for row in range(depth):
        stayed &= search.moved[row].task != task
    return stayed


@inline
def _consider(
    search: EjectionSearch,
    row: int,
    bid: Bid,
    lane: int,
    after: int,
    span: tuple[float, float],
    next_start: float,
    regret: float,
) -> bool:
    """Notes an insertion if it is the best of its kind so far. Returns whether it is possible at all."""
    state, best, latest_end = search.state[0], search.insertions[row], min(bid.latest_end, next_start)
    if span[1] - latest_end > bid.allowance or bid.spare + regret < 0.0:
        return False
    rating = bid.price - EJECTION.regret_share * regret + state.least_rate * max(0.0, span[1] - latest_end)
    rating += EJECTION.noise * state.typical_cost * uniform(search.random)
    if rating < best.rating:
        best.rating, best.price, best.cost = rating, bid.price, bid.cost
        best.offer, best.lane, best.after = bid.number, lane, after
        best.start, best.end, best.latest_end = span[0], span[1], latest_end
    return True


@inline
def cross(network: Network, search: EjectionSearch, task: int, allowance: float) -> EjectionChain:
    """Two lanes of the task's site exchange all their work from the task on."""
    lanes, tasks, positions = search.lanes, len(search.lanes.order), search.lanes.positions
    early, late = lanes.early.entries, lanes.late.entries
    offer, own, ahead = network.offers[early[task].offer], signed(early[task].lane), early[task].previous
    lane = signed(offer.last_slot) - below(search.random, signed(offer.slots) - 1)
    lane -= lane <= own
    delay = uniform(search.random) * (allowance - late[task].end - early[task].start)
    after = last_ending_by(lanes, lane, early[task].start + delay + NOISE)
    other = late[after].previous
    if (
        early[ahead].end + late[other].end > allowance
        or (after < tasks and positions[after] > positions[task])
        or (ahead < tasks and other < tasks and positions[ahead] > positions[other])
    ):
        return EjectionChain(False, 0, 0.0, 0.0)
    append_all(lanes, after, task, lane)
    append_all(lanes, ahead, other, own)
    return EjectionChain(True, 0, 0.0, 0.0)
