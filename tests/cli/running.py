"""Ways to run the command: in this process, which is quick, or as a process of its own."""

import json
import sys

from typer.testing import CliRunner

from chainplan.cli.main import app
from tests.support.events import outage
from tests.support.problems import PROBLEMS, ROOT

PROCESS = [sys.executable, "-m", "chainplan"]
DIESEL = PROBLEMS / "diesel-engine.json"
GEARBOX = ROOT / "examples" / "gearbox.json"


def run(*arguments, status=0, **keywords):
    """An exception that would have been a traceback is raised here."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **keywords)
    assert result.exit_code == status, result.output
    return result


def run_json(*arguments, **keywords):
    return json.loads(run(*arguments, "--json", **keywords).stdout)


def saved(folder, document, name="problem.json"):
    path = folder / name
    path.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")
    return path


def front(plan_set):
    return [(plan["makespan"], plan["cost"]) for plan in plan_set["plans"]]


def recommended(plan_set):
    plans = [*plan_set["plans"], plan_set.get("leastChange")]
    return next(plan for plan in plans if plan and plan["id"] == plan_set["recommendedPlanId"])


def slow_one_closes(chain):
    return outage(f"{chain}-slow", 0, reason="flood")
