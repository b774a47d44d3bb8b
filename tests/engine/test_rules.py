"""Each rule of the model, on a case worked out by hand."""

import time

import pytest

from chainplan.model.options import Algorithm
from chainplan.model.plan import Status
from tests.support.problems import LADDER_FRONT, document, ladder, task
from tests.support.solving import bookings, points, solved, with_window

WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def only_plan(problem):
    plan_set = solved(problem)
    (plan,) = plan_set.plans
    return bookings(plan_set, plan)


def test_a_milestone_needs_no_slot():
    tasks = [
        task("long", offers={"E1": (10, 0)}),
        task("first", offers={"E2": (2, 0)}),
        task("milestone", "first", offers={"E1": (0, 0)}),
        task("last", "milestone", offers={"E2": (3, 0)}),
    ]
    assert points(solved(document(*tasks))) == [(10, 0)]


@pytest.mark.parametrize("algorithm", Algorithm)
def test_all_durations_may_be_zero(algorithm):
    tasks = [task(f"T{number}", offers={"E1": (0, 1), "E2": (0, 1)}) for number in range(30)]
    assert points(solved(document(*tasks), algorithm=algorithm, generations=2)) == [(0, 30)]


def test_a_task_with_slack_starts_as_early_as_it_can():
    problem = document(task("long", offers={"E1": (10, 0)}), task("short", offers={"E2": (1, 0)}))
    assert only_plan(problem)["short"] == ("E2", 0, 1)


def test_a_task_is_not_split_by_a_window_and_a_short_one_uses_the_gap():
    problem = document(task("long", offers={"E1": (4, 0)}), task("short", offers={"E1": (2, 0)}))
    assert only_plan(with_window(problem, "E1", start=3, end=5, slots=0)) == {
        "long": ("E1", 5, 9),
        "short": ("E1", 0, 2),
    }


def test_tasks_may_overlap_just_while_there_is_a_second_slot():
    problem = document(task("A", offers={"E1": (8, 0)}), task("B", offers={"E1": (9, 0)}, release=6))
    assert points(solved(with_window(problem, "E1", start=5, end=10, slots=2))) == [(15, 0)]


def test_a_bound_proves_lateness():
    tasks = [task("A", offers={"E1": (4, 0)}), task("B", "A", offers={"E2": (4, 0)})]
    plan_set = solved(document(*tasks, defaultRoute={"duration": 3}, deadline=10), algorithm=Algorithm.NSGA2)
    assert plan_set.status is Status.PROVEN_LATE
    assert plan_set.lower_bounds.makespan == 11


def test_a_late_chain_still_gets_its_best_plan():
    (plan,) = solved(document(*(task(name, offers={"E1": (4, 0)}) for name in "ABC"), deadline=10)).plans
    assert (plan.makespan, plan.lateness) == (12, 2)


def test_when_all_plans_are_late_the_front_is_lateness_against_cost():
    plans = solved(ladder(deadline=3)).plans
    assert [(plan.lateness, plan.cost) for plan in plans] == [(1, 8), (2, 7), (3, 6), (4, 5), (5, 4)]


def test_running_work_pauses_through_an_outage():
    problem = document(task("A", offers={"E1": (10, 0), "E2": (1, 0)}, actual={"enterprise": "E1", "start": 0}), now=4)
    assert only_plan(with_window(problem, "E1", start=3, end=4, slots=0)) == {"A": ("E1", 0, 11)}


def test_stranded_work_starts_again_elsewhere():
    problem = document(task("A", offers={"E1": (10, 0), "E2": (10, 5)}, actual={"enterprise": "E1", "start": 0}), now=3)
    problem = with_window(problem, "E1", start=3, slots=0)
    assert only_plan(problem) == {"A": ("E2", 3, 13)}
    assert solved(problem).stranded_tasks == ("A",)


def _shipment(committed, **route):
    """A finished at E1 at 2; B can go to E2 or, at great cost in time and money, to E3. It is now 5."""
    first = task("A", offers={"E1": (2, 0)}, actual={"enterprise": "E1", "start": 0, "end": 2})
    second = task("B", "A", offers={"E2": (1, 0), "E3": (50, 50)}, **committed)
    routes = [{"origin": "E1", "destination": "E2", "duration": 4, **route}]
    return document(first, second, routes=routes, defaultRoute={}, now=5)


COMMITTED = {"committed": {"enterprise": "E2", "start": 7, "since": 3}}


