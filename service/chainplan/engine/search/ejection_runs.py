"""Keeps a few ejection searches going: gives each an aim, cools it, and starts it anew from the front."""

from functools import partial
from typing import NamedTuple

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.instance import INVALID, ON_TIME, Individuals, Workspace
from chainplan.engine.parameters import EJECTION_RUNS, RUNS, EjectionPrices
from chainplan.engine.population.individuals import take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.scales import Scales
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.compaction import sort_by_start
from chainplan.engine.search.ejection import make_ejections
from chainplan.engine.search.ejection_state import new_ejection_search
from chainplan.engine.search.runs import Run, cooled, heat_for
from chainplan.engine.threads import Job
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Numbers, Reals


class Aim(NamedTuple):
    less_lateness: bool = False
    """Else the least cost, with no task later than its date or than it already is."""
    makespan: float = np.inf
    insists: bool = True
    """Whether a lasting overrun grows more urgent. That helps to remove it, but distorts a sum that has to stay."""


class EjectionRun(Run):
    def __init__(
        self,
        context: Context,
        scales: Scales,
        budget: Budget,
        start: Individuals,
        length: float,
        aim: Aim,
        prices: EjectionPrices,
        heat: float,
    ) -> None:
        super().__init__(context, budget, length)
        self.scales, self.aim, work = scales, aim, context.threads.workspaces[0]
        self.prices, self.heat = prices, heat
        evaluate(context.instance, start, work)
        sort_by_start(start.orders[0], work.early)
        limits, random = self._limits(work.early["end"]), new_random_state(context.random)
        self.search = new_ejection_search(
            context.instance, start.choices[0], start.orders[0], limits, EJECTION_RUNS.most_moved, random
        )
        state, rates = self.search.state[0], context.instance.goals.priced_dues["rate"]
        state["typical_cost"], state["typical_time"] = prices.typical * scales.cost, scales.time
        state["cost_weight"], state["penalty"] = prices.cost_weight, prices.penalty * scales.price_of_time
        state["least_rate"] = state["penalty"] if aim.less_lateness else rates[rates > 0].min(initial=state["penalty"])
        state["urgency_rise"] = EJECTION_RUNS.urgency_rise if aim.insists else 1.0

    def _limits(self, ends: Reals) -> Reals:
        """The target and the deadline bind only the tasks that can end last, so that an overrun counts once."""
        network, goals, latest = self.context.instance.forward, self.context.instance.goals, float(ends.max())
        dues, deadline = goals.dues, goals.deadline
        if not self.aim.less_lateness:
            dues, deadline = np.maximum(dues, ends), max(deadline, latest, goals.fixed_makespan)
        if goals.deadline_rate > 0:
            deadline = min(deadline, max(goals.priced_deadline, latest))
        can_end_last = (np.diff(network.first_after) == 0) | network.has_overlaps
        horizon = 2 * latest - float(self.context.offer_bounds.starts.min())
        limits: Reals = np.minimum(dues, np.where(can_end_last, min(self.aim.makespan, deadline, horizon), horizon))
        return limits

    def _anneal(self, progress: float, steps: float, work: Workspace) -> float:
        prices, state, price_of_time = self.prices, self.search.state[0], self.scales.price_of_time
        fading, before = self.heat * (1 - progress), int(state["steps"])
        state["temperature"] = self.scales.cost * cooled(self.heat * prices.hot, prices.cold, progress)
        state["duration_weight"] = price_of_time * (fading * prices.duration_weight + prices.last_duration_weight)
        state["pressure_weight"] = price_of_time * fading * prices.pressure_weight
        make_ejections(self.context.instance, self.search, int(steps) + 1, work)
        return int(state["steps"]) - before

    def _best_plan(self) -> tuple[Numbers, Numbers]:
        # Tasks are numbered by precedence, which so breaks the ties.
        return self.search.best_choice, np.argsort(self.search.best_starts, kind="stable").astype(np.uint32)


class EjectionRuns:
    def __init__(self, context: Context, scales: Scales, budget: Budget, *, cheapest_only: bool, is_warm: bool) -> None:
        self.context, self.scales, self.budget = context, scales, budget
        self.cheapest_only, self.is_warm = cheapest_only, is_warm
        # A count of generations must give the same plans on any number of threads.
        count = max(RUNS.side_by_side, len(context.threads.workspaces) - 1 if budget.generations is None else 0)
        self.runs: list[EjectionRun | None] = [None] * count
        self.lengths = [float(EJECTION_RUNS.first_steps_per_task * context.tasks)] * count

    def jobs(self, archive: Individuals, steps: float, generations_left: float) -> list[Job[tuple[Individuals, int]]]:
        """They share the steps."""
        if archive.figures["grade"][0] == INVALID:
            return []
        jobs: list[Job[tuple[Individuals, int]]] = []
        for index, run in enumerate(self.runs):
            if run is None or run.progress >= 1 or (run.aim.less_lateness and not self._lateness_to_gain(archive)):
                length = self._length(index, steps / len(self.runs) * generations_left)
                run = self.runs[index] = self._start(archive, length, is_main=index % 2 == 0)
            jobs.append(partial(run.advance, steps / len(self.runs)))
        return jobs

    def _length(self, index: int, steps_left: float) -> float:
        """Short runs give early answers. Each is longer than the last, until one takes nearly all that is left."""
        length = self.lengths[index]
        self.lengths[index] = min(length * RUNS.growth, EJECTION_RUNS.most_steps_per_task * self.context.tasks)
        return length if steps_left > RUNS.growth * length else RUNS.last_share * steps_left

    def _lateness_to_gain(self, archive: Individuals) -> float:
        first = archive.figures[0]
        room = float(first["time"] - self.context.bounds.lateness)
        return room if first["grade"] != ON_TIME and room > EPSILON else 0.0

    def _start(self, archive: Individuals, length: float, *, is_main: bool) -> EjectionRun:
        """Once lateness is least, a main run aims at the cheapest plan, and another just below a random plan."""
        context, front, scales = self.context, archive.figures, self.scales
        least_late = np.count_nonzero((front["grade"] == ON_TIME) | (front["time"] <= front["time"][0] + EPSILON))
        row, aim = int(least_late) - 1, Aim()
        if room := self._lateness_to_gain(archive):
            aim = Aim(less_lateness=True, insists=is_main and room < EJECTION_RUNS.near_lateness * scales.time)
        elif not context.has_task_dates:
            row = int(context.random.integers(least_late))
            aim = self._aim_below(front["makespan"][row])
            length = min(length, EJECTION_RUNS.sparse_steps_per_task * context.tasks)
        elif not (self.cheapest_only or (is_main and scales.has_costs)):
            row = int(context.random.integers(least_late) * (context.random.random() > EJECTION_RUNS.fastest_share))
            aim = self._aim_below(front["makespan"][row])
            length = min(length, EJECTION_RUNS.front_steps_per_task * context.tasks)
        enough = EJECTION_RUNS.warm_steps_per_task if self.is_warm else EJECTION_RUNS.hot_steps_per_task
        heat = heat_for(length / context.tasks, enough)
        prices = EJECTION_RUNS.for_cost if scales.has_costs and not aim.less_lateness else EJECTION_RUNS.for_time
        return EjectionRun(context, scales, self.budget, take(archive, [row]), length, aim, prices, heat)

    def _aim_below(self, makespan: float) -> Aim:
        gain = EJECTION_RUNS.most_gain * self.scales.time * self.context.random.random()
        return Aim(makespan=max(makespan - gain, self.context.bounds.makespan))
