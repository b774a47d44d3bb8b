"""Picking one plan from a front."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from chainplan.analysis.choice import choose, knee, usual_choice
from chainplan.model.analysis import PlanChoice
from chainplan.model.errors import InvalidInputError, NotFoundError
from chainplan.model.plan import Plan, PlanSet, Risk, Status
from chainplan.model.problem import Problem
from tests.support.problems import LADDER_FRONT

PROBLEM = Problem(currency="EUR", start_time=datetime(2027, 3, 1, tzinfo=UTC))


def plan(makespan, cost, chance=1.0, lateness=0.0):
    nothing = np.zeros(0)
    risk = Risk(chance, makespan, makespan, cost, cost)
    return Plan(f"{makespan}/{cost}", makespan, cost, lateness, nothing.astype(np.int32), nothing, nothing, risk)


def plan_set(*plans, **fields):
    return PlanSet(**{"status": Status.ON_TIME, "task_ids": (), "enterprise_ids": (), "plans": plans, **fields})


FRONT = plan_set(plan(10, 100, 0.99), plan(12, 60, 0.9), plan(16, 55, 0.6), plan(20, 50, 0.5))


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        (PlanChoice(), "12/60"),
        (PlanChoice(knee=True), "12/60"),
        (PlanChoice(plan_id="20/50"), "20/50"),
        (PlanChoice(cheapest_by=16), "16/55"),
        (PlanChoice(cheapest_by_time=datetime(2027, 3, 12, tzinfo=UTC)), "10/100"),
        (PlanChoice(fastest_within=59), "16/55"),
        (PlanChoice(cheapest_with_probability=0.9), "12/60"),
        (PlanChoice(cheapest_with_probability=0), "20/50"),
    ],
)
def test_each_rule_picks_its_plan(choice, expected):
    assert choose(PROBLEM, FRONT, choice).id == expected


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (PlanChoice(plan_id="gone"), "no plan 'gone'"),
        (PlanChoice(cheapest_by=0), r"the fastest ends at day 10 \(2027-03-11\)"),
        (PlanChoice(fastest_within=49), "the cheapest costs 50 EUR"),
        (PlanChoice(cheapest_with_probability=1), "the safest has 99%"),
    ],
)
def test_a_rule_that_no_plan_meets_says_how_near_one_comes(choice, message):
    with pytest.raises(NotFoundError, match=message):
        choose(PROBLEM, FRONT, choice)


@pytest.mark.parametrize(
    ("choice", "field"),
    [
        (PlanChoice(cheapest_by=math.nan), "cheapestBy"),
        (PlanChoice(fastest_within=-1), "fastestWithin"),
        (PlanChoice(cheapest_with_probability=90), "cheapestWithProbability"),
        (PlanChoice(cheapest_by_time=PROBLEM.start_time), "cheapestByTime"),
    ],
)
def test_a_senseless_rule_is_refused_by_field(choice, field):
    with pytest.raises(InvalidInputError, match=f"choice.{field}"):
        choose(Problem(), FRONT, choice)


def test_with_no_plans_the_reason_is_passed_on():
    with pytest.raises(NotFoundError, match="E1 is closed"):
        choose(PROBLEM, plan_set(status=Status.NO_PLAN, reason="E1 is closed"), PlanChoice())


def test_the_knee_of_a_straight_front_is_its_middle():
    assert knee([plan(*point) for point in LADDER_FRONT]).id == "6/6"


def test_the_least_change_is_recommended_only_while_on_time():
    assert usual_choice(replace(FRONT, least_change=plan(19, 90))).id == "19/90"
    assert usual_choice(replace(FRONT, least_change=plan(25, 90, lateness=5))).id == "12/60"


def test_when_all_are_late_the_least_late_is_recommended():
    late = plan_set(plan(11, 90, lateness=1), plan(12, 20, lateness=2), plan(19, 10, lateness=9))
    assert usual_choice(late).id == "11/90"
    assert usual_choice(replace(late, least_change=plan(11, 95, lateness=1))).id == "11/95"
