"""One plan, with the figures that its problem gives it."""

from collections import defaultdict
from typing import cast

import numpy as np

from chainplan.model.plan import Plan
from chainplan.model.problem import Enterprise
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arcs import departure
from chainplan.timing.arrays import Reals, Record, plain
from chainplan.timing.encoding import Encoding
from chainplan.timing.networks import whole_networks
from chainplan.timing.working_time import worked


class Schedule:
    def __init__(self, encoding: Encoding, plan: Plan) -> None:
        self.encoding, self.problem, self.plan = encoding, encoding.problem, plan
        self.makespan = float(plan.ends.max(initial=0.0))
        self.choice = encoding.choice(plan.enterprises)
        self.production, self.transport = encoding.production(plan.enterprises), encoding.transport(plan.enterprises)
        self.needs_slot = self.production.duration > EPSILON
        self.overruns = plan.ends - np.minimum(encoding.dues, encoding.deadline)
        """By task, how far it ends after its due date or the deadline. Negative when it is in time."""
        self.forward, self.backward = map(plain, whole_networks(encoding, self.makespan))

    def enterprise_of(self, task: int) -> Enterprise:
        return self.problem.enterprises[int(self.plan.enterprises[task])]

    def offer_of(self, task: int) -> Record:
        return self.forward.offers[self.choice[task]]

    def shipment_times(self, arc: int) -> tuple[float, float]:
        """Its departure and arrival. Goods for a task that has started cannot still be waiting to leave."""
        plan, source, target = self.plan, self.encoding.sources[arc], self.encoding.targets[arc]
        end, transit = float(plan.ends[source]), float(self.transport.duration[arc])
        leaves = departure(self.forward.before[arc], plan.enterprises[source], end, self.offer_of(target))
        if self.encoding.started[target]:
            leaves = max(end, min(leaves, float(plan.starts[target]) - transit))
        return leaves, leaves + transit

    def worked(self, task: int, *, pausing: bool) -> float:
        """The open time between the task's start and end; with `pausing`, less the closures."""
        start, end = float(self.plan.starts[task]), float(self.plan.ends[task])
        return worked(self.problem, self.enterprise_of(task), start, end, pausing=pausing)


def no_slots_taken() -> Reals:
    """`slot_ends` for Python callers, at no cost for the sites that they do not touch."""
    return cast(Reals, defaultdict(lambda: -FOREVER))
