"""Builds plans one task at a time: from nothing, as seeds, or from an old plan that may need repair."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import Individuals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.population.scoring import add_up, grade
from chainplan.timing.arcs import arrival, inbound_cost
from chainplan.timing.arrays import NOISE, Network, Numbers, Reals
from chainplan.timing.compiling import inline
from chainplan.timing.decoder import copy, fill, set_timing
from chainplan.timing.slots import place, take_slot

PreferredOffers = NDArray[np.int64]
"""For each individual and task: the offer to keep if it can be kept, or -1."""


class GreedyRequest(NamedTuple):
    """What to build: one individual in each row."""

    preferred: PreferredOffers
    time_price: Reals  # a task with no usable preferred offer takes that with the least cost + this × time
    avoids_closures: bool  # a preferred offer is dropped if another would end before its idle site could start


@kernel
def construct(instance: Instance, tails: Reals, request: GreedyRequest, group: Individuals, work: Workspace) -> None:
    """Fills in the choices and figures of `group`, whose orders may be any permutations."""
    network = instance.forward
    for row in range(len(request.time_price)):
        _respect_precedence(network, group.orders[row], work)
        fill(work.slot_ends, -np.inf)
        for task in group.orders[row]:
            _pick(instance, tails, request, row, task, work)
            group.choices[row, task] = work.early[task].offer
            take_slot(work.slot_ends, network.offers[work.early[task].offer], work.early[task].end)
        grade(instance.goals, add_up(network, instance.goals, work.early, len(work.early)), group.figures[row])


@inline
def _pick(instance: Instance, tails: Reals, request: GreedyRequest, row: int, task: int, work: Workspace) -> None:
    network, closed_cost, preferred = instance.forward, instance.goals.closed_cost, request.preferred[row, task]
    least = soonest = preferred_start = preferred_end = np.inf
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        offer = network.offers[number]
        start, end = place(network, work.slot_ends, offer, arrival(network, work.early, task, offer))
        transport_costs = inbound_cost(network, work.early, task, offer.site) + closed_cost * (
            end > offer.closes + NOISE
        )
        price = offer.cost + transport_costs + request.time_price[row] * (end + offer.duration + tails[number])
        if transport_costs < closed_cost:
            soonest = min(soonest, end)
            if number == preferred:
                preferred_start, preferred_end = start, end
        if price < least:
            least = price
            set_timing(work.early[task], number, offer, start, end)
    if preferred_end < np.inf:
        offer = network.offers[preferred]
        if not (request.avoids_closures and preferred_start > max(soonest, work.slot_ends[offer.last_slot])):
            set_timing(work.early[task], preferred, offer, preferred_start, preferred_end)


@inline
def _respect_precedence(network: Network, order: Numbers, work: Workspace) -> None:
    """Pulls each task's predecessors ahead of it, and otherwise keeps the order."""
    stack, next_arc, count = work.buckets, work.queue_links, 0
    for task in range(len(order)):
        work.done[task], next_arc[task] = False, network.first_before[task]
    for wanted in order:
        stack[0], depth = wanted, 1
        while depth > 0:
            top = stack[depth - 1]
            if next_arc[top] < network.first_before[top + 1]:
                stack[depth] = network.before[next_arc[top]].task
                next_arc[top] += 1
                depth += 1
            else:
                depth -= 1
                if not work.done[top]:
                    work.done[top], work.spare_order[count] = True, top
                    count += 1
    copy(work.spare_order, order)
