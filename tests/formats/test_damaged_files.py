"""However a file is damaged, the answer is a valid problem or a message."""

import csv
import io
import json
import os
import random
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from chainplan.formats.files import read_problem_bytes
from chainplan.formats.problems import problem_to_json
from chainplan.formats.tables import Language
from chainplan.formats.tables.csv_files import csv_bytes
from chainplan.formats.tables.example import example_problem
from chainplan.formats.tables.problem_writer import problem_pages
from chainplan.formats.tables.schema import SETTINGS, TABLES
from chainplan.formats.tables.xlsx_writer import workbook_bytes
from chainplan.model.errors import InvalidInputError
from chainplan.model.problem import Actual, RecordedShipment
from chainplan.model.validation import validate
from tests.support.any_problem import AWKWARD
from tests.support.tables import parts, zipped

EXAMPLE = example_problem(Language.EN, date(2027, 3, 1))
FACTS = {
    "T1": {"actual": Actual("foundry", -8, 40)},
    "T2": {"shipments": (RecordedShipment("T1", "mill", 70, 40),), "pinned_start": 80},
    "T3": {"actual": Actual("mill", 8, remaining=20, as_of=30)},
}
TASKS = tuple(replace(task, **FACTS.get(task.id, {})) for task in EXAMPLE.tasks)
PROBLEM = replace(EXAMPLE, tasks=TASKS, now=40, sunk_cost=5, late_penalty=3)
PAGES = problem_pages(PROBLEM, Language.EN)
BOOK = workbook_bytes(PAGES)
LISTS = {f"{page.name}.csv": csv_bytes(page).decode("utf-8-sig") for page in PAGES}
MATRICES = {
    "durations.csv": "Task,Name,A,B\nT1,x,1,2\nT2,y,,3\n",
    "costs.csv": "Task,B,A\nT1,1,2\nT2,3,\n",
    "routes.csv": "From,A,,B,\n,Duration,Cost,Duration,Cost\nA,0,0,1,2\nB,closed,,,\n",
    "settings.csv": "Start time,Deadline\n2027-03-01,9\n",
}
NASTY = [
    *AWKWARD,
    *("", "0", "-1", "1e308", "1e999", "nan", "inf", "9" * 30, "1,234", "5%", "€3", "3 h", "1/2", "8:00"),
    *("²", "٣", "yes"),
    *("0001-01-01", "9999-12-31 24:00", "9999-12-31 23:00-12:00", "2027-03-28 02:30", "UTC+19", "Asia/Tokyo", "../x"),
    *("mon-sun", "0-24", "99-99", "Duration", "Enterprise", "Predecessors", "Setting", "Name", "closed", "Notes", "T1"),
    *('"\\ud800"', '""', "a" * 2000, "Now", "Closed since", "Actual end", "A cost", "XFD1048576", "s", "b", "d", "e"),
    *("3-4 weeks", "$900-1,100", "5 kEUR", "1.2万", "8 AT", "2 months", "W12", "T1FS+2 days", "3SS-1", "200 €/day"),
]
PLANNERS = {path.name: path.read_bytes() for path in sorted(Path(__file__).parent.glob("tables/planners/*.*"))}
COLUMNS = [column.title() for table in TABLES for column in table.columns]
HEADINGS = [
    "Task",
    "Supplier",
    "Duration",
    "Lead time",
    "Cost",
    "Price",
    "Qty",
    "Due",
    "Offers",
    "Offers!Cost",
    "Sheet1",
]
MAPPING_PARTS = {
    "tables": (["Sheet1", "Offers", "Tasks", "Routes", *PLANNERS], ["ignore", *(table.title() for table in TABLES)]),
    "columns": ([*HEADINGS, *COLUMNS], ["ignore", "Unit price", "Quantity", *COLUMNS]),
    "units": (HEADINGS, ["weeks", "h", "working days", "months", "USD", "kEUR", "万元", "%"]),
    "rates": (["USD", "EUR", "CNY", "$"], [0.9, 1, 1e-320, 1e11]),
    "settings": ([column.title() for column in SETTINGS.columns], ["EUR", ",", "hour", "DMY", 30, 0.5, -1, 1e14]),
}


