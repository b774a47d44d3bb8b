"""Folds the work that has started into constants and into the offers of the tasks next to it."""

from typing import NamedTuple

import numpy as np

from chainplan.timing.arcs import departure
from chainplan.timing.arrays import Records, Rows, plain
from chainplan.timing.encoding import Encoding
from chainplan.timing.shipments import all_legs, legs


class StartedWork(NamedTuple):
    cost: float
    offers: Records
    """The encoding's offers, with the cost and time of shipments from and to started tasks."""
    blocked: dict[int, str]
    """By offer: the closed route that keeps the output of a started task from reaching it."""


def fold_started(encoding: Encoding) -> StartedWork:
    started, sites, offers = encoding.started, encoding.fixed_sites, encoding.offers.copy()
    from_started, to_started = started[encoding.sources], started[encoding.targets]
    # A shipment from stranded work to a started task is paid for, but holds nothing up.
    arcs, numbers = _with_each_offer(encoding, np.flatnonzero(to_started & ~from_started), encoding.sources)
    outbound = legs(encoding, arcs, offers["site"][numbers], sites[encoding.targets[arcs]])
    np.add.at(offers["cost"], numbers, outbound.terms.cost)
    blocked = _supply(encoding, np.flatnonzero(from_started & ~to_started), offers)
    delivered = all_legs(encoding, sites).terms.cost[from_started & to_started]
    return StartedWork(float(encoding.production(sites).cost[started].sum() + delivered.sum()), offers, blocked)


def _with_each_offer(encoding: Encoding, arcs: Rows, tasks: Rows) -> tuple[Rows, Rows]:
    """Pairs each arc with each offer for the task that `tasks` names for it."""
    edges = encoding.first_offer.tolist()
    pairs = [(arc, number) for arc in arcs.tolist() for number in range(*edges[tasks[arc] : tasks[arc] + 2])]
    repeated, numbers = np.array(pairs, np.intp).reshape(-1, 2).T
    return repeated, numbers


def _supply(encoding: Encoding, arcs: Rows, offers: Records) -> dict[int, str]:
    arcs, numbers = _with_each_offer(encoding, arcs, encoding.targets)
    sources, names, blocked = encoding.sources[arcs], list(encoding.site_numbers), {}
    inbound = legs(encoding, arcs, encoding.fixed_sites[sources], offers["site"][numbers])
    records, rows, ready = plain(inbound.arcs), plain(encoding.offers), offers["ready"]
    np.add.at(offers["cost"], numbers, inbound.terms.cost)
    for leg, (source, number) in enumerate(zip(sources.tolist(), numbers.tolist(), strict=True)):
        origin, way = inbound.origins[leg], encoding.routes[inbound.routes[leg]]
        leaves = departure(records[leg], origin, encoding.fixed_ends[source], rows[number])
        ready[number] = max(ready[number], leaves + inbound.terms.duration[leg])
        if way.closed and not (encoding.finished[source] and leaves < way.closed_since):
            blocked[number] = f"the route from {names[origin]!r} to {names[rows[number].site]!r} is closed"
    return blocked
