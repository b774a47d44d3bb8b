"""What each offer could achieve if no other task were in its way, and the removal of offers that no plan can use."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainplan.engine.encoding import Encoding, with_offers
from chainplan.engine.jit import lean_kernel
from chainplan.engine.layout import NOISE, Flags, Network, Reals, new_workspace
from chainplan.engine.placement import delivery, fill, place, route


class Reach(NamedTuple):
    """Lower bounds, by offer."""

    starts: Reals
    ends: Reals
    tails: Reals  # from its end to the end of the chain


class NoPlanError(Exception):
    """Some task cannot be placed. The message tells a planner why."""


def prune(encoding: Encoding) -> tuple[Encoding, Reach]:
    """Leaves only the offers that fit before their site closes and that open routes connect to their neighbours."""
    forward, _, goals = encoding.instance
    usable = np.ones(len(forward.offers), np.bool_)
    usable[list(encoding.started.blocked)] = False
    reach = Reach(*np.zeros((3, len(usable))))
    busy = new_workspace(forward).busy
    while True:
        count = usable.sum()
        stuck = _look_ahead(forward, goals.barred, usable, reach, busy)
        if stuck < 0:
            stuck = _look_back(forward, goals.barred, usable, reach.tails)
        if stuck >= 0:
            raise NoPlanError(_why_stuck(encoding, stuck, reach))
        if usable.sum() == count:
            break
    return replace(encoding, instance=with_offers(encoding.instance, usable)), Reach(*(part[usable] for part in reach))


@lean_kernel
def _look_ahead(network: Network, barred: float, usable: Flags, reach: Reach, busy: Reals) -> int:
    """Fills in the earliest starts and ends. Returns the first task left without an offer, or -1."""
    fill(busy, -np.inf)
    for task in range(len(network.first_offer) - 1):
        placed = False
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            offer = network.offers[number]
            ready = offer.ready
            for arc in range(network.first_before[task], network.first_before[task + 1]):
                source, soonest = network.before[arc], np.inf
                for other in range(network.first_offer[source], network.first_offer[source + 1]):
                    if usable[other] and reach.ends[other] < soonest:
                        origin = network.offers[other].site
                        if route(network, origin, offer.site).cost < barred:
                            soonest = min(soonest, delivery(network, origin, reach.ends[other], offer))
                ready = max(ready, soonest)
            start, end = place(network, busy, offer, ready) if ready < np.inf else (ready, ready)
            reach.starts[number], reach.ends[number] = start, end
            usable[number] &= end < np.inf and end <= offer.closes + NOISE
            placed |= usable[number]
        if not placed:
            return task
    return -1


@lean_kernel
def _look_back(network: Network, barred: float, usable: Flags, tails: Reals) -> int:
    """Fills in the tails. Returns a task left without an offer, or -1."""
    for task in range(len(network.first_offer) - 2, -1, -1):
        placed = False
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            tails[number] = 0.0
            for arc in range(network.first_after[task], network.first_after[task + 1]):
                target, shortest = network.after[arc], np.inf
                for other in range(network.first_offer[target], network.first_offer[target + 1]):
                    rest = network.offers[other].duration + tails[other]
                    if usable[other] and rest < shortest:
                        way = route(network, network.offers[number].site, network.offers[other].site)
                        if way.cost < barred:
                            shortest = min(shortest, way.duration + rest)
                tails[number] = max(tails[number], shortest)
            usable[number] &= tails[number] < np.inf
            placed |= usable[number]
        if not placed:
            return task
    return -1


def _why_stuck(encoding: Encoding, stuck: int, reach: Reach) -> str:
    network, task = encoding.instance.forward, encoding.tasks[stuck]
    causes = []
    for number in range(network.first_offer[stuck], network.first_offer[stuck + 1]):
        offer = network.offers[number]
        name = encoding.problem.enterprises[offer["site"]].id
        if offer["closes"] == -np.inf:
            causes.append(f"{name!r} is closed until further notice")
        elif number in encoding.started.blocked:
            causes.append(encoding.started.blocked[number])
        elif reach.ends[number] == np.inf:
            causes.append(f"no open route brings its inputs to {name!r}")
        elif reach.ends[number] > offer["closes"] + NOISE:
            causes.append(f"{name!r} has no slot from {offer['closes']:g} on, and cannot finish it before then")
        else:
            causes.append(f"no open route takes its output from {name!r} to where it is needed")
    if len(causes) > 5:
        causes[5:] = [f"and its {len(causes) - 5} other offers are ruled out too"]
    pin = "" if task.pinned_enterprise is None else f", which is pinned to {task.pinned_enterprise!r},"
    return f"Task {task.id!r}{pin} cannot be placed: {'; '.join(causes)}."
