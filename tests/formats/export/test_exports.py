"""Exports of a plan that is small enough to check by hand."""

import csv
import io
from dataclasses import replace
from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from chainplan.formats.export import check_export, export_bytes, export_plans
from chainplan.formats.export.b2mml import NAMESPACE
from chainplan.model.errors import InvalidInputError
from chainplan.model.plan import Plan, PlanSet, Status
from tests.support.plant import planned_plant
from tests.support.problems import as_problem, document, task

MILL = "铸造/mill: " + "x" * 30
START = "2027-03-01T00:00:00Z"
ALL_WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def solved(**fields):
    """`=1+1` is finished at the mill; after a day on the road, B runs at `schedule`, or slowly at the mill."""
    problem = as_problem(
        document(
            task("=1+1", offers={MILL: (2, 0.1)}, actual={"enterprise": MILL, "end": 2}) | {"name": "<b>&\x01"},
            task("B", "=1+1", offers={"schedule": (1.5, 40), MILL: (9, 0.2)}) | {"name": "#REF!"},
            defaultRoute={"duration": 1, "cost": 5},
            now=2,
            currency="EUR",
            **fields,
        )
    )
    fast = Plan("fast", 4.5, 45.1, 0, np.array([0, 1], np.int32), np.array([0.0, 3]), np.array([2, 4.5]))
    cheap = Plan("cheap", 11, 0.1 + 0.2, 0, np.array([0, 0], np.int32), np.array([0.0, 2]), np.array([2.0, 11]))
    ids = {"task_ids": ("=1+1", "B"), "enterprise_ids": (MILL, "schedule")}
    return problem, PlanSet(status=Status.ON_TIME, plans=(fast, cheap), recommended_plan_id="cheap", **ids), fast


def sheets(**fields):
    return openpyxl.load_workbook(io.BytesIO(export_bytes(*solved(**fields), "xlsx")))


def test_the_workbook_holds_front_schedule_shipments_and_work_lists():
    book = sheets()
    assert book.sheetnames == ["Front", "Schedule", "Shipments", "铸造_mill_ " + "x" * 22, "schedule (2)"]
    assert list(book["Front"].values) == [
        ("Plan", "Makespan (days)", "Cost (EUR)", "Lateness (days)", "On time", "Note"),
        ("fast", 4.5, 45.1, 0, None, "scheduled here"),
        ("cheap", 11, 0.3, 0, None, "recommended"),
    ]
    assert list(book["Schedule"].values)[2] == ("B", "#REF!", "schedule", 3, 4.5, 1.5, 0, 40, "planned", "=1+1")
    assert list(book["Shipments"].values)[1:] == [("=1+1", "B", MILL, "schedule", 2, 3, 5)]
    assert list(book["schedule (2)"].values)[1:] == [("B", "#REF!", 3, 4.5, 1.5, "planned", f"=1+1 from {MILL}", None)]
    assert {sheet.freeze_panes for sheet in book} == {"B2"}


def test_the_workbook_passes_warnings_on():
    problem, plan_set, plan = solved()
    data = export_bytes(problem, replace(plan_set, warnings=("Goods wait.",)), plan, "xlsx")
    assert list(openpyxl.load_workbook(io.BytesIO(data))["Warnings"].values) == [("Warning",), ("Goods wait.",)]


def test_users_text_is_never_a_formula_or_an_error():
    assert {cell.data_type for sheet in sheets() for row in sheet.iter_rows() for cell in row} == {"s", "n"}


def test_a_work_list_is_in_its_enterprises_local_time():
    zones = {MILL: "Asia/Shanghai", "schedule": "Europe/Berlin"}
    sites = [{"id": name, "calendar": {"timeZone": zone, "workingDays": ALL_WEEK}} for name, zone in zones.items()]
    book = sheets(startTime=START, enterprises=sites)
    work_list, schedule = book["schedule (2)"], book["Schedule"]
    assert (work_list["C1"].value, schedule["D1"].value) == ("Start (Europe/Berlin)", "Start time (UTC)")
    assert work_list["C2"].value == datetime.fromisoformat("2027-03-04 01:00")
    assert schedule["D3"].value == datetime.fromisoformat("2027-03-04 00:00")


