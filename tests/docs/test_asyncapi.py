"""docs/asyncapi.yaml against the protos, the example events, and what a real service takes and sends."""

import json
import re
import subprocess
import sys
from functools import cache

import jsonschema
import nats
import pytest
import yaml

from chainplan import chains
from chainplan.model.chain import Outcome
from chainplan.model.errors import InvalidInputError
from chainplan.model.events import EVENT_TYPES
from chainplan.v1.event_service_pb2 import OUTCOME_DUPLICATE
from chainplan_client import AsyncClient
from tests.docs.event_variants import envelope_variants, variants
from tests.support.chains import PureChain, delivery
from tests.support.events import ONE_OF_EACH
from tests.support.problems import ROOT, ladder
from tests.support.service import PATIENCE, service_in_loop

SPECIFICATION = yaml.safe_load((ROOT / "docs" / "asyncapi.yaml").read_text(encoding="utf-8"))
CHANNELS = SPECIFICATION["channels"]
EXAMPLES = ROOT / "examples"
BEYOND_A_SCHEMA = re.compile(
    "|".join(
        [
            # One value against another.
            r"is before|two different|duplicate id|more than one offer|route is listed twice|when it starts",
            r"also a holiday|must also be among|cycle|not before|not a predecessor|(lags|shipments).*twice",
            # A value against the chain, the clock or the time zone database.
            r"(unknown|the chain has no) (task|predecessor|enterprise|time zone) '[^']",
            r"has no offer|already has it|has started|after now|future|has not finished",
            # In a chain with a calendar, times end after fifty years.
            r"at most 18300,|too far ahead for this chain",
        ]
    )
)


def messages_of(channel):
    names = (
        reference["$ref"].removeprefix("#/components/messages/") for reference in CHANNELS[channel]["messages"].values()
    )
    return {message["name"]: message for message in map(SPECIFICATION["components"]["messages"].get, names)}


@cache
def validator(channel, event_type):
    """An announcement's schema leaves room for new fields, but here an undocumented one fails."""
    schemas = {
        name: schema | {"additionalProperties": False} if channel == "plans" and name != "CloudEvent" else schema
        for name, schema in SPECIFICATION["components"]["schemas"].items()
    }
    return jsonschema.Draft7Validator(
        messages_of(channel)[event_type]["payload"] | {"components": {"schemas": schemas}}
    )


def validate(event, channel):
    validator(channel, event["type"]).validate(event)


def fits(event):
    return validator("events", event["type"]).is_valid(event)


def within_a_schemas_reach(faults):
    return [fault for fault in faults if not BEYOND_A_SCHEMA.search(fault)]


def faults_of(event, state):
    """Why the service would reject the event: for its form, or on applying it to the chain."""
    try:
        _, records = chains.apply_events(state, [delivery(event, state.cursor + 1)])
    except InvalidInputError as error:
        return [str(violation) for violation in error.violations]
    return [
        line for record in records if record.outcome is Outcome.REJECTED for line in record.description.splitlines()
    ]


def test_the_schemas_are_those_of_the_protos():
    result = subprocess.run(
        [sys.executable, ROOT / "scripts" / "generate_asyncapi.py", "--check"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_the_events_channel_lists_exactly_the_types_that_the_service_knows():
    assert set(messages_of("events")) == set(EVENT_TYPES.values())


@pytest.mark.parametrize("path", sorted((EXAMPLES / "events").glob("*.json")), ids=lambda path: path.stem)
def test_an_example_event_fits_its_schema(path):
    event = json.loads(path.read_text(encoding="utf-8"))
    validate(event, "events")
    with pytest.raises(jsonschema.ValidationError):
        validate(event | {"data": {"undocumented": 1}}, "events")


def test_the_schemas_and_the_service_agree_on_variants_of_every_type():
    chain, disagreements, verdicts = PureChain(ladder()), {}, set()
    for example in ONE_OF_EACH:
        for event in variants(example) + (envelope_variants(example) if example is ONE_OF_EACH[0] else []):
            faults, is_valid = faults_of(event, chain.state), fits(event)
            verdicts.add((event["type"], is_valid, not faults))
            if is_valid:
                disagreements |= {re.sub(r"'.*", "", why): event for why in within_a_schemas_reach(faults)}
            elif not faults:
                error = next(validator("events", event["type"]).iter_errors(event))
                disagreements[f"{error.json_path}: only the schema refuses this, by `{error.validator}`"] = event
        chain.apply(example)

    advice = "Add the rule to scripts/asyncapi_rules.py and run `make protos`, or else add it to BEYOND_A_SCHEMA."
    assert not disagreements, "\n".join(
        [advice, *(f"{why}\n    {event}"[:700] for why, event in disagreements.items())]
    )
    assert verdicts >= {(kind, both, both) for kind in EVENT_TYPES.values() for both in (True, False)}


async def test_the_running_service_takes_what_fits_and_reads_both_modes_alike(tmp_path):
    async with (
        service_in_loop(tmp_path) as service,
        AsyncClient(service.grpc_address) as client,
        await nats.connect(service.nats_url) as broker,
    ):
        for event in [event for example in ONE_OF_EACH for event in variants(example)[::25] if fits(event)]:
            try:
                await client.publish_event(event)
            except InvalidInputError as error:
                assert within_a_schemas_reach(map(str, error.violations)) == []
        event = ONE_OF_EACH[0] | {"id": 'line "A"\\1'}
        headers = {f"ce-{name}": json.dumps(value) for name, value in event.items() if name != "data"}
        await broker.jetstream().publish("chainplan.events.binary", json.dumps(event["data"]).encode(), headers=headers)
        (record,) = await client.wait_for_event((await client.publish_event(event)).sequence)
        assert (record.id, record.outcome) == (event["id"], OUTCOME_DUPLICATE)


async def test_the_example_events_sent_to_the_documented_subject_are_announced_as_documented(tmp_path):
    async with (
        service_in_loop(tmp_path) as service,
        AsyncClient(service.grpc_address) as client,
        await nats.connect(service.nats_url) as broker,
    ):
        chain = await client.create_chain("gearbox", json.loads((EXAMPLES / "gearbox.json").read_bytes()))
        await client.commit_plan("gearbox", chain.plan_set.recommended_plan_id)
        plain = await broker.subscribe(CHANNELS["plans"]["address"].format(chain="gearbox"))
        jetstream = broker.jetstream()
        for name in ("cast-started", "mill-outage", "cast-finished", "mill-restored", "deadline-moved"):
            event = (EXAMPLES / "events" / f"{name}.json").read_bytes()
            await jetstream.publish(CHANNELS["events"]["address"].format(topic="any.tokens"), event)
            announcement = json.loads((await plain.next_msg(PATIENCE)).data)
            validate(announcement, "plans")
            assert [cause["id"] for cause in announcement["data"]["causes"]] == [json.loads(event)["id"]]
        stored = await jetstream.get_last_msg(
            "CHAINPLAN_PLANS", CHANNELS["storedPlans"]["address"].format(chain="gearbox")
        )
        assert json.loads(stored.data) == announcement
