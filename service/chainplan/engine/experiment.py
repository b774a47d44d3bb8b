"""The published methods with their insides open, for measuring what each part contributes."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.layout import FIGURES, ON_TIME, Reals
from chainplan.engine.published import Trial
from chainplan.engine.solver import Request, answer
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet
from chainplan.model.problem import Problem


class PublishedRun(NamedTuple):
    plan_set: PlanSet
    first_population: Reals
    """Rows of (lateness, makespan, cost). Empty for the hybrid method."""


def run_published(
    problem: Problem, options: SolveOptions, *, mutate_duplicates: bool = True, limit_elitism: bool = True
) -> PublishedRun:
    """Solves with `options.algorithm`. The switches turn off the article's two improvements to NSGA-II."""
    trial = Trial(mutate_duplicates, limit_elitism)
    plan_set = answer(Request(problem, options, trial=trial)).plan_set
    first = np.zeros(0, FIGURES) if trial.first_population is None else trial.first_population
    lateness = np.where(first["grade"] == ON_TIME, 0.0, first["time"])
    return PublishedRun(plan_set, np.column_stack([lateness, first["makespan"], first["cost"]]))
