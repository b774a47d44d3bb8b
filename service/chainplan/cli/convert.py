"""The commands that write problem files."""

import shlex
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.reading import ReadingOptions
from chainplan.formats.tables import Language
from chainplan.model.errors import invalid

_Target = typer.Argument(metavar="OUT", help="A .json or .xlsx file, or a folder (no ending) for CSV files.")
_Headings = Annotated[Language, typer.Option(help="The language of the tables' headings. Both are read, and German.")]


@with_option_groups
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="JSON, a workbook, or CSV files; - for standard input.")],
    target: Annotated[Path, _Target],
    language: _Headings = Language.EN,
    *,
    reading: ReadingOptions,
) -> None:
    """Check a problem, and write it as JSON, a workbook or CSV files."""
    from chainplan.cli.inputs import read_problem
    from chainplan.cli.outputs import note
    from chainplan.formats.files import write_problem

    if source.exists() and target.exists() and source.samefile(target):
        raise invalid(str(target), "is the input too, and would lose its notes and layout; choose another name")
    # A problem that is meant to become a chain may have calendars and no start time yet.
    problem = read_problem(source, reading, datetime.now(UTC))
    write_problem(problem, target, language=language)
    note(f"Wrote {target}")


def init(
    target: Annotated[Path, _Target] = Path("problem.xlsx"),
    language: _Headings = Language.EN,
    force: Annotated[bool, typer.Option("--force", help="Replace OUT if it exists.")] = False,
) -> None:
    """Write a filled-in example to edit (by default problem.xlsx)."""
    from chainplan.cli.outputs import note
    from chainplan.formats.files import write_problem
    from chainplan.formats.tables.example import example_notes, example_problem

    if not force and (any(target.iterdir()) if target.is_dir() else target.exists()):
        raise invalid(str(target), "exists already; choose another name, or replace it with --force")
    write_problem(
        example_problem(language, datetime.now(UTC).date()), target, language=language, notes=example_notes(language)
    )
    note(f"Wrote {target}. Edit it, then run: chainplan solve {shlex.quote(str(target))}")
