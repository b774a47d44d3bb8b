"""Stop rules, progress and repeatability."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.generator import supply_network
from chainplan.model.options import Algorithm
from chainplan.model.plan import StopReason
from tests.support.problems import ROOT, document, example, task
from tests.support.solving import committed_to, points, solved


def ids(plan_set):
    return [plan.id for plan in (*plan_set.plans, plan_set.least_change) if plan]


@pytest.mark.parametrize("algorithm", Algorithm)
def test_the_same_seed_gives_the_same_plans_on_any_threads_beside_other_solves(algorithm):
    first = solved(example("network-30"), generations=0)
    problem = committed_to(example("network-30") | {"now": 3}, first, first.plans[0])

    def run(seed, threads):
        return ids(solved(problem, algorithm=algorithm, generations=5, seed=seed, threads=threads))

    with ThreadPoolExecutor(3) as pool:
        alone, shared, other_seed = pool.map(run, (7, 7, 8), (1, 3, 2))
    assert alone == shared != other_seed


def test_the_hash_seed_makes_no_difference():
    script = (
        "from tests.support.problems import example; from tests.support.solving import solved; "
        "print(*(plan.id for plan in solved(example('network-30'), generations=2).plans))"
    )
    expected = ids(solved(example("network-30"), generations=2))
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment, text=True).split()
        == expected
    )


@pytest.mark.parametrize("algorithm", [Algorithm.HYBRID, Algorithm.NSGA2])
def test_a_large_problem_gets_valid_plans_from_a_short_limit(algorithm):
    plan_set = solved(supply_network(2_000, 60), algorithm=algorithm, time_limit=0.2, max_plans=3)
    assert plan_set.plans
    assert plan_set.stats.stop_reason is StopReason.TIME_LIMIT


@pytest.mark.parametrize("algorithm", Algorithm)
def test_no_time_at_all_still_gives_plans(algorithm):
    assert solved(example("network-30"), algorithm=algorithm, time_limit=0).plans


@pytest.mark.parametrize("algorithm", Algorithm)
def test_a_cancelled_search_returns_what_it_has_and_leaves_no_thread(algorithm):
    stop, threads = threading.Event(), set(threading.enumerate())
    settings = {"algorithm": algorithm, "time_limit": 3_600, "max_plans": 5}
    plan_set = solved(example("network-100"), stop=stop, on_progress=lambda _: stop.set(), **settings)
    assert plan_set.plans
    assert plan_set.stats.stop_reason is StopReason.CANCELLED
    assert not [thread for thread in set(threading.enumerate()) - threads if "search" in thread.name]


def test_generations_are_counted():
    stats = solved(example("network-30"), generations=3).stats
    assert (stats.generations, stats.stop_reason) == (3, StopReason.GENERATIONS)


def test_a_front_that_stops_improving_ends_the_search():
    offers = {"E1": (2, 1), "E2": (1, 2), "E3": (3, 3), "E4": (4, 4)}
    tasks = [task(f"T{step}", *[f"T{step - 1}"][:step], offers=offers) for step in range(25)]
    plan_set = solved(document(*tasks), time_limit=3_600)
    assert plan_set.stats.stop_reason is StopReason.CONVERGED
    assert points(plan_set) == [(25 + slow, 50 - slow) for slow in range(26)]


def test_progress_is_reported_and_changes_no_plan():
    seen = []
    plan_set = solved(example("network-30"), generations=4, on_progress=seen.append)
    assert seen[0].plans
    assert seen[0].stats.stop_reason is None
    assert ids(plan_set) == ids(solved(example("network-30"), generations=4))
