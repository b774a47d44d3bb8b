"""What spreadsheet programs do to cells and sheets."""

from datetime import UTC, date, datetime, time

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from chainplan.model.problem import Calendar, WorkingHours
from tests.support.tables import OFFER_HEADINGS, faults, patched, quotes, read, workbook

OFFERS = {"Offers": [OFFER_HEADINGS, ["A", "E1", 2, 10]]}
START = ["Start time", datetime.fromisoformat("2027-03-01")]


def formatted(sheet, **formats):
    def edit(book):
        for cell, number_format in formats.items():
            book[sheet][cell].number_format = number_format

    return edit


def with_settings(*rows, **sheets):
    return workbook({"Settings": rows, **OFFERS, **sheets})


def test_a_merged_value_holds_for_every_row_and_a_merged_title_is_a_title():
    def merge(book):
        for cells in ("B2:E2", "B5:B900000"):
            book["Offers"].merged_cells.add(cells)

    rows = [[], [None, "Offers"], [], [None, *OFFER_HEADINGS], [None, "A", "E1", 1, 2], [None, None, "E2", 3, 4]]
    assert quotes(read(workbook({"Offers": rows}, merge))) == {("A", "E1"): (1, 2), ("A", "E2"): (3, 4)}


def test_a_formula_counts_by_its_saved_result_and_is_named_without_one():
    data = workbook({"Offers": [OFFER_HEADINGS, ["A", "E1", 2, "=C2*5"]]})
    assert faults(data)[0].startswith("Offers!D2 (Cost): the formula has no saved result; open the workbook")
    assert faults(patched(data, "<v />", "<v>0</v>")) == faults(data), "XlsxWriter stores 0 for every formula"
    assert quotes(read(patched(data, "<v />", "<v>10</v>"))) == {("A", "E1"): (2, 10)}


def test_a_formula_that_gives_empty_text_is_an_empty_cell():
    data = workbook({"Offers": [[*OFFER_HEADINGS, "Due"], ["A", "E1", 2, 1, '=""']]})
    assert read(patched(data, '<c r="E2">', '<c r="E2" t="str">')).tasks[0].due is None


def test_an_error_cell_matters_only_where_it_is_read():
    rows = [[*OFFER_HEADINGS, "Notes"], ["A", "E1", "#REF!", 1, "#DIV/0!"]]
    assert faults(workbook({"Offers": rows})) == ["Offers!C2 (Duration): the cell shows the error #REF!"]


def test_percent_currency_and_clock_formats_keep_their_meaning():
    rows = [[*OFFER_HEADINGS, "Time uncertainty (%)", "Cost uncertainty (%)"], ["A", "E1", time(6), 10.5, 0.05, 7.1]]
    data = workbook({"Offers": rows}, formatted("Offers", D2="#,##0.00\\ [$€-407];[Red]-0", E2="0%"))
    offer = read(data).tasks[0].offers[0]
    assert (offer.duration, offer.cost, offer.time_uncertainty, offer.cost_uncertainty) == (0.25, 10.5, 0.05, 0.071)


def test_a_unit_in_a_number_format_keeps_its_meaning():
    data = workbook({"Offers": [OFFER_HEADINGS, ["A", "E1", 12, 3]]}, formatted("Offers", C2='0.0 "h"', D2='0 "net"'))
    assert quotes(read(data)) == {("A", "E1"): (0.5, 3)}


def test_two_currencies_are_not_added_up():
    rows = [OFFER_HEADINGS, ["A", "E1", 1, 10], ["A", "E2", 1, "12 EUR"]]
    assert faults(workbook({"Offers": rows}, formatted("Offers", D2='"$"#,##0'))) == [
        "Offers!D3 (Cost): is in EUR, but Offers!D2 is in USD; no currency is converted without a rate: "
        "give --currency USD --rate EUR=NUMBER (what 1 EUR is worth in USD)"
    ]


