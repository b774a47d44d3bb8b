"""What the solver benchmarks share: their flags, their cases, and a solve whose every plan is checked."""

import argparse
import gc
import json
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.generator import Document, Front
from benchmarks.report import ROOT, is_quick
from chainplan import planning
from chainplan.formats.json_problem import problem_from_json
from chainplan.formats.plans import plan_set_to_document
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet
from chainplan.model.population import Population
from chainplan.model.problem import Problem
from tests.support.checker import check, hypervolume_share

PROBLEMS = ROOT / "examples" / "problems"
THREADS = 2


@dataclass(frozen=True)
class Case:
    name: str
    document: Document
    front: Sequence[Sequence[float]] = ()
    """The exact or best known front, where there is one."""

    @classmethod
    def read(cls, path: Path) -> "Case":
        """From X.json, with X.front.json beside it."""
        problem, front = (json.loads(file.read_bytes()) for file in (path, path.with_suffix(".front.json")))
        return cls(path.stem, problem, front)

    @classmethod
    def example(cls, name: str) -> "Case":
        return cls.read(PROBLEMS / f"{name}.json")

    @cached_property
    def problem(self) -> Problem:
        return problem_from_json(json.dumps(self.document))

    def check(self, plan_set: PlanSet) -> None:
        assert plan_set.plans, f"{self.name} has no plan: {plan_set.reason}"
        check(self.document, plan_set_to_document(self.problem, plan_set))

    def share(self, points: Front) -> float:
        return hypervolume_share(points, self.front)

    def gap(self, points: Front) -> float:
        """How much longer than the best known the fastest plan takes, as a share."""
        return min(points)[0] / self.front[0][0] - 1

    def exact_points(self, points: Front) -> int:
        """How many points of the known front are among these."""
        return sum(any(math.dist(known, point) < 1e-4 for point in points) for known in self.front)


class Run(NamedTuple):
    plan_set: PlanSet
    population: Population
    seconds: float

    @property
    def points(self) -> Front:
        return front_of(self.plan_set)

    @property
    def speed(self) -> float:
        """Schedules built in a second."""
        return self.plan_set.stats.evaluations / self.seconds


def front_of(plan_set: PlanSet) -> Front:
    return [(plan.makespan, plan.cost) for plan in plan_set.plans]


def cases_in(folder: Path) -> list[Case]:
    return [Case.read(path) for path in sorted(folder.glob("*.json")) if path.with_suffix(".front.json").exists()]


def timed(problem: Problem, options: SolveOptions, warm_start: Population | None = None) -> Run:
    """The clock covers set-up, search and analysis, but not the loading of compiled code."""
    planning.warm_up()
    # The checking of the run before leaves garbage that is not this run's.
    gc.collect()
    began = time.perf_counter()
    solution = planning.find_plans(problem, replace(options, threads=options.threads or THREADS), warm_start)
    return Run(solution.plan_set, solution.population, time.perf_counter() - began)


def solve(case: Case, options: SolveOptions, warm_start: Population | None = None) -> Run:
    run = timed(case.problem, options, warm_start)
    case.check(run.plan_set)
    return run


def solve_each(case: Case, seeds: int, options: SolveOptions) -> list[Run]:
    return [solve(case, replace(options, seed=seed)) for seed in range(seeds)]


def mean_share(case: Case, runs: Sequence[Run]) -> float:
    return mean(case.share(run.points) for run in runs)


def flags(description: str | None, seeds: int = 3) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a tiny run that prints its tables and publishes nothing")
    parser.add_argument("--seeds", type=_positive, default=1 if is_quick() else seeds, help="runs of each case")
    return parser


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def runs_note(seeds: int) -> str:
    return f"{'One run' if seeds == 1 else f'Means of {seeds} seeds'}, on {THREADS} threads; every plan checked."
