"""EventService: the event log, for systems that do not speak NATS."""

from functools import partial

from chainplan.api.conversion import read_request
from chainplan.api.interceptor import Context
from chainplan.api.paging import Pager
from chainplan.formats.cloudevents import event_from_document
from chainplan.formats.events import event_from_message
from chainplan.formats.json_text import load_json
from chainplan.formats.messages import from_message
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.errors import invalid
from chainplan.model.events import Event
from chainplan.runtime.chains import Chains
from chainplan.v1 import event_service_pb2 as rpc
from chainplan.v1.event_service_pb2_grpc import EventServiceServicer


class EventService(EventServiceServicer):
    def __init__(self, chains: Chains) -> None:
        self._chains = chains

    async def PublishEvent(self, request: rpc.PublishEventRequest, context: Context) -> rpc.PublishEventResponse:
        receipt = await self._chains.publish_event(await read_request(request, partial(_read_event, request)))
        return rpc.PublishEventResponse(sequence=receipt.sequence, duplicate=receipt.duplicate)

    async def ListEvents(self, request: rpc.ListEventsRequest, context: Context) -> rpc.ListEventsResponse:
        pager = Pager(request, f"events/{request.chain_id}/{request.outcome}", first=(0, ""))
        records = await self._chains.list_events(
            chain_id=request.chain_id,
            outcome=_read_outcome(request),
            after=pager.after if request.page_token else None,
            limit=pager.limit,
        )
        page, token = await pager.page(records, rpc.EventRecord, lambda record: (record.sequence, record.chain_id))
        return rpc.ListEventsResponse(events=page, next_page_token=token)


def _read_event(request: rpc.PublishEventRequest) -> Event:
    if request.HasField("event"):
        request.event.id = request.event.id or request.request_id
        return event_from_message(request.event, path="event")
    if not request.HasField("cloud_event"):
        raise invalid("event", "give either `event` or `cloudEvent`")
    document = load_json(request.cloud_event)
    if isinstance(document, dict) and request.request_id and document.get("id") in (None, ""):
        document["id"] = request.request_id
    return event_from_document(document)


def _read_outcome(request: rpc.ListEventsRequest) -> Outcome | None:
    return from_message(rpc.EventRecord(outcome=request.outcome), EventRecord).outcome if request.outcome else None
