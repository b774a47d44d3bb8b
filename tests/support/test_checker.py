"""The judge of all other tests must itself catch each kind of broken plan."""

import ast
from contextlib import nullcontext
from pathlib import Path

import pytest

from tests.support.checker import Judge, check, hypervolume_share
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


def lag(duration):
    return {"lags": [{"predecessor": "A", "duration": duration}]}


def shipped(destination, arrival, cost=5):
    return {"shipments": [{"predecessor": "A", "destination": destination, "arrival": arrival, "cost": cost}]}


def running(**fields):
    return {"actual": RUNNING["actual"] | fields}


def costing(cost, plan=None, **fields):
    return (plan or good()) | {"cost": cost, **fields}


GAP = {"capacityWindows": [CLOSED]}
PAUSED = good(A=("E1", 0, 4), B=("E2", 5, 8), C=("E1", 4, 5))
FROZEN = {"committed": {"enterprise": "E2", "start": 4}}
DETOUR = {"origin": "E3", "destination": "E2", "duration": 2, "cost": 3}


def with_third(problem):
    return problem | {"enterprises": [*problem["enterprises"], {"id": "E3"}]}


@pytest.mark.parametrize(
    ("problem", "valid", "broken", "complaint"),
    [
        (chain(site=GAP, interruptible=True), PAUSED, good(), "its work ends at 4"),
        (
            chain({"interruptible": True}, site=GAP),
            PAUSED,
            good(A=("E1", 2, 5), B=("E2", 6, 9), C=("E1", 0, 1)),
            "starts during a closure",
        ),
        (
            chain({"interruptible": False}, site=GAP, interruptible=True),
            good(A=("E1", 3, 5), B=("E2", 6, 9), C=("E1", 0, 1)),
            PAUSED,
            "one piece",
        ),
        (chain(second=lag(2)), good(B=("E2", 5, 8)), good(B=("E2", 4, 7)), "before the output"),
        (chain(second=lag(-1)), good(B=("E2", 2, 5)), good(B=("E2", 1, 4)), "before the output"),
        (chain(second=lag(-9)), good(B=("E2", 1, 4)), good(B=("E2", 0.5, 3.5)), "before the output"),
        (chain(second={"pinnedStart": 4}), good(B=("E2", 4, 7)), good(B=("E2", 5, 8)), "not in liftedPins"),
        (chain(second=FROZEN, frozenFor=4.5), good(B=("E2", 4, 7)), good(), "not in liftedPins"),
        (chain(second=FROZEN, frozenFor=5), good(B=("E2", 4, 7)), costing(9, good(B=("E1", 4, 8))), "liftedPins"),
        (chain(second=FROZEN, frozenFor=4), good(), good(B=("E2", 2, 5)), "before the output"),
        (chain(second={"due": 4, "latePenalty": 3}), costing(14, penalty=6), costing(14), "penalty should be 6"),
        (chain(deadline=5, latePenalty=0), good(), costing(8, lateness=1), "lateness should be 0"),
        (chain(FINISHED | {"due": 1, "latePenalty": 2}), costing(10, penalty=2), good(), "cost should be 10"),
        (chain(sunkCost=4), costing(12), good(), "cost should be 12"),
        (chain(site={"bookings": [{"start": 2, "end": 4}]}), good(C=("E1", 4, 5)), good(), "too few slots at 2"),
        (
            chain(site={"slots": 3, "bookings": [{"start": 2, "end": 4, "slots": 2}, {"start": 2, "end": 3}]}),
            good(C=("E1", 3, 4)),
            good(),
            "too few slots at 2",
        ),
        (chain(RUNNING, site={"bookings": [{"end": 2}]}), good(), good(A=("E1", 0, 4)), "has started"),
        (chain(FINISHED, shipped("E2", 4, 9)), costing(12, good(B=("E2", 4, 7))), costing(12), "before the output"),
        (
            with_third(chain(FINISHED, shipped("E3", 4), routes=[ROUTE, DETOUR])),
            costing(11, good(B=("E2", 6, 9))),
            costing(11, good(B=("E2", 5, 8))),
            "before the output",
        ),
        (with_third(chain(FINISHED, shipped("E3", 9))), costing(13), good(), "cost should be 13"),
        (chain(running(start=-1, remaining=1.5, asOf=0.5)), good(A=("E1", -1, 2)), good(A=("E1", -1, 1)), "started"),
        (
            chain(running(remaining=7), {"actual": {"enterprise": "E2", "start": 1}}),
            good(A=("E1", 0, 7), B=("E2", 1, 7), C=("E1", 7, 8)),
            good(A=("E1", 0, 7), B=("E2", 1, 4), C=("E1", 7, 8)),
            "B has started",
        ),
    ],
)
def test_each_rule_of_a_plant_passes_one_plan_and_catches_its_neighbour(problem, valid, broken, complaint):
    assert list(Judge(problem).plan_faults(valid)) == []
    assert complaint in "\n".join(Judge(problem).plan_faults(broken))


