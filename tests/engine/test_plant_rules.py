"""The rules of a plant, each on a case that can be checked on paper. Times are days from a Monday."""

import pytest

from chainplan.model.options import Algorithm
from chainplan.model.plan import Status
from tests.support.problems import document, ladder, task
from tests.support.solving import bookings, points, solved, with_window

MONDAY = "2027-03-01T00:00:00Z"
WEEKDAYS = {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}


def job(name, enterprise, duration, *predecessors, **fields):
    return task(name, *predecessors, offers={enterprise: (duration, 1)}, **fields)


def spans(problem, **options):
    """By task: (start, end) in the fastest plan."""
    plan_set = solved(problem, **options)
    return {name: (start, end) for name, (_, start, end) in bookings(plan_set, plan_set.plans[0]).items()}


def committed(enterprise, start):
    return {"committed": {"enterprise": enterprise, "start": start}}


@pytest.mark.parametrize("algorithm", Algorithm)
@pytest.mark.parametrize(("rule", "span"), [({}, (4, 8)), ({"interruptible": True}, (0, 5))])
def test_only_interruptible_work_pauses_over_a_closure(rule, span, algorithm):
    problem = with_window(document(job("A", "E1", 4, **rule)), "E1", start=3, end=4, slots=0)
    assert spans(problem, algorithm=algorithm, generations=1) == {"A": span}


def test_a_closure_on_a_day_off_changes_nothing():
    problem = document(job("A", "E1", 7), enterprises=[{"id": "E1", "calendar": WEEKDAYS}], startTime=MONDAY)
    assert spans(with_window(problem, "E1", start=6.25, end=6.5, slots=0)) == {"A": (0, 9)}


@pytest.mark.parametrize(("rule", "span"), [({}, (7, 10)), ({"interruptible": True}, (3, 8))])
def test_work_that_must_not_pause_waits_for_monday_unless_it_is_excepted(rule, span):
    site = {"id": "E1", "calendar": WEEKDAYS}
    problem = document(job("A", "E1", 3, release=3, **rule), enterprises=[site], startTime=MONDAY, interruptible=False)
    assert spans(problem) == {"A": span}


def test_work_that_must_not_pause_and_never_fits_is_named():
    site = {"id": "E1", "calendar": WEEKDAYS}
    plan_set = solved(document(job("anneal", "E1", 6, interruptible=False), enterprises=[site], startTime=MONDAY))
    assert plan_set.status is Status.NO_PLAN
    assert "anneal" in plan_set.reason


@pytest.mark.parametrize(("lag", "start"), [(2, 8), (-1, 5), (-9, 3)])
def test_a_lag_comes_before_transport_and_an_overlap_is_at_most_the_shorter_task(lag, start):
    second = job("B", "E2", 3, "A", lags=[{"predecessor": "A", "duration": lag}])
    problem = document(job("A", "E1", 5), second, defaultRoute={"duration": 1})
    assert spans(problem)["B"] == (start, start + 3)


def test_an_overlap_still_needs_a_slot():
    second = job("B", "E1", 3, "A", lags=[{"predecessor": "A", "duration": -2}])
    assert spans(document(job("A", "E1", 5), second))["B"] == (5, 8)


@pytest.mark.parametrize(("slots", "taken", "start"), [(1, [1], 6), (2, [1], 0), (2, [1, 1], 6), (2, [2], 6)])
def test_bookings_add_up_and_no_work_pauses_for_them(slots, taken, start):
    site = {"id": "E1", "slots": slots, "bookings": [{"start": 2, "end": 6, "slots": each} for each in taken]}
    assert spans(document(job("A", "E1", 3), enterprises=[site], interruptible=True)) == {"A": (start, start + 3)}


def test_other_work_goes_round_a_pinned_start_whatever_its_date():
    problem = document(job("audit", "E1", 2, pinnedStart=3), job("rush", "E1", 4, due=4))
    assert spans(problem) == {"audit": (3, 5), "rush": (5, 9)}
    assert solved(problem).lifted_pins == ()


def test_a_pin_is_lifted_by_no_more_than_its_input_is_late():
    problem = document(job("A", "E1", 5), job("audit", "E2", 1, "A", pinnedStart=3))
    assert solved(problem).lifted_pins == ("audit",)
    assert spans(problem)["audit"] == (5, 6)


def test_one_pin_is_lifted_rather_than_two():
    pins = job("long", "E1", 6, pinnedStart=0), job("B", "E1", 1, pinnedStart=1), job("C", "E1", 1, pinnedStart=3)
    assert solved(document(*pins)).lifted_pins == ("long",)


def test_frozen_work_gives_way_to_a_pinned_start():
    tasks = job("frozen", "E1", 4, **committed("E1", 0)), job("audit", "E1", 1, pinnedStart=2)
    assert solved(document(*tasks, frozenFor=7)).lifted_pins == ("frozen",)


def test_only_work_beyond_the_frozen_zone_may_move():
    problem = ladder(frozenFor=3)
    problem["tasks"] = [item | committed("E1", 2 * number) for number, item in enumerate(problem["tasks"])]
    assert points(solved(problem)) == [(6, 6), (7, 5), (8, 4)]


def test_the_order_with_the_lower_penalty_slips():
    orders = job("dear", "E1", 4, due=4, latePenalty=100), job("mild", "E1", 4, due=4, latePenalty=10)
    plan_set = solved(document(*orders))
    (plan,) = plan_set.plans
    assert (plan_set.status, plan.lateness, plan.penalty, plan.cost) == (Status.ON_TIME, 0, 40, 42)


def test_speed_is_bought_only_where_it_costs_less_than_the_penalty():
    assert points(solved(ladder(deadline=6, latePenalty=3))) == [(4, 8), (5, 7), (6, 6)]


def test_a_task_that_finished_late_keeps_its_penalty():
    done = job("A", "E1", 4, due=3, latePenalty=5, actual={"enterprise": "E1", "start": 0, "end": 5})
    assert points(solved(document(done, now=5, sunkCost=100))) == [(5, 111)]


def test_goods_go_on_from_where_they_are_and_what_was_paid_stays_paid():
    done = job("cast", "foundry", 2, actual={"enterprise": "foundry", "start": 0, "end": 2})
    shipment = {"predecessor": "cast", "destination": "mill", "arrival": 7, "cost": 60}
    machine = task("machine", "cast", offers={"mill": (5, 10), "shop": (1, 10)}, shipments=[shipment])
    problem = document(done, machine, now=3, defaultRoute={"duration": 2, "cost": 20})
    assert points(solved(problem)) == [(10, 91), (12, 71)]


@pytest.mark.parametrize(("actual", "end"), [({}, 8), ({"remaining": 3, "asOf": 1}, 4)])
def test_what_is_left_of_a_job_replaces_its_quote(actual, end):
    running = job("A", "E1", 10, actual={"enterprise": "E1", "start": -2, **actual})
    assert spans(document(running, now=1)) == {"A": (-2, end)}


def test_running_work_does_not_end_before_its_running_predecessor():
    first = job("A", "E1", 10, actual={"enterprise": "E1", "start": 0})
    second = job("B", "E2", 2, "A", actual={"enterprise": "E2", "start": 1})
    assert spans(document(first, second, now=1))["B"] == (1, 10)


def test_an_unrelated_overdue_task_leaves_the_choice_of_speed_and_cost():
    plan_set = solved(document(*ladder()["tasks"], job("overdue", "E3", 2, due=1)))
    assert points(plan_set) == [(4, 9), (5, 8), (6, 7), (7, 6), (8, 5)]
    assert {plan.lateness for plan in plan_set.plans} == {1}
