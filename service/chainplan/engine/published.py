"""The improved NSGA-II of Zhang, Li and Xu, and the SPEA2 and VEGA that they compare it with.

All three have one gene per task, decode in a fixed precedence order, and answer with their last population.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from chainplan.engine import selection, spea2, variation
from chainplan.engine.budget import Budget
from chainplan.engine.context import Context, Outcome
from chainplan.engine.layout import FIGURES, Numbers, Pool, Records
from chainplan.engine.pools import Rows, front_rows, join, take
from chainplan.engine.scoring import evaluate
from chainplan.model.options import Algorithm
from chainplan.model.plan import StopReason

GENERATIONS = 100
POPULATION = 100
CROSSOVER_RATE = 0.7
MUTATION_RATE = 0.05
ELITE_RATIO = 0.9

_PATIENCE = 500
"""Generations without a change to the front that end a search which has only a time limit."""
_TASKS_PER_JOB = 50_000


@dataclass(slots=True)
class Trial:
    """Switches for the article's two improvements to NSGA-II, and a place for what the search began with."""

    mutate_duplicates: bool = True
    limit_elitism: bool = True
    first_population: Records | None = None


class PublishedSearch:
    def __init__(self, context: Context, budget: Budget, trial: Trial) -> None:
        self.context, self.budget, self.trial = context, budget, trial
        self.network, self.random = context.instance.forward, context.random
        options = context.options
        self.algorithm, self.size = options.algorithm, options.population_size or POPULATION
        self.crossover_rate = CROSSOVER_RATE if options.crossover_rate is None else options.crossover_rate
        self.mutation_rate = MUTATION_RATE if options.mutation_rate is None else options.mutation_rate
        self.elite_ratio = (options.elite_ratio or ELITE_RATIO) if trial.limit_elitism else 1.0

    def run(self, inherited: Pool) -> Outcome:
        if len(inherited.figures) > self.size:
            inherited = take(inherited, selection.best_first(selection.rank(inherited.figures))[: self.size])
        fresh = variation.random_genes(self.network, self.size - len(inherited.figures), self.random)
        population = self._evaluated(np.concatenate([inherited.choices, fresh]))
        self.trial.first_population = population.figures
        population = self._select(population)
        generation, idle, front = 0, 0, b""
        while (reason := self.budget.exhaustion(generation)) is None:
            self.context.report(population)
            population = self._next_generation(population)
            generation += 1
            self.context.tally.generations += 1
            if self.budget.generations is None:
                latest = selection.objectives(population.figures[front_rows(population.figures, self.size)]).tobytes()
                idle, front = idle + 1 if latest == front else 0, latest
                if idle == _PATIENCE:
                    return Outcome(population, population, StopReason.CONVERGED)
        return Outcome(population, population, reason)

    def _next_generation(self, parents: Pool) -> Pool:
        count = self.size + self.size % 2
        if self.algorithm is Algorithm.VEGA:
            mates = self._by_each_objective(parents.figures, count)
        else:
            mates = selection.tournament(np.arange(len(parents.figures)), count, self.random)
        mothers, fathers = parents.choices[mates[::2]], parents.choices[mates[1::2]]
        genes = variation.cross(mothers, fathers, self.crossover_rate, self.random)[: self.size]
        variation.mutate(self.network, genes, self.mutation_rate, self.random)
        if self.algorithm is Algorithm.NSGA2 and self.trial.mutate_duplicates:
            merged = np.concatenate([parents.choices, genes])
            changed = variation.mutate_duplicates(self.network, merged, self.random)
            parents = take(parents, np.setdiff1d(np.arange(len(parents.figures)), changed))
            genes = merged[np.union1d(np.arange(len(merged) - len(genes), len(merged)), np.array(changed, np.intp))]
        children = self._evaluated(genes)
        if self.algorithm is Algorithm.VEGA and len(children.figures) == self.size:
            return children
        return self._select(join([parents, children]))

    def _select(self, pool: Pool) -> Pool:
        """The next parents, best first."""
        if self.algorithm is Algorithm.SPEA2:
            return take(pool, spea2.next_archive(pool.figures, self.size))
        return take(pool, selection.survivors(selection.rank(pool.figures), self.size, self.elite_ratio))

    def _by_each_objective(self, figures: Records, count: int) -> Rows:
        """VEGA's mating pool: half chosen for makespan, half for cost, shuffled together."""
        levels = selection.shortfalls(figures)
        rankings = (np.lexsort((values, levels)) for values in selection.objectives(figures).T)
        halves = [selection.tournament(ranking, count // 2, self.random) for ranking in rankings]
        return self.random.permutation(np.concatenate(halves))

    def _evaluated(self, genes: Numbers) -> Pool:
        """Cut short if the budget is interrupted, but never empty."""
        context = self.context
        orders = np.tile(np.arange(context.tasks, dtype=np.uint32), (len(genes), 1))
        pool = Pool(genes, orders, np.zeros(len(genes), FIGURES))
        pool.figures["grade"] = -1
        batch = max(1, _TASKS_PER_JOB // context.tasks)
        jobs = [
            partial(evaluate, context.instance, take(pool, slice(row, row + batch)))
            for row in range(0, len(genes), batch)
        ]
        if not context.crew.run(jobs, self.budget):
            context.crew.run(jobs[:1])
        pool = take(pool, pool.figures["grade"] >= 0)
        context.tally.evaluations += len(pool.figures)
        return pool
