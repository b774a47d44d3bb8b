"""What precedence asks of a task: when its inputs arrive, what they cost, and by when its output must be ready."""

import numpy as np

from chainplan.timing.arrays import Network, Record, Records
from chainplan.timing.compiling import inline


@inline
def route(network: Network, origin: int, destination: int) -> Record:
    return network.routes[np.uint64(origin * network.origin_stride + destination * network.destination_stride)]


@inline
def departure(arc: Record, origin: int, end: float, offer: Record) -> float:
    """When the output of a task that ends at `origin` at `end` leaves for the offer's site."""
    return end if origin == offer.site else max(end, offer.known)


@inline
def delivery(network: Network, arc: Record, origin: int, end: float, offer: Record) -> float:
    arrives: float = departure(arc, origin, end, offer) + route(network, origin, offer.site).duration
    return arrives


@inline
def least_gap(network: Network, arc: Record, origin: int, destination: int) -> float:
    """The least time from the end of the arc's first task to the start of its second."""
    gap: float = route(network, origin, destination).duration
    return gap


@inline
def arrival(network: Network, timing: Records, task: int, offer: Record) -> float:
    """When the task has all its inputs, given the timing of its predecessors."""
    ready: float = offer.ready
    for number in range(network.first_before[task], network.first_before[task + 1]):
        arc = network.before[number]
        source = timing[arc.task]
        ready = max(ready, delivery(network, arc, source.site, source.end, offer))
    return ready


@inline
def latest_output(network: Network, opposite: Records, task: int, offer: Record) -> float:
    """When the task must end, given the timing of its successors in the opposite network."""
    latest: float = offer.closes
    for number in range(network.first_after[task], network.first_after[task + 1]):
        arc = network.after[number]
        target = opposite[arc.task]
        latest = min(latest, -target.end - least_gap(network, arc, offer.site, target.site))
    return latest


@inline
def inbound_cost(network: Network, timing: Records, task: int, site: int) -> float:
    cost = 0.0
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        cost += route(network, timing[network.before[arc].task].site, site).cost
    return cost
