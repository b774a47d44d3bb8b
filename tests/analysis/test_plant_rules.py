"""Reasons, slack, risk and just-in-time plans under the rules of a plant, on plans worked out on paper."""

import pytest

from chainplan.analysis.explain import explain
from chainplan.analysis.just_in_time import just_in_time
from chainplan.analysis.risk import RiskModel
from chainplan.model.analysis import Wait
from chainplan.timing.encoding import Encoding
from tests.support.plans import packed_plan
from tests.support.problems import as_problem, document, task

UNSURE = {"id": "E1", "timeUncertainty": 0.5}
"""A quote of 10 takes 10 to 20, most likely 15."""


def job(name, enterprise, duration, *predecessors, **fields):
    return task(name, *predecessors, offers={enterprise: (duration, 1)}, **fields)


def planned(problem_document, cost=0.0, **spans):
    problem = as_problem(problem_document)
    bookings = {item.id: (item.offers[0].enterprise, *spans[item.id]) for item in problem.tasks}
    return problem, packed_plan(problem, bookings, cost=cost)


def waits(problem_document, **spans):
    return [step.waits_for for step in explain(*planned(problem_document, **spans)).critical_path]


def risk(problem_document, **spans):
    problem, plan = planned(problem_document, **spans)
    return RiskModel(Encoding(problem), 0, plan_count=1, seconds=1.0).assess([plan])[0]


def postponed(problem_document, buffer, **spans):
    problem, plan = planned(problem_document, **spans)
    return just_in_time(problem, plan, buffer).starts.tolist()


def test_a_lag_a_booking_and_a_pin_are_each_named_as_the_wait():
    cured = job("B", "E1", 1, "A", lags=[{"predecessor": "A", "duration": 2}])
    assert waits(document(job("A", "E1", 1), cured), A=(0, 1), B=(3, 4))[-1] is Wait.LAG
    booked = {"id": "E1", "bookings": [{"start": 0, "end": 3}]}
    assert waits(document(job("A", "E1", 1), enterprises=[booked]), A=(3, 4)) == [Wait.BOOKING]
    assert waits(document(job("A", "E1", 1, pinnedStart=3)), A=(3, 4)) == [Wait.PIN]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            {"capacityWindows": [{"start": 9, "end": 10, "slots": 0}]},
            ("A closure of 1 day", "10 days", "interruptible"),
        ),
        ({"bookings": [{"start": 9, "end": 10}]}, ("A booking of 1 day", "10 days")),
    ],
)
def test_a_short_gap_that_costs_far_more_than_its_length_is_noted(rule, words):
    problem = document(job("A", "E1", 10), enterprises=[{"id": "E1", **rule}])
    (note,) = explain(*planned(problem, A=(10, 20))).notes
    assert all(word in note for word in words), note


def test_a_gap_that_costs_about_its_length_is_not_noted():
    site = {"id": "E1", "bookings": [{"start": 1, "end": 10}]}
    assert explain(*planned(document(job("A", "E1", 10), enterprises=[site]), A=(10, 20))).notes == ()


def test_lags_pins_and_bookings_cut_slack():
    tasks = (
        job("long", "E0", 20),
        job("A", "E1", 1),
        job("B", "E2", 1, "A", lags=[{"predecessor": "A", "duration": 5}], pinnedStart=8),
        job("C", "E3", 2),
    )
    problem = document(*tasks, enterprises=[{"id": "E3", "bookings": [{"start": 6, "end": 19}]}])
    analysis = explain(*planned(problem, long=(0, 20), A=(0, 1), B=(8, 9), C=(0, 2)))
    assert {item.task: item.slack for item in analysis.slacks} == {"long": 0, "A": 2, "B": 0, "C": 4}


def test_an_overrun_past_a_priced_date_is_a_risk_of_cost():
    problem = document(job("A", "E1", 10, due=15, latePenalty=100), enterprises=[UNSURE])
    found = risk(problem, cost=1, A=(0, 15))
    assert found.on_time_probability == 1
    assert found.cost_p90 == pytest.approx(1 + 100 * (found.makespan_p90 - 15), rel=0.01)


def test_a_lag_is_not_drawn():
    cured = job("B", "E2", 1, "A", lags=[{"predecessor": "A", "duration": 4}])
    problem = document(job("A", "E1", 10), cured, enterprises=[UNSURE], deadline=20)
    assert risk(problem, A=(0, 15), B=(19, 20)).on_time_probability == pytest.approx(0.5, abs=0.01)


def test_reported_remaining_work_is_certain():
    running = job("A", "E1", 10, actual={"enterprise": "E1", "start": 0, "remaining": 2, "asOf": 5})
    assert risk(document(running, enterprises=[UNSURE], now=5, deadline=7), A=(0, 7)).on_time_probability == 1


@pytest.mark.parametrize(("dates", "start"), [({"due": 100}, 85), ({"due": 12}, 0), ({}, 0)])
def test_an_order_ends_the_buffer_before_its_date_or_keeps_its_end(dates, start):
    assert postponed(document(job("A", "E1", 10, **dates)), 5, A=(0, 10)) == [start]


def test_postponed_work_keeps_its_order_its_transport_and_its_pins():
    tasks = job("A", "E1", 2), job("B", "E2", 3, "A"), job("C", "E2", 4), job("audit", "E3", 1, pinnedStart=1)
    problem = document(*tasks, deadline=50, defaultRoute={"duration": 1})
    assert postponed(problem, 10, A=(0, 2), B=(3, 6), C=(6, 10), audit=(1, 2)) == [30, 33, 36, 1]


def test_postponed_work_stays_clear_of_a_booking():
    site = {"id": "E1", "bookings": [{"start": 80, "end": 90}]}
    assert postponed(document(job("A", "E1", 10, due=100), enterprises=[site]), 5, A=(0, 10)) == [70]
