"""Runs a chain to completion: the shops follow the policy's commitments and report, and disruptions strike."""

import heapq
import math
from itertools import count as counter
from typing import NamedTuple

from benchmarks.simulation.disruptions import Disruption, draw_disruptions, short_stop
from benchmarks.simulation.floor import Floor
from benchmarks.simulation.policies import Policy
from benchmarks.simulation.reporting import Reporting, day_of
from tests.support.checker import Document

_TROUBLED_SHARE = 0.9
"""Disruptions fall within this share of the first plan's makespan."""


class Result(NamedTuple):
    cost: float
    makespan: float
    lateness: float
    abandoned_days: float
    """Of started work that was sent elsewhere. Scrapped work is not counted."""
    reassignments: int
    """Times that the policy told a task to go elsewhere."""
    needless: int
    """Those made for a short stop, or of work that had started unreported, or that a later one undid."""
    disruptions: int


class Move(NamedTuple):
    task: str
    origin: str
    destination: str
    is_needless: bool


async def simulate(policy: Policy, seed: int, count: int, *, faulty_reports: bool = False) -> Result:
    floor, reporting, tie_break = Floor(policy.problem), Reporting(seed, is_faulty=faulty_reports), counter()
    first_plan = floor.schedule
    disruptions = draw_disruptions(seed, count, _TROUBLED_SHARE * max(booking.end for booking in first_plan.values()))
    agenda: list[tuple[float, int, Disruption, Document | None]] = [
        (disruption.time, next(tie_break), disruption, None) for disruption in disruptions
    ]
    moves: list[Move] = []
    while agenda:
        time, _, disruption, event = heapq.heappop(agenda)
        reports = reporting.deliver(floor.work_until(time), time)
        if event is None:
            event, *endings = disruption.events(floor.problem, floor.schedule, first_plan)
            for ending in endings:
                heapq.heappush(agenda, (day_of(ending), next(tie_break), disruption, ending))
        floor.hear([event])
        news = [*reports, event]
        while news:
            before = policy.problem
            await policy.hear(news)
            new = _moves(before, policy.problem, floor.problem, is_short_stop=disruption.mishap is short_stop)
            news = [answer for move in new for answer in floor.send_elsewhere(move.task)]
            moves += new
        floor.follow(policy.problem)
    floor.work_until(math.inf)
    makespan = max(task["actual"]["end"] for task in floor.problem["tasks"])
    lateness = max(0.0, makespan - floor.problem["deadline"])
    return Result(
        floor.cost(), makespan, lateness, floor.abandoned_days, len(moves), _needless(moves), len(disruptions)
    )


def _moves(before: Document, after: Document, truth: Document, *, is_short_stop: bool) -> list[Move]:
    """A commitment that only comes to agree with where the work is moves nothing."""
    old = {task["id"]: task["committed"]["enterprise"] for task in before["tasks"] if "committed" in task}
    known = {task["id"] for task in before["tasks"] if "actual" in task}
    begun = {task["id"]: task["actual"]["enterprise"] for task in truth["tasks"] if "actual" in task}
    new = {
        task["id"]: task["committed"]["enterprise"]
        for task in after["tasks"]
        if task["id"] in old and "actual" not in task
    }
    return [
        Move(name, old[name], place, is_short_stop or (name in begun and name not in known))
        for name, place in new.items()
        if place not in (old[name], begun.get(name))
    ]


def _needless(moves: list[Move]) -> int:
    return sum(
        move.is_needless or any((later.task, later.destination) == (move.task, move.origin) for later in moves[number:])
        for number, move in enumerate(moves)
    )
