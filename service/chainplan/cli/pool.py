"""`chainplan pool list|get|quote`: chains that share their enterprises."""

from datetime import UTC, datetime
from typing import Annotated

from typer import Argument

from chainplan.cli import options
from chainplan.cli.choice import ChoiceOptions
from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, SearchOptions
from chainplan.cli.reading import ReadingOptions
from chainplan.model.options import SolveOptions

PoolId = Annotated[str, Argument(metavar="POOL", help="The pool's id.")]


@with_option_groups
def list_pools(*, as_json: AsJson = False, connection: ConnectionOptions) -> None:
    """List the pools and how they stand."""
    from chainplan.cli.outputs import print_messages
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.pools import show_pools
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.pool import PoolSummary

    with connection.connect() as client:
        pools = client.list_pools()
    if as_json:
        print_messages("pools", pools)
    elif pools:
        show_pools(Screen(), [from_message(pool, PoolSummary) for pool in pools])
    else:
        Screen().line("There are no pools. Start one with: chainplan chain create ID FILE --pool POOL")


@with_option_groups
def get(pool_id: PoolId, *, as_json: AsJson = False, connection: ConnectionOptions) -> None:
    """Show a pool's chains, each enterprise's load, and the conflicts.

    With --json, print every booking too.
    """
    from chainplan.cli.outputs import print_message
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.pools import show_pool
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.pool import Pool

    with connection.connect() as client:
        pool = client.get_pool(pool_id)
    print_message(pool) if as_json else show_pool(Screen(), from_message(pool, Pool))


@with_option_groups
def quote(
    pool_id: PoolId,
    file: options.ProblemFile,
    *,
    priority: options.Priority = None,
    reading: ReadingOptions,
    search: SearchOptions,
    choice: ChoiceOptions,
    show_all: options.ShowAll = False,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Say what can be promised for a new order, and at what price.

    The order is planned against the pool's present bookings. Nothing is stored, and no slot is held.
    """
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.inputs import read_problem
    from chainplan.cli.outputs import print_json
    from chainplan.formats.messages import to_message
    from chainplan.formats.problems import problem_to_message
    from chainplan.v1 import chain_pb2, plan_pb2

    chosen = to_message(search.over(SolveOptions()), plan_pb2.SolveOptions)
    problem = problem_to_message(read_problem(file, reading, datetime.now(UTC)))
    with connection.connect() as client:
        answer = client.quote(pool_id, problem, chain_pb2.ChainSettings(options=chosen, priority=priority or 0))
        chain = FetchedChain(client, chain_pb2.Chain(problem=answer.problem, plan_set=answer.plan_set))
        plan = choice.pick(chain.problem, chain.plan_set) if chain.plan_set.plans else None
        if as_json:
            document = chain.document()
            return print_json({key: document[key] for key in ("problem", "planSet")} | choice.document(plan))
        chain.show(plan, title=f"Quote in pool {pool_id}:", show_all=show_all)
