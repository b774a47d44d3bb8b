"""Builds plans one task at a time: from nothing, as seeds, or from an old plan that may need repair."""

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.jit import inline, lean_kernel
from chainplan.engine.layout import NOISE, Instance, Network, Numbers, Pool, Reals, Workspace
from chainplan.engine.placement import arrival, book, copy, fill, inbound_cost, note, place
from chainplan.engine.scoring import add_up, grade

Wishes = NDArray[np.int64]
"""For each individual and task: the offer to keep if it can be kept, or -1."""


@lean_kernel
def construct(instance: Instance, tails: Reals, wishes: Wishes, haste: Reals, pool: Pool, work: Workspace) -> None:
    """Fills in the choices and figures of `pool`, whose orders may be any permutations.

    A task without a usable wish takes the offer with the least cost + haste × (end + tail).
    """
    network, barred = instance.forward, instance.goals.barred
    for row in range(len(haste)):
        _respect_precedence(network, pool.orders[row], work)
        fill(work.busy, -np.inf)
        for task in pool.orders[row]:
            least = np.inf
            for number in range(network.first_offer[task], network.first_offer[task + 1]):
                offer = network.offers[number]
                start, end = place(network, work.busy, offer, arrival(network, work.early, task, offer))
                fares = inbound_cost(network, work.early, task, offer.site)
                price = offer.cost + fares + haste[row] * (end + offer.duration + tails[number])
                if end > offer.closes + NOISE:
                    price += barred
                elif number == wishes[row, task] and fares < barred:
                    price = -1.0
                if price < least:
                    least = price
                    note(work.early[task], number, offer, start, end)
            pool.choices[row, task] = work.early[task].offer
            book(work.busy, network.offers[work.early[task].offer], work.early[task].end)
        grade(instance.goals, add_up(network, instance.goals, work.early, len(work.early)), pool.figures[row])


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
