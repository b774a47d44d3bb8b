"""The improved NSGA-II of Zhang, Li and Xu, and the SPEA2 and VEGA that they compare it with.

All three have one gene per task, decode in a fixed precedence order, and answer with their last population.
"""

from functools import partial

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context, SearchResult
from chainplan.engine.instance import FIGURES, Individuals
from chainplan.engine.parameters import BUDGET, PUBLISHED
from chainplan.engine.population import selection, variation
from chainplan.engine.population.individuals import front_rows, join, take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.published import spea2
from chainplan.model.options import Algorithm
from chainplan.model.plan import StopReason
from chainplan.timing.arrays import Numbers, Records, Rows


class PublishedSearch:
    mutates_duplicates = True

    def __init__(self, context: Context, budget: Budget) -> None:
        self.context, self.budget = context, budget
        self.network, self.random = context.instance.forward, context.random
        options = context.options
        self.algorithm, self.size = options.algorithm, options.population_size or PUBLISHED.population
        self.crossover_rate = PUBLISHED.crossover_rate if options.crossover_rate is None else options.crossover_rate
        self.mutation_rate = PUBLISHED.mutation_rate if options.mutation_rate is None else options.mutation_rate
        self.elite_ratio = options.elite_ratio or PUBLISHED.elite_ratio

    def run(self, inherited: Individuals) -> SearchResult:
        if len(inherited.figures) > self.size:
            inherited = take(inherited, selection.best_first(selection.rank(inherited.figures))[: self.size])
        fresh = variation.random_genes(self.network, self.size - len(inherited.figures), self.random)
        population = self._select(self._evaluated(np.concatenate([inherited.choices, fresh])))
        generation, idle, front = 0, 0, b""
        while (reason := self.budget.exhaustion(generation)) is None:
            self.context.report(population)
            population = self._next_generation(population)
            generation += 1
            self.context.counters.generations += 1
            if self.budget.generations is None:
                latest = selection.objectives(population.figures[front_rows(population.figures, self.size)]).tobytes()
                idle, front = idle + 1 if latest == front else 0, latest
                if idle == PUBLISHED.patience:
                    return SearchResult(population, population, StopReason.CONVERGED)
        return SearchResult(population, population, reason)

    def _next_generation(self, parents: Individuals) -> Individuals:
        count = self.size + self.size % 2
        if self.algorithm is Algorithm.VEGA:
            mates = self._by_each_objective(parents.figures, count)
        else:
            mates = selection.tournament(np.arange(len(parents.figures)), count, self.random)
        mothers, fathers = parents.choices[mates[::2]], parents.choices[mates[1::2]]
        genes = variation.cross(mothers, fathers, self.crossover_rate, self.random)[: self.size]
        variation.mutate(self.network, genes, self.mutation_rate, self.random)
        if self.algorithm is Algorithm.NSGA2 and self.mutates_duplicates:
            merged = np.concatenate([parents.choices, genes])
            changed = variation.mutate_duplicates(self.network, merged, self.random)
            parents = take(parents, np.setdiff1d(np.arange(len(parents.figures)), changed))
            genes = merged[np.union1d(np.arange(len(merged) - len(genes), len(merged)), np.array(changed, np.intp))]
        children = self._evaluated(genes)
        if self.algorithm is Algorithm.VEGA and len(children.figures) == self.size:
            return children
        return self._select(join([parents, children]))

    def _select(self, group: Individuals) -> Individuals:
        """The next parents, best first."""
        if self.algorithm is Algorithm.SPEA2:
            return take(group, spea2.next_archive(group.figures, self.size))
        return take(group, selection.survivors(selection.rank(group.figures), self.size, self.elite_ratio))

    def _by_each_objective(self, figures: Records, count: int) -> Rows:
        """VEGA's mating pool: half chosen for makespan, half for cost, shuffled together."""
        levels = selection.shortfalls(figures)
        rankings = (np.lexsort((values, levels)) for values in selection.objectives(figures).T)
        halves = [selection.tournament(ranking, count // 2, self.random) for ranking in rankings]
        return self.random.permutation(np.concatenate(halves))

    def _evaluated(self, genes: Numbers) -> Individuals:
        """Cut short if the budget is interrupted, but never empty."""
        context = self.context
        orders = np.tile(np.arange(context.tasks, dtype=np.uint32), (len(genes), 1))
        group = Individuals(genes, orders, np.zeros(len(genes), FIGURES))
        group.figures["grade"] = -1
        batch = max(1, BUDGET.tasks_per_evaluation_job // context.tasks)
        jobs = [
            partial(evaluate, context.instance, take(group, slice(row, row + batch)))
            for row in range(0, len(genes), batch)
        ]
        if not context.threads.run(jobs, self.budget):
            context.threads.run(jobs[:1])
        group = take(group, group.figures["grade"] >= 0)
        context.counters.evaluations += len(group.figures)
        return group
