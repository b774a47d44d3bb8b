"""What a planner with no tool does: keep every enterprise and the order of work, and wait.

It covers what the simulation needs: one slot an enterprise, closures, and no calendars.
"""

import math
from collections import defaultdict

from tests.support.checker import Document, Judge, Placement

Schedule = dict[str, Placement]


def delayed(problem: Document, plan: Schedule) -> Schedule:
    """Work keeps the plan's order and starts no earlier than committed; after an outage with no end, at infinity.

    A task that the plan lacks, or whose offer is gone, goes to the cheapest bidder.
    """
    judge = Judge(problem)
    schedule = dict(judge.facts)
    for name in judge.stranded:
        actual = judge.tasks[name]["actual"]
        schedule[name] = Placement(actual["enterprise"], actual["start"], math.inf)
    free: dict[str, float] = defaultdict(lambda: judge.now)
    for enterprise, _, end in schedule.values():
        free[enterprise] = max(free[enterprise], end)
    for name in sorted(judge.tasks.keys() - schedule.keys(), key=lambda name: (_turn(plan, name), name)):
        task = judge.tasks[name]
        enterprise = _enterprise(task, plan.get(name))
        not_before = task.get("committed", {}).get("start", 0)
        arrivals = (_arrival(judge, task, enterprise, source, schedule[source]) for source in task["predecessors"])
        schedule[name] = _first_gap(judge, name, enterprise, max(free[enterprise], not_before, *arrivals))
        free[enterprise] = schedule[name].end
    return schedule


def _turn(plan: Schedule, name: str) -> float:
    return plan[name].start if name in plan else math.inf


def _enterprise(task: Document, booking: Placement | None) -> str:
    costs: dict[str, float] = {offer["enterprise"]: offer["cost"] for offer in task["offers"]}
    return booking.enterprise if booking and booking.enterprise in costs else min(costs, key=costs.__getitem__)


def _arrival(judge: Judge, task: Document, enterprise: str, source: str, made: Placement) -> float:
    if made.enterprise == enterprise:
        return made.end
    route = judge.routes.get((made.enterprise, enterprise)) or judge.routes[enterprise, made.enterprise]
    committed = task.get("committed", {"enterprise": enterprise, "since": judge.now})
    departure: float = max(made.end, committed["since"] if committed["enterprise"] == enterprise else judge.now)
    if route.get("closed") and not (source in judge.finished and departure < route["closedSince"]):
        return math.inf
    return departure + float(route["duration"])


def _first_gap(judge: Judge, name: str, enterprise: str, ready: float) -> Placement:
    site = judge.sites[enterprise].document
    work = judge.offers[name, enterprise]["duration"] * (1 + site.get("timeUncertainty", 0))
    for start, end in sorted((item["start"], item.get("end", math.inf)) for item in site.get("capacityWindows", [])):
        if start < ready + work and ready < end:
            ready = end
    return Placement(enterprise, ready, ready + work)
