"""Runs the peers, and draws the figures, in their own environment: ortools needs an older protobuf than chainplan."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.generator import Document, Front
from benchmarks.report import IMAGES, ROOT, is_quick
from benchmarks.runs import THREADS, Case
from tests.support.checker import check, points_of

_PYTHON = ROOT / ".venv-peers" / "bin" / "python"


def require_peers() -> None:
    if not _PYTHON.exists():
        raise SystemExit("The peers and the plotting library are not installed. Run `make peers` first.")


def peer_fronts(peer: str, case: Case, limits: list[float]) -> tuple[str, list[Front]]:
    """The peer's name and version, and its checked front at each time limit."""
    answer = _call(peer, {"problem": case.document, "limits": limits, "threads": THREADS})
    for plan_set in answer["planSets"]:
        check(case.document, plan_set)
    return answer["name"], [points_of(plan_set) for plan_set in answer["planSets"]]


def improved_by_peer(case: Case, plan: Document, goal: str, limit: float) -> tuple[str, Document]:
    """CP-SAT's name and version, and the checked plan that it makes of one of ours."""
    answer = _call(
        "order_book", {"problem": case.document, "plan": plan, "goal": goal, "limit": limit, "threads": THREADS}
    )
    # The peer answers with one plan, and no least change beside it.
    tasks = [{key: value for key, value in task.items() if key != "committed"} for task in case.document["tasks"]]
    check(case.document | {"tasks": tasks}, answer["planSet"])
    return answer["name"], answer["planSet"]["plans"][0]


def draw(figure: str, data: Document) -> str:
    """Writes a figure of benchmarks/peers/figures.py, and returns its address as docs/benchmarks.md needs it."""
    folder = Path(tempfile.mkdtemp(prefix="chainplan-")) if is_quick() else IMAGES
    folder.mkdir(exist_ok=True)
    path = folder / f"{figure}.png"
    _call("figures", {"figure": figure, "path": str(path), "data": data})
    return str(path if is_quick() else path.relative_to(IMAGES.parent))


def _call(module: str, request: Document) -> Any:
    command = [str(_PYTHON), "-m", f"benchmarks.peers.{module}"]
    done = subprocess.run(command, input=json.dumps(request).encode(), stdout=subprocess.PIPE, cwd=ROOT, check=True)
    return json.loads(done.stdout or "null")
