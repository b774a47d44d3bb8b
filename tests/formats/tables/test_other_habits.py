"""Synthetic orders in further planners' habits, each of which is easily misread or refused."""

import pytest

from chainplan.formats.files import read_problem, read_problem_bytes, write_problem
from chainplan.model.problem import Enterprise, Offer, Problem, Task
from tests.support.tables import faults, quotes, workbook, zipped

HEADER = "Task,Supplier,Lead time,Price\n"
PLAN = "ID,Name,Duration,Predecessors,Resource,Cost\n10,a,5,,A,9\n20,b,5,,A,9\n30,c,5,{},A,9"


def read(content, **mapping):
    """Text is a CSV file, and a dictionary a folder of them."""
    data = zipped(content) if isinstance(content, dict) else content.encode() if isinstance(content, str) else content
    warnings = []
    mapping["settings"] = {"Time unit": "day", "Currency": mapping.pop("currency", "")}
    return read_problem_bytes("a.csv", data, None, warnings.append, mapping), "\n".join(warnings)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "a,A,two weeks,Rs.1200",
        HEADER + "a,A,14,Fr. 1'200.–",
        HEADER + "a,A,14,1200:-",
        "Budget: 1000 EUR\n" + HEADER + "a,A,14,1200",
        "Lead time = weeks\n" + HEADER + "a,A,2,1200",
        "Lieferzeit Wochen\n" + HEADER + "a,A,2,1200",
        "工期以周为单位\n" + HEADER + "a,A,2,1200",
        "零件,供应商,交期/周,单价/元,数量/件\na,A,2,12,100",
        "task,supplier,leadTimeWeeks,costUSD\na,A,2,1200",
        "Task,Supplier,Dlvy,Offer\na,A,2 weeks,$1200",
        "Task,Supplier,Duration,Period,Price\na,A,2,weeks,1200",
        "Task,Supplier,Lead time,Price,Qty\na,A,14,€3/pc,400",
        "Supplier: A\nPart,Lead time,Price\na,14,1200",
        "Foo,Task,Supplier,Duration,Cost\n1/2,a,A,14,1200",
        ",,A,\nItem,Qty,Unit price,Lead time (wks)\na,100,12,2",
        {"quotes.csv": "Task,A,B\na,1200,", "lead times.csv": "Task,A,B\na,14,"},
    ],
)
def test_further_ways_to_say_two_weeks_for_1200(content):
    assert quotes(read(content)[0]) == {("a", "A"): (14, 1200)}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (HEADER + "a,A,1½,1万2\nb,A,3天半,9", {("a", "A"): (1.5, 12000), ("b", "A"): (3.5, 9)}),
        ("Supplier,Part,Lead time,Price\nA,a,2,9\n,b,3,8", {("a", "A"): (2, 9), ("b", "A"): (3, 8)}),
        (HEADER + "a,A,2,9\nb,A[50%],3,8", {("a", "A"): (2, 9), ("b", "A"): (3, 8)}),
        (
            HEADER + "a,A,2,9\nTask,Supplier,Lead time (weeks),Price\nb,A,2,8",
            {("a", "A"): (2, 9), ("b", "A"): (14, 8)},
        ),
        (
            {"a.csv": "Supplier,Days,Price\nA,2,9\nTotal,,9", "b.csv": "Supplier,Days,Price\nA,3,8"},
            {("a", "A"): (2, 9), ("b", "A"): (3, 8)},
        ),
    ],
)
def test_layouts(content, expected):
    assert quotes(read(content)[0]) == expected


def test_a_title_gives_thousands():
    assert quotes(read("Prices x 1000 EUR\n" + HEADER + "a,A,1,9", currency="EUR")[0]) == {("a", "A"): (1, 9000)}


def test_a_format_says_how_many_pieces_a_price_is_for():
    def per_hundred(book):
        book["Offers"]["D2"].number_format = '0" €/100 Stk"'

    data = workbook({"Offers": [["Task", "Supplier", "Duration", "Price", "Qty"], ["a", "A", 1, 50, 400]]}, per_hundred)
    assert quotes(read(data)[0]) == {("a", "A"): (1, 200)}


@pytest.mark.parametrize(
    ("link", "predecessors", "lags"),
    [("10: FS 2", ("10",), [2]), ("10 (FS+1w)", ("10",), [7]), ("\"['10', '20']\"", ("10", "20"), [])],
)
def test_links_as_other_tools_write_them(link, predecessors, lags):
    task = read(PLAN.format(link))[0].tasks[-1]
    assert (task.predecessors, [lag.duration for lag in task.lags]) == (predecessors, lags)


def test_in_an_outline_1_10_is_not_1_1():
    rows = "1.1,sub,5,,,9\n1.1.1,x,5,,A,9\n1.2,y,1,1.1,A,9\n1.10,z,1,1.2,A,9\n1.20,w,1,1.10,A,9"
    tasks = read("WBS,Task,Duration,Predecessors,Resource,Cost\n" + rows)[0].tasks
    assert [task.predecessors for task in tasks] == [(), ("1.1.1",), ("1.2",), ("1.10",)]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (HEADER + "a,A,2,100\na,B,0,0", "D3 (Cost): is 0, so this offer is free"),
        (HEADER + 'a,A,2,9\nb,"A,B",2,9', "'A,B' is taken for one more enterprise"),
        ("Weeks needed by each shop\n" + HEADER + "a,A,2,9", "C2: is not taken to be in Weeks"),
        ("Task,Supplier,Duration,Price,Notes\na,A,2,9,price in USD", "'USD' is not taken as the unit of a.csv!D2"),
        (
            {"durations.csv": "Task,A,B,Award\na,6,9,6", "costs.csv": "Task,A,B,Award\na,90,50,50"},
            "'Award' holds the least of the others",
        ),
    ],
)
def test_what_may_be_misread_is_warned_of(content, warning):
    assert warning in read(content)[1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (PLAN.format("10+20"), "could be two tasks, or one with a lag"),
        (PLAN.format("10FS+50%"), "has a lag in percent"),
        (HEADER + "a,A,1,($900)", "could be a credit"),
        (HEADER + "a,A,1,9\nTask,Supplier,Price,Lead time\nb,A,9,1", "C3: heads its column differently"),
    ],
)
def test_what_cannot_be_told_is_refused(text, fault):
    assert fault in faults(text.encode(), print, "a.csv")[0]


def test_a_file_in_a_folder_is_parsed_only_if_it_is_needed():
    files = {"offers.csv": HEADER + "a,A,1,9", "log.csv": 'x,y\n"1,2', "tasks.csv": b"\0\0\1"}
    assert quotes(read(files, tables={"tasks": "ignore"})[0]) == {("a", "A"): (1, 9)}
    assert "tasks.csv" in faults(zipped(files), print)[0]


def test_a_long_file_in_a_folder_is_read_to_its_end():
    rows = "".join(f"t{number},A,1,9\n" for number in range(100))
    assert len(read({"offers.csv": HEADER + rows, "enterprises.csv": "Enterprise\nA"})[0].tasks) == 100


def test_an_idle_enterprise_that_is_named_like_a_total_or_a_blank_comes_back(tmp_path):
    enterprises = tuple(map(Enterprise, ("A", "Total Tooling", "0", "😀", "NA")))
    problem = Problem(enterprises=enterprises, tasks=(Task("a", offers=(Offer("A", 1, 1),)),))
    write_problem(problem, tmp_path)
    assert read_problem(tmp_path) == problem
