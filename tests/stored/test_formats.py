"""Every release must open what earlier ones stored. Never change a recorded folder to make this pass."""

import json
import tarfile

import pytest
from google.protobuf.json_format import MessageToDict

from chainplan.broker.connection import BrokerSettings
from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.broker.restore import restore
from chainplan.model.chain import Outcome
from tests.stored.pooled import bookings_of
from tests.stored.record import PRESENT
from tests.stored.sealed import sealed_in
from tests.support.broker import eventually, plain_client
from tests.support.checker import check
from tests.support.documents import chain_to_document
from tests.support.replicas import at_revision, create, record_of, replica, windows

RECORDED = sorted({PRESENT, *PRESENT.parent.glob("format-*")})


def known_part(found, expected):
    """Leaves out the fields that have been added since."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {key: known_part(found.get(key), value) for key, value in expected.items()}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return list(map(known_part, found, expected))
    return found


@pytest.mark.parametrize("form", ["store", "backup"])
@pytest.mark.parametrize("recorded", RECORDED, ids=lambda folder: folder.name)
async def test_a_chain_of_any_format_is_read_and_goes_on(tmp_path, recorded, form):
    expected = json.loads((recorded / "expected.json").read_text(encoding="utf-8"))
    revision = expected["chain"]["revision"]
    if form == "store":
        with tarfile.open(recorded / "store.tar.gz") as packed:
            packed.extractall(tmp_path, filter="data")

    async with embedded_broker(EmbeddedSettings(data_dir=tmp_path, port=0)) as url:
        if form == "backup":
            await restore(BrokerSettings(url=url), recorded / "backup.zip")
        async with replica(url) as chains, plain_client(url) as producer:
            replanned = chain_to_document(await at_revision(chains, revision + 1))
            stored = chain_to_document(await chains.get("order", revision))

            assert known_part(stored, expected["chain"]) == expected["chain"]
            assert (replanned["problem"]["deadline"], "warmStart" in replanned["planSet"]["stats"]) == (40, True)
            check(replanned["problem"], replanned["planSet"])
            assert [summary.chain for summary in await chains.list()] == sorted(["order", *expected.get("pooled", ())])
            assert len(await chains.revisions("order")) == revision + 1
            assert windows(await create(chains, "later"), "E2") == [(2, None, 0)]
            if form == "store":
                assert len(await chains.list_events(outcome=Outcome.REJECTED)) == 1
            assert await is_known(chains, producer, expected["applied"], stored["updateTime"])
            if "pooled" in expected:
                await check_pools(chains, expected)


@pytest.mark.parametrize("recorded", RECORDED, ids=lambda folder: folder.name)
def test_all_that_was_stored_is_written_again(recorded):
    for sealed in sealed_in(recorded):
        expected = MessageToDict(sealed.message)
        written = sealed._replace(data=sealed.write(sealed.read(sealed.data)))
        assert known_part(MessageToDict(written.message), expected) == expected


async def check_pools(chains, expected):
    for name, revisions in expected["pooled"].items():
        found = [chain_to_document(await chains.get(name, each["revision"])) for each in revisions]
        assert known_part(found, revisions) == revisions

    async def has_applied_the_waiting_events():
        causes = {cause.id for revision in await chains.revisions("gearbox") for cause in revision.causes}
        return causes.issuperset(expected["waiting"])

    await eventually(has_applied_the_waiting_events)
    latest = chain_to_document(await chains.get("gearbox"))
    check(latest["problem"], latest["planSet"])
    assert known_part(await bookings_of(chains), expected["bookings"]) == expected["bookings"]
    assert (await chains.rebalance("plant", commit=True, rebalance_id=expected["rebalance"])).committed


async def is_known(chains, producer, event, first_sent):
    """The repeat is dated as received long ago, since the recording is older than any id is remembered."""
    headers = {"Chainplan-Received": first_sent}
    ack = await producer.jetstream().publish("chainplan.events.test", json.dumps(event).encode(), headers=headers)
    return (await record_of(chains, ack.seq)).outcome is Outcome.DUPLICATE
