"""Builds plans one task at a time: from nothing, as seeds, or from an old plan that may need repair."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.jit import inline, lean_kernel
from chainplan.engine.layout import NOISE, Instance, Network, Numbers, Pool, Reals, Workspace
from chainplan.engine.placement import arrival, book, copy, fill, inbound_cost, note, place
from chainplan.engine.scoring import add_up, grade

Wishes = NDArray[np.int64]
"""For each individual and task: the offer to keep if it can be kept, or -1."""


class Brief(NamedTuple):
    """What to build, one individual a row."""

    wishes: Wishes
    haste: Reals  # a task without a usable wish takes the offer with the least cost + haste × time
    impatient: bool  # a wish is also dropped if another offer would end before it could even start at its idle site


@lean_kernel
def construct(instance: Instance, tails: Reals, brief: Brief, pool: Pool, work: Workspace) -> None:
    """Fills in the choices and figures of `pool`, whose orders may be any permutations."""
    network = instance.forward
    for row in range(len(brief.haste)):
        _respect_precedence(network, pool.orders[row], work)
        fill(work.busy, -np.inf)
        for task in pool.orders[row]:
            _pick(instance, tails, brief, row, task, work)
            pool.choices[row, task] = work.early[task].offer
            book(work.busy, network.offers[work.early[task].offer], work.early[task].end)
        grade(instance.goals, add_up(network, instance.goals, work.early, len(work.early)), pool.figures[row])


@inline
def _pick(instance: Instance, tails: Reals, brief: Brief, row: int, task: int, work: Workspace) -> None:
    network, barred, wish = instance.forward, instance.goals.barred, brief.wishes[row, task]
    least = soonest = wished_start = wished_end = np.inf
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        offer = network.offers[number]
        start, end = place(network, work.busy, offer, arrival(network, work.early, task, offer))
        fares = inbound_cost(network, work.early, task, offer.site) + barred * (end > offer.closes + NOISE)
        price = offer.cost + fares + brief.haste[row] * (end + offer.duration + tails[number])
        if fares < barred:
            soonest = min(soonest, end)
            if number == wish:
                wished_start, wished_end = start, end
        if price < least:
            least = price
            note(work.early[task], number, offer, start, end)
    if wished_end < np.inf:
        offer = network.offers[wish]
        if not (brief.impatient and wished_start > max(soonest, work.busy[offer.last_slot])):
            note(work.early[task], wish, offer, wished_start, wished_end)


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
                stack[depth] = network.before[next_arc[top]]
                next_arc[top] += 1
                depth += 1
            else:
                depth -= 1
                if not work.done[top]:
                    work.done[top], work.spare_order[count] = True, top
                    count += 1
    copy(work.spare_order, order)
