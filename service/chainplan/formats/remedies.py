"""Remedies as protobuf messages and as JSON."""

from collections.abc import Sequence
from typing import Any

from chainplan.formats.cloudevents import write_event
from chainplan.formats.events import event_from_message, event_to_message
from chainplan.formats.json_text import load_json, to_document
from chainplan.formats.messages import to_message
from chainplan.formats.plans import plan_to_message
from chainplan.model.remedy import Remedy
from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1 import plan_pb2


def remedies_to_message(
    remedies: Sequence[Remedy], revision: int, *, summary_only: bool, max_bytes: int
) -> rpc.FindRemediesResponse:
    """Plans get their assignments, the best remedy's first, while the message stays within `max_bytes`."""
    response = rpc.FindRemediesResponse(revision=revision)
    for remedy in remedies:
        response.remedies.add(
            kind=f"REMEDY_KIND_{remedy.kind.name}",
            description=remedy.description,
            rebalance_id=remedy.rebalance_id,
            events=map(event_to_message, remedy.events),
            plan=to_message(remedy.plan, plan_pb2.Plan),
        )
    for remedy, message in () if summary_only else zip(remedies, response.remedies, strict=True):
        full = plan_to_message(remedy.outcome.problem, remedy.outcome.plan_set, remedy.plan)
        if response.ByteSize() + full.ByteSize() > max_bytes:
            break
        message.plan.CopyFrom(full)
    return response


def remedies_to_document(response: rpc.FindRemediesResponse) -> dict[str, Any]:
    """The JSON mapping, but with the events as CloudEvents, which can be sent as they are."""
    document = to_document(response)
    for remedy, target in zip(response.remedies, document["remedies"], strict=True):
        target["events"] = [load_json(write_event(event_from_message(event))) for event in remedy.events]
    return document
