"""The bounds that put prices on capacity, against brute force and against proven fronts."""

import contextlib
import math

import pytest

from chainplan.engine.budget import Budget
from chainplan.engine.context import new_context
from chainplan.engine.exact import relaxation
from chainplan.engine.exact.pricing import least_on_time_cost, rules_out_on_time
from chainplan.engine.prepare.movable import movable_work
from chainplan.engine.prepare.pruning import prune
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Status
from chainplan.timing.encoding import Encoding
from tests.support.brute_force import BruteForce
from tests.support.problems import as_problem
from tests.support.random_problems import random_problem
from tests.support.solving import solved

UNLIMITED = Budget(math.inf, None, None)


def assert_bounded(problem, cheapest):
    """Returns whether the prices raised the bound. The steps aim too high, so a wrong bound is free to overshoot."""
    movable, offer_bounds = prune(movable_work(Encoding(as_problem(problem)), 2_000))
    options = SolveOptions(threads=1)
    with contextlib.closing((context := new_context(movable.instance, offer_bounds, options, can_prove=True)).threads):
        bound = least_on_time_cost(context, cheapest + 5, UNLIMITED)
        assert bound <= cheapest + 1e-6
        assert not rules_out_on_time(context, UNLIMITED)
        return bound > context.bounds.cost + 1e-6


def pressed(seed, tasks, *, whole):
    """A random problem whose deadline is the end of one of its plans; None if it is late, or all has started."""
    problem = random_problem(seed, tasks, whole=whole, progress=seed % 3 == 0)
    problem = {key: value for key, value in problem.items() if key not in ("deadline", "frozenFor")}
    problem["tasks"] = [
        {key: value for key, value in item.items() if key != "pinnedStart"} for item in problem["tasks"]
    ]
    plan_set = solved(problem, generations=0, threads=1)
    if plan_set.status is not Status.ON_TIME or all("actual" in item for item in problem["tasks"]):
        return None
    return problem | {"deadline": plan_set.plans[seed % len(plan_set.plans) // 2].makespan}


def test_no_plan_on_time_that_trying_everything_finds_costs_less():
    raised = 0
    for problem in filter(None, (pressed(seed, 5, whole=True) for seed in range(40))):
        raised += assert_bounded(problem, min(cost for late, _, cost in BruteForce(problem).front()[1] if not late))
    assert raised >= 5


@pytest.mark.parametrize(("whole", "cells"), [(False, 16), (True, 1)])
def test_the_bound_holds_for_fractional_times_and_on_a_coarse_grid(whole, cells, monkeypatch):
    monkeypatch.setattr(relaxation, "_CELLS_PER_DURATION", cells)
    raised = 0
    for problem in filter(None, (pressed(seed, 8, whole=whole) for seed in range(30))):
        raised += assert_bounded(problem, solved(problem, generations=3, threads=1).plans[-1].cost)
    assert raised >= 5


def rush(due):
    """Three orders of ten jobs in a row and one with no date, at a cheap and a dear enterprise with a slot each."""
    offers = [{"enterprise": "cheap", "duration": 1, "cost": 1}, {"enterprise": "dear", "duration": 1, "cost": 3}]
    jobs = [{"id": f"job-{number}", "offers": offers, "due": due} for number in range(30)]
    jobs = [job | {"predecessors": [f"job-{number - 1}"] if number % 10 else []} for number, job in enumerate(jobs)]
    other = {"id": "other", "offers": [{"enterprise": "cheap", "duration": 50, "cost": 0}]}
    return {"enterprises": [{"id": "cheap"}, {"id": "dear"}], "tasks": [*jobs, other]}


def test_the_cost_bound_knows_that_the_cheap_enterprise_cannot_do_everything_in_time():
    plan_set = solved(rush(20), generations=15, population_size=4)
    assert 0.95 * 50 < plan_set.lower_bounds.cost <= plan_set.plans[-1].cost == 20 * 1 + 10 * 3


def test_dates_that_need_more_slots_than_there_are_make_a_problem_proven_late():
    assert solved(rush(12), generations=15, population_size=4).status is Status.PROVEN_LATE
