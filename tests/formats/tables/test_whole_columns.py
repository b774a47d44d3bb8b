"""Units, currencies and separators come from all that a file shows, or from the user; never from a silent guess."""

import pytest

from chainplan.formats.files import read_problem_bytes
from chainplan.formats.tables import xlsx_reader
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Lag
from tests.support.tables import OFFER_HEADINGS, faults, quotes, read, workbook, zipped

HEADER = "Task,Supplier,Lead time,Price\n"
SHIFTS = {"enterprises.csv": "Enterprise,Working days,Working hours\nA,Mo-Do,08:00-18:00"}


def read_text(text, **mapping):
    warnings = []
    return read_problem_bytes("a.csv", text.encode(), None, warnings.append, mapping), warnings


@pytest.mark.parametrize(
    "text",
    [
        "Task,Supplier,Lead time in weeks,Price EUR\ncast,A,2,1200",
        "task_id,supplier_name,lead_time_weeks,price_usd\ncast,A,2,1200",
        "Task,Supplier,Weeks,Quoted price\ncast,A,2,1200",
        "Lieferzeiten in Wochen\n" + HEADER + "cast,A,2,1200",
        "Quotes in week 12\n" + HEADER + "cast,A,14,1200",
        HEADER + ",,weeks,CHF\ncast,A,2,1200",
        HEADER + "cast,A,2,1200\n\nAll lead times in weeks",
        HEADER + "cast,A,ca. 2 Wochen,1.2k€",
        HEADER + "cast,A,10 AT,1200\n0,0,0,0\nGrand total,,,1200",
        HEADER + "cast,A,14,1200\ncast,B,,kein Angebot",
        "Task,Supplier,Lead time,,Price\ncast,A,2,wks,1200",
        "Task,Supplier,Lead time,Qty,Unit,Unit price\ncast,A,14,10,h,120",
        'Task,Supplier,Lead time,Qty,"Price (EUR/1,000)"\ncast,A,14,500,2400',
        "Task,Supplier,Lead time,Price,Qty,Total\ncast,A,14,120,10,1200",
        "Unnamed: 0," + HEADER + "7,cast,A,14,1200",
    ],
)
def test_other_ways_to_say_two_weeks_for_1200(text):
    assert quotes(read_text(text, settings={"Time unit": "day"})[0]) == {("cast", "A"): (14, 1200)}


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (HEADER + "a,A,1,€1.200\na,B,1,€950", "D2 (Cost): '1.200' could be 1200 or 1.200"),
        (HEADER + "a,A,1,1.234", "D2: is taken as 1.234, but '1.234' could be 1234"),
        (HEADER + 'a,A,1,"$1,200"', "D2: is taken as 1200, but '1,200' could be"),
        (HEADER + 'a,A,1,1.200\na,B,1,"9,5"\na,C,1,9.5', "D2 (Cost): '1.200' could be"),
        (HEADER + "a,A,4-3 weeks,1", "must begin above 0 and run upward"),
        ("Task,Supplier,Lead time min,Price\na,A,1,1", "unknown heading 'Lead time min'"),
        (HEADER + "a,A,KW 12,1", "could be calendar week 12 or 12 weeks"),
        (HEADER + "a,A,1,$5/pc", "is a price for one piece"),
        ("Task,Supplier,Duration,Unit,Price\na,A,2 days,weeks,1", "could be in days, as the cell says, or in weeks"),
        ("Task,Supplier,Duration,Price,Currency\na,A,2,€5,USD", "could be in EUR, as the cell says, or in USD"),
        ("Task,Supplier,Duration,Price (EUR),Price (USD)\na,A,2,5,6", "E1: Cost is given here and, differently, in"),
        ("Task,Supplier,Duration,Unit price,Qty\na,A,2,5,", "E2 (Quantity): needs a value"),
        (
            "Task,Supplier,LZ,Price\na,A,1,1",
            "the headings are 'Task', 'Supplier', 'LZ', 'Price'; name it with --column",
        ),
    ],
)
def test_what_could_mean_two_things_is_a_fault_with_nobody_to_warn(text, question):
    assert question in faults(text.encode(), name="a.csv")[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (HEADER + "a,A,2 weeks,1\na,B,3,1", "C3: has no unit, so it is taken to be in days, but it could be in weeks"),
        (HEADER + "a,A,1,€1.200\na,B,1,€950.50", "D2: is taken as 1.2, but '1.200' could be 1200"),
        ("Task,Supplier,Duration,Price (EUR/h)\na,A,2,5", "the whole cost, though its heading says 'EUR/h'"),
        ("Task,Supplier,Duration,Price USD,Price\na,A,2,5,4", "'Price USD' is not read, as 'Price' is taken"),
        ("Task,Supplier,Duration,Price,Due week\na,A,2,5,12", "'Due week' is no known heading"),
        ("Task,Supplier,Duration,Price (EUR)\na,A,2,$5", "in USD, though its heading or title says EUR"),
        ("Task,Supplier,Duration,Price,Qty\na,A,2,5,10", '--column "Price=Unit price"'),
        ("Task,Supplier,Duration,Unit price,Qty,Total\na,A,2,5,10,80", "80, but unit price times quantity is 50"),
    ],
)
def test_doubtful_evidence_is_warned_of(text, warning):
    [found] = read_text(text)[1]
    assert warning in found


