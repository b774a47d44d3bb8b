"""The plans that both peers start from, free of charge. Run alone, it shows what the peers add to them."""

import numpy as np

from benchmarks.peers.instance import Instance, Plan, answer, non_dominated


def greedy_plans(instance: Instance) -> list[Plan]:
    """List schedules: the longest remaining path goes first, to the offer with the least cost + price × end."""
    tails = instance.durations.sum(1) / instance.offer_counts
    lengths = tails.copy()
    for task in reversed(instance.order):
        for before in instance.predecessors[task]:
            tails[before] = max(tails[before], lengths[before] + tails[task])
    order = sorted(instance.order, key=lambda task: -tails[task])
    prices = np.append(0, np.geomspace(0.002, 20, 29)) * max(1, instance.costs.sum()) / instance.durations.sum()
    choices = np.array([_choices(instance, order, price) for price in prices])
    return non_dominated(instance.decode(choices, np.tile(order, (len(prices), 1))))


def _choices(instance: Instance, order: list[int], price: float) -> list[int]:
    choices, sites, ends = [0] * len(order), [0] * len(order), [0] * len(order)
    free = np.zeros(len(instance.enterprise_ids), dtype=np.int64)
    for task in order:
        offers = slice(instance.offer_counts[task])
        bidders = instance.sites[task, offers]
        starts, costs = free[bidders], instance.costs[task, offers]
        for before in instance.predecessors[task]:
            starts = np.maximum(starts, ends[before] + instance.transits[sites[before], bidders])
            costs = costs + instance.freights[sites[before], bidders]
        finishes = starts + instance.durations[task, offers]
        choices[task] = best = int(np.argmin(costs + price * finishes))
        sites[task], ends[task] = bidders[best], finishes[best]
        free[sites[task]] = ends[task]
    return choices


if __name__ == "__main__":
    answer("The peers' greedy start", lambda instance, limits, _threads: [greedy_plans(instance) for _ in limits])
