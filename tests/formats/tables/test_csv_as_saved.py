"""CSV files as people save them give the same problem as clean ones, or a message."""

import pytest

from chainplan.formats.files import read_problem
from tests.support.tables import faults, quotes, read, zipped

CLEAN = {
    "settings.csv": "Setting,Value\nStart time,2027-03-01\nDeadline,2027-03-31\n",
    "tasks.csv": 'Task,Name,Predecessors\n1,Cast,\n2,Cut,\n3,Assemble,"1,2"\n',
    "offers.csv": "Task,Enterprise,Duration,Cost\n1,E1,4.5,1200.25\n2,E2,1.125,30\n3,E1,2,40\n",
}
OFFERS = CLEAN["offers.csv"]


def with_offers(text):
    return zipped(CLEAN | {"offers.csv": text})


@pytest.mark.parametrize(
    "saved",
    [
        *(OFFERS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        OFFERS.replace("\n", "\r\n"),
        OFFERS.replace("\n", "\r"),
        OFFERS.replace(",", "\t"),
        OFFERS.replace(",", ";"),
        OFFERS.replace(",", ";").replace(".", ","),
        "sep=|\n" + OFFERS.replace(",", "|"),
        OFFERS.replace(",", " , ").replace("E1 ", '"E1" '),
        OFFERS.replace("\n", ",,\n"),
        OFFERS.replace("\n", "\n\n,,,\n"),
        "Offers, March; final\n\n" + OFFERS + "# checked on Monday\n",
        OFFERS.replace("Task,Enterprise,Duration,Cost", " TASK ID ,supplier,Duration (days),cost [EUR]*"),
        OFFERS.replace("Task,Enterprise,Duration,Cost", "任务编号,企业,工期（天）,成本（元）"),
        OFFERS.replace("\n1,", "\n1.0,").replace("\n2,", '\n="2",').replace("E1,2", "e1,２"),
        OFFERS.replace("1200.25", '"€1,200.25"').replace("4.5", "108 h"),
        OFFERS.replace("1200.25", "1\xa0200.25"),
    ],
)
def test_another_way_of_saving_gives_the_same_problem(saved):
    assert read(with_offers(saved)) == read(zipped(CLEAN))


def test_the_clean_form_is_read_right():
    problem = read(zipped(CLEAN))
    assert quotes(problem) == {("1", "E1"): (4.5, 1200.25), ("2", "E2"): (1.125, 30), ("3", "E1"): (2, 40)}
    assert (problem.deadline, problem.tasks[2].predecessors) == (30, ("1", "2"))


@pytest.mark.parametrize("separator", [",", ";", "，", "、", "；", " ", "\n", " , "])
def test_lists_take_any_separator(separator):
    tasks = CLEAN["tasks.csv"].replace("1,2", f"1{separator}2")
    assert read(zipped(CLEAN | {"tasks.csv": tasks})).tasks[2].predecessors == ("1", "2")


def test_a_short_file_shares_the_code_page_of_its_siblings():
    files = {"任务.csv": "任务,名称\n铸造,箱体毛坯\n", "报价.csv": "任务,企业,工期,成本\n铸造,鑫厂,1,2\n"}
    warnings = []
    problem = read(zipped({name: text.encode("gb18030") for name, text in files.items()}), warnings.append)
    assert quotes(problem) == {("铸造", "鑫厂"): (1, 2)}
    assert "任务.csv: read as gb18030; if '任务' looks wrong, save the file as UTF-8" in warnings


@pytest.mark.parametrize(
    ("offers", "place"),
    [
        (OFFERS.replace("1200.25", '"1,234"'), "D2"),
        ("Task;Enterprise;Duration;Cost\n1;E1;4;1,234\n2;E2;1;1\n3;E1;1;1", "D2"),
        ("Task;Enterprise;Duration;Cost\n1;E1;4;1.234\n2;E2;1;1\n3;E1;1;1", "D2"),
        ("Task;Enterprise;Duration;Cost\n1;E1;4,5;1\n2;E2;1;1.234\n3;E1;1;1", "D3"),
    ],
)
def test_a_number_that_reads_two_ways_is_refused(offers, place):
    [fault] = faults(with_offers(offers))
    assert fault.startswith(f"offers.csv!{place} (Cost): ")
    assert "could be 1234 or 1.234" in fault


@pytest.mark.parametrize(("mark", "cost"), [("point", 1234), ("comma", 1.234)])
def test_a_stated_decimal_mark_settles_it(mark, cost):
    offers = OFFERS.replace("1200.25", '"1,234"')
    problem = read(zipped(CLEAN | {"offers.csv": offers, "settings.csv": f"Decimal mark,{mark}"}))
    assert problem.tasks[0].offers[0].cost == cost


def test_a_date_that_reads_two_ways_is_refused_until_the_order_is_stated():
    settings = "Start time,2027-03-01\nDeadline,03/04/2027\n"
    assert faults(zipped(CLEAN | {"settings.csv": settings})) == [
        "settings.csv!B2 (Deadline): '03/04/2027' could be 2027-04-03 or 2027-03-04; write the one you mean"
    ]
    assert read(zipped(CLEAN | {"settings.csv": settings + "Date order,month first"})).deadline == 3


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("offers.csv", OFFERS.replace("4.5", "4,5"), "offers.csv, row 2: has 5 values under 4 headings"),
        ("tasks.csv", "Task,Predecessors,Due\n1,,\n2,,\n3,1,2,\n", "tasks.csv, row 4: has 4 values under 3 headings"),
        ("settings.csv", "Deadline,30,5", "settings.csv!C1: is not read"),
        ("offers.csv", OFFERS.replace("2,E2", '2,"E2'), "offers.csv, row 3: a quotation mark is not closed"),
        ("offers.csv", OFFERS + "\x00\x01x", "offers.csv: is not a text file"),
        ("offers.csv", OFFERS.replace("4.5", "#N/A"), "offers.csv!C2 (Duration): the cell shows the error #N/A"),
        ("offers.csv", "sep=,\n" + OFFERS.replace("4.5", "x"), "offers.csv!C2 (Duration): expected a number"),
    ],
)
def test_a_broken_row_is_named_and_never_read_askew(name, text, fault):
    assert faults(zipped(CLEAN | {name: text}), print)[0].startswith(fault)


