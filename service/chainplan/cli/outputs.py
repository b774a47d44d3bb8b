"""JSON on standard output, and the files that --report and --export write."""

import json
import re
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from google.protobuf.message import Message

from chainplan.formats.disk import disk_error, write_bytes
from chainplan.formats.json_text import to_document
from chainplan.formats.terminal.screen import Screen
from chainplan.model.errors import invalid
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem

# JSON escapes the lower control characters by itself; terminals obey these too.
_UPPER_CONTROLS = re.compile("[\x7f-\x9f]")


def print_json(document: object, *, one_line: bool = False) -> None:
    """Indented for a person, and in ASCII unless the output is UTF-8, so that it is valid JSON everywhere."""
    is_utf8 = (sys.stdout.encoding or "").lower().replace("-", "") == "utf8"
    indent = 2 if sys.stdout.isatty() and not one_line else None
    text = json.dumps(document, ensure_ascii=not is_utf8, indent=indent)
    print(_UPPER_CONTROLS.sub(lambda match: f"\\u{ord(match.group()):04x}", text), flush=True)


def print_message(message: Message, *, one_line: bool = False) -> None:
    print_json(to_document(message), one_line=one_line)


def print_messages(key: str, messages: Iterable[Message]) -> None:
    print_json({key: [to_document(message) for message in messages]})


@dataclass(frozen=True)
class PlanFiles:
    report: Path | None = None
    export: Path | None = None

    def check(self, problem: Problem | None = None, sources: Iterable[Path | None] = ()) -> None:
        """Refuses now what would fail, or destroy an input, after the search."""
        if self.export is not None:
            from chainplan.formats.export import check_export

            check_export(self.export, problem)
        if self.report and self.export and self.report.resolve() == self.export.resolve():
            raise invalid(str(self.report), "cannot be both the report and the export")
        inputs = [source for source in sources if source is not None and source.exists()]
        if self.report is not None and self.report.is_dir():
            raise invalid(str(self.report), "is a folder; name a file")
        for path in filter(None, (self.report, self.export)):
            _check_writable(path, inputs)

    def write(self, problem: Problem, plan_set: PlanSet, plan: Plan | None) -> None:
        """One file's failure does not keep the other from being written."""
        try:
            if self.export is not None:
                _write_export(self.export, problem, plan_set, plan)
        finally:
            if self.report is not None:
                _write_report(self.report, problem, plan_set, plan)


def note(text: str) -> None:
    """On standard error, where it does not mix with JSON."""
    Screen(sys.stderr).line(text)


def _write_report(path: Path, problem: Problem, plan_set: PlanSet, plan: Plan | None) -> None:
    from chainplan.web.report import render_report

    write_bytes(path, render_report(problem, plan_set, plan).encode())
    note(f"Wrote {path}")


def _write_export(path: Path, problem: Problem, plan_set: PlanSet, plan: Plan | None) -> None:
    from chainplan.formats.export import export_plans

    if plan is None:
        note(f"Did not write {path}: there is no plan to export.")
        return
    export_plans(problem, plan_set, plan, path)
    note(f"Wrote {path}")


def _check_writable(path: Path, inputs: list[Path]) -> None:
    try:
        if path.exists() and any(path.samefile(source) or path.parent.samefile(source) for source in inputs):
            raise invalid(str(path), "is an input of this command; choose another name")
        if path.is_file() or path.is_dir() or not path.exists():
            # Missing folders are made when the file is written.
            folders = [path] if path.is_dir() else path.resolve().parents
            tempfile.TemporaryFile(dir=next(folder for folder in folders if folder.exists())).close()
    except OSError as error:
        raise disk_error(path, "written", error) from None
