"""What a planner with no tool does: keep every enterprise and the order of work, and wait.

It covers what the simulation needs: one slot an enterprise, closures, and no calendars.
"""

import math
from collections import defaultdict
from graphlib import TopologicalSorter

from tests.support.checker import Document, Judge, Placement

Schedule = dict[str, Placement]


def delayed(problem: Document, plan: Schedule) -> Schedule:
    """Work keeps the plan's order and starts no earlier than committed; after an outage with no end, at infinity."""
    judge = Judge(problem)
    schedule = dict(judge.facts)
    for name in judge.stranded:
        actual = judge.tasks[name]["actual"]
        schedule[name] = Placement(actual["enterprise"], actual["start"], math.inf)
    free: dict[str, float] = defaultdict(lambda: judge.now)
    for enterprise, _, end in schedule.values():
        free[enterprise] = max(free[enterprise], end)
    for name in _in_turn(judge, plan):
        if name not in schedule:
            task, enterprise = judge.tasks[name], plan[name].enterprise
            schedule[name] = plan[name]
            inputs = (judge.supply(name, source, schedule) for source in task["predecessors"])
            arrivals = (math.inf if supply.is_blocked else supply.arrival for supply in inputs)
            ready = max(free[enterprise], task.get("committed", {}).get("start", 0), *arrivals)
            schedule[name] = _first_gap(judge, name, enterprise, ready)
            free[enterprise] = schedule[name].end
    return schedule


def _in_turn(judge: Judge, plan: Schedule) -> list[str]:
    """By planned start, but never before a predecessor."""
    turns: dict[str, float] = {}
    for name in TopologicalSorter({name: task["predecessors"] for name, task in judge.tasks.items()}).static_order():
        is_started = "actual" in judge.tasks[name]
        sources = (turns[source] for source in judge.tasks[name]["predecessors"])
        turns[name] = -math.inf if is_started else max([plan[name].start, *sources])
    return sorted(turns, key=turns.__getitem__)


def _first_gap(judge: Judge, name: str, enterprise: str, ready: float) -> Placement:
    site = judge.sites[enterprise].document
    work = judge.offers[name, enterprise]["duration"] * (1 + site.get("timeUncertainty", 0))
    for start, end in sorted((item["start"], item.get("end", math.inf)) for item in site.get("capacityWindows", [])):
        if start < ready + work and ready < end:
            ready = end
    return Placement(enterprise, ready, ready + work)
