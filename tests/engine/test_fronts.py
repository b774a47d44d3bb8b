"""Fronts whose right answer is known."""

import pytest

from benchmarks.generator import time_cost_project
from chainplan.model.options import Algorithm
from chainplan.model.plan import Status, StopReason
from tests.support.checker import hypervolume_share
from tests.support.problems import LADDER_FRONT, document, example, ladder, task
from tests.support.solving import bookings, points, solved


@pytest.mark.parametrize("name", ["diesel-engine", *(f"small/small-{number:02}" for number in range(1, 25))])
def test_small_problems_get_their_exact_front_with_a_proof(name):
    plan_set = solved(example(name), time_limit=120)
    assert points(plan_set) == [pytest.approx(tuple(point)) for point in example(f"{name}.front")]
    assert plan_set.proven
    assert plan_set.stats.stop_reason is StopReason.PROVEN


def test_a_network_comes_close_to_the_best_known_front_and_claims_no_proof():
    plan_set = solved(example("network-100"), generations=20)
    best_known = example("network-100.front")
    assert hypervolume_share(points(plan_set), best_known) > 0.98
    assert not plan_set.proven
    assert 0.8 * best_known[0][0] < plan_set.lower_bounds.makespan <= best_known[0][0]
    assert 0.95 * best_known[-1][1] < plan_set.lower_bounds.cost <= best_known[-1][1]


def test_many_offers_with_large_costs_come_close_to_the_exact_front():
    problem, exact = time_cost_project(30, 40)
    assert hypervolume_share(points(solved(problem, generations=20)), exact) > 0.98


def test_with_a_deadline_the_cheapest_plan_on_time_is_close_to_the_best_known():
    best_known = min(cost for makespan, cost in example("network-100.front") if makespan <= 80)
    plan_set = solved(example("network-100") | {"deadline": 80}, generations=20)
    assert plan_set.status is Status.ON_TIME
    assert plan_set.plans[-1].cost < 1.015 * best_known


def test_tight_due_dates_that_some_plan_meets_are_met():
    problem = example("network-100")
    first = solved(problem, generations=5)
    booked = bookings(first, first.plans[len(first.plans) // 4])
    tasks = [item | {"due": booked[item["id"]][2] + 2} for item in problem["tasks"][::5]]
    problem["tasks"][::5] = tasks
    assert solved(problem, generations=20).status is Status.ON_TIME


def test_tasks_are_reordered_at_an_enterprise():
    """A two-stage flow shop, whose least makespan follows from Johnson's rule."""
    times = [(3 + 7 * job % 11, 2 + 5 * job % 13) for job in range(15)]
    cuts = [task(f"cut{job}", offers={"saw": (cut, 0)}) for job, (cut, _) in enumerate(times)]
    welds = [task(f"weld{job}", f"cut{job}", offers={"torch": (weld, 0)}) for job, (_, weld) in enumerate(times)]
    sawn = welded = 0
    for cut, weld in sorted(times, key=lambda pair: (0, pair[0]) if pair[0] < pair[1] else (1, -pair[1])):
        sawn += cut
        welded = max(welded, sawn) + weld
    assert points(solved(document(*cuts, *welds), generations=10)) == [(welded, 0)]


@pytest.mark.parametrize("algorithm", [Algorithm.HYBRID, Algorithm.NSGA2, Algorithm.SPEA2])
def test_a_search_space_smaller_than_the_population_is_no_trouble(algorithm):
    assert points(solved(ladder(), algorithm=algorithm, population_size=100)) == LADDER_FRONT
    assert points(solved(document(task("only", offers={"E1": (1, 2)})), algorithm=algorithm)) == [(1, 2)]


def test_thinning_keeps_both_ends():
    assert points(solved(ladder(), max_plans=2)) == [(4, 8), (8, 4)]
    assert points(solved(ladder(), max_plans=3))[::2] == [(4, 8), (8, 4)]


def test_rounding_noise_makes_no_second_plan():
    first = task("A", offers={"E1": (1, 0.1), "E2": (1, 0.3)})
    second = task("B", "A", offers={"E1": (1, 0.2), "E2": (1, 0)})
    assert points(solved(document(first, second, defaultRoute={"cost": 5}))) == [(2, 0.3)]


def test_figures_are_printed_without_rounding_noise():
    problem = document(task("A", offers={"E1": (0.1, 0.1)}), task("B", "A", offers={"E1": (0.2, 0.2)}))
    assert points(solved(problem)) == [(0.3, 0.3)]


def test_many_alike_tasks_are_proven_by_the_bounds_at_once():
    tasks = [task(f"T{number}", offers={"E1": (1, 1)}) for number in range(300)]
    plan_set = solved(document(*tasks, enterprises=[{"id": "E1", "slots": 2}]), time_limit=120)
    assert points(plan_set) == [(150, 300)]
    assert plan_set.proven
    assert plan_set.stats.generations == 0


def test_closed_routes_do_not_cut_off_the_fast_end():
    problem = example("network-300")
    problem["routes"][::4] = [route | {"closed": True} for route in problem["routes"][::4]]
    assert solved(problem, generations=10, max_plans=2).plans[0].makespan < 1.25 * example("network-300.front")[0][0]


def test_the_first_plans_take_tasks_as_they_are_released():
    tasks = [task(f"T{number}", offers={"E1": (1, 1)}, release=7 * number % 2_000) for number in range(2_000)]
    plan_set = solved(document(*tasks), generations=0)
    assert points(plan_set) == [(2_000, 2_000)]
    assert plan_set.proven


def test_a_plan_is_found_when_only_the_routes_of_one_plan_are_open():
    problem = example("network-1000")
    first = solved(problem, generations=0, max_plans=2)
    booked = bookings(first, first.plans[0])
    arcs = [(before, item["id"]) for item in problem["tasks"] for before in item.get("predecessors", [])]
    used = {frozenset(booked[name][0] for name in arc) for arc in arcs}
    for route in problem["routes"]:
        route["closed"] = frozenset((route["origin"], route["destination"])) not in used
    assert solved(problem, generations=0, max_plans=2).status is Status.ON_TIME
