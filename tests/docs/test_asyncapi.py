"""docs/asyncapi.yaml against the protos, the example events, and what a real service takes and sends."""

import json
import subprocess
import sys

import jsonschema
import nats
import pytest
import yaml

from chainplan.model.events import EVENT_TYPES
from chainplan_client import AsyncClient
from tests.support.problems import ROOT
from tests.support.service import PATIENCE, service_in_loop

SPECIFICATION = yaml.safe_load((ROOT / "docs" / "asyncapi.yaml").read_text(encoding="utf-8"))
CHANNELS = SPECIFICATION["channels"]
EXAMPLES = ROOT / "examples"


def messages_of(channel):
    names = (
        reference["$ref"].removeprefix("#/components/messages/") for reference in CHANNELS[channel]["messages"].values()
    )
    return {message["name"]: message for message in map(SPECIFICATION["components"]["messages"].get, names)}


def validate(event, channel):
    """Stricter than the file itself, which leaves room for new fields: an undocumented one fails here."""
    closed = {
        name: schema | {"additionalProperties": name == "CloudEvent"}
        for name, schema in SPECIFICATION["components"]["schemas"].items()
    }
    jsonschema.validate(event, messages_of(channel)[event["type"]]["payload"] | {"components": {"schemas": closed}})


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
