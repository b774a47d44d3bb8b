"""The judge of all other tests must itself catch each kind of broken plan."""

import ast
from pathlib import Path

import pytest

from tests.support.checker import check, hypervolume_share
from tests.support.plans import plan_document
from tests.support.problems import LADDER_FRONT, document, task

ROUTE = {"origin": "E1", "destination": "E2", "duration": 1, "cost": 5}
GOOD = {"A": ("E1", 0, 2), "B": ("E2", 3, 6), "C": ("E1", 2, 3)}
CLOSED = {"start": 1, "end": 3, "slots": 0}


def chain(first=None, second=None, site=None, **fields):
    """A → B, and C beside them. GOOD is a valid plan, at a cost of 8."""
    return document(
        task("A", offers={"E1": (2, 1)}, **first or {}),
        task("B", "A", offers={"E1": (4, 7), "E2": (3, 1)}, **second or {}),
        task("C", offers={"E1": (1, 1)}),
        enterprises=[{"id": "E1", **(site or {})}],
        **{"routes": [ROUTE], **fields},
    )


def on_time(*plans, **fields):
    return {"status": "STATUS_ON_TIME", "plans": list(plans), **fields}


def good(**moved):
    return plan_document(GOOD | moved, cost=8)


def test_a_valid_plan_passes():
    check(chain(), on_time(good()))


def test_the_checker_imports_nothing_from_the_product():
    for name in ("checker.py", "working_time.py"):
        nodes = list(ast.walk(ast.parse(Path(__file__).with_name(name).read_text())))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        assert not [module for module in modules if "chainplan" in module or module.endswith("problems")]


FINISHED = {"actual": {"enterprise": "E1", "start": 0, "end": 2}}
RUNNING = {"actual": {"enterprise": "E1", "start": 0}}


@pytest.mark.parametrize(
    ("problem", "plan", "complaint"),
    [
        (chain(), plan_document({"A": GOOD["A"]}, cost=1), "exactly once"),
        (chain(), good() | {"assignments": good()["assignments"] * 2}, "exactly once"),
        (chain(), good(A=("E2", 0, 2)), "without an offer"),
        (chain(), good(B=("E2", 3, 5)), "its work ends at 6"),
        (chain(site={"timeUncertainty": 0.5}), good(), "its work ends at 3"),
        (chain(), good(B=("E2", 2, 5)), "before the output of A"),
        (chain(routes=[ROUTE | {"timeUncertainty": 1}]), good(), "before the output of A"),
        (chain(routes=[], defaultRoute={"duration": 2, "cost": 5}), good(), "before the output of A"),
        (chain(FINISHED, now=2.5), good(C=("E1", 3, 4)), "before the output of A"),
        (chain(routes=[ROUTE | {"closed": True}]), good(), "closed route"),
        (chain(), good(C=("E1", 1, 2)), "too few slots"),
        (chain(site={"slots": 0}), good(), "too few slots"),
        (chain(site={"capacityWindows": [CLOSED]}), good(), "too few slots at 1"),
        (chain(RUNNING), good(C=("E1", 1, 2)), "too few slots"),
        (chain(now=1), good(), "before now"),
        (chain(second={"release": 4}), good(), "before its release"),
        (chain(second={"pinnedEnterprise": "E1"}), good(), "pin"),
        (chain({"actual": {"enterprise": "E1", "start": 0, "end": 1}}), good(), "has started"),
        (chain(RUNNING, site={"capacityWindows": [CLOSED]}), good(), r"has started as \('E1', 0, 4"),
        (chain(), good() | {"cost": 3}, "cost should be 8"),
        (chain(site={"costUncertainty": 1}), good(), "cost should be 10"),
        (chain(), good() | {"makespan": 5}, "makespan should be 6"),
        (chain(second={"due": 4}, deadline=5), good(), "lateness should be 3"),
        (chain(startTime="2027-03-01T00:00:00Z"), good(), "startTime of A"),
    ],
)
def test_a_broken_plan_is_caught(problem, plan, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(problem, on_time(plan))


STAYS = {"committed": {"enterprise": "E2", "start": 3}}
MOVED = plan_document(GOOD | {"B": ("E1", 3, 7)}, cost=9)
LATE = plan_document(GOOD | {"B": ("E2", 9, 12)}, cost=8, lateness=2)


@pytest.mark.parametrize(
    ("problem", "plan_set", "complaint"),
    [
        (chain(), on_time(), "does not go with 0 plans"),
        (chain(), {"status": "STATUS_NO_PLAN"}, "no reason"),
        (chain(), on_time(good(), status="STATUS_LATE"), "contradicts"),
        (chain(deadline=10), on_time(LATE), "contradicts"),
        (chain(), on_time(good(), MOVED), "cost must fall"),
        (chain(), on_time(good(), good()), "must rise"),
        (chain(), on_time(good(), recommendedPlanId="other"), "recommended"),
        (chain(), on_time(good(), strandedTasks=["A"]), "strandedTasks"),
        (chain(second=STAYS), on_time(good()), "leastChange must be present"),
        (chain(second=STAYS), on_time(good(), leastChange=good(C=("E1", 0, 1))), "leastChange: E1 has too few"),
        (chain(second=STAYS), on_time(good(), leastChange=MOVED), "reassigns more"),
        (chain(second=STAYS, deadline=10), on_time(good(), leastChange=LATE), "leastChange is late"),
        (chain(second=STAYS), on_time(good(), leastChange=MOVED | {"id": good()["id"]}), "two plans"),
    ],
)
def test_a_broken_plan_set_is_caught(problem, plan_set, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(problem, plan_set)


def test_a_shipment_that_left_before_the_closure_still_arrives():
    problem = chain(FINISHED, STAYS, routes=[ROUTE | {"closed": True, "closedSince": 2.5}], now=2.5)
    plan = good(C=("E1", 3, 4))
    check(problem, on_time(plan, leastChange=plan))


@pytest.mark.parametrize(
    ("start", "end", "complaint"),
    [(8, 14, None), (8, 13, "work ends at 14"), (8, 15, "work ends at 14"), (7, 14, "outside working hours")],
)
def test_calendars_are_judged_exactly(start, end, complaint):
    shifts = [{"start": "08:00", "end": "12:00"}, {"start": "13:00", "end": "17:00"}]
    site = {"id": "E1", "calendar": {"timeZone": "Asia/Bangkok", "workingDays": ["mon"], "workingHours": shifts}}
    problem = document(
        task("A", offers={"E1": (5, 1)}), enterprises=[site], timeUnit="hour", startTime="2027-03-01T00:00:00+07:00"
    )
    plan = plan_document({"A": ("E1", start, end)}, cost=1)
    plan["assignments"][0] |= {
        "startTime": f"2027-03-01T{start:02}:00:00+07:00",
        "endTime": f"2027-03-01T{end:02}:00:00+07:00",
    }
    if complaint is None:
        check(problem, on_time(plan))
    else:
        with pytest.raises(AssertionError, match=complaint):
            check(problem, on_time(plan))


def test_hypervolume_share_is_the_ratio_of_dominated_areas():
    # In steps of a quarter, up to 1.1: the ladder covers 0.585, and its middle point 0.6 × 0.6.
    assert hypervolume_share(LADDER_FRONT, LADDER_FRONT) == pytest.approx(1)
    assert hypervolume_share([(6, 6), (7, 7), (9, 0)], LADDER_FRONT) == pytest.approx(0.36 / 0.585)
    assert hypervolume_share([], LADDER_FRONT) == 0
