"""Branch and bound over every choice and every order, for small problems. It can be paused and resumed.

The first levels of the tree give each task an offer; the rest list the tasks in the order of their starts. Among the
best schedules is one that no task can be moved forward in, and decoding that order rebuilds it, so none is missed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import Individuals, Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.population.scoring import Totals, add_up, grade, is_beaten, keep_if_new
from chainplan.timing.arcs import arrival, route
from chainplan.timing.arrays import Network, Numbers, Reals, Records, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import decode, fill, set_timing
from chainplan.timing.slots import place


class Tree(NamedTuple):
    choice: Numbers
    order: Numbers
    tried: NDArray[np.int64]  # by level: the branches taken so far
    position: NDArray[np.int64]  # the level, which is -1 once all is searched, and the nodes visited
    tails: Reals
    least_makespan: float
    loads: Reals  # scratch, by site: the first start, the work and the shortest tail of the unlisted tasks


def new_tree(network: Network, tails: Reals, least_makespan: float) -> Tree:
    tasks = len(network.first_offer) - 1
    choice, order = np.zeros((2, tasks), np.uint32)
    tried, position = np.zeros(2 * tasks + 1, np.int64), np.zeros(2, np.int64)
    return Tree(choice, order, tried, position, tails, least_makespan, np.zeros((network.sites, 3)))


@kernel
def explore(instance: Instance, tree: Tree, nodes: int, front: Records, finds: Individuals, work: Workspace) -> int:
    """Visits up to `nodes` nodes, and pauses early rather than lose a find. Returns the number of finds."""
    network, tasks = instance.forward, len(tree.choice)
    level, found, last_node = tree.position[0], 0, tree.position[1] + nodes
    fill(work.floors, -np.inf)
    while level >= 0 and tree.position[1] < last_node and found < len(finds.figures) - 1:
        if not _next_branch(network, tree, level, work):
            level -= 1
            continue
        tree.position[1] += 1
        assigned, listed = min(level + 1, tasks), max(level + 1 - tasks, 0)
        if not _schedule(network, tree, assigned, listed, work):
            continue
        totals = add_up(network, instance.goals, work.early, assigned)
        if listed < tasks:
            makespan = max(totals.makespan, _least_makespan(network, tree, assigned, work))
            cost = totals.cost + _least_cost_left(network, assigned, work.early)
            totals = Totals(totals.violation, totals.tardiness, makespan, cost, totals.moved, 0.0)
        if totals.violation > 0.0:
            continue
        grade(instance.goals, totals, finds.figures[-1])
        if listed == tasks:
            found = keep_if_new(front, finds, found, tree.choice, tree.order)
        elif not is_beaten(front, finds.figures[:found], finds.figures[-1]):
            level += 1
            tree.tried[level] = 0
    tree.position[0] = level
    return found


@inline
def _inputs_listed(network: Network, task: int, work: Workspace) -> bool:
    listed = True
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        listed &= work.done[network.before[arc].task]
    return listed


@inline
def _next_branch(network: Network, tree: Tree, level: int, work: Workspace) -> bool:
    """Takes the level's next offer or next task, and marks the listed tasks as done. False if there is none."""
    tasks = len(tree.choice)
    for task in range(tasks):
        work.done[task] = False
    if level < tasks:
        tree.choice[level] = network.first_offer[level] + tree.tried[level]
        tree.tried[level] += 1
        return bool(tree.choice[level] < network.first_offer[level + 1])
    for position in range(level - tasks):
        work.done[tree.order[position]] = True
    for task in range(tree.tried[level], tasks):
        if not work.done[task] and _inputs_listed(network, task, work):
            tree.order[level - tasks], tree.tried[level], work.done[task] = task, task + 1, True
            return True
    return False


@routine
def _schedule(network: Network, tree: Tree, assigned: int, listed: int, work: Workspace) -> bool:
    """Times the listed tasks exactly and the others at their earliest. False if another branch covers this one."""
    timing, last, clock = work.early, 0, -np.inf
    decode(network, tree.choice, tree.order[:listed], work.floors, work.slot_ends, timing)
    for task in tree.order[:listed]:
        if timing[task].start < clock or (timing[task].start == clock and task < last):
            return False
        last, clock = signed(task), timing[task].start
    for waiting in range(assigned):
        if not work.done[waiting]:
            offer = network.offers[tree.choice[waiting]]
            start, end = place(network, work.slot_ends, offer, arrival(network, timing, waiting, offer))
            if start < clock or (start == clock and waiting < last):
                # Its turn has passed. Only a task listed later could still push it back to after the clock.
                if (offer.slots == 0 or end <= clock) and _inputs_listed(network, waiting, work):
                    return False
                start, end = place(network, work.slot_ends, offer, clock)
            set_timing(timing[waiting], tree.choice[waiting], offer, start, end)
    return True


@inline
def _least_makespan(network: Network, tree: Tree, assigned: int, work: Workspace) -> float:
    least, loads = tree.least_makespan, tree.loads
    for task in range(assigned):
        site = work.early[task].site
        loads[site, 0], loads[site, 1], loads[site, 2] = np.inf, 0.0, np.inf
    for task in range(assigned):
        entry = work.early[task]
        offer, site, tail = network.offers[entry.offer], entry.site, tree.tails[entry.offer]
        least = max(least, entry.end + tail)
        if offer.slots > 0 and not work.done[task]:
            loads[site, 0] = min(loads[site, 0], entry.start)
            loads[site, 1] += offer.duration / offer.slots
            loads[site, 2] = min(loads[site, 2], tail)
            least = max(least, loads[site, 0] + loads[site, 1] + loads[site, 2])
    return least


@inline
def _least_cost_left(network: Network, assigned: int, timing: Records) -> float:
    total = 0.0
    for task in range(assigned, len(timing)):
        least = np.inf
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            cost = network.offers[number].cost
            for arc in range(network.first_before[task], network.first_before[task + 1]):
                if network.before[arc].task < assigned:
                    cost += route(network, timing[network.before[arc].task].site, network.offers[number].site).cost
            least = min(least, cost)
        total += least
    return total
