"""The table of commands."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from chainplan.cli import chain, chain_history, chain_plans, chain_remedies, event, pool, pool_rebalance
from chainplan.cli.backup import backup, restore, verify
from chainplan.cli.convert import convert, init
from chainplan.cli.failures import ReportingGroup
from chainplan.cli.serve import compile_engine, serve
from chainplan.cli.solve import solve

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


app.command()(solve)
app.command()(serve)
app.command("compile")(compile_engine)
app.command()(init)
app.command()(convert)
app.command()(backup)
app.command()(restore)
app.command()(verify)

chain_app = typer.Typer(no_args_is_help=True, help="Work with the chains of a running service.")
chain_app.command()(chain.create)
chain_app.command()(chain.get)
chain_app.command("list")(chain.list_chains)
chain_app.command()(chain.update)
chain_app.command()(chain.delete)
chain_app.command()(chain_plans.plan)
chain_app.command()(chain_plans.commit)
chain_app.command()(chain_plans.export)
chain_app.command()(chain_plans.what_if)
chain_app.command()(chain_plans.exposure)
chain_app.command()(chain_remedies.remedies)
chain_app.command()(chain_history.watch)
chain_app.command()(chain_history.history)
app.add_typer(chain_app, name="chain")

pool_app = typer.Typer(no_args_is_help=True, help="Work with chains that share their enterprises.")
pool_app.command("list")(pool.list_pools)
pool_app.command()(pool.get)
pool_app.command()(pool.quote)
pool_app.command()(pool_rebalance.rebalance)
pool_app.command()(pool_rebalance.what_if)
pool_app.command()(pool_rebalance.exposure)
app.add_typer(pool_app, name="pool")

event_app = typer.Typer(no_args_is_help=True, help="Tell a running service what happened.")
event_app.command()(event.send)
event_app.command("list")(event.list_events)
app.add_typer(event_app, name="event")


def main() -> None:
    # gRPC's core would log a failed connection on top of our own message.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # Python's last collection, over all that Numba made, would only delay the prompt.
    atexit.register(gc.freeze)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # started with that stream closed
            setattr(sys, name, open(os.devnull, mode))  # noqa: PTH123, SIM115
    app(prog_name="chainplan")
