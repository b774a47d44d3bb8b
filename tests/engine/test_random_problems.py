"""Random problems, judged by the independent checker and, where tiny, by trying everything."""

from itertools import permutations, product

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from chainplan.model.options import Algorithm
from chainplan.model.plan import Status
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


@pytest.mark.parametrize("seed", range(80))
def test_a_proven_front_is_what_trying_everything_finds(seed):
    problem = random_problem(seed, 5, whole=True, progress=False, calendars=False)
    everything = set(_all_plans(problem))
    plan_set = solved(problem, generations=5)
    assert [(plan.lateness, plan.makespan, plan.cost) for plan in plan_set.plans] == _front(everything)
    if everything:
        assert plan_set.proven
        for bounds in (plan_set.lower_bounds, solved(problem, algorithm=Algorithm.VEGA, generations=0).lower_bounds):
            assert bounds.makespan <= min(makespan for _, makespan, _ in everything)
            assert bounds.cost <= min(cost for _, _, cost in everything)


@pytest.mark.parametrize("seed", range(20))
def test_no_task_could_start_earlier_where_it_is(seed):
    problem = random_problem(seed, 25, whole=True, progress=False, calendars=False)
    plan_set = solved(problem, generations=0)
    for plan in plan_set.plans:
        booked = bookings(plan_set, plan)
        for item in problem["tasks"]:
            where, start, end = booked[item["id"]]
            others = {name: booking for name, booking in booked.items() if name != item["id"]}
            assert _earliest_start(problem, item, where, int(end - start), others) == start


def _route(problem, origin, destination):
    listed = {(route["origin"], route["destination"]): route for route in problem.get("routes", [])}
    route = listed.get((origin, destination)) or listed.get((destination, origin)) or problem.get("defaultRoute", {})
    return {} if origin == destination else route


def _earliest_start(problem, item, where, duration, booked):
    """Tries one whole hour after another. None if the task never fits."""
    enterprise = next(enterprise for enterprise in problem["enterprises"] if enterprise["id"] == where)

    def has_slot(hour):
        slots = enterprise.get("slots", 1)
        for window in enterprise["capacityWindows"]:
            slots = window["slots"] if window["start"] <= hour < window.get("end", hour + 1) else slots
        return slots > sum(place == where and start <= hour < end for place, start, end in booked.values())

    sources = [booked[name] for name in item["predecessors"]]
    arrivals = [end + _route(problem, origin, where).get("duration", 0) for origin, _, end in sources]
    starts = range(int(max([item.get("release", 0), *arrivals])), 12 * len(problem["tasks"]) + 20)
    return next((start for start in starts if all(map(has_slot, range(start, start + duration)))), None)


def _all_plans(problem):
    """(lateness, makespan, cost) for each choice of offers in each order."""
    items = {item["id"]: item for item in problem["tasks"]}
    orders = [
        order
        for order in permutations(items)
        if all(set(items[name]["predecessors"]) <= set(order[:place]) for place, name in enumerate(order))
    ]
    allowed = [
        [offer for offer in item["offers"] if item.get("pinnedEnterprise") in (None, offer["enterprise"])]
        for item in items.values()
    ]
    for offers in product(*allowed):
        chosen = dict(zip(items, offers, strict=True))
        routes = [
            _route(problem, chosen[before]["enterprise"], chosen[name]["enterprise"])
            for name, item in items.items()
            for before in item["predecessors"]
        ]
        if any(route.get("closed") for route in routes):
            continue
        cost = sum(part.get("cost", 0) for part in (*offers, *routes))
        for order in orders:
            booked = {}
            for name in order:
                where, duration = chosen[name]["enterprise"], chosen[name]["duration"]
                if (start := _earliest_start(problem, items[name], where, duration, booked)) is None:
                    break
                booked[name] = (where, start, start + duration)
            else:
                makespan = max(end for _, _, end in booked.values())
                overruns = [end - items[name].get("due", end) for name, (_, _, end) in booked.items()]
                overruns.append(makespan - problem.get("deadline", makespan))
                yield sum(max(0, overrun) for overrun in overruns), makespan, cost


def _front(plans):
    on_time = sorted(plan for plan in plans if plan[0] == 0)
    front = []
    for plan in on_time or sorted(plans, key=lambda plan: (plan[0], plan[2], plan[1])):
        if not front or plan[2] < front[-1][2]:
            front.append(plan)
    return front
