"""Problems as files: JSON, a workbook, or a folder of CSV files."""

from datetime import datetime
from pathlib import Path

from chainplan.formats.disk import read_bytes, write_bytes
from chainplan.formats.problems import problem_from_json, problem_to_json
from chainplan.model.problem import Problem


def read_problem(path: str | Path, default_start: datetime | None = None) -> Problem:
    """A valid problem, or InvalidInputError with every fault. See `problem_from_message` for `default_start`."""
    return read_problem_bytes(str(path), read_bytes(Path(path)), default_start)


def read_problem_bytes(filename: str, data: bytes, default_start: datetime | None = None) -> Problem:
    """As `read_problem`, for an upload or standard input."""
    return problem_from_json(data, default_start)


def write_problem(problem: Problem, path: str | Path) -> None:
    write_bytes(Path(path), problem_to_json(problem).encode())
