"""Plans for other people and systems: a workbook, CSV, or an ISA-95 B2MML schedule."""

from enum import StrEnum, auto
from pathlib import Path

from chainplan.formats.disk import write_bytes
from chainplan.model.errors import invalid
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem


class ExportKind(StrEnum):
    XLSX = auto()
    CSV = auto()
    B2MML = auto()

    @property
    def suffix(self) -> str:
        return ".xml" if self is ExportKind.B2MML else f".{self}"

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES[self]


_MEDIA_TYPES = {
    ExportKind.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ExportKind.CSV: "text/csv",
    ExportKind.B2MML: "application/xml",
}


def check_export(path: str | Path, problem: Problem | None = None) -> ExportKind:
    """The kind that the path's ending asks for. Call it before a long solve, to fail early."""
    suffix = ".csv" if _is_folder(path) else Path(path).suffix.lower()
    kind = next((kind for kind in ExportKind if suffix in (kind.suffix, f".{kind}")), None)
    if kind is None:
        raise invalid(str(path), "an export must end in .xlsx, .csv or .xml (B2MML), or be a folder for CSV files")
    if problem is not None:
        _check_dates(kind, problem)
    return kind


def export_plans(problem: Problem, plan_set: PlanSet, plan: Plan, path: str | Path) -> None:
    """A .csv file gets the schedule. A folder, or a path with no ending, gets the front and the shipments too."""
    kind = check_export(path, problem)
    if not _is_folder(path):
        write_bytes(Path(path), export_bytes(problem, plan_set, plan, kind))
        return
    from chainplan.formats.export.dated_plan import DatedPlan
    from chainplan.formats.export.pages import PlanPages
    from chainplan.formats.tables.bundles import write_folder

    pages = PlanPages(DatedPlan(problem, plan_set, plan), for_people=False)
    write_folder([pages.front(), pages.schedule(), pages.shipments()], Path(path))


def export_bytes(problem: Problem, plan_set: PlanSet, plan: Plan, kind: ExportKind | str) -> bytes:
    from chainplan.formats.export import b2mml, dated_plan, pages, work_lists
    from chainplan.formats.tables.csv_files import csv_bytes

    if kind not in tuple(ExportKind):
        raise invalid("format", f"must be one of {', '.join(ExportKind)}")
    _check_dates(ExportKind(kind), problem)
    dated = dated_plan.DatedPlan(problem, plan_set, plan)
    if kind == ExportKind.B2MML:
        return b2mml.operations_schedule(dated)
    if kind == ExportKind.CSV:
        return csv_bytes(pages.PlanPages(dated, for_people=False).schedule())
    from chainplan.formats.tables.xlsx_writer import workbook_bytes

    tables = pages.PlanPages(dated, for_people=True)
    lists = map(tables.work_list, work_lists.work_lists(dated))
    return workbook_bytes([tables.front(), tables.schedule(), tables.shipments(), *tables.warnings(), *lists])


def _is_folder(path: str | Path) -> bool:
    return not Path(path).suffix or Path(path).is_dir()


def _check_dates(kind: ExportKind, problem: Problem) -> None:
    if kind is ExportKind.B2MML and problem.start_time is None:
        raise invalid(
            "startTime", "is needed for a B2MML export, which holds real dates; give the problem a start time"
        )
