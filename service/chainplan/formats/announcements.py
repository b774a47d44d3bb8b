"""The CloudEvent that announces a revision."""

from chainplan.formats.cloudevents import structured_event
from chainplan.formats.json_reader import parse_leniently
from chainplan.formats.json_text import load_json, to_document
from chainplan.formats.messages import from_message, to_message
from chainplan.model.chain import RevisionSummary
from chainplan.model.errors import invalid
from chainplan.v1 import chain_pb2

ANNOUNCEMENT_TYPE = "chainplan.plans.published.v1"


def write_announcement(summary: RevisionSummary) -> bytes:
    """The id holds the time, because a chain that is deleted and created again counts from 1 again."""
    data = to_document(to_message(summary, chain_pb2.RevisionSummary))
    attributes = {
        "id": f"{summary.revision}@{data['time']}",
        "source": f"chainplan/chains/{summary.chain}",
        "type": ANNOUNCEMENT_TYPE,
        "subject": summary.chain,
        "time": data["time"],
    }
    return structured_event(attributes, data)


def read_announcement(body: bytes) -> RevisionSummary:
    document = load_json(body)
    if not isinstance(document, dict) or document.get("type") != ANNOUNCEMENT_TYPE:
        raise invalid("type", f"expected a {ANNOUNCEMENT_TYPE} event")
    # During a rolling upgrade a newer replica may add fields, which is no fault.
    message, _ = parse_leniently(document.get("data"), chain_pb2.RevisionSummary, "data")
    return from_message(message, RevisionSummary)
