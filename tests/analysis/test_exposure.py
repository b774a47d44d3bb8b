"""Losing each of a plan's enterprises in turn."""

import threading

from chainplan import planning
from chainplan.model.options import SolveOptions
from tests.support.problems import as_problem, document, task

OPTIONS = SolveOptions(generations=5, threads=1)


def exposures(problem_document, stop=None):
    """Of the cheapest plan."""
    problem = as_problem(problem_document)
    solution = planning.find_plans(problem, OPTIONS)
    plan_set = solution.plan_set
    return planning.analyze_exposure(problem, plan_set, plan_set.plans[-1], solution.population, OPTIONS, stop)


def test_enterprises_are_ranked_by_the_harm_of_losing_them():
    problem = document(
        task("A", offers={"dear": (2, 1), "spare": (2, 8), "slow": (3, 2)}),
        task("B", "A", offers={"late": (2, 1), "spare": (6, 2)}),
        task("C", "B", offers={"sole": (1, 1)}),
        deadline=7,
        currency="EUR",
    )
    found = exposures(problem)
    assert [(item.enterprise, item.recoverable, item.delay, item.extra_cost, item.lateness) for item in found] == [
        ("sole", False, 0, 0, 0),
        ("late", True, 4, 1, 2),
        ("dear", True, 0, 7, 0),
    ]
    assert (found[0].single_source_tasks, found[0].description) == (("C",), "Only sole can do C.")
    assert found[1].description == (
        "Without late, the best recovery ends 4 days later and costs 1 EUR more; it is 2 days late."
    )


def test_finished_work_is_safe_and_running_work_starts_again():
    problem = document(
        task("A", offers={"done": (1, 1)}, actual={"enterprise": "done", "start": 0, "end": 1}),
        task("B", "A", offers={"E1": (5, 1), "E2": (5, 1)}, actual={"enterprise": "E1", "start": 1}),
        now=4,
    )
    assert [(item.enterprise, item.delay) for item in exposures(problem)] == [("E1", 3)]


def test_a_pin_is_lifted_and_a_milestone_moves_too():
    problem = document(
        task("A", offers={"E1": (1, 1), "E2": (1, 3)}, pinnedEnterprise="E1"),
        task("sign-off", "A", offers={"E1": (0, 1), "E2": (0, 4)}),
    )
    assert [(item.enterprise, item.extra_cost) for item in exposures(problem)] == [("E1", 5)]


def test_a_second_source_that_closes_too_soon_is_no_recovery():
    closing = {"id": "E2", "capacityWindows": [{"start": 0.5, "slots": 0}]}
    problem = document(task("A", offers={"E1": (1, 1), "E2": (1, 1)}), enterprises=[closing])
    (exposure,) = exposures(problem)
    assert (exposure.recoverable, exposure.single_source_tasks) == (False, ("A",))


def test_a_cancelled_analysis_searches_no_further():
    stop = threading.Event()
    stop.set()
    assert exposures(document(task("A", offers={"E1": (1, 1), "E2": (1, 2)})), stop) == ()


def test_a_recovery_cannot_use_a_route_that_the_problem_does_not_have():
    problem = document(
        task("A", offers={"first": (1, 1)}),
        task("B", "A", offers={"pinned": (1, 1), "unreachable": (1, 1)}, pinnedEnterprise="pinned"),
        routes=[{"origin": "first", "destination": "pinned", "duration": 1, "cost": 1}],
    )
    assert [item.recoverable for item in exposures(problem)] == [False, False]
