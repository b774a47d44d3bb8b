"""The problem's own units of cost and time, in which every setting of the search is expressed."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Instance
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Reals

_ROUTES_SAMPLED = 10_007


class Scales(NamedTuple):
    cost: float
    """What a task typically costs more at a random offer than at its cheapest, shipments included."""
    time: float
    """A typical duration."""
    contention: float
    """1 when every offer competes for a single slot, and 0 when none has to wait."""
    has_costs: bool
    """False when all plans cost the same."""

    @property
    def price_of_time(self) -> float:
        return self.cost / self.time


def scales_of(instance: Instance) -> Scales:
    network = instance.forward
    firsts, counts, costs = network.first_offer[:-1], np.diff(network.first_offer), network.offers["cost"]
    routes = network.routes[:: len(network.routes) // _ROUTES_SAMPLED + 1]
    routes = routes[routes["cost"] < instance.goals.closed_cost]
    spreads = (np.add.reduceat(costs, firsts) / counts - np.minimum.reduceat(costs, firsts))[counts > 1]
    cost = _typical(spreads)
    if len(spreads):
        cost += _typical(routes["cost"]) * min(len(network.before) / len(firsts), 2.0)
    time = _typical(network.offers["duration"]) or _typical(routes["duration"]) or 1.0
    slots = network.offers["slots"]
    return Scales(cost or 1.0, time, float(np.mean((slots > 0) / np.maximum(slots, 1))), cost > 0)


def _typical(values: Reals) -> float:
    """The mean of the positive values, with outliers held down; 0 if there are none."""
    values = values[values > EPSILON]
    if not len(values):
        return 0.0
    middle = np.partition(values, len(values) // 2)[len(values) // 2]
    return float(np.minimum(values, 10 * middle).mean())
