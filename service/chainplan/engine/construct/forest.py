"""Chooses all offers at once, by dynamic programming on a spanning forest of the tasks. Time plays no part."""

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.instance import Instance
from chainplan.engine.jit import kernel
from chainplan.engine.parameters import HYBRID
from chainplan.timing.arcs import route
from chainplan.timing.arrays import Flags, Network, Numbers, Reals, owners, signed
from chainplan.timing.compiling import inline


class Forest:
    def __init__(self, instance: Instance) -> None:
        self._network, self._closed_cost = instance.forward, instance.goals.closed_cost
        self._visits, self._parents = np.zeros((2, len(instance.goals.dues)), np.uint32)
        _span_forest(self._network, self._visits, self._parents)

    def cheapest(self, prices: Reals) -> tuple[float, Numbers]:
        """The least total of the offers' prices and of the forest's shipments, and a choice that has it."""
        choice = np.zeros_like(self._visits)
        return _cheapest_on_forest(self._network, self._visits, self._parents, prices.copy(), choice), choice

    def cheap_and_open(self, prices: Reals, surcharge: float, random: np.random.Generator, budget: Budget) -> Numbers:
        """Also tries to keep the arcs outside the forest off closed routes, by making their offers ever dearer."""
        network, surcharges = self._network, np.zeros(len(prices))
        sources, targets = network.before["task"], owners(network.first_before)
        least_tries, most_tries = HYBRID.open_route_tries
        for tries in range(most_tries):
            choice = self.cheapest(prices + surcharges)[1]
            closed = closed_arcs(network, network.offers["site"][choice], self._closed_cost)
            if not closed.any() or (tries >= least_tries and budget.interruption()):
                break
            blamed = choice[np.where(random.random(len(targets)) < 0.5, sources, targets)[closed]]
            surcharges[blamed] = np.minimum(1.5 * surcharges[blamed] + surcharge, self._closed_cost / 1_000)
        return choice


def closed_arcs(network: Network, sites: Numbers, closed_cost: float) -> Flags:
    """By arc, whether it takes a closed route when the tasks are at `sites`."""
    origins, destinations = sites[network.before["task"]].astype(np.intp), sites[owners(network.first_before)]
    closed: Flags = network.routes["cost"][origins * network.origin_stride + destinations] >= closed_cost
    return closed


@kernel
def _span_forest(network: Network, visits: Numbers, parents: Numbers) -> None:
    """Visits the tasks breadth first, along arcs in either direction. A root is its own parent."""
    tasks, count, turn = len(visits), 0, 0
    for task in range(tasks):
        parents[task] = tasks
    for root in range(tasks):
        if parents[root] == tasks:
            parents[root], visits[count] = root, root
            count += 1
        while turn < count:
            task = visits[turn]
            turn += 1
            for first, arcs in ((network.first_before, network.before), (network.first_after, network.after)):
                for arc in range(first[task], first[task + 1]):
                    if parents[arcs[arc].task] == tasks:
                        parents[arcs[arc].task], visits[count] = task, arcs[arc].task
                        count += 1


@inline
def _best_beside(network: Network, costs: Reals, task: int, parent: int, site: int) -> tuple[float, int]:
    """The task's cheapest offer, with the shipment between it and its parent at `site`."""
    least, chosen = np.inf, 0
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        cost, here = costs[number], network.offers[number].site
        if cost < least and task != parent:
            cost += (route(network, here, site) if task < parent else route(network, site, here)).cost
        if cost < least:
            least, chosen = cost, signed(number)
    return least, chosen


@kernel
def _cheapest_on_forest(network: Network, visits: Numbers, parents: Numbers, costs: Reals, choice: Numbers) -> float:
    """The least cost if only the forest's shipments were paid for, by dynamic programming from the leaves."""
    for turn in range(len(visits) - 1, -1, -1):
        task, parent = visits[turn], parents[visits[turn]]
        if task != parent:
            for number in range(network.first_offer[parent], network.first_offer[parent + 1]):
                costs[number] += _best_beside(network, costs, task, parent, network.offers[number].site)[0]
    total = 0.0
    for task in visits:
        parent = parents[task]
        cost, choice[task] = _best_beside(network, costs, task, parent, network.offers[choice[parent]].site)
        if task == parent:
            total += cost
    return total
