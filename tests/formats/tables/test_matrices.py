"""Offers and routes kept as matrices."""

import pytest

from chainplan.model.problem import Route
from tests.support.tables import faults, quotes, read, workbook, zipped

LISTS = {"Tasks": [["Task"], ["A"], ["B"]], "Enterprises": [["Enterprise", "Name"], ["E1", "Mill"], ["E2"]]}
QUOTES = {("A", "E1"): (2, 10), ("A", "E2"): (0, 0), ("B", "E2"): (4.5, 30)}
DURATIONS = [["Task", "E1", "E2"], ["A", 2, 0], ["B", None, 4.5]]
COSTS = [["Task", "E1", "E2"], ["A", 10, 0], ["B", "-", 30]]
OFFERS = {"Durations": DURATIONS, "Costs": COSTS}

LAYOUTS = [
    OFFERS,
    {
        "工期": [["工期表"], [], [None, "E1", "E2"], *DURATIONS[1:]],
        "成本": [["任务\\企业", "E2", "E1"], ["B", 30], ["A", 0, 10]],
    },
    {"Offers": [["Task", "E1", "E2", "Notes"], ["A", "2 / 10", "0/0", "rush"], ["B", None, "4,5 / 30"]]},
    {"Offers": [["Enterprise", "A", "B"], ["E1", "2/10"], ["E2", "0/0", "4.5/30"]]},
    {
        "Offers": [
            ["Task", "E1", None, "E2"],
            [None, *["Duration", "Cost"] * 2],
            ["A", 2, 10, 0, 0],
            ["B", "", "", 4.5, 30],
        ]
    },
    {"Offers": [["Task", "E1 time", "E1 cost", "E2 time", "E2 cost"], ["A", 2, 10, 0, 0], ["B", None, None, 4.5, 30]]},
    {"Durations": [*DURATIONS, ["Total", 2, 4.5]], "Costs": [[*COSTS[0], "Total"], [*COSTS[1], 10], [*COSTS[2], 30]]},
]


@pytest.mark.parametrize("lists", [LISTS, {}], ids=["with lists", "alone"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_empty_cell_is_no_offer_and_a_zero_is_one(layout, lists):
    assert quotes(read(workbook(lists | layout))) == QUOTES


def test_a_matrix_may_be_headed_by_names_and_carry_a_unit():
    durations = [["Task", "mill", "E2"], ["A", 48, 0], ["B", None, 108]]
    sheets = {"Settings": [["Time unit", "day"]], "Durations (hours)": durations, "Costs": COSTS}
    assert quotes(read(workbook(LISTS | sheets))) == QUOTES


@pytest.mark.parametrize("top", [[["Duration (hours)", "E1", "E2"]], [["Quotes (hours)"], ["Task", "E1", "E2"]]])
def test_a_matrix_may_have_its_unit_in_its_corner_or_title(top):
    sheets = {"Settings": [["Time unit", "day"]], "Durations": [*top, ["A", 48, 0], ["B", None, 108]], "Costs": COSTS}
    assert quotes(read(workbook(LISTS | sheets))) == QUOTES


def test_columns_about_the_task_may_stand_anywhere_in_a_second_header_row():
    rows = [
        [None, None, "E1", None, "E2", None, None],
        ["Task", "Predecessors", "Duration", "Cost", "Duration", "Cost", "Due"],
        ["A", None, 2, 10, 0, 0, None],
        ["B", "A", None, None, 4.5, 30, 9],
    ]
    problem = read(workbook({"Enterprises": LISTS["Enterprises"], "Offers": rows}))
    assert quotes(problem) == QUOTES
    assert [(task.predecessors, task.due) for task in problem.tasks] == [((), None), (("A",), 9)]


def test_matrices_work_as_csv_with_numbers_for_ids():
    files = {"offer_durations.csv": ";1;2\n1;2;1\n2;;1,5\n", "offer_costs.csv": ";1;2\n1;7;8\n2;;9\n"}
    assert quotes(read(zipped(files))) == {("1", "1"): (2, 7), ("1", "2"): (1, 8), ("2", "2"): (1.5, 9)}


def test_a_matrix_may_describe_its_tasks():
    rows = [["Task", "Name", "Predecessors", "E1"], ["A", "Cast", None, "1/2"], ["B", "Cut", "A", "3/4"]]
    tasks = read(workbook({"Offers": rows})).tasks
    assert [(task.name, task.predecessors) for task in tasks] == [("Cast", ()), ("Cut", ("A",))]


def test_a_task_with_an_empty_row_is_not_dropped():
    assert faults(workbook({"Offers": [["Task", "E1"], ["A", "1/2"], ["B"]]})) == [
        "Offers!A3 (Task): a task needs at least one offer"
    ]


def test_a_route_matrix_runs_from_row_to_column_and_ignores_its_empty_diagonal():
    times = [["From", "E1", "E2"], ["E1", 0, 1], ["E2", "closed", "-"]]
    costs = [["From", "E1", "E2"], ["E1", 0, 60]]
    problem = read(workbook({**OFFERS, "Transport times": times, "Transport costs": costs}))
    assert problem.routes == (Route("E1", "E2", 1, 60), Route("E2", "E1", closed=True))


def test_one_route_matrix_may_hold_both_figures():
    problem = read(workbook({**OFFERS, "Routes": [[None, "E1", "E2"], ["E1", 0, "1 / 60"]]}))
    assert problem.routes == (Route("E1", "E2", 1, 60),)


@pytest.mark.parametrize(
    ("sheets", "fault"),
    [
        ({**OFFERS, "Costs": COSTS[:2]}, "Durations!C3: has a duration, but the same pair has no cost"),
        ({**OFFERS, "Costs": [*COSTS[:2], ["B", None, -1]]}, "Costs!C3 (Cost): must not be negative"),
        ({**OFFERS, "Costs": [*COSTS, ["A", 11]]}, "Costs!B4: this pair is in the matrix twice, also in Costs!B2"),
        ({"Durations": DURATIONS}, "Durations: is not read without a table 'Offer costs'"),
        ({"Offers": DURATIONS}, "Offers!B2: expected duration / cost"),
        ({"Offers": [["Task", "E1", "E3"], ["A", "1/1"], ["B", "1/1", "1/1"]]}, "Offers!C1 (Enterprise): unknown"),
    ],
)
def test_a_fault_in_a_matrix_names_its_cell(sheets, fault):
    assert faults(workbook(LISTS | sheets))[0].startswith(fault)


def test_only_tasks_can_be_described_in_a_matrix():
    routes = [["From", "Name", "Actual end", "E2"], ["E1", "Mill", 3, "1 / 60"]]
    [fault] = faults(workbook({**OFFERS, "Routes": routes}))
    assert fault.startswith("Routes!C1: is no enterprise, so it is not read")
