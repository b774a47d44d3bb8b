"""Bounds that no plan can beat, and the assignment that comes nearest to the least cost."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.construct.forest import Forest
from chainplan.engine.instance import Instance
from chainplan.engine.jit import kernel
from chainplan.engine.parameters import EXACT
from chainplan.engine.prepare.pruning import OfferBounds
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Network, Numbers, Reals, owners, signed


class LowerBounds(NamedTuple):
    makespan: float
    cost: float
    lateness: float
    cheapest: Numbers
    """A choice. It has the least cost if the tasks form a forest."""


def lower_bounds(instance: Instance, offer_bounds: OfferBounds, *, supported: bool) -> LowerBounds:
    """All zero for a problem with a rule that is not `supported`; see support.py."""
    network, goals = instance.forward, instance.goals
    firsts = network.first_offer[:-1]
    if not (len(firsts) and supported):
        return LowerBounds(0.0, 0.0, 0.0, firsts)
    path = np.minimum.reduceat(offer_bounds.ends + offer_bounds.tails, firsts).max()
    makespan = float(max(path, _sole_source_bound(network, offer_bounds), _shared_load_bound(network, offer_bounds)))
    if has_whole_times(network):
        makespan = float(np.ceil(makespan - EPSILON))
    makespan = max(makespan, goals.fixed_makespan)
    ends, priced = np.minimum.reduceat(offer_bounds.ends, firsts), goals.priced_dues
    lateness = (
        goals.fixed_lateness + float(np.maximum(0.0, ends - goals.dues).sum()) + max(0.0, makespan - goals.deadline)
    )
    cost, cheapest = Forest(instance).cheapest(network.offers["cost"])
    cost += float((priced["rate"] * np.maximum(0.0, ends[priced["task"]] - priced["due"])).sum())
    cost += goals.deadline_rate * max(0.0, makespan - goals.priced_deadline)
    return LowerBounds(makespan, goals.fixed_cost + cost, lateness, cheapest)


def has_whole_times(network: Network) -> bool:
    offers, shifts = network.offers, network.calendars.shifts
    known = offers["known"][offers["known"] > offers["ready"].min()]
    times = (offers["duration"], offers["ready"], known, network.routes["duration"], network.steps["end"])
    return all(
        (part == np.rint(part)).all() for part in (*times, network.before["lag"], shifts["opens"], shifts["closes"])
    )


def _sole_source_bound(network: Network, offer_bounds: OfferBounds) -> float:
    """A site must work off the tasks that can go nowhere else, between the first start and the shortest tail."""
    sole = (np.diff(network.first_offer) == 1)[owners(network.first_offer)] & (network.offers["slots"] > 0)
    offers, count = network.offers[sole], network.sites
    starts, tails = np.full((2, count), np.inf)
    np.minimum.at(starts, offers["site"], offer_bounds.starts[sole])
    np.minimum.at(tails, offers["site"], offer_bounds.tails[sole])
    loads = np.bincount(offers["site"], offers["duration"] / offers["slots"], count)
    return float((starts + loads + tails)[loads > 0].max(initial=0.0))


def _shared_load_bound(network: Network, offer_bounds: OfferBounds) -> float:
    """Under any weighting of the sites, the last end is no earlier than their least possible weighted mean load."""
    offers = network.offers
    if not offers["slots"].any():
        return 0.0
    shares = np.where(offers["slots"] > 0, offers["duration"] / np.maximum(offers["slots"], 1), 0.0)
    weights = (np.bincount(offers["site"], shares, network.sites) > 0).astype(np.float64)
    loads = np.zeros(len(weights))
    return float(offer_bounds.starts.min()) + _best_site_weighting(network, shares, weights, loads)


@kernel
def _best_site_weighting(network: Network, shares: Reals, weights: Reals, loads: Reals) -> float:
    """Shifts weight toward the overloaded sites, round by round, and returns the best bound met."""
    best = 0.0
    for turn in range(EXACT.load_rounds):
        total = weight = 0.0
        for task in range(len(network.first_offer) - 1):
            least, chosen = np.inf, 0
            for number in range(network.first_offer[task], network.first_offer[task + 1]):
                if shares[number] * weights[network.offers[number].site] < least:
                    least, chosen = shares[number] * weights[network.offers[number].site], signed(number)
            total += least
            loads[network.offers[chosen].site] += shares[chosen]
        for site in range(len(weights)):
            weight += weights[site]
        if total == 0.0:
            break
        best = max(best, total / weight)
        for site in range(len(weights)):
            weights[site] *= 1.0 + min(loads[site] * weight / total - 1.0, 1.0) / (3.0 + turn)
            loads[site] = 0.0
    return best
