"""`chainplan serve` and `chainplan compile`."""

import os
import time
from typing import Annotated

import typer

from chainplan.cli.option_groups import with_option_groups
from chainplan.model.errors import UnavailableError
from chainplan.server.settings import ServerSettings


@with_option_groups
def serve(settings: ServerSettings) -> None:
    """Run the service: gRPC, the dashboard, metrics, and re-planning on events.

    It stops on Ctrl-C or SIGTERM. A secret never goes on the command line: name a file, or set CHAINPLAN_WRITE_TOKENS,
    CHAINPLAN_READ_TOKENS, CHAINPLAN_NATS_PASSWORD or CHAINPLAN_NATS_TOKEN.
    """
    if os.name != "posix":
        raise UnavailableError("the service needs a Unix system; on Windows, run it under WSL or in a container")
    from chainplan.server.process import run

    run(settings)


def compile_engine(
    quiet: Annotated[bool, typer.Option("--quiet", help="Say nothing when it is compiled already.")] = False,
) -> None:
    """Compile the search engine now, so that the first solve need not.

    The result is kept in CHAINPLAN_CACHE_DIR, or else in the user's cache folder.
    """
    from chainplan import planning, rebalancing

    if planning.is_compiled() and rebalancing.is_compiled():
        if not quiet:
            typer.echo("The search engine is compiled already.", err=True)
        return
    typer.echo("Compiling the search engine. This takes about a minute, and is needed only once.", err=True)
    began = time.monotonic()
    planning.warm_up()
    rebalancing.warm_up()
    typer.echo(f"Compiled in {time.monotonic() - began:.0f} s.", err=True)
