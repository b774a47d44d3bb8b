"""Synthetic orders in the habits of different planners. Each stands for a kind of file."""

from pathlib import Path

import pytest

from chainplan.formats.files import read_problem
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Lag
from tests.support.tables import quotes

FOLDER = Path(__file__).parent / "planners"
EUROS = {"settings": {"Currency": "EUR"}}
# The mapping that each file needs, and its offers as task, enterprise, duration and cost.
ORDERS = {
    "cad.csv": ({}, [("cast", "A", 2, 1200), ("cast", "B", 5, 1300)]),
    "dot-thousands.csv": ({}, [("cast", "A", 6, 1200), ("cast", "B", 6, 950), ("mill", "B", 6, 1_250_000)]),
    "us-thousands.csv": ({}, [("cast", "A", 6, 1200), ("cast", "B", 4.5, 12950.5)]),
    "format-unit.xlsx": (
        {"settings": {"Days per month": 30}},
        [("cast", "A", 14, 900), ("cast", "B", 10, 900), ("cast", "C", 60, 900), ("cast", "D", 14, 900)],
    ),
    "title-unit.xlsx": ({"settings": {"Time unit": "day"}}, [("cast", "A", 14, 900)]),
    "unit-column.csv": ({}, [("cast", "A", 14, 1200), ("cast", "B", 5, 1200)]),
    "format-currency.xlsx": (
        EUROS | {"rates": {"PLN": 0.23, "CZK": 0.04, "SEK": 0.09}},
        [("cast", "A", 5, 1000), ("cast", "B", 5, 920), ("cast", "C", 5, 880), ("cast", "D", 5, 810)],
    ),
    "settings-currency.xlsx": ({"rates": {"USD": 0.9}}, [("cast", "A", 2, 810), ("cast", "B", 2, 850)]),
    "erp-quotes.csv": (
        EUROS | {"rates": {"USD": 0.9, "CNY": 0.13}},
        [("HSG-100", "Acme", 14, 1200.5), ("HSG-100", "Ningbo Cast", 14, 845), ("GR-200", "Gearco", 7, 855)],
    ),
    "matrix-qty.xlsx": ({}, [("cast", "foundry", 6, 900), ("cast", "mill", 9, 500)]),
    "id-and-task.csv": ({}, [("cast", "A", 1, 900), ("cast", "B", 2, 800)]),
    "price-and-transport.csv": ({}, [("a", "A", 1, 900)]),
    "one-column-off.csv": ({}, [("cast", "A", 6, 900)]),
    "working-days.csv": ({}, [("cast", "A", 8.4, 1200)]),
    "quote-list.csv": (
        {},
        [("Housing", "Acme Castings", 21, 1200), ("Housing", "Bolt Foundry", 14, 1350), ("Gears", "Gearco", 14, 950)],
    ),
    "second-sheet.xlsx": ({}, [("cast", "Acme", 2, 900), ("cast", "Bolt", 2, 500)]),
    "unicode-text.txt": ({}, [("cast", "A", 1, 900)]),
    "german-buyer.csv": (
        {},
        [
            ("10", "Gießerei Müller GmbH", 14, 1200.5),
            ("20", "Fräs-Technik AG", 5, 850),
            ("20", "Schmidt & Söhne", 11.2, 1100),
            ("30", "Werk Süd", 1.5, 600),
        ],
    ),
    "chinese-planner.xlsx": (
        {},
        [
            ("铸造", "华东铸造厂", 10, 12000),
            ("机加工", "宏达机械", 7, 12000),
            ("机加工", "永兴精工", 7, 15000),
            ("装配", "本厂", 3, 3000),
        ],
    ),
    "project-export.xlsx": (
        {"units": {"Duration": "working days"}},
        [
            ("2", "Foundry", 7, 900),
            ("3", "Mill", 7, 1400),
            ("4", "Plant", 1.4, 500),
            ("5", "Plant", 4 / 24, 100),
            ("6", "Plant", 3, 0),
        ],
    ),
    "purchasing-export.csv": (
        {},
        [
            ("100-200", "Dreherei Kunz", 21, 31125),
            ("100-200", "Huber GmbH", 14, 32750),
            ("100-300", "Huber GmbH", 10, 2050),
        ],
    ),
    "bid-tabulation.xlsx": (
        {"settings": {"Time unit": "day"}},
        [("Bracket", "Acme Machine", 21, 900), ("Bracket", "Bolt & Sons", 28, 820), ("Shaft", "Bolt & Sons", 14, 1550)],
    ),
    "routing.csv": (
        {},
        [
            ("Housing 10", "Saw shop", 2, 80),
            ("Housing 20", "Mill A", 8, 640),
            ("Housing 20", "Mill B", 6, 700),
            ("Shaft 10", "Saw shop", 1, 40),
            ("Shaft 20", "Lathe", 5, 300),
        ],
    ),
    "chinese-comparison.xlsx": (
        {"settings": {"Currency": "CNY"}},
        [("箱体", "华东铸造", 15, 12000), ("箱体", "宏达机械", 14, 13500), ("齿轮", "宏达机械", 14, 10000)],
    ),
    "work-breakdown.csv": (
        {},
        [
            ("1.1", "Laser Ltd", 2, 400),
            ("1.2", "Weldco", 10, 3000),
            ("2.1", "Coatings plc", 3, 650.5),
            ("3", "Haulage", 4 / 24, 1200),
        ],
    ),
}


