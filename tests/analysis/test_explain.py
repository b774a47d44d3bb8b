"""Slack, critical path, costs and the late sentence, on plans worked out by hand."""

import subprocess
import sys

import pytest

from chainplan.analysis.explain import explain
from chainplan.analysis.slack import deadline_slack
from chainplan.model.analysis import EnterpriseShare, Shipment, Wait
from tests.support.plans import packed_plan
from tests.support.problems import as_problem, document, task

ROUTE = {"origin": "E1", "destination": "E2", "duration": 3, "cost": 5}
WEEKDAYS = {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}
MONDAY = "2027-03-01T00:00:00Z"


def job(name, enterprise, duration, *predecessors, **fields):
    return task(name, *predecessors, offers={enterprise: (duration, 1)}, **fields)


def explained(problem_document, **spans):
    """Each task is at its first bidder, over the span given."""
    problem = as_problem(problem_document)
    bookings = {item.id: (item.offers[0].enterprise, *spans[item.id]) for item in problem.tasks}
    return explain(problem, packed_plan(problem, bookings))


def slacks(analysis):
    return {item.task: item.slack for item in analysis.slacks}


def path(analysis):
    return [(step.task, step.waits_for, step.blocking_task) for step in analysis.critical_path]


def closed(enterprise, start, end, slots=0, **fields):
    return {"id": enterprise, "capacityWindows": [{"start": start, "end": end, "slots": slots}], **fields}


def test_explaining_does_not_load_numba():
    code = "import sys, chainplan.analysis.explain, chainplan.analysis.choice; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_slack_runs_through_transport_and_the_enterprises_order():
    problem = document(
        job("long", "E3", 20), job("A", "E1", 2), job("B", "E2", 4, "A"), job("C", "E2", 1), routes=[ROUTE]
    )
    analysis = explained(problem, long=(0, 20), A=(0, 2), B=(5, 9), C=(9, 10))
    assert slacks(analysis) == {"long": 0, "A": 10, "B": 10, "C": 10}


def test_a_due_date_cuts_slack():
    problem = document(job("long", "E1", 10), job("A", "E2", 1), job("B", "E2", 1, "A", due=5))
    assert slacks(explained(problem, long=(0, 10), A=(0, 1), B=(1, 2))) == {"long": 0, "A": 3, "B": 3}


def test_a_second_slot_gives_slack():
    problem = document(job("long", "E1", 10), job("short", "E1", 1), enterprises=[{"id": "E1", "slots": 2}])
    assert slacks(explained(problem, long=(0, 10), short=(0, 1)))["short"] == 9


@pytest.mark.parametrize(("site", "slack"), [(closed("E2", 5, 9), 3), (closed("E2", 5, 8), 8)])
def test_slack_passes_a_closure_only_when_the_task_fits_behind_it(site, slack):
    problem = document(job("long", "E1", 10), job("short", "E2", 2), enterprises=[site])
    assert slacks(explained(problem, long=(0, 10), short=(0, 2)))["short"] == slack


def test_slack_counts_working_days():
    # To end by Monday night, three days of work must start on Thursday.
    site = {"id": "E2", "calendar": WEEKDAYS}
    problem = document(job("long", "E1", 8), job("short", "E2", 3), enterprises=[site], startTime=MONDAY)
    assert slacks(explained(problem, long=(0, 8), short=(0, 3)))["short"] == 3


def test_running_work_has_room_to_overrun_and_finished_work_has_none():
    problem = document(
        job("done", "E2", 1, actual={"enterprise": "E2", "start": 0, "end": 1}),
        job("running", "E2", 2, actual={"enterprise": "E2", "start": 1}),
        job("next", "E2", 1),
        job("long", "E1", 8),
        now=2,
    )
    analysis = explained(problem, done=(0, 1), running=(1, 3), next=(3, 4), long=(2, 10))
    assert slacks(analysis) == {"done": 0, "running": 6, "next": 6, "long": 0}


def test_the_critical_path_names_each_kind_of_wait():
    problem = document(
        job("A", "E1", 2, release=1),
        job("B", "E1", 1, "A"),
        job("C", "E2", 4, "B"),
        job("D", "E2", 2),
        job("E", "E2", 3, "D"),
        routes=[ROUTE],
        enterprises=[closed("E2", 14, 20)],
    )
    analysis = explained(problem, A=(1, 3), B=(3, 4), C=(7, 11), D=(11, 13), E=(20, 23))
    assert path(analysis) == [
        ("A", Wait.RELEASE, ""),
        ("B", Wait.PREDECESSOR, "A"),
        ("C", Wait.TRANSPORT, "B"),
        ("D", Wait.ENTERPRISE_BUSY, "C"),
        ("E", Wait.ENTERPRISE_CLOSED, "D"),
    ]
    assert analysis.critical_path[2].description == "C at E2 waits for the output of B, 3 days on the way from E1."


def test_the_path_begins_at_a_closure_that_nothing_earlier_could_avoid():
    problem = document(job("A", "E1", 1), job("B", "E2", 2, "A"), enterprises=[closed("E2", 0, 9)])
    assert path(explained(problem, A=(0, 1), B=(9, 11))) == [("B", Wait.ENTERPRISE_CLOSED, "")]


