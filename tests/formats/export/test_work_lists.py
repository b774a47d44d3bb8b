"""What each enterprise is told about a plan, and what it is not told."""

import io
import zipfile
from dataclasses import replace
from datetime import timedelta

import openpyxl
import pytest

from chainplan import planning
from chainplan.formats.export import ExportKind
from chainplan.formats.export.dated_plan import DatedPlan
from chainplan.formats.export.work_list_files import KINDS, work_list_bytes, work_lists_zip
from chainplan.formats.export.work_lists import work_lists
from tests.support.problems import as_problem, document, task

START = "2027-03-01T00:00:00Z"


def at(enterprise, start):
    return {"committed": {"enterprise": enterprise, "start": start}}


def order(*more, mill):
    """Committed with the milling at `old`, which now only `mill` offers."""
    return as_problem(
        document(
            task("cast", offers={"foundry": (2, 7771)}, **at("foundry", 0)),
            task("mill", "cast", offers={mill: (3 if mill == "old" else 4, 7772)}, **at("old", 2)),
            task("paint", "mill", offers={"shop": (1, 7773)}, **at("shop", 5)),
            *more,
            enterprises=[{"id": "old"}, {"id": "rival", "name": "Rival Ltd"}],
            defaultRoute={"cost": 7774},
            startTime=START,
        )
    )


def dated(problem):
    plan_set = planning.solve(problem)
    return DatedPlan(problem, plan_set, plan_set.plans[0])


def changes(lists):
    return {work.enterprise.id: [(item.task.id, item.change) for item in work.items] for work in lists}


@pytest.fixture(scope="module")
def moved():
    return dated(order(mill="rival"))


def test_a_reassignment_reaches_both_enterprises_and_their_neighbours(moved):
    assert changes(work_lists(moved)) == {
        "foundry": [("cast", "The output for mill now goes to Rival Ltd.")],
        "old": [("mill", "Withdrawn.")],
        "rival": [("mill", "New.")],
        "shop": [("paint", "Starts 1 day later. mill now comes from Rival Ltd.")],
    }


def test_work_that_was_cancelled_since_is_listed(moved):
    earlier = order(task("pack", offers={"packer": (1, 1)}, **at("packer", 0)), mill="old")
    assert changes(work_lists(moved, earlier))["packer"] == [("pack", "Cancelled.")]


def test_an_earlier_origin_is_no_change():
    problem = order(mill="old")
    later = [replace(item, committed=replace(item.committed, start=item.committed.start + 1)) for item in problem.tasks]
    earlier = replace(problem, start_time=problem.start_time - timedelta(days=1), tasks=tuple(later))
    assert {item.change for work in work_lists(dated(problem), earlier) for item in work.items} == {""}


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_holds_no_price_and_does_not_name_who_took_the_work(moved, kind):
    def text(work):
        data = work_list_bytes(moved, work, kind)
        if kind is ExportKind.CSV:
            return data.decode()
        return str([list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(data))])

    texts = {work.enterprise.id: text(work) for work in work_lists(moved)}

    assert "Withdrawn." in texts["old"]
    assert "rival" not in texts["old"].lower()
    assert "777" not in "".join(texts.values())


def test_ids_that_are_no_file_names_get_one_each():
    plan = dated(as_problem(document(*(task(name, offers={name: (1, 1)}) for name in ("../a", "..\\A", "铸造")))))
    archive = zipfile.ZipFile(io.BytesIO(work_lists_zip(plan, work_lists(plan), ExportKind.CSV)))
    assert archive.namelist() == ["work-_a.csv", "work-_A (2).csv", "work-铸造.csv"]