def test_csv_holds_the_schedule_with_formulas_defused():
    rows = list(csv.DictReader(io.StringIO(export_bytes(*solved(startTime=START), "csv").decode("utf-8-sig"))))
    assert [(row["Task"], row["End time"], row["End"], row["State"]) for row in rows] == [
        ("'=1+1", "2027-03-03T00:00:00+00:00", "2", "finished"),
        ("B", "2027-03-05T12:00:00+00:00", "4.5", "planned"),
    ]


def test_a_folder_gets_a_csv_file_for_each_table(tmp_path):
    export_plans(*solved(), tmp_path / "plan")
    assert sorted(path.name for path in (tmp_path / "plan").iterdir()) == ["front.csv", "schedule.csv", "shipments.csv"]


def tags(element):
    return " ".join(child.tag.removeprefix(f"{{{NAMESPACE}}}") for child in element)


def test_b2mml_elements_come_in_the_order_of_the_schema():
    root = ElementTree.fromstring(export_bytes(*solved(startTime=START), "b2mml"))
    assert root.tag == "{http://www.mesa.org/xml/B2MML}OperationsSchedule"
    assert tags(root) == "ID StartTime EndTime OperationsType" + " OperationsRequest" * 3
    _, work, transport = root.findall("{*}OperationsRequest")
    assert tags(work) == "ID StartTime EndTime HierarchyScope OperationsType SegmentRequirement"
    operation = "OperationsType ProcessSegmentID Duration OperationsDefinitionID OperationsSegmentID"
    assert tags(work[-1]) == (
        f"ID Description EarliestStartTime LatestEndTime HierarchyScope {operation} "
        "SegmentState SegmentParameter SegmentParameter EquipmentRequirement"
    )
    assert tags(transport[-1]) == f"ID EarliestStartTime LatestEndTime {operation}" + " SegmentParameter" * 5


def test_b2mml_says_where_and_when_each_task_and_shipment_runs():
    root = ElementTree.fromstring(export_bytes(*solved(startTime=START), "b2mml"))
    fields = ("ID", "EarliestStartTime", "Duration", "SegmentState", "EquipmentRequirement/{*}EquipmentID")
    assert [
        [item.findtext(f"{{*}}{name}") for name in fields] for item in root.iterfind(".//{*}SegmentRequirement")
    ] == [
        ["=1+1", START, "PT48H0M0S", "Completed", MILL],
        ["B", "2027-03-04T00:00:00Z", "PT36H0M0S", "Forecast", "schedule"],
        ["=1+1 -> B", "2027-03-03T00:00:00Z", "PT24H0M0S", None, None],
    ]


def test_an_export_that_cannot_be_made_is_refused_before_solving():
    problem = solved()[0]
    with pytest.raises(InvalidInputError, match="startTime: is needed for a B2MML export"):
        check_export("plan.XML", problem)
    with pytest.raises(InvalidInputError, match=r"plan\.pdf: an export must end in"):
        check_export("plan.pdf", problem)


def test_penalties_pins_and_lags_get_columns_where_they_are_used():
    book = openpyxl.load_workbook(io.BytesIO(export_bytes(*planned_plant(), "xlsx")))
    assert [row[-2:] for row in book["Front"].values] == [("Penalty (EUR)", "Sunk cost (EUR)"), (10, 7)]
    assert {row[0]: row[-2:] for row in book["Schedule"].values if any(row[-2:])} == {
        "Task": ("Pin", "Lags (days)"),
        "gears": ("frozen", None),
        "inspect": ("lifted", None),
        "machine": (None, "cast +3"),
        "audit": ("pinned", None),
    }


def test_b2mml_carries_lags_pins_and_whether_work_may_pause():
    root, names = ElementTree.fromstring(export_bytes(*planned_plant(startTime=START), "b2mml")), {"": NAMESPACE}
    parameters = {
        (segment.findtext("ID", None, names), *(it.findtext(tag, None, names) for tag in ("ID", "Value/ValueString")))
        for segment in root.iterfind(".//SegmentRequirement", names)
        for it in segment.iterfind("SegmentParameter", names)
    }
    assert parameters >= {
        ("machine", "Lag/cast", "PT72H0M0S"),
        ("cast", "Interruptible", "true"),
        ("audit", "Pin", "pinned"),
    }