def test_the_path_goes_on_across_a_weekend():
    site = {"id": "E2", "calendar": WEEKDAYS}
    problem = document(job("A", "E1", 5), job("B", "E2", 1, "A"), enterprises=[site], startTime=MONDAY, deadline=7)
    analysis = explained(problem, A=(0, 5), B=(7, 8))
    assert path(analysis) == [("A", Wait.NOTHING, ""), ("B", Wait.ENTERPRISE_CLOSED, "A")]
    assert analysis.late_reason.endswith("Time outside the working hours of E2 takes 2 days.")


def test_with_two_slots_the_blocker_is_the_task_that_frees_one():
    problem = document(job("A", "E1", 5), job("B", "E1", 2), job("C", "E1", 4), enterprises=[{"id": "E1", "slots": 2}])
    assert path(explained(problem, A=(0, 5), B=(0, 2), C=(2, 6)))[-1] == ("C", Wait.ENTERPRISE_BUSY, "B")


def test_a_task_held_to_its_committed_start_says_so():
    problem = document(job("A", "E1", 2, committed={"enterprise": "E1", "start": 4}))
    (step,) = explained(problem, A=(4, 6)).critical_path
    assert step.waits_for is Wait.COMMITMENT
    assert "could start 4 days earlier" in step.description


def test_the_path_of_a_late_plan_leads_to_the_missed_due_date():
    problem = document(job("long", "E1", 10), job("order", "E2", 4, due=3))
    analysis = explained(problem, long=(0, 10), order=(0, 4))
    assert path(analysis) == [("order", Wait.NOTHING, "")]
    assert analysis.late_reason.startswith("order ends at day 4, 1 day after its due date.")


def test_an_outage_that_pauses_running_work_is_named_as_the_cause():
    running = job("A", "E1", 5, actual={"enterprise": "E1", "start": 0})
    problem = document(running, enterprises=[closed("E1", 2, 6)], now=3, deadline=7)
    assert explained(problem, A=(0, 9)).late_reason.endswith("Lost capacity at E1 takes 4 days.")


def test_cost_load_and_shipments_are_split_by_enterprise():
    problem = document(
        task("A", offers={"E1": (2, 10)}),
        task("B", "A", offers={"E2": (4, 20)}),
        routes=[ROUTE | {"costUncertainty": 0.2}],
        enterprises=[{"id": "E1", "costUncertainty": 0.5}, closed("E2", 0, 4, slots=0) | {"slots": 2}],
    )
    analysis = explained(problem, A=(0, 2), B=(5, 9))
    assert (analysis.production_cost, analysis.transport_cost, analysis.late_reason) == (35, 6, "")
    assert analysis.enterprises == (
        EnterpriseShare(
            enterprise="E1", task_count=1, production_cost=15, transport_cost=0, busy_time=2, load=0.222222
        ),
        EnterpriseShare(enterprise="E2", task_count=1, production_cost=20, transport_cost=6, busy_time=4, load=0.4),
    )
    assert analysis.shipments == (
        Shipment(from_task="A", to_task="B", origin="E1", destination="E2", departure=2, arrival=5, cost=6),
    )


def test_a_shipment_leaves_only_once_its_destination_is_known():
    done = job("A", "E1", 2, actual={"enterprise": "E1", "start": 0, "end": 2})
    problem = document(done, task("B", "A", offers={"E2": (1, 1), "E1": (9, 9)}), routes=[ROUTE], now=6)
    (shipment,) = explained(problem, A=(0, 2), B=(9, 10)).shipments
    assert (shipment.departure, shipment.arrival) == (6, 9)


def test_changes_are_put_in_words():
    problem = document(
        task("A", offers={"E2": (2, 1), "E1": (2, 1)}, committed={"enterprise": "E1", "start": 0}),
        job("B", "E2", 1, "A", committed={"enterprise": "E2", "start": 3}),
        job("C", "E1", 1, committed={"enterprise": "E1", "start": 0}),
    )
    assert [change.description for change in explained(problem, A=(0, 2), B=(2, 3), C=(0, 1)).changes] == [
        "A moves from E1 to E2, with the same start.",
        "B stays at E2 and starts 1 day earlier, at day 2.",
    ]


def test_a_plan_that_breaks_the_rules_can_still_be_explained():
    problem = document(job("A", "E1", 2), job("B", "E1", 2, "A"), enterprises=[{"id": "E1", "slots": 0}], deadline=1)
    assert "after the deadline" in explained(problem, A=(9, 9), B=(3, 5)).late_reason


@pytest.mark.parametrize(("due", "deadline", "room"), [(None, None, None), (None, 9, 3), (1, 9, -1), (5, 7, 1)])
def test_deadline_slack_is_the_room_before_the_tightest_date(due, deadline, room):
    problem = as_problem(document(job("A", "E1", 2, due=due), job("B", "E1", 4), deadline=deadline))
    assert deadline_slack(problem, packed_plan(problem, {"A": ("E1", 0, 2), "B": ("E1", 2, 6)})) == room
