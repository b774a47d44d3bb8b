"""Checks on a problem's size. They only count, so they also work on its message, before any costly conversion."""

from collections.abc import Iterator
from typing import Any

from chainplan.model import limits
from chainplan.model.errors import Violation


def size_violations(problem: Any) -> list[Violation]:
    """Stops at the first limit that is passed, since counting the rest of a huge problem takes time too."""
    for field, what, count, most in _sizes(problem):
        if count > most:
            return [Violation(field, f"{count:,} {what} are more than the limit of {most:,}")]
    return []


def _sizes(problem: Any) -> Iterator[tuple[str, str, int, int]]:
    yield "tasks", "tasks", len(problem.tasks), limits.MAX_TASKS
    yield "enterprises", "enterprises", len(problem.enterprises), limits.MAX_ENTERPRISES
    yield "routes", "routes", len(problem.routes), limits.MAX_ROUTES
    yield "tasks", "offers", sum(len(task.offers) for task in problem.tasks), limits.MAX_OFFERS
    yield "tasks", "predecessors", sum(len(task.predecessors) for task in problem.tasks), limits.MAX_ARCS
    windows = sum(len(enterprise.capacity_windows) for enterprise in problem.enterprises)
    yield "enterprises", "capacity windows", windows, limits.MAX_WINDOWS
    yield "enterprises", "bookings", sum(len(item.bookings) for item in problem.enterprises), limits.MAX_BOOKINGS
    yield "tasks", "lags", sum(len(task.lags) for task in problem.tasks), limits.MAX_ARCS
    yield "tasks", "shipments", sum(len(task.shipments) for task in problem.tasks), limits.MAX_ARCS