def damaged_cells(chance):
    files = dict(chance.choice([LISTS, MATRICES, {"offers.csv": LISTS["Offers.csv"]}]))
    for name in chance.choices(list(files), k=chance.randint(1, 4)):
        rows = list(csv.reader(io.StringIO(files[name], newline=""))) or [[]]
        row = chance.choice(rows)
        at = chance.randint(0, len(row))
        row[at : at + chance.choice([0, 1, 1, 1, 9])] = chance.choices(NASTY, k=chance.choice([0, 1, 1, 1]))
        stream = io.StringIO()
        csv.writer(stream).writerows(row for row in rows if chance.random() > 0.03)
        files[name] = stream.getvalue()
    return "a.zip", zipped(files)


def damaged_xml(chance):
    files = parts(BOOK)
    name = chance.choice([name for name in files if re.search("sheet|workbook|styles|rels", name)])
    text = files[name].decode()
    for _ in range(chance.randint(1, 3)):
        start, end = chance.choice([match.span() for match in re.finditer('(?<==")[^"]*|(?<=>)[^<]+', text)])
        text = text[:start] + chance.choice(NASTY) + text[end:]
    return "a.xlsx", zipped(files | {name: text})


def damaged_values(chance):
    text = problem_to_json(PROBLEM)
    for _ in range(chance.randint(1, 3)):
        start, end = chance.choice([match.span() for match in re.finditer(r'(?<= )("[^"\\]*"|[0-9.]+)', text)])
        value = chance.choice([chance.choice(NASTY), chance.choice([None, True, 1e300, -1, [], {}, [[]], "\ud800"])])
        text = text[:start] + json.dumps(value) + text[end:]
    return "a.json", text.encode()


def damaged_bytes(chance):
    name, text = chance.choice([("a.csv", LISTS["Offers.csv"]), ("a.json", problem_to_json(PROBLEM)), ("a.xlsx", "")])
    data = bytearray(text.encode(chance.choice(["utf-8", "utf-16"])) if text else chance.choice([BOOK, zipped(LISTS)]))
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice([0, 1, 1, 50])] = chance.randbytes(chance.choice([0, 1, 1, 2]))
    return name, bytes(data)


def damaged_list(chance):
    name = chance.choice([name for name in PLANNERS if name.endswith(".csv")])
    parts = re.split("([,;\t\n])", PLANNERS[name].decode(errors="replace"))
    for _ in range(chance.randint(1, 3)):
        parts[chance.randrange(0, len(parts), 2)] = chance.choice([*NASTY, *COLUMNS])
    return name, "".join(parts).encode()


def odd_mapping(chance):
    def one_of(usual):
        return chance.choice(chance.choices([usual, NASTY, [None, True, 10**400, "\ud800", ()]], [12, 3, 1])[0])

    mapping = {}
    for part, (names, values) in chance.choices(list(MAPPING_PARTS.items()), k=chance.randint(1, 3)):
        mapping.setdefault(part, {})[one_of(names)] = one_of(values)
    name, data = chance.choice([*PLANNERS.items(), *[("a.xlsx", BOOK), ("a.zip", zipped(MATRICES))] * 4])
    return name, data, mapping


DAMAGES = [damaged_cells, damaged_xml, damaged_values, damaged_bytes, damaged_list, odd_mapping]


def test_the_files_are_sound_before_they_are_damaged():
    for name, data in (("a.xlsx", BOOK), ("a.zip", zipped(LISTS)), ("a.json", problem_to_json(PROBLEM).encode())):
        assert read_problem_bytes(name, data) == PROBLEM


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_gives_a_valid_problem_or_a_message(damage):
    for seed in range(150 * int(os.environ.get("CHAINPLAN_FUZZ", 1))):
        name, data, *mapping = damage(random.Random(seed))
        try:
            problem = read_problem_bytes(name, data, None, str.encode, *mapping)
        except InvalidInputError as error:
            assert str(error).encode()
        else:
            validate(problem)
