"""`chainplan chain create|get|list|update|delete`: creating, reading and changing chains."""

from dataclasses import replace
from datetime import UTC, datetime
from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from chainplan.cli import options
from chainplan.cli.choice import ChoiceOptions
from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, ChainId, ExpectedRevision, RequestId, SearchOptions
from chainplan.cli.reading import ReadingOptions
from chainplan.model.errors import invalid
from chainplan.model.options import SolveOptions

if TYPE_CHECKING:
    from chainplan.v1 import chain_pb2
    from chainplan_client import Client

_AUTO_COMMIT_HELP = "Commit each revision's recommended plan, unless that gives up started or unreported work."


class ClockName(StrEnum):
    """The model's Clock, which cannot be imported without NumPy."""

    WALL = auto()
    EVENTS = auto()


@with_option_groups
def create(
    chain_id: ChainId,
    file: options.ProblemFile,
    *,
    clock: Annotated[
        ClockName, Option(case_sensitive=False, help="What moves the chain's now; events suits replay and simulation.")
    ] = ClockName.WALL,
    auto_commit: Annotated[bool, Option("--auto-commit", help=_AUTO_COMMIT_HELP)] = False,
    pool: options.PoolName = None,
    priority: options.Priority = None,
    search: SearchOptions,
    reading: ReadingOptions,
    request_id: RequestId = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Store a problem as a chain that the service keeps planned.

    The search options hold for every re-plan of the chain.
    """
    from chainplan.cli.inputs import read_problem
    from chainplan.formats.messages import to_message
    from chainplan.formats.problems import problem_to_message
    from chainplan.model.chain import ChainSettings, Clock
    from chainplan.v1 import chain_pb2

    chosen = ChainSettings(
        clock=Clock(clock),
        options=search.over(SolveOptions()),
        auto_commit=auto_commit,
        pool=pool,
        priority=priority or 0,
    )
    settings = to_message(chosen, chain_pb2.ChainSettings)
    problem = problem_to_message(read_problem(file, reading, datetime.now(UTC)))
    with connection.connect() as client:
        created = client.create_chain(chain_id, problem, settings, request_id=request_id, assignments=as_json)
        _print_chain(client, created, as_json)


@with_option_groups
def get(
    chain_id: ChainId,
    *,
    revision: options.KeptRevision = None,
    choice: ChoiceOptions,
    show_all: options.ShowAll = False,
    report: options.ReportPath = None,
    export: options.ExportPath = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Show a chain's present plans.

    With --json, print its problem with all events applied, and every assignment of every plan.
    """
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import PlanFiles, print_json

    files = PlanFiles(report, export)
    files.check()
    with connection.connect() as client:
        assignments = as_json or files != PlanFiles()
        chain = FetchedChain(client, client.get_chain(chain_id, revision=revision or 0, assignments=assignments))
        plan = choice.pick(chain.problem, chain.plan_set) if chain.plan_set.plans else None
        try:
            print_json(chain.document() | choice.document(plan)) if as_json else chain.show(plan, show_all=show_all)
        finally:
            files.write(chain.problem, chain.plan_set, plan)


@with_option_groups
def list_chains(*, as_json: AsJson = False, connection: ConnectionOptions) -> None:
    """List the chains and how they stand."""
    from chainplan.cli.outputs import print_messages
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.activity import show_chains
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.chain import RevisionSummary

    with connection.connect() as client:
        chains = client.list_chains()
    if as_json:
        print_messages("chains", chains)
    elif chains:
        show_chains(Screen(), [from_message(chain, RevisionSummary) for chain in chains])
    else:
        Screen().line("There are no chains. Add one with: chainplan chain create ID FILE")


@with_option_groups
def update(
    chain_id: ChainId,
    file: Annotated[Path | None, Argument(metavar="[FILE]", help=options.PROBLEM_FILE_HELP)] = None,
    *,
    auto_commit: Annotated[bool | None, Option("--auto-commit/--no-auto-commit", help=_AUTO_COMMIT_HELP)] = None,
    pool: options.PoolName = None,
    priority: options.Priority = None,
    search: SearchOptions,
    reading: ReadingOptions,
    revision: ExpectedRevision = None,
    request_id: RequestId = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Replace a chain's problem, or change its settings.

    Progress and the committed plan are kept, and so are settings that you do not give.
    """
    from chainplan.cli.inputs import read_problem
    from chainplan.formats.messages import from_message, to_message
    from chainplan.formats.problems import problem_to_message
    from chainplan.model.chain import ChainSettings
    from chainplan.model.timeline import UNIT_SECONDS
    from chainplan.model.units import TimeScale
    from chainplan.v1 import chain_pb2

    given: dict[str, Any] = {"auto_commit": auto_commit, "pool": pool, "priority": priority}
    given = {name: value for name, value in given.items() if value is not None}
    changes_settings = given or search != SearchOptions()
    if file is None and not changes_settings:
        raise invalid("", "give a problem file, or a setting to change")
    with connection.connect() as client:
        present = client.get_chain(chain_id, assignments=False)
        start = present.problem.start_time.ToDatetime(UTC)
        problem = None if file is None else problem_to_message(read_problem(file, reading, start))
        old_unit, new_unit = (UNIT_SECONDS[item.time_unit] for item in (present.problem, problem or present.problem))
        kept = TimeScale(0, old_unit / new_unit).convert(from_message(present.settings, ChainSettings))
        changed = replace(kept, options=search.over(kept.options), **given)
        settings = to_message(changed, chain_pb2.ChainSettings) if changes_settings else None
        updated = client.update_chain(
            chain_id, problem, settings, revision=revision or 0, request_id=request_id, assignments=as_json
        )
        _print_chain(client, updated, as_json)


@with_option_groups
def delete(
    chain_id: ChainId,
    *,
    revision: ExpectedRevision = None,
    request_id: RequestId = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Remove a chain and its history."""
    from chainplan.cli.outputs import print_json
    from chainplan.formats.terminal.screen import Screen

    with connection.connect() as client:
        client.delete_chain(chain_id, revision=revision or 0, request_id=request_id)
    print_json({"id": chain_id, "deleted": True}) if as_json else Screen().line(f"Deleted chain {chain_id}.")


def _print_chain(client: "Client", message: "chain_pb2.Chain", as_json: bool) -> None:
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import print_json

    chain = FetchedChain(client, message)
    print_json(chain.document()) if as_json else chain.show()
