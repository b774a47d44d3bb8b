import math
from dataclasses import replace

import pytest

from chainplan.formats.json_reader import parse_leniently
from chainplan.formats.problems import problem_from_message
from chainplan.model import limits
from chainplan.model.errors import InvalidInputError
from chainplan.model.options import SolveOptions
from chainplan.model.problem import CapacityWindow, Offer, Task
from chainplan.model.validation import validate
from chainplan.v1 import problem_pb2
from tests.support.problems import PROBLEMS, as_problem, document, example, ladder, task

AT_E1 = {"E1": (1, 1)}
DONE = {"enterprise": "E1", "start": -3, "end": -1}
SHIPPED = {"predecessor": "cast", "destination": "E1"}
MONDAY = "2027-03-01T00:00:00Z"


def faults(problem_document):
    """As a message over gRPC gets them, without the spellings that a file may use."""
    message, found = parse_leniently(problem_document, problem_pb2.Problem)
    with pytest.raises(InvalidInputError) as caught:
        problem_from_message(message, found=found)
    return [str(violation) for violation in caught.value.violations]


def with_enterprise(**fields):
    return document(task("A", offers=AT_E1), enterprises=[{"id": "E1", **fields}], startTime=MONDAY)


def across(**fields):
    return document(task("A", offers=AT_E1), task("B", "A", offers={"E2": (1, 1), "E3": (1, 1)}), **fields)


def after_cast(actual=None, **fields):
    return document(task("cast", offers=AT_E1, actual=actual), task("B", "cast", offers=AT_E1, **fields))


def route(origin, destination, **fields):
    return {"origin": origin, "destination": destination, **fields}


@pytest.mark.parametrize("name", sorted(path.stem for path in PROBLEMS.glob("*.json") if "front" not in path.name))
def test_the_examples_are_valid(name):
    assert len(as_problem(example(name)).tasks) == len(example(name)["tasks"])


def test_all_faults_are_reported_together_by_id():
    problem = document(
        task("cast", offers=AT_E1, pinnedEnterprise="E2"),
        task("machine", "casst", offers={"E2": (1, 1)}),
        task("paint", "pack", offers=AT_E1),
        task("dry", "paint", offers=AT_E1),
        task("pack", "dry", offers=AT_E1),
    )
    assert faults(problem) == [
        """tasks["cast"].pinnedEnterprise: 'E2' has no offer for this task; the offers are from E1""",
        """tasks["machine"].predecessors: unknown task 'casst'; did you mean 'cast'?""",
        """tasks["paint"].predecessors: these tasks form a cycle: paint -> dry -> pack -> paint""",
    ]


def test_faults_of_form_and_of_meaning_come_in_one_reply():
    problem = document(task("A", "Z", offers={"E1": ("soon", 1)}), dedline=3)
    assert sorted(faults(problem)) == [
        "dedline: unknown field; did you mean 'deadline'?",
        """tasks["A"].offers["E1"].duration: expected a number, not 'soon'""",
        """tasks["A"].predecessors: unknown task 'Z'""",
    ]


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (document(), "tasks: a problem needs at least one task"),
        (ladder(timeUnit="days"), "timeUnit: must be minute, hour, day or week, not 'days'; did you mean 'day'?"),
        (ladder(deadline=-1), "deadline: must not be negative, but is -1"),
        (ladder(now=1e13), "now: must be at most 1e+12, but is 1e+13"),
        (document(task("A", offers={})), 'tasks["A"].offers: a task needs at least one offer'),
        (document(task("", offers=AT_E1)), "tasks[0].id: the id is missing"),
        (document(task("A", offers=AT_E1), task("A", offers=AT_E1)), "tasks[1].id: duplicate id 'A'"),
        (document(task("A", "A", offers=AT_E1)), "these tasks form a cycle: A -> A"),
        (document(task("A", offers=AT_E1), task("B", "A", "A", offers=AT_E1)), "'A' is listed twice"),
        (document(task("A", offers={"E1": (1, -2)})), 'tasks["A"].offers["E1"].cost: must not be negative'),
        (
            document(task("A", offers=AT_E1, actual={"enterprise": "E1", "start": 3, "end": 2})),
            'tasks["A"].actual.end: the end 2 is before the start 3',
        ),
        (
            document(task("A", offers=AT_E1), task("B", "A", offers=AT_E1, actual={"enterprise": "E1"})),
            "the task has started, but its predecessor 'A' has no actual",
        ),
        (with_enterprise(slots=-1), 'enterprises["E1"].slots: must not be negative'),
        (with_enterprise(timeUncertainty=-0.1), 'enterprises["E1"].timeUncertainty: must not be negative'),
        (with_enterprise(capacityWindows=[{"start": 1}]), "capacityWindows[0].slots: is required"),
        (with_enterprise(calendar={"timeZone": "UTC"}), 'enterprises["E1"].calendar: the calendar never opens'),
        (
            with_enterprise(calendar={"timeZone": "Europe/Berln", "workingDays": ["mon"]}),
            "did you mean 'Europe/Berlin'?",
        ),
        (
            with_enterprise(calendar={"workingDays": ["mon"], "workingHours": [{"start": "8:00", "end": "25:00"}]}),
            "workingHours[0].end: must be a time from 00:00 to 24:00, not '25:00'",
        ),
        (
            with_enterprise(calendar={"workingDays": ["mon"], "holidays": ["03/04/2027"]}),
            "'03/04/2027' is not a date of the form YYYY-MM-DD",
        ),
        (
            ladder(enterprises=[{"id": "E1", "calendar": {"workingDays": ["mon"]}}]),
            "startTime: is needed, because an enterprise has a calendar",
        ),
        (across(routes=[route("E2", "E1")]), "routes: no route between 'E1' and 'E3', which 'A' -> 'B' could need"),
        (ladder(routes=[route("E1", "E2"), route("E1", "E2")]), 'routes["E1" -> "E2"]: the route is listed twice'),
        (ladder(routes=[route("E1", "E2", closed=True, closedSince=2)]), "closedSince: must not be after now"),
        (ladder(frozenFor=-1), "frozenFor: must not be negative"),
        (ladder(latePenalty=-1), "latePenalty: must not be negative"),
        (ladder(sunkCost=-1), "sunkCost: must not be negative"),
        (with_enterprise(bookings=[{"start": 1, "task": "x"}]), 'enterprises["E1"].bookings[0].end: is required'),
        (with_enterprise(bookings=[{"start": 2, "end": 1}]), "bookings[0].end: the end 1 is before the start 2"),
        (with_enterprise(bookings=[{"end": 1, "slots": -1}]), "bookings[0].slots: must not be negative"),
        (after_cast(pinnedStart=-1), 'tasks["B"].pinnedStart: must not be negative'),
        (after_cast(lags=[{"predecessor": "casst"}]), "unknown predecessor 'casst'; did you mean 'cast'?"),
        (after_cast(lags=[{"predecessor": "B"}]), """lags["B"].predecessor: 'B' is not a predecessor of 'B'"""),
        (after_cast(lags=[{"predecessor": "cast"}] * 2), "'cast' is listed twice"),
        (after_cast(lags=[{"predecessor": "cast", "duration": -1e13}]), 'lags["cast"].duration: must be at least'),
        (after_cast(shipments=[SHIPPED]), "'cast' has not finished"),
        (after_cast(DONE, shipments=[SHIPPED | {"destination": "E9"}]), "destination: unknown enterprise 'E9'"),
        (after_cast({"enterprise": "E1", "start": 2, "remaining": 1}), "actual.asOf: must say when"),
        (after_cast({"enterprise": "E1", "remaining": -1}), "actual.remaining: must not be negative"),
    ],
)
def test_a_fault_names_its_cause_and_place(problem, expected):
    [fault] = faults(problem)
    assert expected in fault