@pytest.mark.parametrize(("committed", "start"), [({}, 9), (COMMITTED, 7), ({"pinnedEnterprise": "E2"}, 6)])
def test_a_shipment_leaves_once_its_destination_is_known(committed, start):
    assert only_plan(_shipment(committed))["B"] == ("E2", start, start + 1)


@pytest.mark.parametrize(("closed_since", "enterprise"), [(4, "E2"), (3, "E3")])
def test_a_closed_route_still_delivers_what_had_left(closed_since, enterprise):
    assert only_plan(_shipment(COMMITTED, closed=True, closedSince=closed_since))["B"][0] == enterprise


def test_a_task_with_nowhere_to_go_is_named():
    plan_set = solved(with_window(with_window(ladder(), "E1", start=0, slots=0), "E2", start=2, slots=0))
    assert plan_set.status is Status.NO_PLAN
    assert plan_set.reason == (
        "Task 'T3' cannot be placed: 'E1' is closed until further notice; "
        "'E2' has no slot from 2 on, and cannot finish it before then."
    )


def test_tasks_that_fit_only_one_at_a_time_before_a_closing_have_no_plan():
    problem = document(task("A", offers={"E1": (3, 0)}), task("B", offers={"E1": (3, 0)}))
    assert solved(with_window(problem, "E1", start=5, slots=0)).reason.startswith(
        "No plan exists: 'E1' has no slot from 5"
    )


def test_closed_routes_that_leave_no_way_are_named():
    problem = document(
        task("A", offers={"E1": (1, 0)}), task("B", "A", offers={"E2": (1, 0)}), defaultRoute={"closed": True}
    )
    assert "no open route brings its inputs to 'E2'" in solved(problem).reason


@pytest.mark.parametrize("algorithm", Algorithm)
def test_the_few_ways_past_closed_routes_are_found(algorithm):
    offers = {f"E{number}": (5 - number, number) for number in range(1, 5)}
    tasks = [task(f"T{step}", *[f"T{step - 1}"][:step], offers=offers) for step in range(40)]
    plan_set = solved(document(*tasks, defaultRoute={"closed": True}), algorithm=algorithm, generations=2)
    assert plan_set.status is Status.ON_TIME


def _with_calendar(duration, start_time, **calendar):
    enterprises = [{"id": "E1", "calendar": {"workingDays": WEEK, **calendar}}]
    return document(
        task("A", offers={"E1": (duration, 0)}), enterprises=enterprises, timeUnit="hour", startTime=start_time
    )


def test_work_stretches_over_a_break():
    hours = [{"start": "00:00", "end": "04:00"}, {"start": "05:00", "end": "12:00"}]
    assert only_plan(_with_calendar(5, "2027-03-01T00:00:00Z", workingHours=hours)) == {"A": ("E1", 0, 6)}


@pytest.fixture(params=["UTC", "America/Los_Angeles", "Pacific/Kiritimati"])
def any_server_zone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("any_server_zone")
def test_nothing_starts_before_a_site_opens_in_its_own_zone():
    hours = [{"start": "08:00", "end": "16:00"}]
    problem = _with_calendar(1, "2027-03-01T00:00:00Z", timeZone="Asia/Bangkok", workingHours=hours)
    assert only_plan(problem) == {"A": ("E1", 1, 2)}


def test_daylight_saving_neither_adds_nor_takes_work():
    assert only_plan(_with_calendar(4, "2027-03-28T00:00:00+01:00", timeZone="Europe/Berlin")) == {"A": ("E1", 0, 4)}


def test_a_rarely_open_calendar_is_followed_however_far_the_plan_runs():
    calendar = {"workingDays": ["mon"], "workingHours": [{"start": "00:00", "end": "01:00"}]}
    tasks = [task(f"T{number}", offers={"E1": (1, 0)}) for number in range(100)]
    problem = document(*tasks, enterprises=[{"id": "E1", "calendar": calendar}], timeUnit="hour")
    assert points(solved(problem | {"startTime": "2027-03-01T00:00:00Z"}, generations=1)) == [(99 * 168 + 1, 0)]


def test_running_work_that_is_late_anyway_does_not_raise_the_bound_on_makespan():
    running = task("late", offers={"E3": (2, 0)}, actual={"enterprise": "E3", "start": 0}, due=1)
    plan_set = solved(document(*ladder()["tasks"], running))
    assert (plan_set.proven, points(plan_set), plan_set.lower_bounds.makespan) == (True, LADDER_FRONT, 4)
