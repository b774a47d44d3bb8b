"""The default method: NSGA-II whose children are improved by local search, around an archive of the best plans."""

import time
from functools import partial

import numpy as np

from chainplan.engine.annealing import COURSE, Walker, anneal
from chainplan.engine.budget import Budget
from chainplan.engine.chance import new_dice
from chainplan.engine.context import Context, Outcome
from chainplan.engine.crew import Job
from chainplan.engine.exhaustive import explore, new_tree
from chainplan.engine.layout import INVALID, LATE, ON_TIME, Pool, Workspace, new_pool
from chainplan.engine.pools import front_of, join, take
from chainplan.engine.scales import scales_of
from chainplan.engine.seeds import greedy_seeds
from chainplan.engine.tuning import T
from chainplan.model.plan import StopReason
from chainplan.model.timeline import EPSILON

_FINDS = 8


class HybridSearch:
    def __init__(self, context: Context, budget: Budget, *, cheapest_only: bool = False) -> None:
        self.context, self.budget, self.cheapest_only = context, budget, cheapest_only
        self.scales = scales_of(context.instance)
        self.capacity = max(400, 2 * context.options.max_plans)
        self.pairs = max(2, min(T["slice"] // context.tasks, 2 * context.tasks) // 2)
        self.generation = 0
        self.seconds_each = 1e-3
        network = context.instance.forward
        small = context.tasks <= 24 and np.log10(np.diff(network.first_offer)).sum() <= 12
        self.tree = new_tree(network, context.reach.tails, context.limits.makespan) if small else None
        self.tune = np.array([T[name] for name in ["jump", "clip", "swapnoise", "up", "down", "rentup", "rentdecay"]])

    def run(self, inherited: Pool) -> Outcome:
        self.archive = front_of(join([inherited, greedy_seeds(self.context, self.budget)]), self.capacity)
        idle = turn = 0
        while (reason := self._stop_reason()) is None:
            self.context.report(self.archive)
            before = self.archive.figures.tobytes()
            left = self.budget.generations_left(self.generation, self.seconds_each)
            if turn < 2:
                self._round(1, T["polish"])
            elif turn % 4 == 2 and (turn == 2 or left > T["natural"]):
                self._round(max(1, int(min(left * T["main"], T["natural"] * self.context.tasks / 30))), T["hot"])
            else:
                self._round(max(1, int(min(left / 2, self.context.tasks / 30))), T["polish"])
            turn += 1
            idle = idle + 1 if before == self.archive.figures.tobytes() else 0
            if idle >= 24 and self.budget.generations is None:
                reason = StopReason.CONVERGED
                break
        return Outcome(self.archive, take(self.archive, slice(0)), reason)

    def _stop_reason(self) -> StopReason | None:
        limits, best = self.context.limits, self.archive.figures[-1 if self.cheapest_only else 0]
        if self.tree is not None and self.tree.position[0] < 0:
            return StopReason.PROVEN
        if best["grade"] != INVALID and best["cost"] <= limits.cost + EPSILON:
            quickest = best["makespan"] <= limits.makespan + EPSILON
            if best["grade"] == ON_TIME and (quickest or self.cheapest_only):
                return StopReason.PROVEN
            if best["grade"] == LATE and quickest and best["time"] <= limits.lateness + EPSILON:
                return StopReason.PROVEN
        return self.budget.exhaustion(self.generation)

    def _round(self, length: int, heat: float) -> None:
        walkers = self._walkers()
        rushing = T["rush"] if self.scales.has_costs else len(walkers)
        rushing *= not self.cheapest_only or self.archive.figures[0]["grade"] != ON_TIME
        progress = 0.0
        for step in range(length):
            began = time.perf_counter()
            left = max(1.0, min(length - step, self.budget.generations_left(self.generation, self.seconds_each)))
            stride = (1 - progress) / left
            for index, walker in enumerate(walkers):
                course = walker.course
                course["heat"] = self.scales.cost * heat * (T["cold"] / heat) ** progress
                course["cooling"] = (T["cold"] / heat) ** (stride / self.pairs)
                if index < rushing:
                    best = self.archive.figures[0]
                    goal = "makespan" if best["grade"] == ON_TIME else "lateness"
                    course[goal] = max(0.0, best["time"] - 0.05 * self.scales.time)
            progress += stride
            jobs: list[Job[Pool]] = [partial(self._walk, walker) for walker in walkers]
            if self.tree is not None:
                self._absorb(self.context.crew.run([self._explore], self.budget))
            if self._stop_reason() is not StopReason.PROVEN:
                finds = self.context.crew.run(jobs, self.budget)
                self.context.tally.evaluations += 2 * self.pairs * len(finds)
                self._absorb(finds)
            self.generation += 1
            self.context.tally.generations += 1
            self.seconds_each = time.perf_counter() - began
            self.context.report(self.archive)
            if progress > 1 - 1e-9 or self._stop_reason():
                break

    def _absorb(self, finds: list[Pool]) -> None:
        if finds := [pool for pool in finds if len(pool.figures)]:
            self.archive = front_of(join([self.archive, *finds]), self.capacity)

    def _walk(self, walker: Walker, work: Workspace) -> Pool:
        finds = new_pool(_FINDS + 1, self.context.tasks)
        return take(finds, slice(anneal(self.context.instance, walker, self.pairs, self.archive.figures, finds, work)))

    def _explore(self, work: Workspace) -> Pool:
        assert self.tree is not None
        finds, before = new_pool(256, self.context.tasks), self.tree.position[1]
        found = explore(self.context.instance, self.tree, 20_000, self.archive.figures, finds, work)
        self.context.tally.evaluations += int(self.tree.position[1] - before)
        return take(finds, slice(found))

    def _walkers(self) -> list[Walker]:
        context, figures, scales, count = self.context, self.archive.figures, self.scales, T["walkers"]
        times, costs = figures["time"], figures["cost"]
        loose = float(figures["makespan"].max()) * 1.2 + scales.time
        steps = np.sqrt(np.diff(times) * -np.diff(costs))
        along = np.concatenate([[0.0], np.cumsum(steps)])
        targets = np.interp((np.arange(count) + context.random.random()) / count * along[-1], along, times)
        targets[-1] = times[-1] * 1.2 + scales.time
        if self.cheapest_only:
            targets[:] = targets[-1]
        walkers = []
        for index, target in enumerate(targets):
            course = np.zeros(1, COURSE)
            if figures["grade"][0] == ON_TIME:
                course["makespan"] = min(target, context.instance.goals.deadline)
            else:
                course["makespan"], course["lateness"] = loose, target if figures["grade"][0] == LATE else loose
            course["penalty"] = T["pen"] * scales.price_of_time
            course["least_penalty"], course["most_penalty"] = 0.01 * scales.price_of_time, 100 * scales.price_of_time
            course["loyalty"] = 1e-3 * scales.cost
            if not scales.has_costs:
                course["rent"] = T["rushrent"] * scales.price_of_time
            row = max(0, np.searchsorted(times, target, side="right") - 1)
            rents = np.full(len(context.instance.forward.sites), course["rent"][0])
            choice, order = self.archive.choices[row].copy(), self.archive.orders[row].copy()
            walkers.append(Walker(choice, order, rents, course, new_dice(context.random), self.tune))
        return walkers
