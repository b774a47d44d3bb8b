"""Keeps a few ejection searches going: gives each an aim, cools it, and starts it anew from the front."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.instance import INVALID, ON_TIME, Individuals, Workspace, new_individuals
from chainplan.engine.parameters import EJECTION_RUNS, EjectionPrices
from chainplan.engine.population.individuals import take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.scales import Scales
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.compaction import sort_by_start
from chainplan.engine.search.ejection import make_ejections
from chainplan.engine.search.ejection_state import EjectionSearch, new_ejection_search
from chainplan.engine.threads import Job
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Reals


@dataclass(slots=True)
class Run:
    """One search, from hot to cold."""

    search: EjectionSearch
    prices: EjectionPrices
    heat: float
    steps: float
    budget: Budget
    seconds: float
    seeks_less_lateness: bool

    @property
    def progress(self) -> float:
        by_time = 1 - self.budget.seconds_left / self.seconds if 0 < self.seconds < np.inf else self.seconds <= 0
        return max(float(self.search.state[0]["steps"]) / self.steps, by_time)


class EjectionSearches:
    def __init__(self, context: Context, scales: Scales, budget: Budget, *, cheapest_only: bool, is_warm: bool) -> None:
        self.context, self.scales, self.budget = context, scales, budget
        self.cheapest_only, self.is_warm = cheapest_only, is_warm
        # A count of generations must give the same plans on any number of threads.
        count = max(EJECTION_RUNS.searches, len(context.threads.workspaces) - 1 if budget.generations is None else 0)
        self.runs: list[Run | None] = [None] * count
        self.lengths = [float(EJECTION_RUNS.first_steps_per_task * context.tasks)] * count

    def jobs(self, archive: Individuals, sweeps: float, generations_left: float) -> list[Job[tuple[Individuals, int]]]:
        """Together they take about as long as so many sweeps."""
        if archive.figures["grade"][0] == INVALID:
            return []
        steps = sweeps * self.context.tasks * EJECTION_RUNS.steps_per_swept_task / len(self.runs)
        jobs: list[Job[tuple[Individuals, int]]] = []
        for index, run in enumerate(self.runs):
            if run is None or run.progress >= 1 or (run.seeks_less_lateness and not self._could_be_less_late(archive)):
                run = self.runs[index] = self._start(index, archive, self._length(index, steps * generations_left))
            jobs.append(partial(self._advance, run, steps))
        return jobs

    def _length(self, index: int, steps_left: float) -> float:
        """Short runs give early answers. Each is longer than the last, until one takes nearly all that is left."""
        length = self.lengths[index]
        longest = EJECTION_RUNS.most_steps_per_task * self.context.tasks
        self.lengths[index] = min(length * EJECTION_RUNS.growth, longest)
        return max(1.0, length if steps_left > EJECTION_RUNS.growth * length else EJECTION_RUNS.last_share * steps_left)

    def _could_be_less_late(self, archive: Individuals) -> bool:
        first = archive.figures[0]
        return bool(first["grade"] != ON_TIME and first["time"] > self.context.bounds.lateness + EPSILON)

    def _start(self, index: int, archive: Individuals, steps: float) -> Run:
        """Every other search aims at the cheapest of the least late plans, and the rest at a shorter makespan."""
        context, front, scales = self.context, archive.figures, self.scales
        seeks_less_lateness = self._could_be_less_late(archive)
        last = (
            len(front) - 1
            if front["grade"][0] == ON_TIME
            else int((front["time"] <= front["time"][0] + EPSILON).sum()) - 1
        )
        row, target, prices = last, np.inf, EJECTION_RUNS.for_cost
        if seeks_less_lateness:
            prices = EJECTION_RUNS.for_time
        elif not scales.has_costs:
            target, prices = front["makespan"][0] - EJECTION_RUNS.least_gain * scales.time, EJECTION_RUNS.for_time
        elif index % 2 and not self.cheapest_only:
            row = int(context.random.integers(last + 1) * (context.random.random() > EJECTION_RUNS.fastest_share))
            target = front["makespan"][row] - EJECTION_RUNS.least_gain * scales.time * context.random.random()
            steps = min(steps, EJECTION_RUNS.front_steps_per_task * context.tasks)
        single, work = take(archive, [row]), context.threads.workspaces[0]
        evaluate(context.instance, single, work)
        sort_by_start(single.orders[0], work.early)
        limits = self._limits(work.early["end"], target, keeps_lateness=not seeks_less_lateness)
        search = new_ejection_search(
            context.instance,
            single.choices[0],
            single.orders[0],
            limits,
            EJECTION_RUNS.most_moved,
            new_random_state(context.random),
        )
        state, rates = search.state[0], context.instance.goals.priced_dues["rate"]
        state["typical_cost"], state["typical_time"] = prices.typical * scales.cost, scales.time
        state["cost_weight"], state["penalty"] = prices.cost_weight, prices.penalty * scales.price_of_time
        state["least_rate"] = (
            state["penalty"] if seeks_less_lateness else rates[rates > 0].min(initial=state["penalty"])
        )
        # Urgency leads to a plan with no overrun at all. Where there is none, it only distorts the sum.
        is_near = front["time"][0] - context.bounds.lateness < EJECTION_RUNS.near_lateness * scales.time
        state["urgency_rise"] = (
            EJECTION_RUNS.urgency_rise if not seeks_less_lateness or (is_near and index % 2 == 0) else 1.0
        )
        to_regain = EJECTION_RUNS.warm_steps_per_task if self.is_warm else EJECTION_RUNS.hot_steps_per_task
        heat, budget = min(1.0, (steps / context.tasks / to_regain) ** 0.5), self.budget.share(EJECTION_RUNS.last_share)
        return Run(search, prices, heat, steps, budget, budget.seconds_left, seeks_less_lateness)

    def _limits(self, ends: Reals, target: float, *, keeps_lateness: bool) -> Reals:
        """The target and the deadline bind only the tasks that can end last, so that an overrun counts once."""
        network, goals, latest = self.context.instance.forward, self.context.instance.goals, float(ends.max())
        dues, deadline = goals.dues, goals.deadline
        if keeps_lateness:
            dues, deadline = np.maximum(dues, ends), max(deadline, latest, goals.fixed_makespan)
        if goals.deadline_rate > 0:
            deadline = min(deadline, max(goals.priced_deadline, latest))
        can_end_last = (np.diff(network.first_after) == 0) | network.has_overlaps
        horizon = 2 * latest - float(self.context.offer_bounds.starts.min())
        limits: Reals = np.minimum(dues, np.where(can_end_last, min(target, deadline, horizon), horizon))
        return limits

    def _advance(self, run: Run, steps: float, work: Workspace) -> tuple[Individuals, int]:
        search, prices, state = run.search, run.prices, run.search.state[0]
        began, hot = int(state["steps"]), max(run.heat * prices.hot, prices.cold)
        while state["steps"] < began + steps and (progress := run.progress) < 1 and not self.budget.interruption():
            state["temperature"] = self.scales.cost * hot * (prices.cold / hot) ** progress
            fading = self.scales.price_of_time * run.heat * (1 - progress)
            state["duration_weight"] = (
                prices.duration_weight * fading + prices.last_duration_weight * self.scales.price_of_time
            )
            state["pressure_weight"] = prices.pressure_weight * fading
            make_ejections(
                self.context.instance,
                search,
                int(min(EJECTION_RUNS.steps_per_call, run.steps / 8 + 1, steps + 1)),
                work,
            )
        best = new_individuals(1, self.context.tasks)
        # Tasks are numbered by precedence, which so breaks the ties.
        best.choices[0], best.orders[0] = search.best_choice, np.argsort(search.best_starts, kind="stable")
        evaluate(self.context.instance, best, work)
        return best, int((state["steps"] - began) / (self.context.tasks * EJECTION_RUNS.steps_per_swept_task))
