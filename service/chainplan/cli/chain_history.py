"""`chainplan chain watch|history`: a chain's new and past revisions."""

from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Option

from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, ChainId, Limit

if TYPE_CHECKING:
    from chainplan.v1 import chain_pb2


@with_option_groups
def watch(
    chain_id: ChainId,
    *,
    after: Annotated[
        int | None, Option(metavar="N", min=0, max=2**31 - 1, help="Begin after this revision, not with the latest.")
    ] = None,
    count: Annotated[int | None, Option(metavar="N", min=1, max=2**31 - 1, help="Stop after this many.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each revision.")] = False,
    connection: ConnectionOptions,
) -> None:
    """Print each revision of a chain as it is made, until Ctrl-C.

    A lost connection is resumed where it broke off.
    """
    from chainplan.cli.outputs import note, print_message

    with connection.connect() as client:
        revisions = client.watch(
            chain_id,
            after_revision=after,
            on_disconnect=lambda error: note(f"The watch will resume by itself; for now, {error}"),
        )
        for summary in islice(revisions, count):
            print_message(summary, one_line=True) if as_json else _show(summary)


@with_option_groups
def history(chain_id: ChainId, *, limit: Limit = 20, as_json: AsJson = False, connection: ConnectionOptions) -> None:
    """List a chain's recent revisions and their causes, newest first."""
    from chainplan.cli.outputs import print_messages

    with connection.connect() as client:
        revisions = client.list_revisions(chain_id, limit=limit)
    if as_json:
        return print_messages("revisions", revisions)
    for summary in revisions:
        _show(summary)


def _show(summary: "chain_pb2.RevisionSummary") -> None:
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.activity import show_revision
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.chain import RevisionSummary

    show_revision(Screen(), from_message(summary, RevisionSummary))
