"""What the charts are given to draw."""

from chainplan import planning
from chainplan.web.report import render_report
from chainplan.web.scene import scene_of
from chainplan.web.views import schedule_view, whole_view
from tests.support.problems import as_problem, document, ladder, task


def solved(problem_document):
    problem = as_problem(problem_document)
    return problem, planning.solve(problem)


def test_overlapping_windows_show_as_the_outages_that_hold():
    windows = [
        {"start": 2, "slots": 0, "reason": "fire"},
        {"start": 4, "end": 6, "slots": 1, "reason": "one line back"},
    ]
    enterprises = [{"id": "E1", "slots": 2, "capacityWindows": [{"start": 0, "end": 1, "slots": 3}, *windows]}]

    (enterprise,) = scene_of(*solved(document(task("A", offers={"E1": (1, 1)}), enterprises=enterprises)))[
        "enterprises"
    ]

    assert [tuple(outage.values()) for outage in enterprise["outages"]] == [
        (2, 4, 0, "fire"),
        (4, 6, 1, "one line back"),
        (6, None, 0, "fire"),
    ]


def test_closed_hours_are_the_gaps_between_shifts():
    weekdays = [{"id": "E1", "calendar": {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}}]
    monday = "2026-03-02T00:00:00Z"

    scene = scene_of(*solved(document(task("A", offers={"E1": (6, 1)}), enterprises=weekdays, startTime=monday)))

    assert scene["closedHours"][scene["enterprises"][0]["calendar"]][:2] == [(5, 7), (12, 14)]


def test_stranded_work_is_not_drawn_as_running():
    closed = [{"id": "E1", "capacityWindows": [{"start": 3, "slots": 0}]}]
    stranded = task("A", offers={"E1": (10, 1), "E2": (10, 2)}, actual={"enterprise": "E1", "start": 0})
    running = task("B", offers={"E3": (10, 1)}, actual={"enterprise": "E3", "start": 0})

    scene = scene_of(*solved(document(stranded, running, enterprises=closed, now=3)))

    assert [item["state"] for item in scene["tasks"]] == ["stranded", "running"]


def test_a_moved_task_keeps_its_committed_place_even_where_that_has_closed():
    closed = [{"id": "E1", "slots": 0}]
    moved = task("A", offers={"E1": (4, 1), "E2": (1, 2)}, committed={"enterprise": "E1", "start": 2})
    problem, plan_set = solved(document(moved, enterprises=closed))

    (change,) = schedule_view(problem, plan_set.recommended)["changes"]

    assert (change["reassigned"], change["fromEnterprise"], change["fromStart"], change["fromEnd"]) == (True, 0, 2, 6)


def test_a_thinned_front_keeps_its_ends_and_the_selected_plan():
    problem, plan_set = solved(ladder())

    view = whole_view(problem, plan_set, max_assignments=12, selected=plan_set.plans[1])

    assert [plan["makespan"] for plan in view["planSet"]["plans"]] == [4, 5, 6, 8]
    assert set(view["schedules"]) == {plan["id"] for plan in view["planSet"]["plans"]}
    assert view["planCount"] == 5


def test_a_report_lists_its_plans_where_no_script_runs():
    report = render_report(*solved(ladder(name="<i>ladder</i>")))

    assert "<tr><td>8.00</td><td>4.00</td>" in report
    assert "<i>ladder" not in report


def test_a_report_of_a_problem_with_no_plan_gives_the_reason():
    problem, plan_set = solved(document(task("weld", offers={"E1": (1, 1)}), enterprises=[{"id": "E1", "slots": 0}]))

    assert "weld" in plan_set.reason
    assert plan_set.reason in render_report(problem, plan_set)
