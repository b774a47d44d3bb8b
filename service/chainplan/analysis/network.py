"""A problem as arrays, so that a hundred plans of thousands of tasks can be read at once.

Tasks and enterprises are numbered in the problem's order. Each table is built when it is first needed.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.model import rules
from chainplan.model.plan import Indices, Times
from chainplan.model.problem import DefaultRoute, Enterprise, Offer, Problem, Route
from chainplan.model.timeline import FOREVER

Flags = NDArray[np.bool_]

NOBODY = -1


class Terms(NamedTuple):
    """Planned values of offers or shipments. A spread is quote × δ: how far the outcome may be off, either way."""

    duration: Times
    cost: Times
    duration_spread: Times
    cost_spread: Times

    @classmethod
    def of(cls, quotes: Sequence[Offer | Route | DefaultRoute], time_factor: Times, cost_factor: Times) -> "Terms":
        duration = np.fromiter([quote.duration for quote in quotes], float, len(quotes))
        cost = np.fromiter([quote.cost for quote in quotes], float, len(quotes))
        return cls(duration * (1 + time_factor), cost * (1 + cost_factor), duration * time_factor, cost * cost_factor)

    def at(self, rows: NDArray[np.integer]) -> "Terms":
        return Terms(*(column.take(rows) for column in self))


class Arcs(NamedTuple):
    """Precedence arcs, ordered by target. Those into a task are first[task] up to first[task + 1]."""

    sources: Indices
    targets: Indices
    first: Indices

    def into(self, task: int) -> range:
        return range(self.first[task], self.first[task + 1])


class Commitments(NamedTuple):
    """By task. The enterprise is NOBODY where nothing is committed."""

    enterprises: Indices
    starts: Times
    since: Times


class Network:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.enterprise_numbers = {enterprise.id: number for number, enterprise in enumerate(problem.enterprises)}

    def build_tables(self) -> None:
        """Does now what would otherwise be done on first use, when time may be short."""
        for name, member in vars(Network).items():
            if isinstance(member, cached_property):
                getattr(self, name)

    @cached_property
    def task_numbers(self) -> dict[str, int]:
        return {task.id: number for number, task in enumerate(self.problem.tasks)}

    @cached_property
    def arcs(self) -> Arcs:
        tasks, numbers = self.problem.tasks, self.task_numbers
        counts = np.array([len(task.predecessors) for task in tasks], dtype=np.int32)
        sources = np.array([numbers[name] for task in tasks for name in task.predecessors], dtype=np.int32)
        targets = np.repeat(np.arange(len(tasks), dtype=np.int32), counts)
        return Arcs(sources, targets, np.append(0, counts.cumsum()).astype(np.int32))

    @cached_property
    def started(self) -> Flags:
        """Work that no plan moves. A stranded task does not count."""
        spans = rules.fixed_spans(self.problem)
        return np.array([task.id in spans for task in self.problem.tasks], dtype=bool)

    @cached_property
    def finished(self) -> Flags:
        return np.array([task.finished for task in self.problem.tasks], dtype=bool)

    @cached_property
    def earliest_starts(self) -> Times:
        return np.array([max(task.release, self.problem.now) for task in self.problem.tasks], dtype=float)

    @cached_property
    def dues(self) -> Times:
        """FOREVER where no due date counts."""
        tasks = self.problem.tasks
        return np.array([FOREVER if task.due is None or task.finished else task.due for task in tasks], dtype=float)

    @property
    def deadline(self) -> float:
        return FOREVER if self.problem.deadline is None else float(self.problem.deadline)

    @cached_property
    def commitments(self) -> Commitments:
        numbers = self.enterprise_numbers
        held = [task.committed for task in self.problem.tasks]
        return Commitments(
            np.array([numbers[each.enterprise] if each else NOBODY for each in held], dtype=np.int32),
            np.array([each.start if each else 0.0 for each in held], dtype=float),
            np.array([each.since if each else 0.0 for each in held], dtype=float),
        )

    @cached_property
    def precedence_order(self) -> Indices:
        """The tasks, each after its predecessors."""
        if (self.arcs.sources < self.arcs.targets).all():
            return np.arange(len(self.problem.tasks), dtype=np.int32)
        sources, first = self.arcs.sources.tolist(), self.arcs.first.tolist()
        needed_by = np.bincount(self.arcs.sources, minlength=len(self.problem.tasks)).tolist()
        backwards = [task for task, count in enumerate(needed_by) if not count]
        for task in backwards:
            for source in sources[first[task] : first[task + 1]]:
                needed_by[source] -= 1
                if not needed_by[source]:
                    backwards.append(source)
        return np.array(backwards[::-1], dtype=np.int32)

    def in_order_of(self, times: Times) -> Indices:
        """The tasks by rising time, with predecessors first among equals."""
        order = self.precedence_order
        return order[np.argsort(times[order].round(7), kind="stable")]

    def production(self, enterprises: Indices) -> Terms:
        """By task, the terms of its offer from the given enterprise."""
        keys, terms = self._offers
        wanted = np.arange(len(enterprises)) * len(self.problem.enterprises) + enterprises
        return terms.at(np.searchsorted(keys, wanted))

    def transport(self, enterprises: Indices) -> Terms:
        """By arc, the terms of its shipment; all zero within one enterprise."""
        rows, terms = self._routes
        return terms.at(
            rows.take(enterprises.take(self.arcs.sources) * len(rows) + enterprises.take(self.arcs.targets))
        )

    def earliest_departures(self, enterprises: Indices) -> Times:
        """By arc, when its destination is known; 0 within one enterprise."""
        held, (sources, targets, _) = self.commitments, self.arcs
        known = np.where(enterprises == held.enterprises, held.since, self._known_unless_committed)
        return np.where(enterprises.take(sources) == enterprises.take(targets), 0.0, known.take(targets))

    @cached_property
    def _known_unless_committed(self) -> Times:
        # No enterprise has the empty id, so it stands for any but the committed one.
        now = self.problem.now
        return np.array([rules.destination_known(task, "", now) for task in self.problem.tasks], dtype=float)

    @cached_property
    def _offers(self) -> tuple[NDArray[np.int64], Terms]:
        """Sorted by a key made of task and enterprise."""
        tasks, enterprises, numbers = self.problem.tasks, self.problem.enterprises, self.enterprise_numbers
        offers = [offer for task in tasks for offer in task.offers]
        bidders = np.fromiter([numbers[offer.enterprise] for offer in offers], np.int64, len(offers))
        owners = np.repeat(np.arange(len(tasks)), [len(task.offers) for task in tasks])
        keys = owners * len(enterprises) + bidders
        terms = Terms.of(offers, *_factors(offers, _factors(enterprises)[:, bidders]))
        order = np.argsort(keys, kind="stable")
        return keys[order], terms.at(order)

    @cached_property
    def _routes(self) -> tuple[Indices, Terms]:
        """The row of each pair of enterprises: 0 within one, 1 for the default route, then the listed routes."""
        listed, numbers = self.problem.routes, self.enterprise_numbers
        origins = np.array([numbers[route.origin] for route in listed], dtype=np.intp)
        destinations = np.array([numbers[route.destination] for route in listed], dtype=np.intp)
        rows = np.ones((len(numbers), len(numbers)), dtype=np.int32)
        rows[destinations, origins] = rows[origins, destinations] = np.arange(2, len(listed) + 2)
        np.fill_diagonal(rows, 0)
        routes: list[Route | DefaultRoute] = [rules.FREE_TRANSPORT, self.problem.default_route or rules.FREE_TRANSPORT]
        routes += listed
        return rows, Terms.of(routes, *_factors(routes))


def _factors(items: Sequence[Enterprise | Offer | Route | DefaultRoute], inherited: Times | None = None) -> Times:
    """A row of time factors and one of cost factors. An item's own factor, even 0, replaces the inherited one."""
    factors = np.zeros((2, len(items))) if inherited is None else inherited
    own = [item.time_uncertainty for item in items], [item.cost_uncertainty for item in items]
    for row, values in zip(factors, own, strict=True):
        if values.count(None) < len(values):
            given = np.array(values, dtype=float)
            np.copyto(row, given, where=~np.isnan(given))
    return factors
