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
    suffix = Path(path).suffix.lower()
    for kind in ExportKind:
        if suffix in (kind.suffix, f".{kind}"):
            return kind
    raise invalid(str(path), "an export must end in .xlsx, .csv or .xml (B2MML)")


def export_plans(problem: Problem, plan_set: PlanSet, plan: Plan, path: str | Path) -> None:
    write_bytes(Path(path), export_bytes(problem, plan_set, plan, check_export(path, problem)))


def export_bytes(problem: Problem, plan_set: PlanSet, plan: Plan, kind: ExportKind | str) -> bytes:
    raise NotImplementedError
