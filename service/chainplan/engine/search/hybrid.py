"""The default method: NSGA-II whose children are improved by local search, around an archive of the best plans.

A *round* breeds children, anneals each of them and selects the survivors. It is cut into *generations*: equal slices
of work that run in parallel, after each of which the finds join the archive.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.construct.seeds import greedy_seeds
from chainplan.engine.context import Context, SearchResult
from chainplan.engine.exact.proof import Proof
from chainplan.engine.instance import INVALID, LATE, ON_TIME, Individuals, Workspace, new_individuals
from chainplan.engine.parameters import ANNEALING, BUDGET, HYBRID, RUNS, TABU
from chainplan.engine.population.individuals import front_of, join, positions, take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.scales import scales_of
from chainplan.engine.search.annealing import Annealer, anneal
from chainplan.engine.search.breeding import Breeder
from chainplan.engine.search.ejection_runs import EjectionRuns
from chainplan.engine.search.race import Race
from chainplan.engine.search.tabu import TabuSearch, make_moves
from chainplan.engine.search.tabu_searches import TabuSearches
from chainplan.engine.threads import Job
from chainplan.model.plan import StopReason
from chainplan.model.timeline import EPSILON


class HybridSearch:
    """With `cheapest_only`, all effort goes to the cheapest plan that is on time."""

    def __init__(
        self, context: Context, budget: Budget, inherited: Individuals, *, cheapest_only: bool = False
    ) -> None:
        self.context, self.budget, self.cheapest_only = context, budget, cheapest_only
        self.scales = scales_of(context.instance)
        self.capacity = max(HYBRID.least_archive, 2 * context.options.max_plans)
        self.sweeps = self.usual_sweeps = 2 * max(
            2, min(BUDGET.tasks_per_annealing_job // context.tasks // 2, context.tasks)
        )
        first = join([inherited, greedy_seeds(context, budget)])
        self.archive, self.is_warm = front_of(first, self.capacity), len(inherited.figures) > 1
        self.breeder = Breeder(context, self.scales, first)
        self.tabu_searches = TabuSearches(
            context, TABU.searches if self.scales.has_costs else TABU.searches_without_costs
        )
        self.proof = Proof(context) if Proof.is_worth_trying(context) else None
        self.long_runs = self._long_runs()
        self.generation, self.seconds_each = 0, 1e-3
        self.evaluations = self.improved_at = 0

    def _long_runs(self) -> EjectionRuns | Race | None:
        context, scales = self.context, self.scales
        if self.proof or (self.cheapest_only and not context.has_task_dates):
            return None
        if scales.has_costs or context.has_task_dates:
            return EjectionRuns(context, scales, self.budget, cheapest_only=self.cheapest_only, is_warm=self.is_warm)
        return Race(context, scales, self.budget) if scales.contention else None

    def _wants_long_runs(self) -> bool:
        """Sweeps do best on a front of many plans, unless dates compete for slots."""
        if not self.scales.has_costs or (self.context.has_task_dates and self.scales.contention):
            return True
        return self.generation >= HYBRID.opening_rounds and len(self.archive.figures) <= self.breeder.size

    def run(self) -> SearchResult:
        self.context.report(self.archive)
        if self.proof and not self._stop_reason():
            self._run_generation([])
        rounds = self._rounds()
        while (reason := self._stop_reason()) is None:
            if self._has_converged():
                self._run_generation([])
            else:
                self._run_round(*next(rounds))
        self.context.counters.evaluations += self.evaluations + (self.proof.nodes if self.proof else 0)
        return SearchResult(self.archive, self.breeder.population, reason)

    def _generations_left(self) -> float:
        return self.budget.generations_left(self.generation, self.seconds_each)

    def _rounds(self) -> Iterator[tuple[float, float]]:
        """(generations, temperature). Long hot rounds move the front; short cool ones shape it and fill it in."""
        tasks = self.context.tasks
        yield from [(1, ANNEALING.cool)] * HYBRID.opening_rounds
        usual = max(2.0, min(2.0 * tasks, tasks**2 / 50))
        while True:
            left = self._generations_left()
            length = usual if left > 2.5 * usual else ANNEALING.hot_share * left
            yield (
                length,
                ANNEALING.warm if self.is_warm and length * self.sweeps < ANNEALING.least_hot_sweeps else ANNEALING.hot,
            )
            until = self.generation + length * (1 - ANNEALING.hot_share) / ANNEALING.hot_share
            while self.generation < until or self._generations_left() < usual / 2:
                yield min(self._generations_left() / 2, tasks / 30), ANNEALING.cool

    def _has_converged(self) -> bool:
        idle = self.evaluations - self.improved_at
        return self.budget.generations is None and idle > max(HYBRID.patience * self.context.tasks**3, self.improved_at)

    def _stop_reason(self) -> StopReason | None:
        if (self.proof and self.proof.is_complete) or self._meets_bounds():
            return StopReason.PROVEN
        if self._has_converged() and not (self.proof and self.proof.turns_left() < self._generations_left()):
            return self.budget.interruption() or StopReason.CONVERGED
        return self.budget.exhaustion(self.generation)

    def _meets_bounds(self) -> bool:
        """Whether one plan is best in every way."""
        bounds, best = self.context.bounds, self.archive.figures[-1 if self.cheapest_only else 0]
        if best["grade"] == INVALID or best["cost"] > bounds.cost + EPSILON:
            return False
        if best["grade"] == LATE and best["time"] > bounds.lateness + EPSILON:
            return False
        return bool(self.cheapest_only or best["makespan"] <= bounds.makespan + EPSILON)

    def _wants_speed(self) -> bool:
        return self.archive.figures["grade"][0] == INVALID or self._room_to_bound() > EPSILON

    def _room_to_bound(self) -> float:
        """By how much the first plan could at most be less late or, failing that, faster."""
        first, bounds = self.archive.figures[0], self.context.bounds
        if first["grade"] != ON_TIME and first["time"] > bounds.lateness + EPSILON:
            return float(first["time"] - bounds.lateness)
        return 0.0 if self.cheapest_only else float(first["makespan"] - bounds.makespan)

    def _run_round(self, length: float, temperature: float) -> None:
        annealers, fastest_children = self._breed()
        last, progress = self.generation + max(1, int(length)), 0.0
        while progress < 1 - 1e-9 and not self._stop_reason():
            stride = (1 - progress) / max(1.0, min(last - self.generation, self._generations_left()))
            long_jobs = self._long_jobs()
            for annealer in annealers:
                annealer.state["temperature"] = (
                    self.scales.cost * temperature * (ANNEALING.cold / temperature) ** progress
                )
                annealer.state["cooling"] = (ANNEALING.cold / temperature) ** (2 * stride / self.sweeps)
            progress += stride
            self._run_generation(
                long_jobs
                + self._fast_end_jobs(fastest_children)
                + [partial(self._annealing_job, annealer) for annealer in annealers]
            )
            self.generation += 1
            self.context.counters.generations += 1
        if not self._stop_reason():
            self._select(annealers)

    def _breed(self) -> tuple[list[Annealer], list[Annealer]]:
        """All the children, and those of them that try to beat the fastest plan."""
        breeder, front = self.breeder, self.archive.figures
        size = breeder.size if self.scales.has_costs else max(1, breeder.size // 4)
        fastest_children = (
            min(HYBRID.fastest_children, size // 4) * self._wants_speed() if self.scales.has_costs else size
        )
        if self.cheapest_only:
            targets = np.full(size - fastest_children, breeder.loosest_target(front))
        else:
            targets = breeder.spread_targets(front, size - fastest_children)
        targets = np.concatenate([np.full(fastest_children, positions(front)[0]), targets])
        # The plans of a warm start need mending first, which a short round cannot do beside a crossover's damage.
        annealers = breeder.children(
            self.archive, targets, crosses=not self.is_warm or self.generation >= HYBRID.opening_rounds
        )
        return annealers, annealers[:fastest_children]

    def _long_jobs(self) -> list[Job[tuple[Individuals, int]]]:
        """While there are any, the other jobs are shorter by as much."""
        if self.long_runs is None or not self._wants_long_runs():
            self.sweeps = self.usual_sweeps
            return []
        sweeps = 2 * max(1, round((1 - RUNS.share) * self.usual_sweeps / 2))
        swept = sweeps * self.breeder.size * self.context.tasks * RUNS.share / (1 - RUNS.share)
        steps = swept * RUNS.steps_per_swept_task
        if not self.generation:
            self.seconds_each = steps * RUNS.seconds_per_step / RUNS.share
        jobs = self.long_runs.jobs(self.archive, steps, self._generations_left())
        self.sweeps = sweeps if jobs else self.usual_sweeps
        return jobs

    def _fast_end_jobs(self, fastest_children: list[Annealer]) -> list[Job[tuple[Individuals, int]]]:
        if not self._wants_speed():
            return []
        front = self.archive.figures
        fastest = positions(front)[0]
        targets = np.full(len(fastest_children), fastest - HYBRID.least_gain * self.scales.time)
        # One takes a long stride toward the bound, in case the front is still far from it.
        targets[:1] = np.minimum(targets[:1], fastest - HYBRID.stride * self._room_to_bound())
        self.breeder.aim(fastest_children, front, targets)
        self.tabu_searches.restart_stalled(self.archive, fastest_children)
        return [partial(self._tabu_job, search) for search in self.tabu_searches.searches]

    def _run_generation(self, jobs: list[Job[tuple[Individuals, int]]]) -> None:
        began, before = time.perf_counter(), self.archive.figures
        results = self.context.threads.run([self._prove, *jobs] if self.proof else jobs, self.budget)
        self.evaluations += sum(evaluations for _, evaluations in results)
        if finds := [group for group, _ in results if len(group.figures)]:
            self.archive = front_of(join([self.archive, *finds]), self.capacity)
            if self.archive.figures.tobytes() != before.tobytes():
                self.improved_at = self.evaluations
        self.seconds_each = time.perf_counter() - began
        self.context.report(self.archive)

    def _select(self, annealers: list[Annealer]) -> None:
        children = new_individuals(len(annealers), self.context.tasks)
        for row, annealer in enumerate(annealers):
            children.choices[row], children.orders[row] = annealer.choice, annealer.order
        evaluate(self.context.instance, children, self.context.threads.workspaces[0])
        self.breeder.select(join([children, front_of(self.archive, max(2, self.breeder.size))]))

    def _annealing_job(self, annealer: Annealer, work: Workspace) -> tuple[Individuals, int]:
        finds = new_individuals(HYBRID.finds + 1, self.context.tasks)
        found = anneal(self.context.instance, annealer, self.sweeps, self.archive.figures, finds, work)
        return take(finds, slice(found)), self.sweeps

    def _tabu_job(self, search: TabuSearch, work: Workspace) -> tuple[Individuals, int]:
        finds, steps = new_individuals(HYBRID.finds + 1, self.context.tasks), TABU.steps_per_sweep * self.sweeps
        return take(
            finds, slice(make_moves(self.context.instance, search, steps, self.archive.figures, finds, work))
        ), steps

    def _prove(self, work: Workspace) -> tuple[Individuals, int]:
        assert self.proof is not None
        return self.proof.advance(self.archive.figures, work), 0
