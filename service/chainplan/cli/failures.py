"""The one place where failures become messages and exit statuses."""

import os
import sys
from enum import IntEnum
from typing import Any

import typer
from typer.core import TyperGroup

from chainplan.model import errors


class ExitStatus(IntEnum):
    FAILURE = 1
    BAD_INPUT = 2
    LATE = 3
    # What a shell reports for a program ended by SIGINT and by SIGPIPE.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


_BAD_INPUT_ERRORS = (
    errors.InvalidInputError,
    errors.NotFoundError,
    errors.AlreadyExistsError,
    errors.StaleRevisionError,
    errors.PreconditionError,
)


class ReportingGroup(TyperGroup):
    """Runs a command, and reports the model's errors and the operating system's without a traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            _discard_output()
            raise typer.Exit(ExitStatus.PIPE_CLOSED) from None
        except errors.ChainplanError as error:
            report(str(error))
            is_bad_input = isinstance(error, _BAD_INPUT_ERRORS)
            raise typer.Exit(ExitStatus.BAD_INPUT if is_bad_input else ExitStatus.FAILURE) from None
        except UnicodeEncodeError as error:
            # Python lets undecodable arguments through, and they fail only on their way into a message.
            report(f"{error.object[:80]!r} is not valid {error.encoding} text")
            raise typer.Exit(ExitStatus.BAD_INPUT) from None
        except OSError as error:
            report(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
            _discard_output()
            raise typer.Exit(ExitStatus.FAILURE) from None


def report(message: str) -> None:
    from chainplan.formats.terminal.screen import Screen

    screen = Screen(sys.stderr)
    lines = message.split("\n")
    if len(lines) == 1:
        screen.labelled("Error:", message, "bold red")
        return
    screen.line("Error:", "bold red")
    for line in lines:
        screen.item(line)


def _discard_output() -> None:
    """Otherwise Python tries once more at exit to write what is buffered, and complains."""
    if (stdout := sys.__stdout__) is not None and stdout is sys.stdout:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())