@pytest.mark.parametrize(("text", "hours"), [("3 days", 30), ("2 weeks", 80), ("7 calendar days", 40), ("3", 3)])
def test_days_and_weeks_are_those_that_the_enterprise_works(text, hours):
    files = SHIFTS | {"settings.csv": "Time unit,hour\nStart,2027-03-01", "offers.csv": f"{HEADER}a,A,{text},1"}
    assert quotes(read(zipped(files))) == {("a", "A"): (hours, 1)}


def test_one_date_settles_the_order_for_its_column():
    text = "Task,Due,Supplier,Lead time,Price\na,03/04/2027,A,1,1\nb,03/14/2027,A,1,1"
    assert [task.due for task in read_text(text, settings={"Start": "2027-03-01"})[0].tasks] == [3, 13]


def test_a_number_that_could_be_a_day_and_month_is_warned_of():
    [warning] = read_text("Task,Due,Supplier,Time,Price\na,15.3,A,1,1", settings={"Start": "2027-03-01"})[1]
    assert warning == "a.csv!B2: is taken as 15.3 days after the start, not as a date"


def test_rates_stand_in_settings_and_need_the_currency_that_they_convert_to():
    offers = HEADER + "a,A,1,$10\na,B,1,£10"
    problem = read(zipped({"offers.csv": offers, "settings.csv": 'Currency,EUR\nExchange rates,"USD=0,9; GBP 1.2"'}))
    assert quotes(problem) == {("a", "A"): (1, 9), ("a", "B"): (1, 12)}
    with pytest.raises(InvalidInputError, match="say what the rates convert to"):
        read_text(offers, rates={"GBP": 1.2})


def test_a_format_that_moves_the_point_does_not_scale_the_amount():
    def shorten(book):
        book["Offers"]["D2"].number_format = '#,##0, "k€"'

    assert quotes(read(workbook({"Offers": [OFFER_HEADINGS, ["a", "A", 1, 12000]]}, shorten)))["a", "A"] == (1, 12000)


def test_an_id_that_ends_like_a_lag_is_an_id():
    text = 'Task,After,Supplier,Lead time,Price\nOP,,A,1,1\nOP-10,,A,1,1\nc,OP-10,A,1,1\nd,"OP-10EA-0,5 Tage",A,1,1'
    *_, third, fourth = read_text(text)[0].tasks
    assert (third.predecessors, third.lags, fourth.lags) == (("OP-10",), (), (Lag("OP-10", -0.5),))


@pytest.mark.parametrize(("bidder", "ids"), [("A", ["A"]), ("Total", ["A", "Total"])])
def test_a_row_of_totals_is_no_enterprise_unless_it_bids(bidder, ids):
    sheets = {"Enterprises": [["Enterprise", "Slots"], ["A", 1], ["Total", 1]]}
    problem = read(workbook(sheets | {"Offers": [OFFER_HEADINGS, ["a", bidder, 1, 1]]}))
    assert [enterprise.id for enterprise in problem.enterprises] == ids


