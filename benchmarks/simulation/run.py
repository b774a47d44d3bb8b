"""Runs a chain to completion: the shop floor follows the policy's schedule and reports, and disruptions strike."""

import heapq
import math
from datetime import datetime, timedelta
from itertools import count as counter
from random import Random
from typing import NamedTuple

from benchmarks.simulation.disruptions import Disruption, draw_disruptions
from benchmarks.simulation.policies import Policy
from benchmarks.simulation.waiting import Schedule
from tests.support import events
from tests.support.checker import Document, Judge

_TROUBLED_SHARE = 0.9
"""Disruptions fall within this share of the first plan's makespan."""


class Result(NamedTuple):
    cost: float
    makespan: float
    lateness: float
    reassigned: int
    """Tasks of the first plan that in the end ran at another enterprise."""
    reassignments: int
    """Times that a task was told to go elsewhere."""
    disruptions: int


async def simulate(policy: Policy, seed: int, count: int) -> Result:
    first_plan, random, tie_break = policy.schedule, Random(seed), counter()
    horizon = _TROUBLED_SHARE * max(booking.end for booking in first_plan.values())
    agenda: list[tuple[float, int, Disruption | Document]] = [
        (disruption.time, next(tie_break), disruption) for disruption in draw_disruptions(seed, count, horizon)
    ]
    reassignments = struck = 0
    while agenda:
        time, _, item = heapq.heappop(agenda)
        await _report_progress(policy, time, random)
        if isinstance(item, Disruption):
            item, *endings = item.events(policy.problem, policy.schedule, first_plan)
            struck += 1
            for ending in endings:
                heapq.heappush(agenda, (_day_of(ending), next(tie_break), ending))
        before = policy.schedule
        await policy.hear([item])
        await policy.decide()
        reassignments += _moved(before, policy.schedule)
    await _report_progress(policy, math.inf, random)
    makespan = max(task["actual"]["end"] for task in policy.problem["tasks"])
    lateness = max(0.0, makespan - policy.problem["deadline"])
    return Result(_cost(policy.problem), makespan, lateness, _moved(first_plan, policy.schedule), reassignments, struck)


async def _report_progress(policy: Policy, time: float, random: Random) -> None:
    """What has happened since the last reports, in no particular order."""
    reports = []
    for task in policy.problem["tasks"]:
        name, (enterprise, start, end) = task["id"], policy.schedule[task["id"]]
        if start < time and "actual" not in task:
            reports.append(events.started(name, enterprise, start))
        if end <= time and "end" not in task.get("actual", {}):
            reports.append(events.finished(name, enterprise, end))
    if reports:
        await policy.hear(random.sample(reports, len(reports)))


def _day_of(event: Document) -> float:
    return (datetime.fromisoformat(event["time"]) - events.START) / timedelta(days=1)


def _moved(before: Schedule, after: Schedule) -> int:
    return sum(before[name].enterprise != after[name].enterprise for name in before.keys() & after.keys())


def _cost(problem: Document) -> float:
    """Of the finished chain, which has no cost uncertainty."""
    judge = Judge(problem)
    places = {name: fact.enterprise for name, fact in judge.facts.items()}
    trips = [(places[source], places[name]) for name, task in judge.tasks.items() for source in task["predecessors"]]
    routes = (judge.routes.get(trip) or judge.routes[trip[1], trip[0]] for trip in trips if trip[0] != trip[1])
    return float(sum(item["cost"] for item in (*routes, *(judge.offers[pair] for pair in places.items()))))
