"""Bookings, lags, shipments, penalties and early work, as a planner would type them."""

import pytest

from chainplan.formats.files import read_problem
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Actual, Booking, Lag, RecordedShipment
from tests.support.problems import as_problem, document, task

TABLES = {
    "settings": "Setting,Value\nTime unit,hour\nStart time,2027-03-01\nInterruptible,yes\nFrozen for,2 days",
    "offers": "Task,Enterprise,Duration,Cost\ncast,foundry,6,900\nmachine,mill,4,400",
    "tasks": "Task,Predecessors,Interruptible,Actual enterprise,Actual start,Actual end\n"
    "cast,,,foundry,2027-02-27,2027-02-28\nmachine,cast,no,,,",
}
BEFORE_THE_START = Actual("foundry", -48, -24)


@pytest.fixture
def read(tmp_path):
    def write_and_read(on_warning=None, **tables):
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_problem(tmp_path, on_warning=on_warning)

    return write_and_read


def test_each_rule_is_read_with_its_units_and_dates(read):
    problem = read(
        lags="Task,Predecessor,Lag (days)\nMachine,cast,-0.5",
        bookings="Supplier,From,Until,Order\nmill,2027-02-20,2027-03-02,4711",
        shipments="Task,Predecessor,Destination,Arrival,Paid\nmachine,cast,mill,2027-03-01 08:00,60",
    )
    cast, machine = problem.tasks
    assert (problem.interruptible, cast.interruptible, machine.interruptible) == (True, None, False)
    assert (problem.frozen_for, cast.actual, machine.lags) == (48, BEFORE_THE_START, (Lag("cast", -12),))
    assert machine.shipments == (RecordedShipment("cast", "mill", 8, 60),)
    assert problem.enterprises[1].bookings == (Booking(0, 24, chain="4711"),)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("", "2"), ("", "48 EUR/day"), ("", "€48 per day"), (" (EUR/day)", "48"), (" (per day)", "48"), ("", "48元/天")],
)
def test_a_penalty_is_converted_to_the_problems_time_unit(read, heading, cell):
    assert read(tasks=f"Task,Late penalty{heading}\ncast,{cell}\nmachine,").tasks[0].late_penalty == 2


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"lags": "Task,Predecessor,Lag\ncast,machine,1"}, "lags.csv!B2 (Predecessor): 'machine' is not a predecessor"),
        ({"lags": "Task,Predecessor,Lag\nmachin,cast,1"}, "lags.csv!A2 (Task): unknown task 'machin'; did you mean"),
        ({"lags": "Task,Predecessor,Lag\nmachine,,1"}, "lags.csv!B2 (Predecessor): needs a value"),
        ({"lags": "Task,Predecessor\nmachine,cast"}, "lags.csv, row 1: the column 'Lag' is missing"),
        ({"bookings": "Enterprise,Start,End\nmill,1,2\nmill,5,4"}, "bookings.csv!C3 (End): the end 4 is before"),
        ({"bookings": "Enterprise,Start,End\nmill,2027-03-02,2027-03-02"}, "(End): the booking is empty"),
        ({"shipments": "Task,Predecessor,To,Arrival\nmachine,cast,mil,1"}, "C2 (Destination): unknown enterprise"),
        ({"tasks": "Task,Late penalty\ncast,5/month\nmachine,"}, "tasks.csv!B2 (Late penalty): expected a cost per"),
    ],
)
def test_a_fault_names_its_cell(read, tables, fault):
    with pytest.raises(InvalidInputError) as refusal:
        read(**tables)
    assert len(refusal.value.violations) == 1
    assert fault in str(refusal.value)


def test_a_users_own_sheets_are_not_taken_for_the_rules_tables(read):
    warnings = []
    problem = read(warnings.append, shipments="Carrier,Arrival\nDHL,3", contracts="Supplier,Start,End\nmill,0,90")
    assert not any(enterprise.bookings for enterprise in problem.enterprises)
    assert "shipments.csv: is not read, as it lacks the columns Task, Predecessor, Destination" in warnings


def test_json_takes_dates_for_the_new_times_too():
    done = {"enterprise": "foundry", "start": "2027-02-27", "end": "2027-02-28"}
    shipped = [{"predecessor": "A", "destination": "foundry", "arrival": "2027-03-02"}]
    quote, site = {"foundry": (1, 1)}, {"id": "foundry", "bookings": [{"start": "2027-02-01", "end": "2027-03-03"}]}
    tasks = (
        task("A", offers=quote, actual=done),
        task("B", "A", offers=quote, pinnedStart="2027-03-04", shipments=shipped),
    )
    problem = as_problem(document(*tasks, enterprises=[site], timeUnit="hour", startTime="2027-03-01"))
    first, second = problem.tasks
    assert (first.actual, second.pinned_start, second.shipments[0].arrival) == (BEFORE_THE_START, 72, 24)
    assert problem.enterprises[0].bookings == (Booking(0, 48),)
