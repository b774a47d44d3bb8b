"""Whatever arrives, the answer is a value or a clear error. CHAINPLAN_FUZZ=200 makes the run that much longer."""

import copy
import json
import os
import random

import pytest

from chainplan import chains
from chainplan.chains.pools import member_of
from chainplan.formats.chain_state import outages_to_bytes, state_from_bytes, state_to_bytes
from chainplan.formats.cloudevents import identify, read_event, write_event
from chainplan.formats.messages import to_message
from chainplan.formats.pool_state import member_from_bytes, member_to_bytes
from chainplan.formats.sealing import seal_bytes
from chainplan.model.errors import InvalidInputError, StoredStateError
from chainplan.model.events import Delivery
from chainplan.storage.v1.chain_state_pb2 import ChainState
from chainplan.storage.v1.pool_state_pb2 import Member, PoolDecision
from chainplan.v1.event_service_pb2 import EventRecord
from tests.stored.record import PRESENT
from tests.stored.sealed import sealed_in
from tests.support.chains import TODAY, PureChain, unexpected_violations
from tests.support.events import ONE_OF_EACH, about, event, stamp
from tests.support.problems import ladder, task

ROUNDS = 500 * int(os.environ.get("CHAINPLAN_FUZZ", 1))

TIMES = ["0001-01-01T00:00:00Z", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59.999999999Z", "2026-02-30T00:00:00Z"]
TEXTS = ["", " ", "E1", "E2", "E3", "T1", "T4", "T5", "week", "\ud800", "\x00", "铣" * 600, "1e999", "%ff", "e30="]
NUMBERS = [0, -1, -0.0, 1e-320, 0.5, 1e12, 1e308, 2**31, 10**400, float("nan"), float("inf")]
ODD_VALUES = [*TIMES, *TEXTS, *NUMBERS, None, True, False, [], {}, [[]], [None], {"": {}}, {"\ud800": 1}]
ODD_KEYS = ["time", "data_base64", "datacontenttype", "startTime", "endTime", "slots", "closed", "actual", "\ud800"]
CONTENT_TYPES = ["application/json", "application/protobuf", "application/cloudevents+json", ";"]
RULES = {"lags": [{"predecessor": "T1", "duration": -1}], "pinnedStart": 9, "due": 9, "latePenalty": 1}
EVENTS = [
    *ONE_OF_EACH,
    about("task.progressed", "T1", "E1", 2, percentComplete=50),
    about("task.progressed", "T2", "E2", 3, expectedEndTime=stamp(9)),
    about("task.aborted", "T1", "E1", 3, cost=2, correction=True),
    event("shipment.changed", 3, chain="order", task="T2", predecessor="T1", destination="E2", arrivalTime=stamp(4)),
    event("pin.changed", 3, chain="order", task="T3", start=8, unfrozen=True),
    event(
        "tasks.added",
        6,
        chain="order",
        tasks=[task("T6", "T1", offers={"E4": (1, 1)}, interruptible=True, **RULES)],
        enterprises=[{"id": "E4", "bookings": [{"start": 1, "end": 2, "slots": 1, "chain": "other"}]}],
    ),
]


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


def altered(chance, document):
    document = copy.deepcopy(document)
    for _ in range(chance.randint(1, 2)):
        place, value = chance.choice(list(containers(document))), copy.deepcopy(chance.choice(ODD_VALUES))
        if isinstance(place, list):
            place.append(chance.choice([value, *copy.deepcopy(place)]))
        else:
            place[chance.choice([*place, chance.choice(ODD_KEYS)])] = value
    return document


def scrambled(chance, data):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        width = chance.choice([1, 1, 1, 4])
        data[start : start + width] = chance.randbytes(chance.choice([width, width, width, 0]))
    return bytes(data)


def odd_message(chance):
    document, headers = altered(chance, chance.choice(EVENTS)), None
    if chance.random() < 0.25:
        headers = {f"ce-{name}": str(value) for name, value in document.items()}
        headers["Content-Type"], document = chance.choice(CONTENT_TYPES), document["data"]
    body = json.dumps(document).encode()
    return scrambled(chance, body) if chance.random() < 0.15 else body, headers


@pytest.mark.parametrize("calendar", [None, {"workingDays": ["mon"]}])
def test_an_odd_event_is_refused_or_leaves_a_chain_that_is_valid_and_can_be_stored(calendar):
    chance, applied = random.Random(bool(calendar)), 0
    fresh = PureChain(ladder(enterprises=[{"id": "E1", "calendar": calendar}])).state
    for sequence in range(1, ROUNDS + 1):
        if sequence % 50 == 1:
            state, outages = fresh, chains.Outages()
        body, headers = odd_message(chance)
        assert EventRecord(payload="".join(identify(body, headers))).ByteSize() < 10_000
        try:
            delivery = Delivery(sequence, TODAY, read_event(body, headers))
        except InvalidInputError as refusal:
            assert EventRecord(description=str(refusal)).description
            continue
        assert read_event(write_event(delivery.event)) == delivery.event
        outages = chains.remember_outage(outages, delivery)
        assert outages_to_bytes(outages)
        change, records = chains.apply_events(state, [delivery])
        assert all(to_message(record, EventRecord).description for record in records)
        state, applied = state_from_bytes(state_to_bytes(change.state)), applied + len(change.causes)
        assert not unexpected_violations(state.chain.problem), body
        assert member_from_bytes(member_to_bytes(member := member_of(state))) == member
    assert applied


@pytest.mark.parametrize("kind", [ChainState, Member, PoolDecision])
def test_stored_state_that_is_garbled_beneath_a_sound_checksum_is_read_or_reported_as_damage(kind):
    chance, refused = random.Random(1), 0
    samples = [sealed for sealed in sealed_in(PRESENT) if sealed.kind is kind]
    for sealed in chance.choices(samples, k=ROUNDS):
        try:
            sealed.read(seal_bytes(scrambled(chance, sealed.message.SerializeToString()), kind))
        except StoredStateError:
            refused += 1
    assert 0 < refused < ROUNDS
