"""The front and the Gantt charts as one HTML file that needs no network, made of the dashboard's own modules."""

import base64
import hashlib
import html
import json
import re
from datetime import UTC, datetime
from pathlib import Path
from string import Template

from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem
from chainplan.web import STATIC
from chainplan.web.views import whole_view

# Keeps the file within what a mail server takes.
_MAX_ASSIGNMENTS = 50_000
_STYLE_SHEETS = ("base", "widgets", "workspace", "front", "gantt")
_SCRIPTS = (STATIC / "js").resolve()
_RELATIVE_IMPORT = re.compile(r'(?<= from ")\.[^"]+(?=";)')


def render_report(problem: Problem, plan_set: PlanSet, selected: Plan | None = None) -> str:
    """The report opens on `selected`, or else on the recommended plan."""
    view = whole_view(problem, plan_set, _MAX_ASSIGNMENTS, selected) | {"writeTime": datetime.now(UTC).isoformat()}
    styles = "".join(_read(STATIC / "css" / f"{name}.css") for name in _STYLE_SHEETS)
    entry = _SCRIPTS / "report.js"
    scripts = {
        "modules": _script_json({"imports": _modules_from(entry)}),
        "start": f'import "{_module_name(entry)}";',
    }
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src data: {' '.join(map(_csp_hash, scripts.values()))}"
    )
    return Template(_read(Path(__file__).with_name("report.html"))).substitute(
        scripts,
        policy=policy,
        styles=styles,
        title=html.escape(problem.name or "Plans"),
        logo=_data_url("image/svg+xml", _read(STATIC / "favicon.svg")),
        plans=_script_json(view),
        rows="".join(_plain_row(plan_set, plan) for plan in plan_set.plans),
        unit=html.escape(problem.time_unit),
        currency=html.escape(problem.currency),
    )


def _modules_from(entry: Path) -> dict[str, str]:
    """An import map that holds each module's source. Such a module has no folder, so its imports are made absolute."""
    modules: dict[str, str] = {}

    def add(path: Path) -> str:
        name = _module_name(path)
        if name not in modules:
            source = _RELATIVE_IMPORT.sub(lambda found: add((path.parent / found[0]).resolve()), _read(path))
            modules[name] = _data_url("text/javascript", source)
        return name

    add(entry)
    return modules


def _module_name(path: Path) -> str:
    return f"chainplan/{path.relative_to(_SCRIPTS).as_posix()}"


def _plain_row(plan_set: PlanSet, plan: Plan) -> str:
    """For the preview of a mail program, which runs no script."""
    note = "Recommended" if plan.id == plan_set.recommended_plan_id else ""
    cells = [*(f"{value:,.2f}" for value in (plan.makespan, plan.cost, plan.lateness)), note]
    return "<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"


def _script_json(document: object) -> str:
    """With no "<" left, users' text cannot end the script element."""
    return json.dumps(document, separators=(",", ":")).replace("<", "\\u003c")


def _csp_hash(script: str) -> str:
    """The source by which a content security policy admits one inline script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _data_url(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode()).decode()}"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