@pytest.mark.parametrize(
    ("fields", "window", "complaint"),
    [({}, (5, 7), ""), ({}, (4.5, 6), "too few slots"), ({"interruptible": False}, (5, 7), "one piece")],
)
def test_a_closure_counts_only_in_working_hours(fields, window, complaint):
    site = {"id": "E1", "calendar": {"workingDays": ["mon", "fri"]}}
    site["capacityWindows"] = [{"start": window[0], "end": window[1], "slots": 0}]
    problem = document(task("A", offers={"E1": (2, 1)}, **fields), enterprises=[site], startTime="2027-03-01T00:00Z")
    plan = plan_document({"A": ("E1", 4, 8)}, cost=1)
    plan["assignments"][0] |= {"startTime": "2027-03-05T00:00Z", "endTime": "2027-03-09T00:00Z"}
    found = "\n".join(Judge(problem).plan_faults(plan))
    assert complaint in found
    assert bool(found) == bool(complaint)


def test_a_lifted_pin_frees_a_task_only_to_start_later_and_only_where_a_plan_needs_it():
    check(chain(second={"pinnedStart": 1}), on_time(good(), liftedPins=["B"]))
    with pytest.raises(AssertionError, match="before its pinned start"):
        check(chain(second={"pinnedStart": 4}), on_time(good(), liftedPins=["B"]))
    with pytest.raises(AssertionError, match="no plan breaks a pin"):
        check(chain(second={"pinnedStart": 3}), on_time(good(), liftedPins=["B"]))


def test_a_late_front_begins_with_the_front_of_the_least_late_plans():
    problem = document(
        task("A", offers={"E1": (2, 9), "E2": (3, 1)}, due=1), task("B", offers={"E3": (4, 3), "E4": (5, 2)})
    )
    fast = plan_document({"A": ("E1", 0, 2), "B": ("E3", 0, 4)}, cost=12, lateness=1)
    cheap = plan_document({"A": ("E1", 0, 2), "B": ("E4", 0, 5)}, cost=11, lateness=1)
    later = plan_document({"A": ("E2", 0, 3), "B": ("E3", 0, 4)}, cost=4, lateness=2)
    last = plan_document({"A": ("E2", 0, 3), "B": ("E4", 0, 5)}, cost=3, lateness=2)
    check(problem, {"status": "STATUS_LATE", "plans": [fast, cheap, last]})
    for plans, complaint in (([fast, later, last], "lateness must rise"), ([later, cheap], "less late")):
        with pytest.raises(AssertionError, match=complaint):
            check(problem, {"status": "STATUS_LATE", "plans": plans})


@pytest.mark.parametrize(
    ("limits", "late", "complaint"),
    [
        ({"deadline": 10}, good(A=("E1", 2, 4), B=("E2", 5, 8), C=("E1", 7, 8)), None),
        ({"deadline": 10}, good(A=("E1", 2, 4), B=("E2", 6, 9), C=("E1", 7, 8)), "B ends after 8"),
        ({"deadline": 10}, good(A=("E1", 1, 3), B=("E2", 4, 7), C=("E1", 0, 1)), "order of work"),
        ({"deadline": 10}, MOVED, "no plan of the set has its enterprises"),
        ({"deadline": 7}, good(C=("E1", 5, 6)), None),
        ({}, good(C=("E1", 5, 6)), "C ends after 3"),
        ({}, None, "is missing"),
    ],
)
def test_a_just_in_time_plan_only_postpones_and_leaves_the_buffer(limits, late, complaint):
    plan_set = on_time(good(), **{"justInTime": late} if late else {})
    with pytest.raises(AssertionError, match=complaint) if complaint else nullcontext():
        check(chain(**limits), plan_set, buffer=2)


def test_hypervolume_share_is_the_ratio_of_dominated_areas():
    # In steps of a quarter, up to 1.1: the ladder covers 0.585, and its middle point 0.6 × 0.6.
    assert hypervolume_share(LADDER_FRONT, LADDER_FRONT) == pytest.approx(1)
    assert hypervolume_share([(6, 6), (7, 7), (9, 0)], LADDER_FRONT) == pytest.approx(0.36 / 0.585)
    assert hypervolume_share([], LADDER_FRONT) == 0
