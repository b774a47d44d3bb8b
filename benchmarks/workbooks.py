"""Processor time to write and read a large synthetic workbook, and to pass over a long sheet."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.report import is_quick, publish, table
from chainplan import Enterprise, Offer, Problem, Task, read_problem, write_problem
from chainplan.formats.tables.sheets import Page
from chainplan.formats.tables.xlsx_writer import workbook_bytes


def synthetic_problem(count: int) -> Problem:
    def task(index: int) -> Task:
        offers = (Offer(f"E{(index + bid) % 50}", 1 + index % 7 + bid / 2, 100.25 + index % 900) for bid in range(3))
        return Task(f"T{index}", predecessors=(f"T{index - 1}",) if index % 10 else (), offers=tuple(offers))

    return Problem(enterprises=tuple(Enterprise(f"E{it}") for it in range(50)), tasks=tuple(map(task, range(count))))


def measure(label: str, work: Callable[[], object], expected: object = None) -> tuple[str, str]:
    began = time.process_time()
    result = work()
    seconds = time.process_time() - began
    if result != expected:
        raise SystemExit(f"{label}: the result is wrong")
    return label, f"{seconds:.2f}"


def main() -> None:
    count = 500 if is_quick() else 50_000
    problem = synthetic_problem(count)
    log = Page("Log", list("abcdefghijklmnopqrst"), [[row * column for column in range(20)] for row in range(count)])
    offers = Page("Offers", ["Task", "Enterprise", "Duration", "Cost"], [["T0", "E0", 1, 2]])
    with tempfile.TemporaryDirectory() as folder:
        path, mixed = Path(folder) / "problem.xlsx", Path(folder) / "mixed.xlsx"
        mixed.write_bytes(workbook_bytes([log, offers]))
        beside = f"Read one offer beside an unrelated sheet of {20 * count:,} numbers"
        rows = [
            measure(f"Write {count:,} tasks with three offers each", lambda: write_problem(problem, path)),
            measure("Read them", lambda: read_problem(path), problem),
            measure(beside, lambda: len(read_problem(mixed).tasks), 1),
        ]
    publish("workbooks", table(["Workbook", "Processor time, s"], rows))


if __name__ == "__main__":
    main()
