"""Checks on a problem's fields and references."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from chainplan.model import limits
from chainplan.model.errors import Violation
from chainplan.model.paths import field_path, item_path, shorten
from chainplan.model.problem import (
    Actual,
    Booking,
    CapacityWindow,
    DefaultRoute,
    Enterprise,
    Lag,
    Offer,
    Problem,
    RecordedShipment,
    Route,
    Task,
)
from chainplan.model.reach import longest_time
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.model.validation.calendar import check_calendar
from chainplan.model.validation.findings import Findings
from chainplan.model.validation.network import check_cycles, check_needed_routes
from chainplan.model.validation.sizes import size_violations

Input = TypeVar("Input", Lag, RecordedShipment)


def problem_violations(problem: Problem) -> list[Violation]:
    return size_violations(problem) or _ProblemCheck(problem).run()


class _ProblemCheck(Findings):
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem
        self.enterprises = {enterprise.id for enterprise in problem.enterprises if enterprise.id}
        self.tasks = {task.id: task for task in problem.tasks if task.id}
        self.has_calendar = any(enterprise.calendar for enterprise in problem.enterprises)
        self.longest_time = longest_time(problem)

    def run(self) -> list[Violation]:
        problem = self.problem
        self._settings()
        self._ids("enterprises", (enterprise.id for enterprise in problem.enterprises))
        for index, enterprise in enumerate(problem.enterprises):
            self._enterprise(item_path("enterprises", index, enterprise.id), enterprise)
        self._ids("tasks", (task.id for task in problem.tasks))
        for index, task in enumerate(problem.tasks):
            self._task(item_path("tasks", index, task.id), task)
        check_cycles(self, self.tasks)
        self._routes()
        check_needed_routes(self, problem, self.tasks)
        return self.violations

    def _time(self, field: str, value: float | None, earliest: float = 0) -> None:
        self.number(field, value, earliest, self.longest_time)

    def _settings(self) -> None:
        problem = self.problem
        if problem.time_unit not in UNIT_SECONDS:
            hint = self.near_miss(problem.time_unit, UNIT_SECONDS)
            self.add("timeUnit", f"must be minute, hour, day or week, not {shorten(problem.time_unit)!r}{hint}")
        if problem.start_time is None and self.has_calendar:
            self.add("startTime", "is needed, because an enterprise has a calendar")
        if problem.start_time is not None and problem.start_time.utcoffset() is None:
            self.add("startTime", "needs a time zone")
        self.number("deadline", problem.deadline)
        self._time("now", problem.now)
        self._time("frozenFor", problem.frozen_for)
        self.number("latePenalty", problem.late_penalty)
        self.number("sunkCost", problem.sunk_cost)
        if not problem.tasks:
            self.add("tasks", "a problem needs at least one task")

    def _ids(self, collection: str, ids: Iterable[str]) -> None:
        first_use: dict[str, int] = {}
        for index, name in enumerate(ids):
            field = f"{collection}[{index}].id"
            if not name:
                self.add(field, "the id is missing")
            elif len(name) > limits.MAX_ID_LENGTH:
                self.add(field, f"an id has at most {limits.MAX_ID_LENGTH} characters")
            elif first_use.setdefault(name, index) != index:
                self.add(field, f"duplicate id {shorten(name)!r}, also used by {collection}[{first_use[name]}]")

    def _uncertainty(self, path: str, item: Enterprise | Offer | Route | DefaultRoute) -> None:
        if item.time_uncertainty is not None:
            self.number(f"{path}.timeUncertainty", item.time_uncertainty, most=limits.MAX_UNCERTAINTY)
        if item.cost_uncertainty is not None:
            self.number(f"{path}.costUncertainty", item.cost_uncertainty, most=limits.MAX_UNCERTAINTY)

    def _quote(self, path: str, item: Offer | Route | DefaultRoute) -> None:
        self._time(f"{path}.duration", item.duration)
        self.number(f"{path}.cost", item.cost)
        self._uncertainty(path, item)

    def _period(self, path: str, item: CapacityWindow | Booking | Actual, earliest: float = 0) -> None:
        self._time(f"{path}.start", item.start, earliest)
        self._time(f"{path}.end", item.end, earliest)
        if item.end is not None and earliest <= item.end < item.start <= self.longest_time:
            self.add(f"{path}.end", f"the end {item.end:g} is before the start {item.start:g}")

    def _enterprise(self, path: str, enterprise: Enterprise) -> None:
        self.number(f"{path}.slots", enterprise.slots)
        self._uncertainty(path, enterprise)
        window_ids = set()
        for index, window in enumerate(enterprise.capacity_windows):
            window_path = item_path(f"{path}.capacityWindows", index, window.id)
            self._period(window_path, window)
            self.number(f"{window_path}.slots", window.slots)
            if window.slots is None:
                self.add(f"{window_path}.slots", "is required; 0 means closed")
            if window.id and window.id in window_ids:
                self.add(f"{window_path}.id", f"duplicate id {shorten(window.id)!r}")
            window_ids.add(window.id)
        if enterprise.calendar is not None:
            check_calendar(self, f"{path}.calendar", enterprise.calendar)
        for index, booking in enumerate(enterprise.bookings):
            self._booking(f"{path}.bookings[{index}]", booking)

    def _booking(self, path: str, booking: Booking) -> None:
        self._period(path, booking)
        self.number(f"{path}.slots", booking.slots, most=limits.MAX_BOOKED_SLOTS)
        if booking.end is None:
            self.add(f"{path}.end", "is required; for slots that are gone until further notice, give a capacity window")
        for field, text in (("chain", booking.chain), ("task", booking.task)):
            if len(text) > limits.MAX_ID_LENGTH:
                self.add(f"{path}.{field}", f"has at most {limits.MAX_ID_LENGTH} characters")

    def _task(self, path: str, task: Task) -> None:
        self._time(f"{path}.release", task.release)
        self.number(f"{path}.due", task.due)
        self._time(f"{path}.pinnedStart", task.pinned_start)
        self.number(f"{path}.latePenalty", task.late_penalty)
        self._predecessors(f"{path}.predecessors", task)
        if task.lags or task.shipments:
            self._inputs(path, task)
        bidders = self._offers(f"{path}.offers", task)
        if task.pinned_enterprise is not None:
            self._bidder(f"{path}.pinnedEnterprise", task.pinned_enterprise, bidders)
        if task.actual is not None:
            self._bidder(f"{path}.actual.enterprise", task.actual.enterprise, bidders)
            self._actual(f"{path}.actual", task.actual)
        if (committed := task.committed) is not None:
            # The offer may since have been withdrawn, so the enterprise only has to exist.
            self.reference(f"{path}.committed.enterprise", committed.enterprise, self.enterprises, "enterprise")
            self._time(f"{path}.committed.start", committed.start)
            self._time(f"{path}.committed.since", committed.since)

    def _actual(self, path: str, actual: Actual) -> None:
        """Work may have begun, and even ended, before the problem's start."""
        self._period(path, actual, -self.longest_time)
        self._time(f"{path}.remaining", actual.remaining)
        self._time(f"{path}.asOf", actual.as_of, -self.longest_time)
        if actual.end is None and actual.remaining is not None and actual.as_of < actual.start:
            self.add(
                f"{path}.asOf", f"must say when the remaining work was reported, not before the start {actual.start:g}"
            )

    def _inputs(self, path: str, task: Task) -> None:
        for lag_path, lag in self._by_predecessor(f"{path}.lags", task, task.lags):
            self._time(f"{lag_path}.duration", lag.duration, -self.longest_time)
        for shipment_path, shipment in self._by_predecessor(f"{path}.shipments", task, task.shipments):
            self.reference(f"{shipment_path}.destination", shipment.destination, self.enterprises, "enterprise")
            self._time(f"{shipment_path}.arrival", shipment.arrival)
            self.number(f"{shipment_path}.cost", shipment.cost)
            if (source := self.tasks.get(shipment.predecessor)) and not source.finished:
                self.add(
                    f"{shipment_path}.predecessor", f"{shorten(source.id)!r} has not finished, so nothing has left it"
                )

    def _by_predecessor(self, path: str, task: Task, items: Iterable[Input]) -> Iterator[tuple[str, Input]]:
        """The items that name a predecessor of the task, each with its path. The others are reported."""
        predecessors, seen = set(task.predecessors), set()
        for index, item in enumerate(items):
            name, place = item.predecessor, item_path(path, index, item.predecessor)
            if name in seen:
                self.add(f"{place}.predecessor", f"{shorten(name)!r} is listed twice")
            elif name in self.tasks and name not in predecessors:
                self.add(f"{place}.predecessor", f"{shorten(name)!r} is not a predecessor of {shorten(task.id)!r}")
            elif self.reference(f"{place}.predecessor", name, predecessors, "predecessor"):
                seen.add(name)
                yield place, item

    def _predecessors(self, path: str, task: Task) -> None:
        seen = set()
        for before in task.predecessors:
            if before in seen:
                self.add(path, f"{shorten(before)!r} is listed twice")
            elif self.reference(path, before, self.tasks, "task") and task.actual and not self.tasks[before].actual:
                self.add(path, f"the task has started, but its predecessor {shorten(before)!r} has no actual")
            seen.add(before)

    def _offers(self, path: str, task: Task) -> set[str]:
        if not task.offers:
            self.add(path, "a task needs at least one offer")
        bidders: set[str] = set()
        for index, offer in enumerate(task.offers):
            offer_path = item_path(path, index, offer.enterprise)
            field = field_path(offer_path, "enterprise")
            if self.reference(field, offer.enterprise, self.enterprises, "enterprise") and offer.enterprise in bidders:
                self.add(field, f"{shorten(offer.enterprise)!r} has more than one offer for this task")
            bidders.add(offer.enterprise)
            self._quote(offer_path, offer)
        return bidders

    def _bidder(self, field: str, enterprise: str, bidders: set[str]) -> None:
        if self.reference(field, enterprise, self.enterprises, "enterprise") and enterprise not in bidders:
            others = f"; the offers are from {shorten(', '.join(sorted(bidders)))}" if bidders else ""
            self.add(field, f"{shorten(enterprise)!r} has no offer for this task{others}")

    def _routes(self) -> None:
        pairs = set()
        for index, route in enumerate(self.problem.routes):
            path, pair = item_path("routes", index, route.origin, route.destination), (route.origin, route.destination)
            self.reference(f"{path}.origin", route.origin, self.enterprises, "enterprise")
            self.reference(f"{path}.destination", route.destination, self.enterprises, "enterprise")
            if route.origin and route.origin == route.destination:
                self.add(path, "a route needs two different enterprises; work that stays in one place needs none")
            elif pair in pairs:
                self.add(path, "the route is listed twice")
            pairs.add(pair)
            self._transport(path, route)
        if self.problem.default_route is not None:
            self._transport("defaultRoute", self.problem.default_route)

    def _transport(self, path: str, route: Route | DefaultRoute) -> None:
        self._quote(path, route)
        if route.closed_since:
            self.number(f"{path}.closedSince", route.closed_since)
            if route.closed_since > self.problem.now >= 0:
                self.add(f"{path}.closedSince", f"must not be after now, which is {self.problem.now:g}")
