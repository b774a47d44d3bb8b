"""Reads what a command is given. The path - stands for standard input."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from chainplan.cli.reading import ReadingOptions
from chainplan.formats import disk, files
from chainplan.formats.json_text import dump_json, load_json
from chainplan.formats.tables.reading import Reading
from chainplan.formats.terminal.screen import Screen
from chainplan.model import limits
from chainplan.model.errors import InvalidInputError, Violation, invalid
from chainplan.model.problem import Problem

STANDARD_INPUT = Path("-")


def read_bytes(path: Path) -> bytes:
    if path != STANDARD_INPUT:
        return disk.read_bytes(path)
    data = sys.stdin.buffer.read(limits.MAX_FILE_BYTES + 1)
    disk.check_size(_name(path), len(data))
    return data


def read_problem(path: Path, options: ReadingOptions, default_start: datetime | None = None) -> Problem:
    """Says on standard error how tables were read."""
    mapping, reading = _mapping(options), Reading()
    saved = options.save_mapping
    if saved and (saved.suffix.lower() != ".json" or (saved.exists() and not _is_mapping(saved))):
        raise invalid(str(saved), "must be a new .json file, or a mapping file to replace")
    with faults_in(path):
        if path == STANDARD_INPUT:
            problem = files.read_problem_bytes(_name(path), read_bytes(path), default_start, _warn, mapping, reading)
        else:
            problem = files.read_problem_path(path, default_start, _warn, mapping, reading)
    screen = Screen(sys.stderr)
    for line in reading.lines(problem):
        screen.labelled("Read", line)
    if saved:
        disk.write_bytes(saved, (dump_json(mapping, indent=2) + "\n").encode())
        screen.line(f"Saved the mapping. Use it again with --mapping {shlex.quote(str(saved))}")
    return problem


def _mapping(options: ReadingOptions) -> dict[str, Any]:
    mapping = options.over(_read_mapping(options.mapping) if options.mapping else {})
    if mapping:
        _check_mapping(mapping)
    return mapping


def _read_mapping(path: Path) -> dict[str, Any]:
    with faults_in(path):
        document: dict[str, Any] = load_json(disk.read_bytes(path))
        _check_mapping(document)
    return document


def _check_mapping(document: object) -> None:
    from chainplan.formats.tables.mapping import mapping_from_document

    mapping_from_document(document)


def _is_mapping(path: Path) -> bool:
    try:
        _read_mapping(path)
    except InvalidInputError:
        return False
    return True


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
