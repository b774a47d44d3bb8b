"""The table of commands."""

from typing import Annotated

import typer

from chainplan.cli.failures import ReportingGroup

app = typer.Typer(
    name="chainplan",
    cls=ReportingGroup,
    no_args_is_help=True,
    add_completion=False,
    # Rich's help takes longer to import than everything else together.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 success, 1 failure of the service or connection, 2 bad input, 3 no on-time plan.",
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"chainplan {version('chainplan')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Plan production chains across enterprises, trading cost against time, and keep the plans current."""


def main() -> None:
    app(prog_name="chainplan")
