"""Each plan's chance of being on time, and its likely makespan and cost."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from chainplan.analysis.simulation import Deviations, Outcomes, PlanTables, TaskTables, add_deviations, replay
from chainplan.model.plan import Plan, Risk
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER, UNIT_SECONDS
from chainplan.timing.arrays import Network, Reals, slot_count
from chainplan.timing.encoding import Encoding
from chainplan.timing.networks import whole_networks
from chainplan.timing.working_time import worked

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


def is_uncertain(encoding: Encoding) -> bool:
    return any(spreads.any() for terms in (encoding.offer_terms, encoding.route_terms) for spreads in terms[2:])


def certain_risk(plan: Plan) -> Risk:
    return Risk(float(plan.lateness <= EPSILON), plan.makespan, plan.makespan, plan.cost, plan.cost)


class RiskModel:
    """The draws that all plans of one problem share: as many as `plan_count` plans can take in about `seconds`."""

    def __init__(self, encoding: Encoding, seed: int, plan_count: int, seconds: float) -> None:
        self._encoding = encoding
        problem = encoding.problem
        values = len(problem.tasks) + len(encoding.sources)
        per_draw = plan_count * (values * _PER_DRAWN_VALUE + len(problem.tasks) * _placing_seconds(problem))
        self.draws = 2 ** int(math.log2(min(max(seconds / per_draw, FEWEST_DRAWS), MOST_DRAWS)))
        self.seconds_per_plan = _PER_PLAN + values * _PER_PLAN_AND_VALUE + self.draws * per_draw / plan_count
        generator = np.random.default_rng(seed)
        self._time_deviations = _deviations(generator, values, self.draws)
        self._cost_deviations = _deviations(generator, values, self.draws)
        self._tasks = TaskTables(
            encoding.started, self._work_done(), encoding.dues, encoding.deadline, float(problem.now)
        )

    def _work_done(self) -> Reals:
        """Also draws each running task anew, from the part of its triangle that it has not outlasted."""
        encoding, problem = self._encoding, self._encoding.problem
        terms, done = encoding.production(encoding.fixed_sites), np.zeros(len(problem.tasks))
        for task in np.flatnonzero(encoding.started & ~encoding.finished & (terms.duration_spread > 0)).tolist():
            enterprise, start = problem.enterprises[encoding.fixed_sites[task]], encoding.fixed_starts[task]
            done[task] = worked(problem, enterprise, start, max(start, problem.now), pausing=True)
            outlasted = _share_below((done[task] - terms.duration[task]) / terms.duration_spread[task])
            drawn = self._time_deviations[task, 1:]
            drawn[:] = _quantiles(outlasted + (1 - outlasted) * _share_below(drawn))
        return done

    def assess(self, plans: Sequence[Plan]) -> list[Risk]:
        problem, longest = self._encoding.problem, max(plan.makespan for plan in plans)
        horizon = 2 * longest - min(problem.now, longest) + _SPARE_SECONDS / UNIT_SECONDS[problem.time_unit]
        network = whole_networks(self._encoding, horizon, pausing=True)[0]
        ends, slot_ends = (
            np.empty((len(problem.tasks), self.draws + 1)),
            np.empty((slot_count(network), self.draws + 1)),
        )
        return [self._assess(network, plan, ends, slot_ends) for plan in plans]

    def _assess(self, network: Network, plan: Plan, ends: Reals, slot_ends: Reals) -> Risk:
        """What is finished, and what was shipped to work that has started, varies no more."""
        encoding, choice = self._encoding, self._encoding.choice(plan.enterprises)
        production, transport = encoding.offer_terms.at(choice), encoding.transport(plan.enterprises)
        unfinished, undelivered = ~encoding.finished, ~encoding.started[encoding.targets]
        order = encoding.in_order_of(np.where(encoding.started, -FOREVER, plan.starts))
        times = (np.array(plan.starts, float), np.array(plan.ends, float))
        tables = PlanTables(
            order,
            choice,
            *times,
            production.duration_spread * unfinished,
            transport.duration,
            transport.duration_spread,
        )
        columns = self.draws + 1
        makespans, missed, costs = np.zeros(columns), np.zeros(columns, dtype=bool), np.full(columns, float(plan.cost))
        slot_ends.fill(-FOREVER)
        replay(network, self._tasks, tables, self._time_deviations, Outcomes(makespans, missed, ends, slot_ends))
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
    quantiles = _quantiles((np.arange(draws) + 0.5) / draws)
    table = np.zeros((values, draws + 1), dtype=np.float32)
    table[:, 1:] = generator.permuted(np.broadcast_to(quantiles, (values, draws)), axis=1)
    return table


def _quantiles(shares: Any) -> Any:
    """Of the symmetric triangle from -1 to 1."""
    return np.sign(shares - 0.5) * (1 - np.sqrt(2 * np.minimum(shares, 1 - shares)))


def _share_below(deviations: Any) -> Any:
    """The inverse of `_quantiles`."""
    return 0.5 + np.sign(deviations) * (0.5 - np.maximum(1 - np.abs(deviations), 0) ** 2 / 2)


def _percentiles(outcomes: Reals) -> tuple[float, float]:
    ordered = np.sort(outcomes)
    ranks = np.array(_PERCENTILES) / 100 * len(ordered) - 0.5
    median, high = np.interp(ranks, np.arange(len(ordered)), ordered).round(6).tolist()
    return median, high