def read(name, mapping=None):
    warnings = []
    return read_problem(FOLDER / name, on_warning=warnings.append, mapping=mapping), warnings


@pytest.mark.parametrize("name", ORDERS)
def test_each_order_gives_its_offers(name):
    mapping, offers = ORDERS[name]
    assert [(*pair, *quote) for pair, quote in quotes(read(name, mapping)[0]).items()] == offers


@pytest.mark.parametrize(
    ("name", "questions"),
    [
        ("format-unit.xlsx", ["C4 (Duration): 2 months could be 56 or 62 days"]),
        ("format-currency.xlsx", ["--rate PLN=", "--rate CZK=", "--rate SEK="]),
        ("settings-currency.xlsx", ["D2 (Cost): is in USD, but the problem is in EUR"]),
        ("erp-quotes.csv", ["--currency EUR --rate CNY=", "--currency EUR --rate USD="]),
        ("due-day-month.xlsx", ["day 15 of month 3, or 15.03 days", "calendar week 12 or 12 weeks"]),
    ],
)
def test_what_the_file_leaves_open_is_asked(name, questions):
    with pytest.raises(InvalidInputError) as refusal:
        read(name)
    for question, violation in zip(questions, refusal.value.violations, strict=True):
        assert question in str(violation)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("hash-rows.csv", "A2: '# 1 housing' begins with '# ', so its row is a note"),
        ("matrix-transposed.xlsx", "so 'foundry' is a task and 'cast' an enterprise"),
        ("id-and-task.csv", "A1: 'ID' is not read, as 'Task' is taken for Task"),
        ("price-and-transport.csv", "E1: 'Transport cost' is no known heading"),
        ("template-3-days.xlsx", "C12: a day at 'workshop' is taken as its 8 working hours, not as 24"),
        ("working-days.csv", "C2: working days are counted as five to the week"),
        ("quote-list.csv", "row 5: 'Acme Castings' makes no bid"),
        ("project-export.xlsx", "H6 (Predecessors): '4SS' is a start-to-start link, which the model lacks"),
    ],
)
def test_a_choice_that_the_reader_makes_is_named_once(name, warning):
    assert sum(warning in text for text in read(name)[1]) == 1


def test_the_template_is_the_same_with_formulas_filled_down_an_index_or_three_working_days():
    problem, warnings = read("filldown.xlsx")
    assert (quotes(problem)["T5", "workshop"], len(quotes(problem)), warnings) == ((24, 430), 12, [])
    assert read("pandas-index") == (problem, [])
    assert read("template-3-days.xlsx")[0] == problem


def test_dates_are_read_as_people_write_them():
    assert [task.due for task in read("due-text.xlsx")[0].tasks] == pytest.approx([14, 14, 14, 14, 14 + 17 / 24, 14])


@pytest.mark.parametrize(("name", "currency"), [("cad.csv", "CAD"), ("chinese-comparison.xlsx", "万元")])
def test_money_that_would_be_misunderstood_is_labelled(name, currency):
    assert read(name)[0].currency == currency


def test_a_range_makes_its_upper_end_the_worst_case():
    offer = read("quote-list.csv")[0].tasks[0].offers[0]
    assert offer.duration * (1 + 2 * offer.time_uncertainty) == pytest.approx(28)


@pytest.mark.parametrize(
    ("name", "links", "lags"),
    [
        ("german-buyer.csv", [(), ("10",), ("20",)], []),
        ("chinese-planner.xlsx", [(), ("铸造",), ("机加工",)], []),
        ("project-export.xlsx", [(), ("2",), ("3",), ("3", "4"), ("5",)], [("4", Lag("3", 2))]),
        ("routing.csv", [(), ("Housing 10",), (), ("Shaft 10",)], []),
        (
            "work-breakdown.csv",
            [(), ("1.1",), ("1.1", "1.2"), ("2.1",)],
            [("2.1", Lag("1.1", 1)), ("2.1", Lag("1.2", 1))],
        ),
    ],
)
def test_links_and_lags_reach_the_tasks_that_are_meant(name, links, lags):
    tasks = read(name)[0].tasks
    assert [task.predecessors for task in tasks] == links
    assert [(task.id, lag) for task in tasks for lag in task.lags] == lags
