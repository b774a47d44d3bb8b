"""`chainplan chain remedies`: what would help a chain that is late or at risk."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, ChainId, TotalTimeLimit

if TYPE_CHECKING:
    from chainplan.v1.chain_pb2 import RevisionSummary


@with_option_groups
def remedies(
    chain_id: ChainId,
    *,
    save: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write each remedy's events to remedy-N.json, for event send.")
    ] = None,
    time_limit: TotalTimeLimit = None,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Say what would help a chain that is late or at risk, best first.

    Each remedy is tried on a copy. Nothing changes until you send its events.
    """
    from chainplan.cli.outputs import print_json
    from chainplan.formats.disk import write_bytes
    from chainplan.formats.json_text import dump_json
    from chainplan.formats.remedies import remedies_to_document
    from chainplan.formats.terminal.screen import Screen

    with connection.connect() as client:
        response = client.find_remedies(chain_id, time_limit=time_limit, assignments=as_json)
        document = remedies_to_document(response)
        if save is not None:
            for number, item in enumerate(document["remedies"], 1):
                if item["events"]:
                    write_bytes(save / f"remedy-{number}.json", dump_json(item["events"]).encode())
        if as_json:
            return print_json(document)
        screen = Screen()
        screen.line(f"Chain {chain_id}, revision {response.revision}", "bold")
        if not response.remedies:
            return screen.line(_why_none(client.list_revisions(chain_id, limit=1)[0]))
        pooled = any(remedy.rebalance_id for remedy in response.remedies)
        pool = client.list_revisions(chain_id, limit=1)[0].pool if pooled else ""
    for number, remedy in enumerate(response.remedies, 1):
        screen.line()
        screen.labelled(f"{number}.", remedy.description)
        if remedy.rebalance_id:
            screen.line(f"To carry it out: chainplan pool rebalance {pool} --commit --id {remedy.rebalance_id}", "dim")
    if any(remedy.events for remedy in response.remedies):
        how = f"chainplan event send {save / 'remedy-N.json'}" if save else "add --save FOLDER, and send its file"
        screen.line()
        screen.line(f"To carry {'another' if pooled else 'one'} out: {how}", "dim")


def _why_none(summary: "RevisionSummary") -> str:
    from chainplan.v1 import chain_pb2

    if summary.outlook == chain_pb2.OUTLOOK_ON_TIME:
        return "The chain is on time, and needs no remedy."
    if summary.outlook == chain_pb2.OUTLOOK_AT_RISK:
        return f"No event would help. See the warnings and the recommended plan: chainplan chain get {summary.chain}"
    return f"Nothing that was tried helps. {summary.reason}"
