"""`chainplan chain plan|commit|export|what-if|exposure`: choosing, committing and examining a plan."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from chainplan.cli import options
from chainplan.cli.choice import PLAN_HELP, ChoiceOptions, is_whole_id, named_plan
from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, ChainId, KeptRevision, ShowAll, TotalTimeLimit


@with_option_groups
def plan(
    chain_id: ChainId,
    *,
    choice: ChoiceOptions,
    revision: KeptRevision = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Show one plan and the reasons behind it.

    Without a choice, that is the recommended plan.
    """
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import print_message
    from chainplan.cli.plan_view import show_plan
    from chainplan.formats.terminal.front import problem_title
    from chainplan.formats.terminal.screen import Screen

    with connection.connect() as client:
        chain = FetchedChain(client, client.get_chain(chain_id, revision=revision or 0, assignments=False))
        chosen = choice.pick(chain.problem, chain.plan_set)
        if as_json:
            return print_message(client.get_plan(chain_id, chosen.id, revision=chain.message.revision, analysis=True))
        screen = Screen()
        screen.labelled(f"Chain {chain_id}, revision {chain.message.revision}:", problem_title(chain.problem))
        show_plan(screen, chain.problem, chain.plan_set, chain.full_plan(chosen), explain=True, show_all=show_all)


@with_option_groups
def commit(
    chain_id: ChainId,
    plan_id: Annotated[str, Argument(metavar="PLAN_ID", help=PLAN_HELP)],
    *,
    revision: options.ExpectedRevision = None,
    just_in_time: options.JustInTime = None,
    request_id: options.RequestId = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Put a plan in force. Later plans are then measured against it."""
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import print_message
    from chainplan.formats.terminal.screen import Screen

    with connection.connect() as client:
        if not is_whole_id(plan_id):
            chain = FetchedChain(client, client.get_chain(chain_id, revision=revision or 0, assignments=False))
            # The name means this plan only as long as the chain stays at this revision.
            plan_id, revision = named_plan(chain.problem, chain.plan_set, plan_id).id, chain.message.revision
        summary = client.commit_plan(
            chain_id, plan_id, revision=revision or 0, request_id=request_id, just_in_time=just_in_time
        )
    if as_json:
        return print_message(summary)
    Screen().line(f"Committed plan {summary.committed_plan_id}; chain {chain_id} is at revision {summary.revision}.")


@with_option_groups
def export(
    chain_id: ChainId,
    out: Annotated[Path, Argument(metavar="OUT", help="A .xlsx, .csv or .xml (B2MML) file, or a folder for CSV.")],
    *,
    choice: ChoiceOptions,
    revision: KeptRevision = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Write a chain's plans for a spreadsheet or an MES."""
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import PlanFiles, print_json

    files = PlanFiles(export=out)
    files.check()
    with connection.connect() as client:
        chain = FetchedChain(client, client.get_chain(chain_id, revision=revision or 0))
    chosen = choice.pick(chain.problem, chain.plan_set)
    files.write(chain.problem, chain.plan_set, chosen)
    if as_json:
        print_json({"id": chain_id, "revision": chain.message.revision, "planId": chosen.id, "path": str(out)})


@with_option_groups
def what_if(
    chain_id: ChainId,
    file: options.EventFile,
    *,
    explain: options.Explain = False,
    show_all: ShowAll = False,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Show what events would do to a chain, and store nothing.

    The events need no id or source, and may lie in the future.
    """
    from chainplan.cli.event_files import read_events
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import print_json

    events = read_events(file, hypothetical=True)
    with connection.connect() as client:
        copy = FetchedChain(client, client.what_if(chain_id, events))
        if as_json:
            return print_json(copy.document())
        title = f"A copy of chain {chain_id} at revision {copy.message.revision}:"
        copy.show(title=title, explain=explain, show_all=show_all)


@with_option_groups
def exposure(
    chain_id: ChainId,
    *,
    choice: ChoiceOptions,
    time_limit: TotalTimeLimit = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Rank a plan's enterprises by the harm that losing each would do."""
    from chainplan.cli.fetched import FetchedChain
    from chainplan.cli.outputs import print_message
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.reasons import show_exposures
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.analysis import Exposure

    with connection.connect() as client:
        chain = FetchedChain(client, client.get_chain(chain_id, assignments=False))
        chosen = choice.pick(chain.problem, chain.plan_set)
        response = client.analyze_exposure(chain_id, chosen.id, time_limit=time_limit)
    if as_json:
        return print_message(response)
    screen = Screen()
    screen.line(f"Chain {chain_id}, revision {response.revision}, plan {response.plan_id}", "bold")
    show_exposures(screen, chain.problem, [from_message(item, Exposure) for item in response.exposures])
