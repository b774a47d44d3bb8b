"""Turns a problem into arrays. Every rule about single offers is applied here, once, so that the search meets few."""

import heapq
from dataclasses import dataclass

import numpy as np

from chainplan.engine.layout import OFFER, ROUTE, Flags, Goals, Instance, Network, Numbers, Records
from chainplan.engine.sites import Capacity, capacities, lay_out
from chainplan.engine.started import StartedWork, fold_started
from chainplan.model.problem import DefaultRoute, Problem, Route, Task
from chainplan.model.rules import (
    FREE_TRANSPORT,
    fixed_spans,
    planned_cost,
    planned_duration,
    transport_cost,
    transport_duration,
)
from chainplan.model.timeline import EPSILON, FOREVER, UNIT_SECONDS

_BARRED_FACTOR = 1e9
_MOST_YEARS = 300
"""Calendars are laid out day by day. Later than this, work is taken to be continuous."""


@dataclass(frozen=True, slots=True)
class Encoding:
    problem: Problem
    instance: Instance
    tasks: list[Task]
    """The tasks that can move, by their number."""
    columns: list[int]
    """Where each of them stands in the problem."""
    started: StartedWork
    horizon: float
    """Calendars are laid out this far; a plan that ends later needs a new encoding."""


def encode(problem: Problem, least_horizon: float) -> Encoding:
    spans = fixed_spans(problem)
    columns = _precedence_order(problem, {task.id for task in problem.tasks} - spans.keys())
    tasks = [problem.tasks[column] for column in columns]
    site_of = {enterprise.id: site for site, enterprise in enumerate(problem.enterprises)}
    first_offer, offers = _offers(problem, tasks, site_of)
    edges = first_offer.tolist()
    ranges = {task.id: range(edges[number], edges[number + 1]) for number, task in enumerate(tasks)} if spans else {}
    started = fold_started(problem, spans, offers, ranges)

    needs_slot = offers["duration"] > EPSILON
    free = capacities(problem, spans.values(), np.bincount(offers["site"][needs_slot], minlength=len(site_of)).tolist())
    _apply_capacities(problem, offers, free)
    routes, stride, barred = _routes(problem, site_of, float(offers["cost"].max(initial=0.0)))
    (first_before, before), (first_after, after) = _arcs(tasks)
    farthest = problem.now + _MOST_YEARS * 366 * UNIT_SECONDS["day"] / UNIT_SECONDS[problem.time_unit]
    horizon = min(max(least_horizon, _likely_horizon(problem, offers)), farthest)
    ahead, behind = (lay_out(problem, free, horizon, backward=backward) for backward in (False, True))
    instance = Instance(
        Network(first_offer, offers, first_before, before, first_after, after, routes, stride, 1, *ahead),
        Network(first_offer, _mirrored(offers), first_after, after, first_before, before, routes, 1, stride, *behind),
        _goals(problem, tasks, started, barred),
    )
    return Encoding(problem, instance, tasks, columns, started, horizon if horizon < farthest else FOREVER)


def with_offers(instance: Instance, kept: Flags) -> Instance:
    """The instance with only some offers, which are numbered anew."""
    first_offer = np.concatenate([[0], np.cumsum(kept)])[instance.forward.first_offer].astype(np.uint32)
    forward, backward = (
        network._replace(first_offer=first_offer, offers=network.offers[kept]) for network in instance[:2]
    )
    return Instance(forward, backward, instance.goals)


def owners(network: Network) -> Numbers:
    """The task of each offer."""
    counts = np.diff(network.first_offer)
    return np.repeat(np.arange(len(counts), dtype=np.uint32), counts)


def _likely_horizon(problem: Problem, offers: Records) -> float:
    if not any(enterprise.calendar for enterprise in problem.enterprises):
        return FOREVER
    closings = offers["closes"][offers["closes"] < FOREVER]
    latest = max(offers["ready"].max(initial=problem.now), closings.max(initial=0.0))
    return float(latest + 10 * offers["duration"].max(initial=0.0))


def _precedence_order(problem: Problem, movable: set[str]) -> list[int]:
    """The movable tasks' positions, as listed except that each comes after its predecessors."""
    followers: dict[str, list[int]] = {name: [] for name in movable}
    missing = [0] * len(problem.tasks)
    ready = []
    for column, task in enumerate(problem.tasks):
        if task.id in movable:
            for before in task.predecessors:
                if before in movable:
                    followers[before].append(column)
                    missing[column] += 1
            if not missing[column]:
                ready.append(column)
    columns = []
    while ready:
        columns.append(heapq.heappop(ready))
        for column in followers[problem.tasks[columns[-1]].id]:
            missing[column] -= 1
            if not missing[column]:
                heapq.heappush(ready, column)
    return columns


