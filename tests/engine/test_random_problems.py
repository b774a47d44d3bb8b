"""Random problems, judged by the independent checker and, where tiny, by trying everything."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from chainplan.model.options import Algorithm
from chainplan.model.plan import Status
from tests.support.brute_force import BruteForce
from tests.support.random_problems import random_problem
from tests.support.solving import bookings, committed_to, solution_of, solved

SEEDS = st.integers(0, 10**9)
steadily = settings(deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))


@settings(steadily, max_examples=150)
@given(SEEDS, st.integers(1, 30), st.sampled_from([Algorithm.HYBRID, *Algorithm]))
def test_every_plan_obeys_every_rule_and_bound(seed, tasks, algorithm):
    plan_set = solved(random_problem(seed, tasks), generations=2, algorithm=algorithm, population_size=6)
    for plan in plan_set.plans:
        assert plan.makespan >= plan_set.lower_bounds.makespan
        assert plan.cost >= plan_set.lower_bounds.cost


@settings(steadily, max_examples=40)
@given(SEEDS, SEEDS, st.integers(1, 15))
def test_a_population_from_any_other_problem_is_a_safe_start(seed, other_seed, tasks):
    population = solution_of(random_problem(other_seed, 10), generations=0).population
    report = solved(random_problem(seed, tasks), population, generations=0).stats.warm_start
    assert report.kept + report.repaired + report.dropped == len(population.enterprises)


@settings(steadily, max_examples=40)
@given(SEEDS, st.integers(1, 20))
def test_a_plan_holds_once_committed(seed, tasks):
    problem = random_problem(seed, tasks, progress=False)
    first = solved(problem, generations=1)
    if first.status is Status.ON_TIME:
        plan = first.plans[seed % len(first.plans)]
        second = solved(committed_to(problem, first, plan), generations=1)
        assert second.committed_plan_holds
        assert second.least_change.id == plan.id


@pytest.mark.parametrize("seed", range(120))
def test_a_proven_front_is_what_trying_everything_finds(seed):
    problem = random_problem(seed, 5, whole=True, progress=seed % 3 > 0)
    front, everything = BruteForce(problem).front()
    plan_set = solved(problem, generations=5)
    assert [(plan.lateness, plan.makespan, plan.cost) for plan in plan_set.plans] == front
    if everything:
        assert plan_set.proven
        for bounds in (plan_set.lower_bounds, solved(problem, algorithm=Algorithm.VEGA, generations=0).lower_bounds):
            assert bounds.makespan <= min(makespan for _, makespan, _ in everything)
            assert bounds.cost <= min(cost for _, _, cost in everything)


@pytest.mark.parametrize("seed", range(20))
def test_no_task_could_start_earlier_where_it_is(seed):
    problem = random_problem(seed, 25, whole=True)
    plan_set, brute_force = solved(problem, generations=0), BruteForce(problem)
    for plan in plan_set.plans:
        booked = bookings(plan_set, plan)
        for name in booked.keys() - brute_force.facts.keys():
            assert brute_force.earliest(name, booked[name][0], booked) == booked[name]