def test_sheets_without_a_supplier_column_are_named_after_their_suppliers():
    sheets = {name: [["Part", "Lead time", "Price"], ["a", 1, cost]] for name, cost in (("Acme", 2), ("Bolt", 3))}
    assert quotes(read(workbook(sheets))) == {("a", "Acme"): (1, 2), ("a", "Bolt"): (1, 3)}


def test_a_matrix_has_no_bidder_for_a_detail_or_a_statistic():
    def matrix(*figures):
        return [
            ["Alloy", "A", "Task", "Min"],
            *([alloy, it, task, it] for alloy, task, it in zip("XY", "ab", figures, strict=True)),
        ]

    problem = read(workbook({"Durations": matrix(1, 2), "Costs": matrix(5, 6)}), print)
    assert quotes(problem) == {("a", "A"): (1, 5), ("b", "A"): (2, 6)}


def test_only_the_top_of_a_sheet_that_is_passed_over_is_read(monkeypatch):
    monkeypatch.setattr(xlsx_reader, "MAX_CELLS", 3000)
    offers = [OFFER_HEADINGS, *([f"T{number}", "A", 1, 1] for number in range(250))]
    assert len(read(workbook({"Log": [[1, 2]] * 2000, "Offers": offers})).tasks) == 250


def test_the_mapping_overrules_headings_and_sheet_names():
    sheets = {"Offers": [OFFER_HEADINGS, ["old", "A", 1, 1]], "Q3": [[*OFFER_HEADINGS, "Real"], ["a", "A", 2, 5, 7]]}
    mapping = {
        "tables": {"Offers": "ignore", "q3": "Offers"},
        "columns": {"Q3!Real": "Cost"},
        "units": {"Duration": "h"},
    }
    problem = read_problem_bytes("a.xlsx", workbook(sheets), mapping=mapping)
    assert (quotes(problem), problem.time_unit) == ({("a", "A"): (2, 7)}, "hour")


@pytest.mark.parametrize(
    ("mapping", "fault"),
    [
        ({"columns": {"Price": "Cots"}}, "column 'Price': 'Cots' is no column; did you mean 'Cost'?"),
        ({"columns": {"Prize": "Cost"}}, "a.csv: has no heading 'Prize' to assign"),
        ({"units": {"Price": "shells"}}, "unit 'Price': 'shells' is no unit of time and no currency"),
        ({"rates": {"USD": 0}}, "rate 'USD': must be a number above 0"),
        ({"settings": {"Decimal mark": "x"}}, "--setting (Decimal mark): must be 'comma' or 'point', not 'x'"),
        ({"colums": {}}, "mapping.colums: is none of tables, columns, units, rates, settings"),
    ],
)
def test_a_bad_mapping_is_refused_by_its_entry(mapping, fault):
    with pytest.raises(InvalidInputError) as refusal:
        read_problem_bytes("a.csv", (HEADER + "a,A,1,1").encode(), mapping=mapping)
    assert str(refusal.value) == fault


def test_a_column_of_currencies_with_no_heading_gives_way_to_one_that_has_one():
    problem, warnings = read_text("Task,Supplier,Lead time,Price,Currency,\ncast,A,14,1200,CAD,USD")
    assert quotes(problem) == {("cast", "A"): (14, 1200)}
    assert [text.partition(",")[0] for text in warnings] == ["a.csv!F2: is not read"]


def test_a_file_as_the_first_release_wrote_it_is_not_asked_about_its_decimals():
    text = "Task,Enterprise,Duration,Cost,Time uncertainty,Cost uncertainty\na,A,1,1.234,,"
    problem, warnings = read_text(text)
    assert quotes(problem) == {("a", "A"): (1, 1.234)}
    assert not any("could be" in warning for warning in warnings)
    with pytest.raises(InvalidInputError, match="could be 1200"):
        read_text(text.replace("1.234", "1.200"))
