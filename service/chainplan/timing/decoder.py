"""Turns a choice of offers and an order of tasks into a schedule."""

import numpy as np

from chainplan.timing.arcs import arrival
from chainplan.timing.arrays import Network, Numbers, Reals, Record, Records
from chainplan.timing.compiling import inline, routine
from chainplan.timing.slots import place, take_slot


@routine
def decode(network: Network, choice: Numbers, order: Numbers, floors: Reals, slot_ends: Reals, timing: Records) -> None:
    """Starts each task of `order` as early as its floor, its inputs and its site allow."""
    fill(slot_ends, -np.inf)
    for task in order:
        offer = network.offers[choice[task]]
        start, end = place(network, slot_ends, offer, max(floors[task], arrival(network, timing, task, offer)))
        take_slot(slot_ends, offer, end)
        set_timing(timing[task], choice[task], offer, start, end)


@inline
def set_timing(entry: Record, number: int, offer: Record, start: float, end: float) -> None:
    entry.offer, entry.site, entry.start, entry.end = number, offer.site, start, end


@inline
def fill(values: Reals, value: float) -> None:
    for index in range(len(values)):
        values[index] = value


@inline
def copy(source: Numbers, target: Numbers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline
def reverse(order: Numbers) -> None:
    for index in range(len(order) // 2):
        order[index], order[-1 - index] = order[-1 - index], order[index]
