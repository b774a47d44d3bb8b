"""Limits that no plan can beat, and the assignment that comes nearest to the least cost."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.encoding import owners
from chainplan.engine.forest import Forest
from chainplan.engine.jit import lean_kernel
from chainplan.engine.layout import Instance, Network, Numbers, Reals, signed
from chainplan.engine.reach import Reach
from chainplan.model.timeline import EPSILON

_LOAD_ROUNDS = 60


class Limits(NamedTuple):
    makespan: float
    cost: float
    lateness: float
    cheapest: Numbers
    """A choice. It has the least cost if the tasks form a forest."""


def find_limits(instance: Instance, reach: Reach) -> Limits:
    network, goals = instance.forward, instance.goals
    firsts = network.first_offer[:-1]
    if not len(firsts):
        overrun = max(0.0, goals.fixed_makespan - goals.deadline)
        return Limits(goals.fixed_makespan, goals.fixed_cost, goals.fixed_lateness + overrun, firsts)
    path = np.minimum.reduceat(reach.ends + reach.tails, firsts).max()
    makespan = float(max(path, _sole_source_bound(network, reach), _shared_load_bound(network, reach)))
    if _has_whole_times(network):
        makespan = float(np.ceil(makespan - EPSILON))
    makespan = max(makespan, goals.fixed_makespan)
    tardiness = np.maximum(0.0, np.minimum.reduceat(reach.ends, firsts) - goals.dues).sum()
    lateness = goals.fixed_lateness + float(tardiness) + max(0.0, makespan - goals.deadline)
    cost, cheapest = Forest(instance).cheapest(network.offers["cost"])
    return Limits(makespan, goals.fixed_cost + cost, lateness, cheapest)


def _has_whole_times(network: Network) -> bool:
    offers, shifts = network.offers, network.calendars.shifts
    times = (offers["duration"], offers["ready"], offers["known"], network.routes["duration"], network.steps["end"])
    return all((part == np.rint(part)).all() for part in (*times, shifts["opens"], shifts["closes"]))


def _sole_source_bound(network: Network, reach: Reach) -> float:
    """A site must work off the tasks that can go nowhere else, between the first start and the shortest tail."""
    sole = (np.diff(network.first_offer) == 1)[owners(network)] & (network.offers["slots"] > 0)
    offers, count = network.offers[sole], len(network.sites)
    starts, tails = np.full((2, count), np.inf)
    np.minimum.at(starts, offers["site"], reach.starts[sole])
    np.minimum.at(tails, offers["site"], reach.tails[sole])
    loads = np.bincount(offers["site"], offers["duration"] / offers["slots"], count)
    return float((starts + loads + tails)[loads > 0].max(initial=0.0))


def _shared_load_bound(network: Network, reach: Reach) -> float:
    """Under any weighting of the sites, the last end is no earlier than their least possible weighted mean load."""
    offers = network.offers
    if not offers["slots"].any():
        return 0.0
    shares = np.where(offers["slots"] > 0, offers["duration"] / np.maximum(offers["slots"], 1), 0.0)
    weights = (np.bincount(offers["site"], shares, len(network.sites)) > 0).astype(np.float64)
    loads = np.zeros(len(weights))
    return float(reach.starts.min()) + _weigh_sites(network, shares, weights, loads)


@lean_kernel
def _weigh_sites(network: Network, shares: Reals, weights: Reals, loads: Reals) -> float:
    """Shifts weight toward the overloaded sites, round by round, and returns the best bound met."""
    best = 0.0
    for turn in range(_LOAD_ROUNDS):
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
