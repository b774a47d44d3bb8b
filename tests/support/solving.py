"""Solving a problem document with the engine alone, with every answer checked."""

from chainplan import engine
from chainplan.formats.plans import plan_set_to_document
from chainplan.model.options import SolveOptions
from tests.support.checker import check
from tests.support.problems import as_problem


def solution_of(problem_document, warm_start=None, *, on_progress=None, stop=None, **options):
    problem = as_problem(problem_document)
    solution = engine.solve(problem, SolveOptions(**options), warm_start, on_progress=on_progress, stop=stop)
    check(problem_document, plan_set_to_document(problem, solution.plan_set))
    return solution


def solved(problem_document, warm_start=None, **settings):
    return solution_of(problem_document, warm_start, **settings).plan_set


def points(plan_set):
    return [(plan.makespan, plan.cost) for plan in plan_set.plans]


def bookings(plan_set, plan):
    """By task: (enterprise, start, end)."""
    return {name: tuple(rest) for name, *rest in plan_set.assignments(plan)}


def committed_to(problem_document, plan_set, plan):
    booked = bookings(plan_set, plan)
    tasks = [
        item | {"committed": {"enterprise": booked[item["id"]][0], "start": booked[item["id"]][1]}}
        for item in problem_document["tasks"]
    ]
    return problem_document | {"tasks": tasks}


def with_window(problem_document, enterprise, **window):
    enterprises = [
        item | {"capacityWindows": [*item.get("capacityWindows", []), window]} if item["id"] == enterprise else item
        for item in problem_document["enterprises"]
    ]
    return problem_document | {"enterprises": enterprises}
