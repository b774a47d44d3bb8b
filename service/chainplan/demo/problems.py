"""The demo's problems, dated so that they are current on the day it runs."""

from dataclasses import replace
from datetime import datetime, timedelta
from importlib.resources import files

from chainplan import planning
from chainplan.formats.problems import problem_from_json
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Assignment
from chainplan.model.problem import Actual, Commitment, Problem, Task

NAMES = {
    "diesel-engine": "Diesel engine (synthetic)",
    "wind-gearbox": "Wind turbine gearbox (synthetic)",
    "excavators": "挖掘机 Excavators, six orders (synthetic)",
}
"""By chain id. The name also tells the demo's chain from a user's with the same id."""


def demo_problem(chain_id: str, start: datetime) -> Problem:
    text = (files("chainplan.demo") / "data" / f"{chain_id}.json").read_bytes()
    return replace(problem_from_json(text, start), name=NAMES[chain_id], start_time=start)


def under_way(chain_id: str, now: datetime, days: int) -> Problem:
    """The problem as if its recommended plan had been committed some days ago, and followed since."""
    start = (now - timedelta(days=days)).replace(hour=0, minute=0, second=0, microsecond=0)
    problem = demo_problem(chain_id, start)
    plan_set = planning.solve(problem, SolveOptions(time_limit=0.5))
    assert plan_set.recommended is not None, "the demo's problems have plans"
    elapsed = (now.replace(second=0, microsecond=0) - start) / timedelta(days=1)
    pairs = zip(problem.tasks, plan_set.assignments(plan_set.recommended), strict=True)
    return replace(problem, now=elapsed, tasks=tuple(_followed(task, place, elapsed) for task, place in pairs))


def _followed(task: Task, place: Assignment, elapsed: float) -> Task:
    actual = Actual(place.enterprise, place.start, place.end if place.end <= elapsed else None)
    committed = Commitment(place.enterprise, place.start)
    return replace(task, committed=committed, actual=actual if place.start <= elapsed else None)
