"""The one encoding of a problem as arrays. Tasks and enterprises are numbered in the problem's order."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.model.plan import Indices
from chainplan.model.problem import DefaultRoute, Offer, Problem, Route
from chainplan.model.rules import (
    FREE_TRANSPORT,
    destination_known_times,
    planned_cost,
    planned_duration,
    transport_cost,
    transport_duration,
)
from chainplan.model.timeline import FOREVER
from chainplan.timing.arrays import ARC, NO_SITE, OFFER, ROUTE, Flags, Reals, Rows, owners
from chainplan.timing.started import fixed_spans

_CLOSED_COST_FACTOR = 1e9


class Terms(NamedTuple):
    """Planned values of offers or shipments. A spread is quote × δ: how far the outcome may be off, either way."""

    duration: Reals
    cost: Reals
    duration_spread: Reals
    cost_spread: Reals

    @classmethod
    def of(
        cls, quotes: Sequence[Offer | Route | DefaultRoute], durations: Iterable[float], costs: Iterable[float]
    ) -> "Terms":
        duration, cost = np.fromiter(durations, float), np.fromiter(costs, float)
        return cls(duration, cost, duration - [each.duration for each in quotes], cost - [each.cost for each in quotes])

    def at(self, rows: NDArray[np.integer]) -> "Terms":
        return Terms(*(column.take(rows) for column in self))


class Encoding:
    def __init__(self, problem: Problem) -> None:
        self.problem, tasks = problem, problem.tasks
        self.site_numbers = {enterprise.id: site for site, enterprise in enumerate(problem.enterprises)}
        self.task_numbers = {task.id: number for number, task in enumerate(tasks)}
        self.finished = np.array([task.finished for task in tasks], bool)
        self.earliest_starts = np.array([max(problem.now, task.release) for task in tasks], float)
        self.dues = np.array([FOREVER if task.due is None or task.finished else task.due for task in tasks], float)
        self.deadline = FOREVER if problem.deadline is None else float(problem.deadline)
        self.committed_sites = self._sites([task.committed.enterprise if task.committed else None for task in tasks])
        self.committed_starts = np.array([task.committed.start if task.committed else np.nan for task in tasks], float)
        self._encode_started()
        self._encode_offers()
        self._encode_arcs()
        self._encode_routes()

    def _sites(self, enterprises: list[str | None]) -> Indices:
        return np.array([self.site_numbers[name] if name else NO_SITE for name in enterprises], np.int32)

    def _encode_started(self) -> None:
        """A stranded task does not count as started. Tasks that have not started lie at infinity."""
        self.spans = fixed_spans(self.problem)
        spans = [self.spans.get(task.id) for task in self.problem.tasks]
        self.fixed_sites = self._sites([span and span.enterprise for span in spans])
        self.fixed_starts = np.array([span.start if span else FOREVER for span in spans], float)
        self.fixed_ends = np.array([span.end if span else FOREVER for span in spans], float)
        self.started: Flags = self.fixed_sites != NO_SITE

    def _encode_offers(self) -> None:
        problem, tasks = self.problem, self.problem.tasks
        quotes = [offer for task in tasks for offer in task.offers]
        numbers = [self.site_numbers[offer.enterprise] for offer in quotes]
        bidders, sites = [problem.enterprises[site] for site in numbers], np.array(numbers, np.int64)
        self.first_offer = np.cumsum([0, *(len(task.offers) for task in tasks)]).astype(np.uint32)
        self.offer_terms = Terms.of(quotes, map(planned_duration, quotes, bidders), map(planned_cost, quotes, bidders))
        self.offer_tasks = task_of = owners(self.first_offer)
        self.offers = offers = np.zeros(len(quotes), OFFER)
        offers["site"] = offers["timetable"] = sites
        offers["duration"], offers["cost"] = self.offer_terms[:2]
        offers["ready"], offers["closes"] = self.earliest_starts[task_of], FOREVER
        committed, pinned = (
            self.committed_sites[task_of],
            self._sites([task.pinned_enterprise for task in tasks])[task_of],
        )
        offers["moved"] = (committed != NO_SITE) & (committed != sites)
        known = np.array([destination_known_times(task, problem.now) for task in tasks], float).reshape(-1, 2)
        offers["known"] = known[task_of, (committed != sites).astype(np.intp)]
        self.allowed: Flags = (pinned == NO_SITE) | (pinned == sites)
        keys = task_of.astype(np.int64) * len(self.site_numbers) + sites
        self._offers_by_key = np.argsort(keys, kind="stable")
        self._keys = keys[self._offers_by_key]

    def _encode_arcs(self) -> None:
        """Arcs are ordered by the task that they lead to, which is their target."""
        tasks = self.problem.tasks
        self.first_before = np.cumsum([0, *(len(task.predecessors) for task in tasks)]).astype(np.uint32)
        self.arcs = np.zeros(self.first_before[-1], ARC)
        self.arcs["task"] = [self.task_numbers[name] for task in tasks for name in task.predecessors]
        self.sources, self.targets = self.arcs["task"].astype(np.intp), owners(self.first_before).astype(np.intp)

    def _encode_routes(self) -> None:
        """Route 0 is within one enterprise and route 1 the default. In `route_matrix`, a cost marks a closed route."""
        listed, sites = self.problem.routes, len(self.site_numbers)
        routes: list[Route | DefaultRoute] = [FREE_TRANSPORT, self.problem.default_route or FREE_TRANSPORT, *listed]
        self.routes = routes
        self.route_terms = terms = Terms.of(routes, map(transport_duration, routes), map(transport_cost, routes))
        origins, destinations = (
            self._sites([each.origin for each in listed]),
            self._sites([each.destination for each in listed]),
        )
        self.route_numbers = numbers = np.ones((sites, sites), np.int32)
        # The listed direction is written last, so that it wins over the reverse of another route.
        numbers[destinations, origins] = numbers[origins, destinations] = np.arange(2, len(routes))
        np.fill_diagonal(numbers, 0)
        self.closed_cost = _CLOSED_COST_FACTOR * float(max(self.offers["cost"].max(initial=1.0), terms.cost.max()))
        table = np.zeros(len(routes), ROUTE)
        table["duration"] = terms.duration
        table["cost"] = np.where([each.closed for each in routes], self.closed_cost, terms.cost)
        # Free transport needs only one row, which every origin then reads.
        self.route_stride = sites * bool(table["duration"].any() or table["cost"].any())
        self.route_matrix = table.take(numbers.ravel() if self.route_stride else numbers[0])

    def precedence_order(self, among: Flags) -> Rows:
        """Those tasks, as listed except that each comes after its predecessors."""
        inner = among[self.sources] & among[self.targets]
        if (self.sources < self.targets)[inner].all():
            return np.flatnonzero(among)
        counts, followers = np.bincount(self.targets[inner], minlength=len(among)), defaultdict(list)
        for source, target in zip(self.sources[inner].tolist(), self.targets[inner].tolist(), strict=True):
            followers[source].append(target)
        ready, missing, order = np.flatnonzero(among & (counts == 0)).tolist(), counts.tolist(), []
        while ready:
            order.append(heapq.heappop(ready))
            for target in followers[order[-1]]:
                missing[target] -= 1
                if not missing[target]:
                    heapq.heappush(ready, target)
        return np.array(order, np.intp)

    @cached_property
    def _all_in_order(self) -> Rows:
        return self.precedence_order(np.ones_like(self.started))

    def in_order_of(self, times: Reals) -> Rows:
        """The tasks by rising time, with predecessors first among equals."""
        return self._all_in_order[np.argsort(times[self._all_in_order].round(7), kind="stable")]

    def choice(self, sites: Indices) -> Rows:
        """For each task, the number of its offer from the given site."""
        wanted = np.arange(len(sites)) * len(self.site_numbers) + sites
        return self._offers_by_key[np.searchsorted(self._keys, wanted)]

    def production(self, sites: Indices) -> Terms:
        return self.offer_terms.at(self.choice(sites))

    def transport(self, sites: Indices) -> Terms:
        """By arc, the terms of its shipment; all zero within one enterprise."""
        return self.route_terms.at(self.route_numbers[sites[self.sources], sites[self.targets]])
