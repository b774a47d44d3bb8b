"""One plan, with the figures that its problem gives it."""

from functools import cached_property

import numpy as np

from chainplan.analysis.network import Network
from chainplan.analysis.sites import Site, Sites
from chainplan.model.plan import Plan, Times
from chainplan.model.timeline import EPSILON


class Schedule:
    def __init__(self, network: Network, plan: Plan) -> None:
        self.network, self.problem, self.plan = network, network.problem, plan
        self.makespan = float(plan.ends.max(initial=0.0))
        self.sites = Sites(self.problem, self.makespan)
        self.production = network.production(plan.enterprises)
        self.transport = network.transport(plan.enterprises)
        self.needs_slot = self.production.duration > EPSILON

    def site_of(self, task: int) -> Site:
        return self.sites[int(self.plan.enterprises[task])]

    @cached_property
    def departures(self) -> Times:
        """By arc. Goods for a task that has started cannot still be waiting to leave."""
        network, plan = self.network, self.plan
        sources, targets, _ = network.arcs
        known = network.earliest_departures(plan.enterprises)
        in_time = np.minimum(known, plan.starts[targets] - self.transport.duration)
        return np.maximum(plan.ends[sources], np.where(network.started[targets], in_time, known))

    @cached_property
    def arrivals(self) -> Times:
        return self.departures + self.transport.duration

    @cached_property
    def overruns(self) -> Times:
        """By task, how far it ends after its due date or the deadline. Negative when it is in time."""
        return self.plan.ends - np.minimum(self.network.dues, self.network.deadline)