def _offers(problem: Problem, tasks: list[Task], site_of: dict[str, int]) -> tuple[Numbers, Records]:
    allowed = [
        task.offers
        if task.pinned_enterprise is None
        else [offer for offer in task.offers if offer.enterprise == task.pinned_enterprise]
        for task in tasks
    ]
    counts = [len(group) for group in allowed]
    quotes = [offer for group in allowed for offer in group]
    sites = [site_of[offer.enterprise] for offer in quotes]
    bidders = [problem.enterprises[site] for site in sites]
    offers = np.zeros(len(quotes), OFFER)
    offers["site"] = sites
    offers["duration"] = list(map(planned_duration, quotes, bidders))
    offers["cost"] = list(map(planned_cost, quotes, bidders))
    offers["ready"] = np.repeat([max(problem.now, task.release) for task in tasks], counts)
    committed = np.repeat([site_of[task.committed.enterprise] if task.committed else -1 for task in tasks], counts)
    offers["moved"] = (committed >= 0) & (committed != offers["site"])
    # Movable tasks end after now, so only a commitment can hold a shipment between them back.
    since = np.repeat([task.committed.since if task.committed else 0.0 for task in tasks], counts)
    offers["known"] = np.where(offers["moved"], 0.0, since)
    return np.cumsum([0, *counts]).astype(np.uint32), offers


def _apply_capacities(problem: Problem, offers: Records, free: list[Capacity]) -> None:
    needs_slot, sites = offers["duration"] > EPSILON, offers["site"]
    tracked = np.array([capacity.tracked_slots for capacity in free])
    steady = [
        len(left.steps) == 1 and not owner.calendar for left, owner in zip(free, problem.enterprises, strict=True)
    ]
    offers["slots"] = tracked[sites] * needs_slot
    # Entry 0 of `busy` is never booked: it serves the offers that wait for no slot.
    offers["last_slot"] = np.cumsum(tracked)[sites] * (offers["slots"] > 0)
    offers["steady"] = np.array(steady)[sites] | ~needs_slot
    opens, closes = np.array([(capacity.opens, capacity.closes) for capacity in free])[sites].T
    offers["ready"] = np.maximum(offers["ready"], opens * needs_slot)
    offers["closes"] = np.where(needs_slot, closes, FOREVER)


def _mirrored(offers: Records) -> Records:
    mirrored = offers.copy()
    mirrored["ready"], mirrored["closes"], mirrored["known"] = -offers["closes"], -offers["ready"], -FOREVER
    return mirrored


def _routes(problem: Problem, site_of: dict[str, int], dearest_offer: float) -> tuple[Records, int, float]:
    """The flat route matrix, its row length, and the cost given to closed routes. Free transport needs one row."""
    listed: list[Route | DefaultRoute] = [problem.default_route or FREE_TRANSPORT, *problem.routes]
    figures = np.zeros(len(listed), ROUTE)
    figures["duration"], figures["cost"] = list(map(transport_duration, listed)), list(map(transport_cost, listed))
    barred = _BARRED_FACTOR * max(1.0, dearest_offer, float(figures["cost"].max()))
    figures["cost"][[route.closed for route in listed]] = barred
    sites = len(site_of)
    if not figures["duration"].any() and not figures["cost"].any():
        return np.zeros(sites, ROUTE), 0, barred
    origins = np.array([site_of[route.origin] for route in problem.routes], np.intp)
    destinations = np.array([site_of[route.destination] for route in problem.routes], np.intp)
    matrix = np.full((sites, sites), figures[0])
    matrix[destinations, origins] = figures[1:]
    matrix[origins, destinations] = figures[1:]
    matrix[np.diag_indices(sites)] = (0.0, 0.0)
    return matrix.ravel(), sites, barred


def _arcs(tasks: list[Task]) -> tuple[tuple[Numbers, Numbers], tuple[Numbers, Numbers]]:
    """Each task's predecessors, and its successors."""
    number_of = {task.id: number for number, task in enumerate(tasks)}
    pairs = [
        (number_of[before], number)
        for number, task in enumerate(tasks)
        for before in task.predecessors
        if before in number_of
    ]
    sources, targets = np.array(pairs, np.uint32).reshape(-1, 2).T

    def grouped(keys: Numbers, values: Numbers) -> tuple[Numbers, Numbers]:
        order = np.argsort(keys, kind="stable")
        return np.searchsorted(keys[order], np.arange(len(tasks) + 1)).astype(np.uint32), values[order]

    return grouped(targets, sources), grouped(sources, targets)


def _goals(problem: Problem, tasks: list[Task], started: StartedWork, barred: float) -> Goals:
    return Goals(
        dues=np.array([FOREVER if task.due is None else task.due for task in tasks], np.float64),
        committed_starts=np.array([task.committed.start if task.committed else np.nan for task in tasks], np.float64),
        deadline=FOREVER if problem.deadline is None else float(problem.deadline),
        fixed_cost=float(started.cost),
        fixed_lateness=float(started.tardiness),
        fixed_makespan=float(max((span.end for span in started.spans.values()), default=0.0)),
        barred=barred,
    )
