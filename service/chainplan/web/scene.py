"""A problem as the charts need it. Tasks and enterprises refer to each other by their index in the lists."""

from itertools import islice
from typing import Any

from chainplan.formats.marks import frozen_until, is_frozen, pausing_tasks, pin_marks
from chainplan.model.plan import PlanSet
from chainplan.model.problem import Enterprise, Problem, Task
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import booked_slots, slot_profile, usual_slots
from chainplan.timing.working_time import Interval, open_intervals

Document = dict[str, Any]

# More would be too fine to see.
_MAX_CLOSED_SPANS = 3_000


def scene_of(problem: Problem, plan_set: PlanSet) -> Document:
    enterprises = {enterprise.id: index for index, enterprise in enumerate(problem.enterprises)}
    tasks = {task.id: index for index, task in enumerate(problem.tasks)}
    stranded, pins, pausing = (
        set(plan_set.stranded_tasks),
        pin_marks(problem, plan_set),
        pausing_tasks(problem, plan_set),
    )
    # Enterprises mostly share a few calendars.
    by_calendar = {enterprise.calendar: enterprise for enterprise in problem.enterprises if enterprise.calendar}
    calendars = {calendar: index for index, calendar in enumerate(by_calendar)}
    # The chart reaches past the last plan's end, to a near deadline.
    horizon = 2 * max((plan.makespan for plan in plan_set.all_plans), default=0)
    return {
        "name": problem.name,
        "timeUnit": problem.time_unit,
        "currency": problem.currency,
        "startTime": problem.start_time and problem.start_time.isoformat(),
        "deadline": problem.deadline,
        "now": problem.now,
        "frozenUntil": frozen_until(problem),
        "closedHours": [_closed_hours(problem, enterprise, horizon) for enterprise in by_calendar.values()],
        "enterprises": [
            {
                "id": enterprise.id,
                "label": enterprise.name or enterprise.id,
                "calendar": enterprise.calendar and calendars[enterprise.calendar],
                "outages": outages_of(enterprise),
                "bookings": _bookings(enterprise, horizon),
            }
            for enterprise in problem.enterprises
        ],
        "tasks": [
            {
                "id": task.id,
                "label": task.name or task.id,
                "state": "stranded" if task.id in stranded else _state(task),
                "place": enterprises[task.actual.enterprise] if task.actual else None,
                "committed": task.committed is not None,
                "due": task.due,
                "predecessors": [tasks[name] for name in task.predecessors],
                "bidders": [enterprises[offer.enterprise] for offer in task.offers],
                "pin": pins.get(task.id),
                "pinnedStart": _pinned_start(task) if task.id in pins else None,
                "startIsPinned": task.pinned_start is not None,
                "frozen": is_frozen(problem, task),
                "pinnedEnterprise": None if task.pinned_enterprise is None else enterprises[task.pinned_enterprise],
                "inferred": bool(task.actual and task.actual.inferred),
                "remaining": _remaining(task),
                "shipped": [
                    (tasks[item.predecessor], enterprises[item.destination], item.arrival) for item in task.shipments
                ],
                "pauses": task.id in pausing,
                "latePenalty": task.late_penalty,
                "lags": [(tasks[lag.predecessor], lag.duration) for lag in task.lags if lag.duration],
            }
            for task in problem.tasks
        ],
    }


def _state(task: Task) -> str:
    if task.actual is None:
        return "planned"
    return "finished" if task.finished else "running"


def _pinned_start(task: Task) -> float | None:
    return task.committed.start if task.pinned_start is None and task.committed else task.pinned_start


def _remaining(task: Task) -> tuple[float, float] | None:
    """The work that was last reported as left, and when."""
    actual = task.actual
    return (actual.remaining, actual.as_of) if actual and actual.remaining is not None and not task.finished else None


def _bookings(enterprise: Enterprise, horizon: float) -> list[Document]:
    return [
        {"start": item.start, "end": item.end, "slots": booked_slots(item), "chain": item.chain, "task": item.task}
        for item in enterprise.bookings
        if booked_slots(item) and item.start < min(horizon, item.end or 0)
    ]


def outages_of(enterprise: Enterprise) -> list[Document]:
    """The periods with no slot or fewer than usual, once overlapping windows are resolved."""
    steps = slot_profile(enterprise)
    ends = [*(moment for moment, _ in steps[1:]), None]
    return [
        {"start": start, "end": end, "slots": slots, "reason": _reason(enterprise, start)}
        for (start, slots), end in zip(steps, ends, strict=True)
        if slots < max(usual_slots(enterprise), 1)
    ]


def _reason(enterprise: Enterprise, moment: float) -> str:
    for window in reversed(enterprise.capacity_windows):
        if window.start <= moment < (FOREVER if window.end is None else window.end):
            return window.reason
    return ""


def _closed_hours(problem: Problem, enterprise: Enterprise, horizon: float) -> list[Interval]:
    closed, since = [], 0.0
    for opens, closes in islice(open_intervals(problem, enterprise.calendar, 0.0), _MAX_CLOSED_SPANS):
        if opens > since + EPSILON:
            closed.append((round(since, 8), round(opens, 8)))
        since = closes
        if since > horizon:
            break
    return closed
