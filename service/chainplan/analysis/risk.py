"""Each plan's chance of being on time, and its likely makespan and cost."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from chainplan.analysis.network import Flags, Network
from chainplan.analysis.simulation import (
    Deviations,
    Outcomes,
    PlanTables,
    SiteTables,
    TaskTables,
    add_deviations,
    replay,
)
from chainplan.analysis.sites import Site, Sites
from chainplan.model.plan import Indices, Plan, Risk, Times
from chainplan.model.problem import DefaultRoute, Enterprise, Offer, Problem, Route
from chainplan.model.timeline import EPSILON, FOREVER, UNIT_SECONDS

MOST_DRAWS = 4096
FEWEST_DRAWS = 32

_PERCENTILES = (50, 90)
# A slow draw may run into a holiday or a shutdown that the plan ends before.
_SPARE_SECONDS = 8 * UNIT_SECONDS["week"]

# Rough seconds of work. They are fixed, not timed, so that the same request always gets the same draws.
_PER_PLAN = 2e-4
_PER_PLAN_AND_VALUE = 3e-7
_PER_DRAWN_VALUE = 2e-9
_PER_DRAWN_SLOT = 4e-10
_PER_DRAWN_UNSTEADY_TASK = 2.5e-8


def is_uncertain(problem: Problem) -> bool:
    offers = chain.from_iterable(task.offers for task in problem.tasks)
    quotes: Iterable[Enterprise | Offer | Route | DefaultRoute] = chain(
        problem.enterprises, offers, problem.routes, filter(None, [problem.default_route])
    )
    return any(quote.time_uncertainty or quote.cost_uncertainty for quote in quotes)


def certain_risk(plan: Plan) -> Risk:
    return Risk(float(plan.lateness <= EPSILON), plan.makespan, plan.makespan, plan.cost, plan.cost)


class RiskModel:
    """The draws that all plans of one problem share: as many as `plan_count` plans can take in about `seconds`."""

    def __init__(self, network: Network, seed: int, plan_count: int, seconds: float) -> None:
        self._network = network
        problem = network.problem
        values = len(problem.tasks) + len(network.arcs.sources)
        per_draw = plan_count * (values * _PER_DRAWN_VALUE + len(problem.tasks) * _placing_seconds(problem))
        self.draws = 2 ** int(math.log2(min(max(seconds / per_draw, FEWEST_DRAWS), MOST_DRAWS)))
        self.seconds_per_plan = _PER_PLAN + values * _PER_PLAN_AND_VALUE + self.draws * per_draw / plan_count
        generator = np.random.default_rng(seed)
        self._time_deviations = _deviations(generator, values, self.draws)
        self._cost_deviations = _deviations(generator, values, self.draws)

    def assess(self, plans: Sequence[Plan]) -> list[Risk]:
        network, problem = self._network, self._network.problem
        longest = max(plan.makespan for plan in plans)
        sites = Sites(
            problem, 2 * longest - min(problem.now, longest) + _SPARE_SECONDS / UNIT_SECONDS[problem.time_unit]
        )
        site_tables = _site_tables([sites[number] for number in range(len(problem.enterprises))], problem.now)
        ends = np.empty((len(problem.tasks), self.draws + 1))
        task_tables = TaskTables(
            network.started, network.earliest_starts, network.dues, network.deadline, float(problem.now)
        )
        return [self._assess(plan, site_tables, task_tables, ends) for plan in plans]

    def _assess(self, plan: Plan, sites: SiteTables, tasks: TaskTables, ends: Times) -> Risk:
        """What is finished, and what was shipped to work that has started, varies no more."""
        network = self._network
        production, transport = network.production(plan.enterprises), network.transport(plan.enterprises)
        unfinished, undelivered = ~network.finished, ~network.started[network.arcs.targets]
        tables = PlanTables(
            order=_started_first(network.in_order_of(plan.starts), network.started),
            sites=np.array(plan.enterprises, dtype=np.int32),
            starts=np.array(plan.starts, dtype=float),
            ends=np.array(plan.ends, dtype=float),
            durations=production.duration,
            duration_spreads=production.duration_spread * unfinished,
            earliest_departures=network.earliest_departures(plan.enterprises),
            transits=transport.duration,
            transit_spreads=transport.duration_spread,
            first_slot=_slot_rows(sites, plan.enterprises),
        )
        columns = self.draws + 1
        makespans, missed, costs = np.zeros(columns), np.zeros(columns, dtype=bool), np.full(columns, float(plan.cost))
        outcomes = Outcomes(makespans, missed, ends, np.zeros((tables.first_slot[-1], columns)), np.zeros(columns))
        replay(sites, tasks, network.arcs, tables, self._time_deviations, outcomes)
        cost_spreads = np.append(production.cost_spread * unfinished, transport.cost_spread * undelivered)
        add_deviations(costs, cost_spreads, self._cost_deviations)
        return Risk(round(1 - float(missed[1:].mean()), 4), *_percentiles(makespans[1:]), *_percentiles(costs[1:]))


def _placing_seconds(problem: Problem) -> float:
    """What it takes, on average, to find one task its slot in one draw."""
    seconds = 0.0
    for enterprise in problem.enterprises:
        windows = [window for window in enterprise.capacity_windows if (window.end or FOREVER) > problem.now]
        slots = max(enterprise.slots or 1, *(window.slots or 0 for window in windows), 1)
        seconds += _PER_DRAWN_SLOT * min(slots, len(problem.tasks) / len(problem.enterprises))
        seconds += _PER_DRAWN_UNSTEADY_TASK if windows or enterprise.calendar else 0.0
    return seconds / len(problem.enterprises)


def _deviations(generator: np.random.Generator, values: int, draws: int) -> Deviations:
    """A Latin hypercube: each value takes the same evenly spaced quantiles of the triangle, in an order of its own."""
    shares = (np.arange(draws) + 0.5) / draws
    quantiles = np.sign(shares - 0.5) * (1 - np.sqrt(2 * np.minimum(shares, 1 - shares)))
    table = np.zeros((values, draws + 1), dtype=np.float32)
    table[:, 1:] = generator.permuted(np.broadcast_to(quantiles, (values, draws)), axis=1)
    return table


def _percentiles(outcomes: Times) -> tuple[float, float]:
    ordered = np.sort(outcomes)
    ranks = np.array(_PERCENTILES) / 100 * len(ordered) - 0.5
    median, high = np.interp(ranks, np.arange(len(ordered)), ordered).round(6).tolist()
    return median, high


def _started_first(order: Indices, started: Flags) -> Indices:
    return np.append(order[started[order]], order[~started[order]])


def _slot_rows(sites: SiteTables, enterprises: Indices) -> Indices:
    """A site needs a row for each of its slots, unless it never has fewer slots than tasks."""
    task_counts = np.bincount(enterprises, minlength=len(sites.closes_for_good))
    can_fill = sites.step_slots < np.repeat(task_counts, np.diff(sites.first_step))
    return _offsets(np.maximum.reduceat(sites.step_slots * can_fill, sites.first_step[:-1]).tolist())


def _site_tables(sites: list[Site], now: float) -> SiteTables:
    """A closure with no end is left out of the steps: a draw that runs into it carries on, and counts as missed."""
    steps = [list(site.steps(now, FOREVER)) for site in sites]
    starts, ends, slots = np.array(list(chain.from_iterable(steps)), dtype=float).T.copy()
    times = [site.working_time for site in sites]
    return SiteTables(
        first_step=_offsets([len(site_steps) for site_steps in steps]),
        step_starts=starts,
        step_ends=ends,
        step_slots=np.where((slots == 0) & (ends == FOREVER), 1, slots).astype(np.int32),
        first_interval=_offsets([len(time.opens) for time in times]),
        opens=np.concatenate([time.opens for time in times]),
        closes=np.concatenate([time.closes for time in times]),
        worked=np.concatenate([time.worked for time in times]),
        closes_for_good=np.array([site.closes_for_good for site in sites], dtype=float),
    )


def _offsets(sizes: list[int]) -> Indices:
    return np.cumsum([0, *sizes], dtype=np.int32)
