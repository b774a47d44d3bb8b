"""`chainplan event send|list`."""

from collections import defaultdict
from collections.abc import Sequence
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from chainplan.cli.connection import ConnectionOptions
from chainplan.cli.failures import ExitStatus
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, EventFile, Limit

if TYPE_CHECKING:
    from chainplan.v1.event_service_pb2 import EventRecord, PublishEventResponse
    from chainplan.v1.events_pb2 import Event


class OutcomeName(StrEnum):
    """The model's Outcome, which cannot be imported without NumPy."""

    APPLIED = auto()
    REJECTED = auto()
    DUPLICATE = auto()
    IGNORED = auto()


@with_option_groups
def send(
    file: EventFile,
    *,
    wait: Annotated[
        bool, Option("--wait", help="Wait for what comes of each event; exit with 2 if one is rejected.")
    ] = False,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """Publish CloudEvents, in the file's order. None is sent if any is malformed.

    An event's source and id identify it, so sending a file again changes nothing.
    """
    from chainplan.cli.event_files import read_events
    from chainplan.formats.terminal.screen import Screen
    from chainplan.v1.event_service_pb2 import OUTCOME_REJECTED

    events, screen = read_events(file), Screen()
    receipts, records = [], []
    with connection.connect() as client:
        for event in events:
            receipts.append(stored := client.publish_event(event))
            if not as_json:
                verdict = "was sent before, and changes nothing" if stored.duplicate else "is accepted"
                screen.line(f"Event {event.id} from {event.source} {verdict} (no. {stored.sequence}).")
        try:
            records = client.wait_for_events(receipt.sequence for receipt in receipts) if wait else []
        finally:
            _print_receipts(events, receipts, records) if as_json else _show_outcomes(records)
    if any(record.outcome == OUTCOME_REJECTED for record in records):
        raise Exit(ExitStatus.BAD_INPUT)


@with_option_groups
def list_events(
    *,
    chain: Annotated[str | None, Option(metavar="ID", help="Only those that concern this chain.")] = None,
    outcome: Annotated[OutcomeName | None, Option(case_sensitive=False, help="Only those with this outcome.")] = None,
    limit: Limit = 20,
    as_json: AsJson = False,
    connection: ConnectionOptions,
) -> None:
    """List what became of recent events, newest first."""
    from chainplan.cli.outputs import print_messages
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.activity import show_events
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.chain import EventRecord
    from chainplan.v1.event_service_pb2 import Outcome

    wanted = Outcome.Value(f"OUTCOME_{outcome.name}") if outcome else None
    with connection.connect() as client:
        records = client.list_events(chain_id=chain or "", outcome=wanted, limit=limit)
    if as_json:
        print_messages("events", records)
    elif records:
        show_events(Screen(), [from_message(record, EventRecord) for record in records])
    else:
        Screen().line("There are no such events.")


def _print_receipts(
    events: Sequence["Event"], receipts: Sequence["PublishEventResponse"], records: Sequence["EventRecord"]
) -> None:
    from chainplan.cli.outputs import print_json
    from chainplan.formats.json_text import to_document

    outcomes = defaultdict(list)
    for record in records:
        outcomes[record.sequence].append(to_document(record))
    sent = [
        {"id": event.id, "source": event.source, **to_document(receipt), "records": outcomes[receipt.sequence]}
        for event, receipt in zip(events, receipts, strict=True)
    ]
    print_json({"events": sent})


def _show_outcomes(records: Sequence["EventRecord"]) -> None:
    from chainplan.formats.messages import from_message
    from chainplan.formats.terminal.activity import show_outcome
    from chainplan.formats.terminal.screen import Screen
    from chainplan.model.chain import EventRecord

    for record in records:
        show_outcome(Screen(), from_message(record, EventRecord))