def test_a_folder_may_hold_lock_files_and_other_things(tmp_path):
    for name, text in CLEAN.items():
        (tmp_path / f"order 7 - {name.upper()}").write_text(text)
    for clutter in ("~$offers.csv", ".~lock.offers.csv#", "._offers.csv", "readme.txt", "drawing.pdf"):
        (tmp_path / clutter).write_bytes(b"\x00\xff\x00")
    (tmp_path / "old.csv").mkdir()
    assert read_problem(tmp_path) == read(zipped(CLEAN))


def test_one_table_with_a_row_for_each_offer_is_a_whole_problem():
    text = "Task,Predecessors,Supplier,Time (h),Price\nA,,Mill,1,2\nA,,Shop,3,1\nB,A,mill,5,6\nTotal,,,9,9\n"
    warnings = []
    problem = read(text.encode(), warnings.append, "export.csv")
    assert quotes(problem) == {("A", "Mill"): (1, 2), ("A", "Shop"): (3, 1), ("B", "Mill"): (5, 6)}
    assert (problem.time_unit, problem.tasks[1].predecessors) == ("hour", ("A",))
    assert warnings == [
        "export.csv, row 5: is taken for a row of totals, and not read",
        "export.csv!C4 (Enterprise): 'mill' is taken to be 'Mill'",
    ]


def test_rows_of_one_task_must_agree():
    text = "Task,Due,Enterprise,Duration,Cost\nA,5,E1,1,2\nA,6,E2,3,1\n"
    assert faults(text.encode(), name="a.csv") == ["a.csv!B3: Due is given here and, differently, in a.csv!B2"]


def test_numeric_ids_that_differ_only_in_zeros_are_not_merged():
    [fault] = faults(b"Task,Enterprise,Duration,Cost\n1.1,E1,1,2\n1.10,E2,3,1\n", name="a.csv")
    assert fault.startswith("a.csv!A3 (Task): '1.10' may or may not be '1.1'")


def test_one_files_decimal_commas_speak_for_its_siblings():
    files = {"offers.csv": "Task;Enterprise;Duration;Cost\nA;E1;4,5;1\n", "tasks.csv": "Task;Due\nA;10,125\n"}
    assert read(zipped(files)).tasks[0].due == 10.125


def test_a_stray_full_stop_does_not_silently_found_an_enterprise():
    warnings = []
    read(b"Task,Enterprise,Duration,Cost\nA,mill,1,2\nB,mill.,3,1\n", warnings.append, "a.csv")
    assert warnings == ["a.csv!B3 (Enterprise): 'mill.' is not taken to be 'mill'"]


@pytest.mark.parametrize("name", ["problem.csv", "suppliers.csv", "prices.csv"])
def test_a_lone_list_of_offers_may_bear_the_name_of_another_table(name):
    assert quotes(read(OFFERS.encode(), name=name)) == quotes(read(zipped(CLEAN)))


def test_a_point_before_three_digits_is_no_fraction_where_nothing_shows_the_decimal_mark():
    (fault,) = faults("Task\tEnterprise\tDuration\tCost\nA\tE1\t6\t1.200 €\n".encode(), name="offers.tsv")
    assert "could be 1200 or 1.200" in fault


@pytest.mark.parametrize(
    ("remark", "cost"), [("thousand EUR", 30_000), ("万", 300_000), ("THB", None), ("EUR net", 30), ("net", 30)]
)
def test_costs_under_headings_in_different_money_are_not_added_up(remark, cost):
    routes = "Origin,Destination,Duration,Cost (EUR)\nE1,E2,1,5\n"
    files = zipped(CLEAN | {"offers.csv": OFFERS.replace("Cost", f"Cost ({remark})"), "routes.csv": routes})
    if cost is None:
        assert "no currency is converted" in faults(files)[0]
    else:
        assert (quotes(read(files))["2", "E2"][1], read(files).routes[0].cost) == (cost, 5)


def test_a_zone_in_a_heading_holds_for_the_dates_below_it():
    settings = "Setting,Value\nTime zone,Asia/Shanghai\nTime unit,hour\nStart time,2027-03-01\n"
    tasks = "Task,Release,Due (UTC)\n1,2027-03-02,2027-03-02\n2\n3\n"
    first = read(zipped(CLEAN | {"settings.csv": settings, "tasks.csv": tasks})).tasks[0]
    assert (first.release, first.due) == (24, 32)


def test_a_window_with_no_start_does_not_close_its_enterprise_from_the_beginning():
    (fault,) = faults(zipped(CLEAN | {"windows.csv": "Enterprise,Start,End,Slots\nE1,,2027-03-10,0\n"}))
    assert "(Start): needs a value" in fault


@pytest.mark.parametrize("names", [("cut", "cut."), ("cut.", "cut")])
def test_ids_that_differ_by_a_full_stop_get_a_warning_whichever_comes_first(names):
    warnings = []
    read("Task,Enterprise,Duration,Cost\n{},E1,1,1\n{},E2,1,1\n".format(*names).encode(), warnings.append, "a.csv")
    assert len(warnings) == 1
    assert f"{names[1]!r} is not taken to be {names[0]!r}" in warnings[0]
