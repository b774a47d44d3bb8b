"""The event log."""

import json
from collections.abc import Iterable, Mapping

from chainplan.v1 import event_service_pb2 as rpc
from chainplan.v1.events_pb2 import Event
from chainplan_client._base import ClientBase, Json, new_request_id
from chainplan_client._errors import NoAnswerError
from chainplan_client._operation import operation
from chainplan_client._steps import Deadline, Pause, Steps, backoff_delays


class EventMethods(ClientBase):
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
        return (yield from self._outcomes({sequence}, chain_id, timeout))

    @operation
    def wait_for_events(
        self, sequences: Iterable[int], *, chain_id: str = "", timeout: float = 60
    ) -> Steps[list[rpc.EventRecord]]:
        """The same for many events, oldest first, and in far fewer calls than one by one."""
        return (yield from self._outcomes(set(sequences), chain_id, timeout))

    def _outcomes(self, pending: set[int], chain_id: str, timeout: float) -> Steps[list[rpc.EventRecord]]:
        deadline, waits = Deadline(timeout), backoff_delays()
        records: list[rpc.EventRecord] = []
        while pending:
            found = yield from self._records_of(pending, chain_id)
            records += found
            if pending := pending - {record.sequence for record in found}:
                if not deadline.allows(pause := next(waits)):
                    raise NoAnswerError(f"event {min(pending)} is stored, but has no outcome after {timeout:g} s")
                yield Pause(pause)
        return sorted(records, key=lambda record: record.sequence)

    def _records_of(self, sequences: set[int], chain_id: str) -> Steps[list[rpc.EventRecord]]:
        request, oldest = rpc.ListEventsRequest(chain_id=chain_id), min(sequences)
        records: list[rpc.EventRecord] = []
        while True:
            page = yield from self._call(request, rpc.ListEventsResponse)
            records += [record for record in page.events if record.sequence in sequences]
            if not page.next_page_token or (page.events and page.events[-1].sequence < oldest):
                return records
            request.page_token = page.next_page_token