def test_a_bare_factor_above_one_could_be_a_percentage():
    data = workbook({"Offers": [[*OFFER_HEADINGS, "Time uncertainty"], ["A", "E1", 1, 1, 5]]})
    assert faults(data) == ["Offers!E2 (Time uncertainty): 5 could be 5% or 500%; write it with a % sign"]


def test_ids_that_became_numbers_find_their_tasks():
    tasks = [["Task", "Predecessors"], ["007"], [10, 7], [2.5, "007; 10"], [3, 2.5]]
    offers = [OFFER_HEADINGS, *([name, 1, 1, 1] for name in (7, "10", "2,5", 3))]
    problem = read(workbook({"Tasks": tasks, "Offers": offers}, formatted("Tasks", A5="0000")))
    assert {task.id: task.predecessors for task in problem.tasks} == {
        "007": (),
        "10": ("007",),
        "2.5": ("007", "10"),
        "0003": ("2.5",),
    }


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (1.1, "'1.1' could be '1.1' or '1.10'"),
        (date(2027, 1, 2), "the spreadsheet has turned this text into the date"),
        (12345678901234567890, "the spreadsheet has rounded this text"),
        ("1.1, 1.10", "'1.1, 1.10' could be one id or several"),
    ],
)
def test_an_id_that_cannot_be_told_is_refused(cell, cause):
    names = ["1.1", "1.10", "1.1, 1.10", "last"]
    tasks = [["Task", "Predecessors"], *([name] for name in names[:-1]), ["last", cell]]
    [fault] = faults(workbook({"Tasks": tasks, "Offers": [OFFER_HEADINGS, *([name, "E1", 1, 1] for name in names)]}))
    assert fault.startswith(f"Tasks!B5 (Predecessors): {cause}")


def test_dates_work_wherever_a_time_is_asked_for():
    times = ["Release", "Due", "Actual start", "Actual end", "Committed start", "Committed since"]
    days = [date(2027, 3, day) for day in range(2, 8)]
    problem = read(
        with_settings(
            START,
            ["Deadline", "2027年3月21日 12:00"],
            ["Now", "9 March 2027"],
            Tasks=[["Task", "Actual enterprise", "Committed enterprise", *times], ["A", "E1", "E1", *days]],
            Outages=[["Enterprise", "From", "To", "Slots"], ["E1", "2027-02-01", "2027-03-03T06:00+06:00", 0]],
        )
    )
    task, window = problem.tasks[0], problem.enterprises[0].capacity_windows[0]
    assert (task.release, task.due, task.actual.start, task.actual.end) == (1, 2, 3, 4)
    assert (task.committed.start, task.committed.since, problem.now, problem.deadline) == (5, 6, 8, 20.5)
    assert (window.start, window.end) == (0, 2)


def test_a_workbook_that_counts_from_1904_has_the_same_dates():
    data = workbook({"Settings": [START], **OFFERS}, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    assert read(data).start_time == datetime(2027, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ([["Deadline", date(2027, 3, 9)]], "a date can be used only if the problem has a start time"),
        ([["Deadline", date(2027, 2, 9)], START], "2027-02-09 00:00 is before the problem's start, 2027-03-01 00:00"),
        ([["Deadline", 46477], START], "46477 may be a date that lost its format"),
        ([["Deadline", time(17)], START], "the time of day 17:00:00 needs its date"),
        ([["Deadline", "soon"]], "expected a number or a date such as 2027-03-01, not 'soon'"),
        ([["Deadline", "2027-03-28 02:30"], START, ["Time zone", "europe/berlin"]], "the clocks change at"),
    ],
)
def test_a_time_that_cannot_be_placed_is_refused(settings, cause):
    [fault] = faults(with_settings(*settings))
    assert fault.startswith(f"Settings!B1 (Deadline): {cause}")


def test_an_unreadable_start_is_reported_once_and_not_with_every_date():
    [fault] = faults(with_settings(["Start time", "01/03/2027"], ["Deadline", date(2027, 4, 1)]))
    assert fault.startswith("Settings!B1 (Start time): '01/03/2027' could be")


