"""A rule that the bounds and the exhaustive search do not list can never yield a proof."""

import pytest

from chainplan.engine.exact import support
from chainplan.model.plan import Bounds, Status, StopReason
from tests.support.problems import document, ladder, task
from tests.support.solving import solved

LATE = document(task("A", offers={"E1": (4, 1)}, release=2), deadline=5)


@pytest.fixture
def release_forgotten(monkeypatch):
    monkeypatch.setitem(support._SUPPORTED, "Task", support._SUPPORTED["Task"].replace(" release", ""))


def test_a_problem_that_uses_a_forgotten_rule_gets_no_proof_and_no_bound(release_forgotten):
    plan_set = solved(LATE, generations=2)
    assert (plan_set.status, plan_set.proven, plan_set.lower_bounds) == (Status.LATE, False, Bounds(0, 0))


def test_nor_is_it_proven_to_have_no_plan(release_forgotten):
    plan_set = solved(LATE | {"enterprises": [{"id": "E1", "slots": 0}]}, generations=2)
    assert plan_set.reason.startswith("No plan was found")
    assert plan_set.stats.stop_reason is not StopReason.PROVEN


def test_other_problems_are_still_proven(release_forgotten):
    assert solved(ladder(), generations=2).proven


def test_with_the_rule_listed_the_same_problem_is_proven():
    assert solved(LATE, generations=2).status is Status.PROVEN_LATE
