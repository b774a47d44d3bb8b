"""Simulated annealing over the order in which whole jobs enter the shop, for the least makespan.

The tasks without a predecessor start in the given order. The others are taken stage by stage, first come, first
served, where a task's stage is the most arcs on any path to it. So one move carries a job forward at every stage.
"""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.random_state import RandomState, below, uniform
from chainplan.timing.arcs import arrival, inbound_cost
from chainplan.timing.arrays import NOISE, Network, Numbers, Records, record
from chainplan.timing.compiling import inline
from chainplan.timing.decoder import copy, fill, set_timing
from chainplan.timing.slots import place, take_slot

JOB_ORDER_STATE = record(
    temperature=np.float64,
    softness=np.float64,  # ends within a few times this of the last one count toward the rating
    rating=np.float64,  # infinite until the first order has been tried
    best_makespan=np.float64,
)


class JobOrder(NamedTuple):
    firsts: Numbers  # the tasks without a predecessor, in order
    stages: Numbers  # by task
    callers: Numbers  # by task: the predecessor of the stage before, whose end puts it in the queue
    best_choice: Numbers
    best_order: Numbers
    state: Records  # one JOB_ORDER_STATE
    random: RandomState


def new_job_order(network: Network, choice: Numbers, order: Numbers, random: RandomState) -> JobOrder:
    stages, callers = np.zeros((2, len(order)), np.uint32)
    _find_stages(network, stages, callers)
    state = np.array([(0.0, 1.0, np.inf, np.inf)], JOB_ORDER_STATE)
    return JobOrder(order[stages[order] == 0], stages, callers, choice.copy(), order.copy(), state, random)


@kernel
def _find_stages(network: Network, stages: Numbers, callers: Numbers) -> None:
    for task in range(len(stages)):
        for arc in range(network.first_before[task], network.first_before[task + 1]):
            source = network.before[arc].task
            if stages[source] >= stages[task]:
                stages[task], callers[task] = stages[source] + 1, source


@kernel
def reorder_jobs(instance: Instance, search: JobOrder, moves: int, work: Workspace) -> None:
    """Each move swaps two jobs or puts one elsewhere. The search keeps its fastest plan."""
    state, firsts, order = search.state[0], search.firsts, work.spare_order
    for _ in range(moves):
        one, other = below(search.random, len(firsts)), below(search.random, len(firsts))
        swaps = uniform(search.random) < 0.5
        _move(firsts, one, other, swaps)
        copy(firsts, order)
        makespan = _dispatch(instance, search, order, work)
        if makespan < state.best_makespan:
            state.best_makespan = makespan
            copy(order, search.best_order)
            for task in range(len(order)):
                search.best_choice[task] = work.early[task].offer
        limit = state.rating - state.temperature * np.log(1.0 - uniform(search.random))
        rating = _soft_makespan(instance.forward, work.early, makespan, state.softness) if makespan <= limit else np.inf
        if rating <= limit:
            state.rating = rating
        else:
            _move(firsts, other, one, swaps)


@inline
def _move(firsts: Numbers, origin: int, destination: int, swaps: bool) -> None:
    step = destination - origin if swaps else 1 if destination > origin else -1
    while origin != destination:
        firsts[origin], firsts[origin + step] = firsts[origin + step], firsts[origin]
        origin += step


@inline
def _dispatch(instance: Instance, search: JobOrder, order: Numbers, work: Workspace) -> float:
    """Completes `order`, which holds the first stage, and times it. Returns the makespan."""
    network, queued, makespan = instance.forward, len(search.firsts), -np.inf
    next_stage, keys = queued, work.keys
    fill(work.slot_ends, -np.inf)
    for position in range(len(order)):
        if position == next_stage:
            next_stage = queued
        task = order[position]
        end = _place_soonest(instance, task, work)
        makespan = max(makespan, end)
        for arc in range(network.first_after[task], network.first_after[task + 1]):
            if search.callers[network.after[arc].task] == task:
                spot = queued
                while spot > next_stage and keys[np.uint64(spot - 1)] > end:
                    order[np.uint64(spot)], keys[np.uint64(spot)] = (
                        order[np.uint64(spot - 1)],
                        keys[np.uint64(spot - 1)],
                    )
                    spot -= 1
                order[np.uint64(spot)], keys[np.uint64(spot)] = network.after[arc].task, end
                queued += 1
    return makespan


@inline
def _place_soonest(instance: Instance, task: int, work: Workspace) -> float:
    """Takes the offer with the least end plus duration. Returns the end, or infinity if that breaks a rule."""
    network, entry, least, is_valid = instance.forward, work.early[task], np.inf, False
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        offer = network.offers[number]
        start, end = place(network, work.slot_ends, offer, arrival(network, work.early, task, offer))
        is_open = end <= offer.closes + NOISE
        if network.origin_stride > 0:  # else every route is open
            is_open &= inbound_cost(network, work.early, task, offer.site) < instance.goals.closed_cost
        if is_open > is_valid or (is_open == is_valid and end + offer.duration < least):
            least, is_valid = end + offer.duration, is_open
            set_timing(entry, number, offer, start, end)
    take_slot(work.slot_ends, network.offers[entry.offer], entry.end)
    return entry.end if is_valid else np.inf


@inline
def _soft_makespan(network: Network, timing: Records, makespan: float, softness: float) -> float:
    """A little more than the makespan, by how many jobs end near it. That tells apart orders which tie."""
    total = 0.0
    for task in range(len(timing)):
        if timing[task].end > makespan - 6.0 * softness and network.first_after[task] == network.first_after[task + 1]:
            total += np.exp((timing[task].end - makespan) / softness)
    rating: float = makespan + softness * np.log(max(total, 1.0))
    return rating