def test_a_one_day_window_between_dates_is_not_silently_empty():
    windows = [["Enterprise", "Start", "End", "Slots"], ["E1", date(2027, 3, 5), date(2027, 3, 5), 0]]
    [fault] = faults(with_settings(START, Windows=windows))
    assert fault.startswith("Windows!C2 (End): the window is empty; a date means 00:00")


def test_dates_are_in_the_one_zone_of_the_calendars():
    rows = [
        ["企业", "时区", "工作日", "工作时间", "节假日", "补班"],
        ["E1", "Asia/Shanghai", "周一至周五", "8:00～12:00、13:00～17:00", "2027/10/1至2027/10/2", date(2027, 10, 9)],
    ]
    problem = read(with_settings(START, 企业=rows))
    assert problem.start_time == datetime(2027, 2, 28, 16, tzinfo=UTC)
    assert problem.enterprises[0].calendar == Calendar(
        "Asia/Shanghai",
        ("mon", "tue", "wed", "thu", "fri"),
        (WorkingHours("8:00", "12:00"), WorkingHours("13:00", "17:00")),
        ("2027-10-01", "2027-10-02"),
        ("2027-10-09",),
    )
    [fault] = faults(with_settings(START, 企业=[*rows, ["E2", "Europe/Berlin", "mon"]]))
    assert fault.startswith("Settings!B1 (Start time): the enterprises are in several time zones")


@pytest.mark.parametrize(
    "rows",
    [
        [["My order"], [], ["deadline:", 30], ["TIME UNIT", "Hours"]],
        [["Notes", "Value", "Setting"], ["agreed", 30, "Deadline"], [None, "小时", "时间单位"]],
        [["Deadline", "Time unit"], [30, "h"]],
    ],
)
def test_settings_stand_under_or_beside_each_other(rows):
    problem = read(with_settings(*rows))
    assert (problem.deadline, problem.time_unit) == (30, "hour")


def test_sheets_with_default_names_are_known_by_their_headings():
    sheets = {"Sheet1": OFFERS["Offers"], "Sheet2": [["Task", "Due"], ["A", 9]], "Sheet3": []}
    assert read(workbook(sheets)).tasks[0].due == 9


def test_unrelated_sheets_are_passed_over_and_a_hidden_table_is_read():
    def hide(book):
        book["Settings"].sheet_state = book["Old offers"].sheet_state = "hidden"

    own = {"Phone list": [["Name", "Phone"]], "Old offers": [OFFER_HEADINGS, ["Z", "Z", 1, 1]], "# Draft": [[1]]}
    warnings = []
    problem = read(workbook({**own, "Settings": [["Deadline", 7]], **OFFERS}, hide), warnings.append)
    assert (problem.deadline, quotes(problem)) == (7, {("A", "E1"): (2, 10)})
    assert [warning.partition(";")[0] for warning in warnings] == ["Phone list: is no known table, so it is not read"]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Tasks": [["Task", "Liefertermin"], ["A", 5]]}, "Tasks!B1: 'Liefertermin' is no known heading"),
        ({"Tasks": [["Task"], ["A", None, 5]]}, "Tasks!C2: is not read, as its column has no heading"),
        ({"Settings": [["Budget", 5]]}, "Settings!A1: 'Budget' is no known heading"),
        ({"Settings": [["Setting", "Value"], [None, 5]]}, "Settings!B2: is not read"),
        ({"Offers (2)": OFFERS["Offers"]}, "Offers (2): is not read, as 'Offers' holds the same table"),
        ({"Rouets": [[None, "E1"], ["E1", 0]]}, "Rouets: is no known table"),
    ],
)
def test_what_is_not_read_is_a_warning_or_with_nobody_to_warn_a_fault(sheets, message):
    data, warnings = workbook(OFFERS | sheets), []
    read(data, warnings.append)
    assert warnings == faults(data)
    assert warnings[0].startswith(message)


