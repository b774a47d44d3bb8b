"""Folds the work that has started into constants and into the offers of the tasks next to it."""

from typing import NamedTuple

import numpy as np

from chainplan.timing.arcs import departure
from chainplan.timing.arrays import Records, plain
from chainplan.timing.encoding import Encoding


class StartedWork(NamedTuple):
    cost: float
    offers: Records
    """The encoding's offers, with the cost and time of shipments from and to started tasks."""
    blocked: dict[int, str]
    """By offer: the closed route that keeps the output of a started task from reaching it."""


def fold_started(encoding: Encoding) -> StartedWork:
    started, sites, names = encoding.started, encoding.fixed_sites, list(encoding.site_numbers)
    from_started, to_started = started[encoding.sources], started[encoding.targets]
    offers, blocked, rows, arcs = encoding.offers.copy(), {}, plain(encoding.offers), plain(encoding.arcs)
    costs, ready, terms = offers["cost"], offers["ready"], encoding.route_terms
    for arc in np.flatnonzero(from_started != to_started).tolist():
        source, target = encoding.sources[arc], encoding.targets[arc]
        if to_started[arc]:  # from stranded work: the shipment is paid for, but holds nothing up
            own = slice(*encoding.first_offer[source : source + 2])
            costs[own] += terms.cost[encoding.route_numbers[offers["site"][own], sites[target]]]
            continue
        for number in range(*encoding.first_offer[target : target + 2]):
            origin, offer = int(sites[source]), rows[number]
            way, leaves = (
                encoding.route_numbers[origin, offer.site],
                departure(arcs[arc], origin, encoding.fixed_ends[source], offer),
            )
            if encoding.routes[way].closed and not (
                encoding.finished[source] and leaves < encoding.routes[way].closed_since
            ):
                blocked[number] = f"the route from {names[origin]!r} to {names[offer.site]!r} is closed"
            costs[number] += terms.cost[way]
            ready[number] = max(ready[number], leaves + terms.duration[way])
    paid = (
        encoding.production(sites).cost[started].sum() + encoding.transport(sites).cost[from_started & to_started].sum()
    )
    return StartedWork(float(paid), offers, blocked)
