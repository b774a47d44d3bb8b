"""The problem's own units of cost and time, in which every setting of the search is expressed."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.layout import Instance, Reals
from chainplan.model.timeline import EPSILON


class Scales(NamedTuple):
    cost: float
    """What a task typically costs more at a random offer than at its cheapest, shipments included."""
    time: float
    """A typical duration."""
    has_costs: bool
    """False when all plans cost the same."""

    @property
    def price_of_time(self) -> float:
        return self.cost / self.time


def scales_of(instance: Instance) -> Scales:
    network = instance.forward
    firsts, counts, costs = network.first_offer[:-1], np.diff(network.first_offer), network.offers["cost"]
    spreads = (np.add.reduceat(costs, firsts) / counts - np.minimum.reduceat(costs, firsts))[counts > 1]
    cost = _typical(spreads)
    if len(spreads) and len(network.before):
        sample = network.routes["cost"][:: len(network.routes) // 10_007 + 1]
        cost += _typical(sample[sample < instance.goals.barred]) * min(len(network.before) / len(firsts), 2.0)
    time = _typical(network.offers["duration"]) or _typical(network.routes["duration"][:10_007]) or 1.0
    return Scales(cost or 1.0, time, cost > 0)


def _typical(values: Reals) -> float:
    """The mean of the positive values, with outliers held down; 0 if there are none."""
    values = values[values > EPSILON]
    if not len(values):
        return 0.0
    middle = np.partition(values, len(values) // 2)[len(values) // 2]
    return float(np.minimum(values, 10 * middle).mean())
