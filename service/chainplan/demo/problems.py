"""The demo's problems, dated so that they are current on the day it runs."""

from dataclasses import replace
from datetime import datetime, timedelta
from importlib.resources import files

from chainplan import planning
from chainplan.formats.json_problem import problem_from_json
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Assignment, Plan, PlanSet
from chainplan.model.problem import Actual, Commitment, Problem, Task

NAMES = {
    "diesel-engine": "Diesel engine (synthetic)",
    "wind-gearbox": "Wind turbine gearbox (synthetic)",
    "excavators": "挖掘机 Excavators, six orders (synthetic)",
}
"""By chain id. The name also distinguishes the demo's chain from a user's with the same id."""

# Counted in generations, so that a busy machine gives the same plans.
_GENERATIONS = 8


def demo_problem(chain_id: str, start: datetime) -> Problem:
    text = (files("chainplan.demo") / "data" / f"{chain_id}.json").read_bytes()
    return replace(problem_from_json(text, default_start=start), name=NAMES[chain_id], start_time=start)


def under_way(chain_id: str, now: datetime, days: int) -> Problem:
    """The problem as if a plan had been committed some days ago, and followed since."""
    start = (now - timedelta(days=days)).replace(hour=0, minute=0, second=0, microsecond=0)
    problem = demo_problem(chain_id, start)
    plan_set = planning.solve(problem, SolveOptions(generations=_GENERATIONS))
    elapsed = (now.replace(second=0, microsecond=0) - start) / timedelta(days=1)
    pairs = zip(problem.tasks, plan_set.assignments(_safest_plan(plan_set)), strict=True)
    return replace(problem, now=elapsed, tasks=tuple(_with_progress(*pair, elapsed) for pair in pairs))


def _safest_plan(plan_set: PlanSet) -> Plan:
    """Of the plans that are likeliest to be on time, the nearest to the recommended one."""
    knee = plan_set.recommended
    assert knee is not None, "the demo's problems have plans"
    return max(
        plan_set.plans,
        key=lambda plan: (plan.risk.on_time_probability if plan.risk else 0, -abs(plan.cost - knee.cost)),
    )


def _with_progress(task: Task, assignment: Assignment, elapsed: float) -> Task:
    actual = Actual(assignment.enterprise, assignment.start, assignment.end if assignment.end <= elapsed else None)
    committed = Commitment(assignment.enterprise, assignment.start)
    return replace(task, committed=committed, actual=actual if assignment.start <= elapsed else None)
