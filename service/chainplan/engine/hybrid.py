"""The default method: NSGA-II whose children are improved by local search, around an archive of the best plans.

A *round* breeds children, anneals each of them and selects the survivors. It is cut into *generations*: equal slices
of work that run in parallel, after each of which the finds join the archive.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from chainplan.engine.annealing import Walker, anneal
from chainplan.engine.breeding import Breeder
from chainplan.engine.budget import Budget
from chainplan.engine.chasing import Pack
from chainplan.engine.context import Context, Outcome
from chainplan.engine.crew import Job
from chainplan.engine.layout import INVALID, LATE, ON_TIME, Pool, Workspace, new_pool
from chainplan.engine.pools import front_of, join, take
from chainplan.engine.proof import Proof
from chainplan.engine.scales import scales_of
from chainplan.engine.scoring import evaluate
from chainplan.engine.seeds import greedy_seeds
from chainplan.engine.tabu import Chaser, chase
from chainplan.model.plan import StopReason
from chainplan.model.timeline import EPSILON

_HOT, _WARM, _COOL, _COLD = 0.25, 0.12, 0.05, 0.015
"""Heats, in typical costs. Every round cools down to the last."""
_HOT_SHARE = 0.7
_BRIEF_SWEEPS = 1_000
_TASKS_PER_SLICE = 9_000
"""Tasks swept by one walker in one generation: a millisecond or two."""
_RUSHING = 2
"""Children that try to beat the fastest plan, by at least a small part of a typical duration."""
_LEAST_GAIN, _STRIDE = 0.05, 0.4
_CHASERS, _CHASERS_WITHOUT_COSTS = 1, 6
_LEAST_ARCHIVE = 400
_FINDS = 12
"""Per job and generation."""
_STEPS_PER_SWEEP = 6
_PATIENCE = 8
"""Times the cube of the tasks: the evaluations without a better plan after which a search has converged."""


class HybridSearch:
    """With `cheapest_only`, all effort goes to the cheapest plan that is on time."""

    def __init__(self, context: Context, budget: Budget, inherited: Pool, *, cheapest_only: bool = False) -> None:
        self.context, self.budget, self.cheapest_only = context, budget, cheapest_only
        self.scales = scales_of(context.instance)
        self.capacity = max(_LEAST_ARCHIVE, 2 * context.options.max_plans)
        self.sweeps = 2 * max(2, min(_TASKS_PER_SLICE // context.tasks // 2, context.tasks))
        first = join([inherited, greedy_seeds(context, budget)])
        self.archive, self.is_warm = front_of(first, self.capacity), len(inherited.figures) > 1
        self.breeder = Breeder(context, self.scales, first)
        self.pack = Pack(context, _CHASERS if self.scales.has_costs else _CHASERS_WITHOUT_COSTS)
        self.proof = Proof(context) if Proof.is_worth_trying(context) else None
        self.generation, self.seconds_each = 0, 1e-3
        self.evaluations = self.improved_at = 0

    def run(self) -> Outcome:
        self.context.report(self.archive)
        if self.proof and not self._stop_reason():
            self._run_generation([])
        rounds = self._rounds()
        while (reason := self._stop_reason()) is None:
            if self._has_converged():
                self._run_generation([])
            else:
                self._run_round(*next(rounds))
        self.context.tally.evaluations += self.evaluations + (self.proof.nodes if self.proof else 0)
        return Outcome(self.archive, self.breeder.population, reason)

    def _generations_left(self) -> float:
        return self.budget.generations_left(self.generation, self.seconds_each)

    def _rounds(self) -> Iterator[tuple[float, float]]:
        """(generations, heat). Long hot rounds move the front; short cool ones first shape it and then fill it in."""
        tasks = self.context.tasks
        yield 1, _COOL
        yield 1, _COOL
        usual = max(2.0, min(2.0 * tasks, tasks**2 / 50))
        while True:
            left = self._generations_left()
            length = usual if left > 2.5 * usual else _HOT_SHARE * left
            # Too brief a round cannot make up for what heat would destroy in a warm start.
            yield length, _WARM if self.is_warm and length * self.sweeps < _BRIEF_SWEEPS else _HOT
            until = self.generation + length * (1 - _HOT_SHARE) / _HOT_SHARE
            while self.generation < until or self._generations_left() < usual / 2:
                yield min(self._generations_left() / 2, tasks / 30), _COOL

    def _has_converged(self) -> bool:
        idle = self.evaluations - self.improved_at
        return self.budget.generations is None and idle > max(_PATIENCE * self.context.tasks**3, self.improved_at)

    def _stop_reason(self) -> StopReason | None:
        if (self.proof and self.proof.is_complete) or self._meets_bounds():
            return StopReason.PROVEN
        if self._has_converged() and not (self.proof and self.proof.turns_left() < self._generations_left()):
            return self.budget.interruption() or StopReason.CONVERGED
        return self.budget.exhaustion(self.generation)

    def _meets_bounds(self) -> bool:
        """Whether one plan is best in every way."""
        limits, best = self.context.limits, self.archive.figures[-1 if self.cheapest_only else 0]
        if best["grade"] == INVALID or best["cost"] > limits.cost + EPSILON:
            return False
        if best["grade"] == LATE and best["time"] > limits.lateness + EPSILON:
            return False
        return bool(self.cheapest_only or best["makespan"] <= limits.makespan + EPSILON)

    def _wants_speed(self) -> bool:
        fastest = self.archive.figures[0]
        if fastest["grade"] != ON_TIME:
            return bool(fastest["grade"] == INVALID or fastest["time"] > self.context.limits.lateness + EPSILON)
        return not self.cheapest_only and bool(fastest["time"] > self.context.limits.makespan + EPSILON)

    def _run_round(self, length: float, heat: float) -> None:
        walkers, rushing = self._breed()
        last, progress = self.generation + max(1, int(length)), 0.0
        while progress < 1 - 1e-9 and not self._stop_reason():
            stride = (1 - progress) / max(1.0, min(last - self.generation, self._generations_left()))
            for walker in walkers:
                walker.course["heat"] = self.scales.cost * heat * (_COLD / heat) ** progress
                walker.course["cooling"] = (_COLD / heat) ** (2 * stride / self.sweeps)
            progress += stride
            self._run_generation(self._fast_end_jobs(rushing) + [partial(self._walk, walker) for walker in walkers])
            self.generation += 1
            self.context.tally.generations += 1
        if not self._stop_reason():
            self._select(walkers)

    def _breed(self) -> tuple[list[Walker], list[Walker]]:
        """All the children, and those of them that try to beat the fastest plan."""
        breeder, front = self.breeder, self.archive.figures
        size = breeder.size if self.scales.has_costs else max(1, breeder.size // 4)
        rushing = min(_RUSHING, size // 4) * self._wants_speed() if self.scales.has_costs else size
        if self.cheapest_only:
            targets = np.full(size - rushing, breeder.loosest_target(front))
        else:
            targets = breeder.spread_targets(front, size - rushing)
        walkers = breeder.children(self.archive, np.concatenate([np.full(rushing, front["time"][0]), targets]))
        return walkers, walkers[:rushing]

    def _fast_end_jobs(self, rushing: list[Walker]) -> list[Job[tuple[Pool, int]]]:
        if not self._wants_speed():
            return []
        front = self.archive.figures
        fastest, limits = front["time"][0], self.context.limits
        targets = np.full(len(rushing), fastest - _LEAST_GAIN * self.scales.time)
        # One takes a long stride toward the bound, in case the front is still far from it.
        bound = limits.makespan if front["grade"][0] == ON_TIME else limits.lateness
        targets[:1] = np.minimum(targets[:1], fastest - _STRIDE * (fastest - bound))
        self.breeder.aim(rushing, front, targets)
        self.pack.regroup(self.archive, rushing)
        return [partial(self._chase, chaser) for chaser in self.pack.chasers]

    def _run_generation(self, jobs: list[Job[tuple[Pool, int]]]) -> None:
        began, before = time.perf_counter(), self.archive.figures
        results = self.context.crew.run([self._prove, *jobs] if self.proof else jobs, self.budget)
        self.evaluations += sum(evaluations for _, evaluations in results)
        if finds := [pool for pool, _ in results if len(pool.figures)]:
            self.archive = front_of(join([self.archive, *finds]), self.capacity)
            if self.archive.figures.tobytes() != before.tobytes():
                self.improved_at = self.evaluations
        self.seconds_each = time.perf_counter() - began
        self.context.report(self.archive)

    def _select(self, walkers: list[Walker]) -> None:
        children = new_pool(len(walkers), self.context.tasks)
        for row, walker in enumerate(walkers):
            children.choices[row], children.orders[row] = walker.choice, walker.order
        evaluate(self.context.instance, children, self.context.crew.workspaces[0])
        self.breeder.select(join([children, front_of(self.archive, max(2, self.breeder.size))]))

    def _walk(self, walker: Walker, work: Workspace) -> tuple[Pool, int]:
        finds = new_pool(_FINDS + 1, self.context.tasks)
        found = anneal(self.context.instance, walker, self.sweeps, self.archive.figures, finds, work)
        return take(finds, slice(found)), self.sweeps

    def _chase(self, chaser: Chaser, work: Workspace) -> tuple[Pool, int]:
        finds, steps = new_pool(_FINDS + 1, self.context.tasks), _STEPS_PER_SWEEP * self.sweeps
        return take(finds, slice(chase(self.context.instance, chaser, steps, self.archive.figures, finds, work))), steps

    def _prove(self, work: Workspace) -> tuple[Pool, int]:
        assert self.proof is not None
        return self.proof.advance(self.archive.figures, work), 0