def test_a_misspelt_heading_is_always_a_fault():
    data = workbook({"Tasks": [["Task", "Predecesors"], ["A", "B"]], **OFFERS})
    assert faults(data, print) == [
        "Tasks!B1: unknown heading 'Predecesors'; did you mean 'Predecessors'? "
        'If so, give --column "Predecesors=Predecessors"'
    ]


def test_every_fault_is_reported_at_once_by_sheet_and_cell():
    sheets = {
        "Settings": [["Deadline", -1]],
        "Enterprises": [["id", "Slots", "Working hours"], ["E1", 1.5], ["E2", None, "8:00-25:00"], ["E1"]],
        "Tasks": [["Task", "Predecessors", "Pin", "Actual end"], ["A", "B", "E2"], ["B", "A, Z"], ["C", None, None, 3]],
        "Offers": [OFFER_HEADINGS, ["A", "E1", -2, 1], ["B", "E3", 1, None], ["BB", "E1", 1, 1], ["A", "E1", 1, 1]],
        "Routes": [["From", "To", "Duration", "Cost"], ["E1", "E1", 1, 1]],
        "Windows": [["Enterprise", "Start", "End", "Slots"], ["E1", 1, 2, 1], ["E1", 5, 4]],
    }
    expected = {
        "Settings (Start time)": "is needed",
        "Settings!B1 (Deadline)": "must not be negative",
        "Enterprises!B2 (Slots)": "expected a whole number",
        "Enterprises!C3 (Working hours)": "must be a time from 00:00 to 24:00",
        "Enterprises, row 3 (Working days)": "fill in Working days",
        "Enterprises!A4 (Enterprise)": "'E1' is listed twice, also in Enterprises, row 2",
        "Tasks!B2 (Predecessors)": "A -> B -> A",
        "Tasks!C2 (Pinned enterprise)": "'E2' has no offer",
        "Tasks!B3 (Predecessors)": "unknown task 'Z'",
        "Tasks!A4 (Task)": "needs at least one offer",
        "Tasks, row 4 (Actual enterprise)": "needs a value",
        "Tasks, row 4 (Actual start)": "needs a value",
        "Offers!C2 (Duration)": "must not be negative",
        "Offers!B3 (Enterprise)": "unknown enterprise 'E3'",
        "Offers!D3 (Cost)": "needs a value",
        "Offers!A4 (Task)": "unknown task 'BB'; did you mean 'B'?",
        "Offers!B5 (Enterprise)": "listed twice",
        "Routes, row 2": "two different enterprises",
        "Windows!C3 (End)": "before the start",
        "Windows!D3 (Slots)": "is required",
    }
    found = dict(fault.split(": ", 1) for fault in faults(workbook(sheets)))
    assert found.keys() == expected.keys()
    assert {place: text for place, text in found.items() if expected[place] not in text} == {}


def test_several_faults_in_one_cell_are_all_reported():
    data = workbook({"Tasks": [["Task", "Predecessors"], ["A", "Y, Z"]], **OFFERS})
    assert faults(data) == [f"Tasks!B2 (Predecessors): unknown task {name!r}" for name in "YZ"]


def test_a_number_typed_over_a_date_is_not_taken_for_a_day_in_1900():
    data = workbook({"Settings": [["Deadline", 30], START], **OFFERS}, formatted("Settings", B1="yyyy-mm-dd"))
    assert faults(data) == [
        "Settings!B1 (Deadline): the number 30 is formatted as a date; set the cell's format to General"
    ]


@pytest.mark.parametrize(("stated", "zone"), [("Europe/Berlin", "Europe/Berlin"), ("UTC+8", "Etc/GMT-8"), (None, "")])
def test_working_hours_with_no_zone_are_in_the_zone_of_the_settings(stated, zone):
    data = with_settings(START, ["Time zone", stated], Enterprises=[["id", "Working days"], ["E1", "mon-fri"]])
    assert read(data).enterprises[0].calendar.time_zone == zone
