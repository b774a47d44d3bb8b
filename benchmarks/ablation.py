"""The published methods with switches, for measuring what each part contributes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import ON_TIME, Individuals
from chainplan.engine.published.evolution import PublishedSearch
from chainplan.engine.solver import SolveRequest, answer
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet
from chainplan.model.problem import Problem
from chainplan.timing.arrays import Reals


class PublishedRun(NamedTuple):
    plan_set: PlanSet
    first_population: Reals
    """Rows of (lateness, makespan, cost)."""


def run_published(
    problem: Problem, options: SolveOptions, *, mutate_duplicates: bool = True, limit_elitism: bool = True
) -> PublishedRun:
    """Solves with `options.algorithm`. The switches turn off the article's two improvements to NSGA-II."""
    selected = []

    class Search(PublishedSearch):
        mutates_duplicates = mutate_duplicates

        def _select(self, group: Individuals) -> Individuals:
            if not selected:
                selected.append(group.figures)
            return super()._select(group)

    options = options if limit_elitism else replace(options, elite_ratio=1.0)
    plan_set, first = answer(SolveRequest(problem, options, published=Search)).plan_set, selected[0]
    lateness = np.where(first["grade"] == ON_TIME, 0.0, first["time"])
    return PublishedRun(plan_set, np.column_stack([lateness, first["makespan"], first["cost"]]))
