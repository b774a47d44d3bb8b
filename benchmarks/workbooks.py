"""Processor time to write and read a large synthetic workbook, and to pass over a long sheet.

python -m benchmarks.workbooks [TASKS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from chainplan import Enterprise, Offer, Problem, Task, read_problem, write_problem
from chainplan.formats.tables.sheets import Page
from chainplan.formats.tables.xlsx_writer import workbook_bytes


def synthetic_problem(count: int) -> Problem:
    def task(index: int) -> Task:
        offers = (Offer(f"E{(index + bid) % 50}", 1 + index % 7 + bid / 2, 100.25 + index % 900) for bid in range(3))
        return Task(f"T{index}", predecessors=(f"T{index - 1}",) if index % 10 else (), offers=tuple(offers))

    return Problem(enterprises=tuple(Enterprise(f"E{it}") for it in range(50)), tasks=tuple(map(task, range(count))))


def measure(label: str, work: Callable[[], object]) -> None:
    began = time.process_time()
    work()
    print(f"{label}: {time.process_time() - began:.2f} s", flush=True)


def main(count: int) -> None:
    problem = synthetic_problem(count)
    log = Page("Log", list("abcdefghijklmnopqrst"), [[row * column for column in range(20)] for row in range(count)])
    offers = Page("Offers", ["Task", "Enterprise", "Duration", "Cost"], [["a", "A", 1, 2]])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.xlsx"
        measure(f"Write {count:,} tasks with three offers each", lambda: write_problem(problem, path))
        measure("Read them", lambda: read_problem(path))
        path.write_bytes(workbook_bytes([log, offers]))
        measure(f"Read one offer beside an unrelated sheet of {20 * count:,} cells", lambda: read_problem(path))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50_000)