def test_goods_that_have_left_need_a_route_from_where_they_are_or_else_from_their_maker():
    problem = across(routes=[route("E2", "E3")])
    problem["tasks"][0]["actual"] = DONE
    problem["tasks"][1]["shipments"] = [{"predecessor": "A", "destination": "E2"}]
    assert as_problem(problem).tasks[0].actual.start == -3
    assert len(as_problem(problem | {"routes": [route("E1", "E3")]}).routes) == 1
    assert "no route between 'E1' and 'E3'" in faults(problem | {"routes": [route("E1", "E2")]})[0]


def test_a_route_that_no_plan_could_need_may_be_missing():
    problem = across(routes=[route("E1", "E2")])
    problem["tasks"][1]["pinnedEnterprise"] = "E2"
    assert len(as_problem(problem).routes) == 1


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_numbers_must_be_finite(value):
    problem = replace(as_problem(ladder()), tasks=(Task("A", offers=(Offer("E1", duration=value),)),))
    with pytest.raises(InvalidInputError, match="duration: must be a finite number"):
        validate(problem)


def test_a_cycle_thousands_deep_is_found_and_shown_briefly():
    count = 5000
    [fault] = faults(document(*(task(f"T{n}", f"T{(n - 1) % count}", offers=AT_E1) for n in range(count))))
    assert "T0 -> T1 -> T2" in fault
    assert len(fault) < 400


def test_a_problem_past_a_size_limit_is_refused_before_anything_else_is_checked():
    problem = replace(as_problem(ladder()), tasks=(Task("same"),) * (limits.MAX_TASKS + 1))
    with pytest.raises(InvalidInputError) as caught:
        validate(problem)
    assert str(caught.value) == "tasks: 50,001 tasks are more than the limit of 50,000"


@pytest.mark.parametrize("huge", [10**400, -(10**400)], ids=["positive", "negative"])
def test_a_whole_number_past_any_float_is_a_fault_like_any_other(huge):
    problem = as_problem(ladder())
    enterprise = replace(problem.enterprises[0], slots=huge, capacity_windows=(CapacityWindow(huge, 1, 0),))
    with pytest.raises(InvalidInputError) as caught:
        validate(replace(problem, enterprises=(enterprise, *problem.enterprises[1:])), SolveOptions(time_limit=huge))
    fields = {violation.field.rpartition(".")[2] for violation in caught.value.violations}
    assert fields == {"slots", "start", "timeLimit"}


def test_faulty_options_are_reported_together():
    with pytest.raises(InvalidInputError) as caught:
        validate(as_problem(ladder()), SolveOptions(time_limit=-1, threads=0, elite_ratio=0))
    fields = [violation.field for violation in caught.value.violations]
    assert fields == ["options.timeLimit", "options.threads", "options.eliteRatio"]


def test_a_near_miss_is_found_among_thousands_of_ids():
    parts = [task(f"housing-{number}", offers=AT_E1) for number in range(3000)]
    [fault] = faults(document(*parts, task("assemble", "Housing 2718", offers=AT_E1)))
    assert fault.endswith("did you mean 'housing-2718'?")
