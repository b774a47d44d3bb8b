"""What the search works on.

Only tasks that can still move are here, numbered so that each comes after its predecessors. An individual is a *choice*
(an offer for each task) and an *order* (the tasks, each after its predecessors).
"""

from typing import NamedTuple

import numpy as np

from chainplan.timing.arrays import TIMING, Flags, Network, Numbers, Reals, Records, record, slot_count

ON_TIME, LATE, INVALID = range(3)
FIGURES = record(
    grade=np.int64,
    time=np.float64,  # the first objective: makespan, lateness or the size of the violation, by grade
    cost=np.float64,
    makespan=np.float64,
    change=np.float64,  # tasks reassigned, plus a fraction that grows with the shift of the starts
)


class Goals(NamedTuple):
    """What a schedule is judged by. The `fixed_` figures are those of the work that has started."""

    dues: Reals
    committed_starts: Reals  # NaN where there is none
    deadline: float
    fixed_cost: float
    fixed_lateness: float
    fixed_makespan: float
    closed_cost: float  # the cost that marks a closed route


class Instance(NamedTuple):
    forward: Network
    backward: Network
    goals: Goals


class Individuals(NamedTuple):
    """One individual in each row."""

    choices: Numbers
    orders: Numbers
    figures: Records


class Workspace(NamedTuple):
    """One thread's scratch arrays. No kernel relies on what an earlier call left here."""

    early: Records  # a forward schedule
    late: Records  # a backward one
    floors: Reals  # earliest starts, forward
    late_floors: Reals  # earliest starts, backward: the latest ends, negated
    slot_ends: Reals
    done: Flags
    spare_order: Numbers
    keys: Reals
    buckets: Numbers
    queue_heads: Numbers
    queue_links: Numbers


def with_offers(instance: Instance, kept: Flags) -> Instance:
    """The instance with only some offers, which are numbered anew."""
    first_offer = np.concatenate([[0], np.cumsum(kept)])[instance.forward.first_offer].astype(np.uint32)
    forward, backward = (
        network._replace(first_offer=first_offer, offers=network.offers[kept]) for network in instance[:2]
    )
    return Instance(forward, backward, instance.goals)


def new_individuals(size: int, tasks: int) -> Individuals:
    return Individuals(np.zeros((size, tasks), np.uint32), np.zeros((size, tasks), np.uint32), np.zeros(size, FIGURES))


def new_workspace(network: Network) -> Workspace:
    tasks = len(network.first_offer) - 1
    return Workspace(
        early=np.zeros(tasks, TIMING),
        late=np.zeros(tasks, TIMING),
        floors=np.zeros(tasks),
        late_floors=np.zeros(tasks),
        slot_ends=np.zeros(slot_count(network)),
        done=np.zeros(tasks, np.bool_),
        spare_order=np.zeros(tasks, np.uint32),
        keys=np.zeros(tasks),
        buckets=np.zeros(tasks + 2, np.uint32),
        queue_heads=np.zeros(network.sites, np.uint32),
        queue_links=np.zeros(tasks, np.uint32),
    )
