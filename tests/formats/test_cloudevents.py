import base64
import json
from urllib.parse import quote

import pytest

from chainplan.formats.announcements import read_announcement, write_announcement
from chainplan.formats.cloudevents import (
    HEADERS,
    event_from_document,
    identify,
    read_event,
    write_event,
)
from chainplan.formats.events import event_from_message, event_to_message
from chainplan.model.chain import Cause, Outlook, PlanFigures, RevisionSummary
from chainplan.model.errors import InvalidInputError
from chainplan.model.events import EVENT_TYPES, CapacityChanged, Event
from chainplan.model.plan import Status
from chainplan.v1 import events_pb2
from tests.support.events import ONE_OF_EACH, capacity, day, event, offered, outage, stamp, started

FAILURE = Event(id="7f 3%", source="mes/铣床", time=day(2), data=CapacityChanged(enterprise="mill", slots=0))
DATA = {"enterprise": "mill", "slots": 0}
ATTRIBUTES = {"specversion": "1.0", "id": FAILURE.id, "source": FAILURE.source, "type": FAILURE.type, "time": stamp(2)}
BINARY = {f"CE-{name.title()}": quote(value) for name, value in ATTRIBUTES.items()}
PACKED = events_pb2.CapacityChanged(**DATA).SerializeToString()


def encoded(document):
    return json.dumps(document).encode()


def faults(body, headers=None):
    with pytest.raises(InvalidInputError) as refusal:
        read_event(body if isinstance(body, bytes) else encoded(body), headers)
    return str(refusal.value)


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (encoded(ATTRIBUTES | {"data": DATA}), None),
        (encoded(ATTRIBUTES | {"data": DATA, "traceparent": "00-1", "subject": None}), HEADERS),
        (
            encoded(ATTRIBUTES | {"data": DATA}),
            {"content-type": "Application/CloudEvents+json; charset=utf-8", **BINARY},
        ),
        (encoded(ATTRIBUTES | {"data_base64": base64.b64encode(encoded(DATA)).decode()}), None),
        (encoded(DATA), BINARY),
        (encoded(DATA), BINARY | {"Content-Type": "application/json", "CE-Specversion": '"1.0"'}),
        (PACKED, BINARY | {"ce-datacontenttype": "application%2Fprotobuf"}),
    ],
)
def test_structured_and_binary_modes_give_the_same_event(body, headers):
    assert read_event(body, headers) == FAILURE


@pytest.mark.parametrize(
    ("header", "value"),
    [
        (r'"line \"A\""', 'line "A"'),
        (r'"c:\\mes\\"', "c:\\mes\\"),
        (r'"\a\%41"', "aA"),
        (r"c:\mes", r"c:\mes"),
        ("%22a%5C%22%22", r'"a\""'),
        ("%2541%20%e2%82%ac", "%41 €"),
    ],
)
def test_a_quoted_header_is_unescaped_and_then_any_is_percent_decoded_once(header, value):
    assert read_event(encoded(DATA), BINARY | {"ce-id": header}).id == value


def test_the_examples_cover_every_type():
    assert {document["type"] for document in ONE_OF_EACH} == set(EVENT_TYPES.values())


@pytest.mark.parametrize("document", ONE_OF_EACH, ids=lambda document: document["type"])
def test_an_event_survives_both_of_its_forms_and_gains_no_field(document):
    original = read_event(encoded(document))
    assert read_event(write_event(original)) == original
    assert event_from_message(event_to_message(original)) == original
    assert json.loads(write_event(original))["data"].keys() == document["data"].keys()


