"""How long the command takes as a whole process: the first compile, help, and the diesel solve once compiled."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.report import ROOT, is_quick, publish, table

COMMAND = Path(sys.executable).with_name("chainplan")
DIESEL = ROOT / "examples" / "problems" / "diesel-engine.json"

Finished = subprocess.CompletedProcess[str]


def is_help(result: Finished) -> bool:
    return "solve" in result.stdout and "serve" in result.stdout


def is_known_front(result: Finished) -> bool:
    known = json.loads(DIESEL.with_suffix(".front.json").read_text(encoding="utf-8"))
    found = [(plan["makespan"], plan["cost"]) for plan in json.loads(result.stdout)["plans"]]
    return [(round(days, 4), round(cost, 4)) for days, cost in found] == [tuple(point) for point in known]


def is_announced_compile(result: Finished) -> bool:
    return "Compiling" in result.stderr and is_known_front(result)


def is_table(result: Finished) -> bool:
    return "15 plans" in result.stdout and "Compiling" not in result.stderr


def measure(title: str, arguments: list[str], check: Callable[[Finished], bool], runs: int) -> list[str]:
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        result = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)
        seconds.append(time.perf_counter() - began)
        if result.returncode or not check(result):
            sys.exit(f"{title}: wrong answer, exit status {result.returncode}\n{result.stderr}")
    median = statistics.median(seconds)
    return [title, str(runs), f"{median:.2f}", f"{max(seconds):.2f}"]


def main() -> None:
    runs, solve = 1 if is_quick() else 10, ["solve", str(DIESEL)]
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        if not is_quick():
            os.environ["CHAINPLAN_CACHE_DIR"] = cache
            rows.append(measure("First diesel `solve`, compiling", [*solve, "--json"], is_announced_compile, 1))
        rows.append(measure("Diesel `solve --json`", [*solve, "--json"], is_known_front, runs))
        rows.append(measure("Diesel `solve`, table and chart", solve, is_table, runs))
        rows.append(measure("`--help`", ["--help"], is_help, runs))
    publish("startup", table(["Whole process", "Runs", "Median, s", "Slowest, s"], rows))


if __name__ == "__main__":
    main()
