"""The event log."""

import json
from collections.abc import Mapping

from chainplan.v1 import event_service_pb2 as rpc
from chainplan.v1.events_pb2 import Event
from chainplan_client._calls import Calls, Json, new_request_id
from chainplan_client._errors import NoAnswerError
from chainplan_client._operation import operation
from chainplan_client._steps import Deadline, Pause, Steps, pauses


class EventCalls(Calls):
    @operation
    def publish_event(self, event: Event | Json, *, request_id: str | None = None) -> Steps[rpc.PublishEventResponse]:
        """Stores a typed event, or a CloudEvent as a dict. Chains re-plan afterwards.

        `request_id` stands in for a missing event id.
        """
        request = rpc.PublishEventRequest(request_id=new_request_id(request_id))
        if isinstance(event, Event):
            request.event.CopyFrom(event)
        else:
            request.cloud_event = json.dumps(dict(event) if isinstance(event, Mapping) else event)
        return (yield from self._call(request, rpc.PublishEventResponse))

    @operation
    def list_events(
        self, *, chain_id: str = "", outcome: rpc.Outcome.ValueType | None = None, limit: int | None = 50
    ) -> Steps[list[rpc.EventRecord]]:
        """What became of recent events, newest first."""
        request = rpc.ListEventsRequest(chain_id=chain_id, outcome=outcome or rpc.OUTCOME_UNSPECIFIED)
        return (yield from self._list(request, rpc.ListEventsResponse, "events", limit))

    @operation
    def wait_for_event(self, sequence: int, *, chain_id: str = "", timeout: float = 60) -> Steps[list[rpc.EventRecord]]:
        """What became of a published event, as soon as the given chain, or else any, has dealt with it."""
        deadline = Deadline(timeout)
        for pause in pauses():
            if records := (yield from self._records_of(sequence, chain_id)):
                return records
            if not deadline.allows(pause):
                break
            yield Pause(pause)
        raise NoAnswerError(f"event {sequence} is stored, but has no outcome after {timeout:g} s")

    def _records_of(self, sequence: int, chain_id: str) -> Steps[list[rpc.EventRecord]]:
        request = rpc.ListEventsRequest(chain_id=chain_id)
        records: list[rpc.EventRecord] = []
        while True:
            page = yield from self._call(request, rpc.ListEventsResponse)
            records += [record for record in page.events if record.sequence == sequence]
            if not page.next_page_token or (page.events and all(item.sequence < sequence for item in page.events)):
                return records
            request.page_token = page.next_page_token