def test_no_id_is_invented_and_all_faults_come_together():
    document = {
        "specversion": "0.3",
        "type": FAILURE.type,
        "time": "today",
        "data": {"enterprize": "mill", "slots": -1},
    }
    assert [line.partition(":")[0] for line in faults(document).splitlines()] == [
        *("time", "id", "source", "specversion"),
        *("data.enterprize", "data.enterprise", "data.slots"),
    ]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"", "empty"),
        (b"\xff\x00", "line 1"),
        (b"[]", "expected one CloudEvent"),
        (b'{"id": "a", "id": "b"}', "id: is given twice"),
        (ATTRIBUTES, "data: is required"),
        (ATTRIBUTES | {"data": "mill"}, "data: expected a JSON object"),
        (ATTRIBUTES | {"data_base64": "?"}, "not base64"),
        (event("capacity.change", 1), "did you mean 'chainplan.capacity.changed.v1'"),
        (outage("mill", 1) | {"id": "x" * 501}, "id: has at most 500"),
        (capacity("mill", 1), "exactly one of slots, restored, cancelled"),
        (outage("mill", 1, restored=True), "exactly one of slots, restored, cancelled"),
        (capacity("mill", 1, cancelled=True), "windowId: is required"),
        (capacity("mill", 1, restored=True, end=3), "endTime: goes only with slots"),
        (outage("mill", 1, start=3, end=2), "endTime: is before startTime"),
        (event("uncertainty.changed", 1, enterprise="mill"), "at least one of"),
        (event("route.changed", 1, origin="a", destination="b", duration=1), "timeUnit: is required"),
        (event("route.changed", 1, origin="a", destination="a", cost=1), "two different enterprises"),
        (offered("A", "mill", 1, duration=1, timeUnit="hours"), "did you mean 'hour'"),
        (offered("A", "mill", 1, cost="NaN"), "data.cost: expected a"),
        (started("A", "mill", 1, chain="a.b"), "data.chain: a chain id is"),
        (event("tasks.cancelled", 1, chain="order"), "at least one task"),
        (event("deadline.changed", 1, chain="order", deadline=0, cleared=True), "exactly one of"),
    ],
)
def test_a_malformed_event_is_refused_with_cause_and_place(body, reason):
    assert reason in faults(body)


def test_a_malformed_binary_event_is_refused_and_can_still_be_named():
    assert "content type is text/csv" in faults(b"mill,0", BINARY | {"Content-Type": "text/csv"})
    assert "not a CapacityChanged" in faults(b"\xff", BINARY | {"Content-Type": "application/protobuf"})
    assert faults(encoded(DATA), BINARY | {"CE-Id": "%ff"}).startswith("id: ")
    assert identify(b"mill,0", BINARY) == (FAILURE.id, FAILURE.source, FAILURE.type)
    assert identify(b"{") == ("", "", "")


def test_a_hypothetical_event_needs_only_its_type_and_data():
    assert event_from_document({"type": FAILURE.type, "data": DATA}, hypothetical=True) == Event(data=FAILURE.data)


def test_a_typed_event_is_checked_like_any_other():
    message = events_pb2.Event(offer_changed={"chain": "order", "task": "A", "enterprise": "E", "cost": float("nan")})
    with pytest.raises(InvalidInputError, match=r"events\[2\].offerChanged.cost: must be a finite"):
        event_from_message(message, hypothetical=True, path="events[2]")
    with pytest.raises(InvalidInputError, match="source: is required\ndata: the event has no data"):
        event_from_message(events_pb2.Event(id="1"))


def test_an_announcement_is_a_cloudevent_with_causes_and_figures():
    summary = RevisionSummary(
        chain="order",
        revision=3,
        status=Status.ON_TIME,
        causes=(Cause(type=FAILURE.type, source="mes", id="1", time=day(2)),),
        plans=(PlanFigures(id="ab", makespan=4, cost=0, lateness=0),),
        time=day(3),
        outlook=Outlook.ON_TIME,
    )
    document = json.loads(write_announcement(summary))
    assert (document["specversion"], document["type"]) == ("1.0", "chainplan.plans.published.v1")
    assert (document["data"]["revision"], document["data"]["plans"][0]["cost"]) == (3, 0)
    assert read_announcement(encoded(document | {"data": document["data"] | {"fromTheFuture": 1}})) == summary
