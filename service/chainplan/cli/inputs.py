"""Reads what a command is given. The path - stands for standard input."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from chainplan.formats import disk, files
from chainplan.formats.terminal.screen import Screen
from chainplan.model import limits
from chainplan.model.errors import InvalidInputError, Violation
from chainplan.model.problem import Problem

STANDARD_INPUT = Path("-")


def read_bytes(path: Path) -> bytes:
    if path != STANDARD_INPUT:
        return disk.read_bytes(path)
    data = sys.stdin.buffer.read(limits.MAX_FILE_BYTES + 1)
    disk.check_size(_name(path), len(data))
    return data


def read_problem(path: Path, default_start: datetime | None = None) -> Problem:
    with faults_in(path):
        if path == STANDARD_INPUT:
            return files.read_problem_bytes(_name(path), read_bytes(path), default_start, _warn)
        return files.read_problem(path, default_start=default_start, on_warning=_warn)


@contextmanager
def faults_in(path: Path) -> Iterator[None]:
    """Adds the file's name to faults that lack it, since a command may read several."""
    name = _name(path)
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(
            item if item.field.startswith(name) else Violation(name, str(item)) for item in error.violations
        ) from None


def _name(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def _warn(text: str) -> None:
    Screen(sys.stderr).labelled("Warning:", text, "bold yellow")
