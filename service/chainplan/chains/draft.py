"""A chain's problem and history, opened for change.

A draft is indexed by id, so an event costs what it touches and not the size of the chain. A handler checks first and
writes last: one that raises leaves the draft as it was.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import product
from typing import Any, TypeVar

from chainplan.chains.clock import chain_timeline, whole_minute
from chainplan.chains.outages import NO_OUTAGES, KnownOutages, inherited_facts
from chainplan.chains.reports import Reports, stated_reports
from chainplan.chains.state import SUNK_COST, CapacityLog, ChainState, EventHistory
from chainplan.chains.windows import windows_of
from chainplan.model.chain import Clock
from chainplan.model.errors import invalid, refuse, suggestion
from chainplan.model.events import Delivery
from chainplan.model.limits import MAX_NUMBER
from chainplan.model.paths import shorten
from chainplan.model.plan import Assignment
from chainplan.model.problem import Enterprise, Problem, Route, Task
from chainplan.model.reach import longest_time, possible_enterprises
from chainplan.model.rules import FREE_TRANSPORT
from chainplan.model.timeline import FOREVER, UNIT_SECONDS
from chainplan.model.validation.findings import Findings
from chainplan.timing.capacity import usual_slots

Item = TypeVar("Item")

# Looking for a near miss scans every known name, which a burst of bad events cannot afford.
_MOST_SUGGESTIONS = 20


class ChainDraft:
    def __init__(self, state: ChainState, outages: KnownOutages = NO_OUTAGES) -> None:
        self._state, self._outages = state, outages
        problem = state.chain.problem
        self.time_frame = Problem(time_unit=problem.time_unit, start_time=problem.start_time)
        self.timeline, self.horizon = chain_timeline(problem), longest_time(problem)
        self.time_unit, self.now, self.deadline = problem.time_unit, problem.now, problem.deadline
        self.default_route, self.sunk_cost = problem.default_route, problem.sunk_cost
        self.frozen_for = problem.frozen_for
        self.tasks = {task.id: task for task in problem.tasks}
        self.enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
        self.routes = {(route.origin, route.destination): route for route in problem.routes}
        self.reports = dict(state.history.reports)
        self.switches = dict(state.history.switches)
        self.withdrawn = dict(state.history.withdrawn)
        self.written = dict(state.history.written)
        self.shipment_news = dict(state.history.shipment_news)
        self.former_routes = dict(state.history.former_routes)
        self.departures: dict[str, float] = {}
        """By task, when one of its inputs may next leave. Tasks whose inputs wait for something else are left out."""
        self.review_departures()
        self.received_by: datetime | None = None
        """Known outages that were received after this are not inherited: their events are yet to be applied."""
        self._capacity = dict(state.history.capacity)
        self._stale_windows: set[str] = set()
        self._suggestions = 0

    def problem(self) -> Problem:
        return replace(
            self._state.chain.problem,
            now=self.now,
            deadline=self.deadline,
            enterprises=tuple(map(self.with_windows, list(self.enterprises))),
            tasks=tuple(self.tasks.values()),
            routes=tuple(self.routes.values()),
            default_route=self.default_route,
            sunk_cost=self.sunk_cost,
        )

    def close(self) -> ChainState:
        history = EventHistory(
            capacity=self._capacity,
            reports=self.reports,
            switches=self.switches,
            withdrawn=self.withdrawn,
            written=self.written,
            shipment_news=self.shipment_news,
            former_routes=self.former_routes,
        )
        chain = replace(self._state.chain, problem=self.problem())
        return replace(self._state, chain=chain, history=history)

    def now_after(self, delivery: Delivery) -> float:
        on_wall_clock = self._state.chain.settings.clock is Clock.WALL
        return max(self.now, self.time_of(whole_minute(delivery.receive_time) if on_wall_clock else delivery.time))

    def time_of(self, moment: datetime) -> float:
        """Negative before the chain's start."""
        return max(-self.horizon, min(self.timeline.to_number(moment), self.horizon))

    def duration(self, amount: float | None, unit: str, field: str = "data.duration") -> float | None:
        """In the chain's unit."""
        if amount is not None and unit and unit != self.time_unit:
            amount = amount * UNIT_SECONDS[unit] / self.timeline.unit_seconds
        if amount is not None and amount > self.horizon:
            raise invalid(field, f"must be at most {self.horizon:g} {self.time_unit}s in this chain")
        return amount

    def find(self, known: Mapping[str, Item], name: str, kind: str, field: str) -> Item:
        if name in known:
            return known[name]
        self._suggestions += 1
        hint = suggestion(name, known) if self._suggestions <= _MOST_SUGGESTIONS else ""
        raise invalid(field, f"the chain has no {kind} {shorten(name)!r}{hint}")

    def task(self, name: str, field: str = "data.task") -> Task:
        return self.find(self.tasks, name, "task", field)

    def enterprise(self, name: str, field: str = "data.enterprise") -> Enterprise:
        """Its windows may be out of date; see `with_windows`."""
        return self.find(self.enterprises, name, "enterprise", field)

    def with_windows(self, name: str) -> Enterprise:
        """Windows are worked out when they are needed, which in a burst is once."""
        if name in self._stale_windows:
            self._stale_windows.remove(name)
            windows = windows_of(self._capacity[name], usual_slots(self.enterprises[name]), self.timeline, self.horizon)
            self.enterprises[name] = replace(self.enterprises[name], capacity_windows=windows)
        return self.enterprises[name]

    def capacity_log(self, name: str) -> CapacityLog:
        return self._capacity.get(name) or CapacityLog(stated=self.enterprises[name].capacity_windows)

    def put_capacity_log(self, name: str, log: CapacityLog) -> None:
        self._capacity[name] = log
        self._stale_windows.add(name)

    def inherit_outages(self, names: Iterable[str], now: datetime) -> None:
        """For enterprises that are new to the chain."""
        for name in names:
            if (known := self._outages.get(name)) is not None:
                facts = inherited_facts(known, now, self.received_by)
                self.put_capacity_log(name, replace(self.capacity_log(name), facts=facts))

    def not_superseded(self, path: tuple[str, ...], time: datetime, **values: Any) -> dict[str, Any]:
        """The given values that no later event has set."""
        return {
            name: value
            for name, value in values.items()
            if value is not None and self.written.get((*path, name), time) <= time
        }

    def note_written(self, path: tuple[str, ...], time: datetime, names: Iterable[str]) -> None:
        self.written.update({(*path, name): time for name in names})

    def add_sunk_cost(self, cost: float, time: datetime) -> None:
        if cost:
            self.sunk_cost = min(max(self.sunk_cost + cost, 0.0), MAX_NUMBER)
            self.written[SUNK_COST] = time

    def reports_of(self, task: Task) -> Reports:
        return self.reports.get(task.id) or stated_reports(task.actual)

    def review_departures(self) -> None:
        """Marks each task that has an input which is finished and not yet where the task has started."""
        made = {task.id: task.actual.enterprise for task in self.tasks.values() if task.actual and task.finished}
        for task in self.tasks.values() if made else ():
            place = task.actual.enterprise if task.actual else None
            for name in task.predecessors:
                if name in made and (sent.destination if (sent := task.shipment_from(name)) else made[name]) != place:
                    self.departures[task.id] = -FOREVER

    def route_between(self, origin: str, destination: str) -> Route | None:
        return self.routes.get((origin, destination)) or self.routes.get((destination, origin))

    def put_tasks(self, changed: Mapping[str, Task], new_routes: Iterable[Route] = ()) -> None:
        """Refuses all of them if a plan could then need a route that the chain lacks."""
        routes = {(route.origin, route.destination): route for route in new_routes}
        if self.routes and self.default_route is None:
            self._check_routes(changed, routes)
        for task in changed.values():
            self._link(task)
        self.tasks.update(changed)
        for task in changed.values():
            self.departures.update(dict.fromkeys((task.id, *self.successors[task.id]), -FOREVER))
            if "bidders" in vars(self) and not task.finished:
                self.bidders.update(offer.enterprise for offer in task.offers)
        for route in routes.values():
            self.put_route(route)

    def put_route(self, route: Route) -> None:
        if not self.routes and self.default_route is None:
            # Transport was free, and stays so between all other pairs.
            self.default_route = FREE_TRANSPORT
        self.routes[route.origin, route.destination] = route

    def remove_task(self, name: str) -> None:
        task = self.tasks[name]
        self._link(replace(task, predecessors=()))
        del self.tasks[name]
        self.reports.pop(name, None)
        self.shipment_news = {key: news for key, news in self.shipment_news.items() if name not in key}
        for enterprise in self.enterprises:
            self.withdrawn.pop((name, enterprise), None)

    @cached_property
    def successors(self) -> dict[str, set[str]]:
        successors: dict[str, set[str]] = defaultdict(set)
        for task in self.tasks.values():
            for before in task.predecessors:
                successors[before].add(task.id)
        return successors

    @cached_property
    def bidders(self) -> set[str]:
        """The enterprises with an offer for unfinished work. Within one draft, none drops out."""
        return {offer.enterprise for task in self.tasks.values() if not task.finished for offer in task.offers}

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each task's place in an order that has predecessors first."""
        order = TopologicalSorter({task.id: task.predecessors for task in self.tasks.values()}).static_order()
        return {name: position for position, name in enumerate(order)}

    @cached_property
    def recommended(self) -> dict[str, Assignment]:
        plan_set = self._state.chain.plan_set
        plan = plan_set.recommended
        return {assignment.task: assignment for assignment in plan_set.assignments(plan)} if plan else {}

    def _link(self, task: Task) -> None:
        old = self.tasks.get(task.id)
        if old is not None and old.predecessors == task.predecessors:
            return
        for before in old.predecessors if old else ():
            self.successors[before].discard(task.id)
        for before in task.predecessors:
            self.successors[before].add(task.id)
        vars(self).pop("positions", None)

    def _check_routes(self, changed: Mapping[str, Task], new_routes: Mapping[tuple[str, str], Route]) -> None:
        def is_linked(*pair: str) -> bool:
            return bool(pair[0] == pair[1] or self.route_between(*pair) or new_routes.keys() & {pair, pair[::-1]})

        findings, arcs = Findings(), set[tuple[str, str]]()
        for task in changed.values():
            if task.id not in self.tasks or _may_need_more_routes(task, self.tasks[task.id]):
                arcs.update((before, task.id) for before in task.predecessors)
                arcs.update((task.id, after) for after in self.successors[task.id])
        for before, after in sorted(arcs):
            source, target = (changed.get(name) or self.tasks[name] for name in (before, after))
            shipment = target.shipment_from(before)
            for pair in sorted(product(possible_enterprises(source), possible_enterprises(target))):
                if not (is_linked(*pair) or (shipment and is_linked(shipment.destination, pair[1]))):
                    need = f"which {shorten(before)!r} -> {shorten(after)!r} could need"
                    findings.add("data", f"the chain has no route between {pair[0]!r} and {pair[1]!r}, {need}")
        refuse(findings.violations)


def _may_need_more_routes(task: Task, old: Task) -> bool:
    same_inputs = (task.predecessors, task.shipments) == (old.predecessors, old.shipments)
    return not (same_inputs and possible_enterprises(task) <= possible_enterprises(old))
