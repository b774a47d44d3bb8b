"""`chainplan pool rebalance|what-if|exposure`: searches of all a pool's orders at once."""

from typing import Annotated

from typer import Option

from chainplan.cli import options
from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, TotalTimeLimit
from chainplan.cli.pool import PoolId


@with_option_groups
def rebalance(
    pool_id: PoolId,
    *,
    commit: Annotated[bool, Option("--commit", help="Put the plans in force, for all chains or for none.")] = False,
    rebalance_id: Annotated[
        str, Option("--id", metavar="ID", help="With --commit: exactly the rebalance that a preview showed.")
    ] = "",
    time_limit: TotalTimeLimit = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Plan all of a pool's unstarted work as one, and show each order's date and cost before and after.

    It seeks the least lateness, higher priorities first, then few changes and low cost. Without --commit, nothing
    is stored.
    """
    from chainplan.cli.outputs import print_message
    from chainplan.formats.terminal.rebalance import show_rebalance
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.errors import invalid

    if rebalance_id and not commit:
        raise invalid("--id", "names the rebalance to commit, so it needs --commit")
    with connection.connect() as client:
        if commit:
            result = client.commit_rebalance(pool_id, rebalance_id, time_limit=time_limit, assignments=as_json)
        else:
            result = client.preview_rebalance(pool_id, time_limit=time_limit, assignments=as_json)
    if as_json:
        return print_message(result)
    screen = Screen()
    show_rebalance(screen, f"Pool {pool_id} is rebalanced:" if commit else f"Pool {pool_id}, if rebalanced:", result)
    if not commit and result.has_changes:
        screen.line()
        limit = "" if time_limit is None else f" --time-limit {time_limit:g}"
        screen.line(f"To commit it: chainplan pool rebalance {pool_id} --commit --id {result.id}{limit}", "dim")


@with_option_groups
def what_if(
    pool_id: PoolId,
    file: options.EventFile,
    *,
    time_limit: TotalTimeLimit = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Show what events would do to all of a pool's orders, and store nothing.

    The pool is rebalanced without the events and with them. They need no id or source, and may lie in the future.
    """
    from chainplan.cli.event_files import read_events
    from chainplan.cli.outputs import print_message
    from chainplan.formats.terminal.rebalance import show_rebalance
    from chainplan.formats.terminal.screen import Screen

    events = read_events(file, hypothetical=True)
    with connection.connect() as client:
        result = client.what_if_pool(pool_id, events, time_limit=time_limit, assignments=as_json)
    print_message(result) if as_json else show_rebalance(Screen(), f"Pool {pool_id}, with the events:", result)


@with_option_groups
def exposure(
    pool_id: PoolId, *, time_limit: TotalTimeLimit = None, as_json: AsJson = False, connection: ConnectionOptions
) -> None:
    """Show what losing each enterprise would do to all of a pool's orders, worst first."""
    from chainplan.cli.outputs import print_messages
    from chainplan.formats.terminal.rebalance import show_pool_exposures
    from chainplan.formats.terminal.screen import Screen

    with connection.connect() as client:
        exposures = client.analyze_pool_exposure(pool_id, time_limit=time_limit)
    if as_json:
        print_messages("exposures", exposures)
    elif exposures:
        show_pool_exposures(Screen(), exposures)
    else:
        Screen().line(f"No planned work of pool {pool_id} is left to lose.")
