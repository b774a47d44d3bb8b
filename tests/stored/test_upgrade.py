"""The recorded store of format 1, with the writes of a released replica made by hand.

benchmarks/upgrade.py does the same with the released code itself.
"""

import json
import tarfile
import zipfile
from pathlib import Path

import pytest
from nats.js.errors import APIError

from chainplan.broker import layout, upgrade
from chainplan.broker.backup import back_up
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.errors import BrokerError
from chainplan.broker.maintenance import verify
from chainplan.broker.store import Store
from chainplan.model.chain import Outcome
from chainplan.model.errors import UnavailableError
from tests.support.broker import Broker, eventually, opened_store, plain_client, publish
from tests.support.replicas import record_of, replica

FORMAT_1 = Path(__file__).with_name("format-1.1")
TIPS = f"{layout.HEAD_SUBJECTS}.{{}}.*"


@pytest.fixture
def broker(tmp_path):
    with tarfile.open(FORMAT_1 / "store.tar.gz") as packed:
        packed.extractall(tmp_path, filter="data")
    with Broker(tmp_path) as running:
        yield running


@pytest.fixture
async def streams(broker):
    async with plain_client(broker.url) as client:
        yield client.jetstream()


async def formats_seen_by_a_released_replica(streams):
    """Of the streams, the checkpoint, and each chain's tip."""
    names = set(layout.STREAMS) - {layout.COPIES}
    tips = [await streams.get_last_msg(layout.PLANS, TIPS.format(name)) for name in ("order", "deleted")]
    return {
        *[int((await streams.stream_info(name)).config.metadata["chainplan.format"]) for name in names],
        json.loads((await streams.get_last_msg(layout.STATE, layout.CHECKPOINT_SUBJECT)).data)["format"],
        *(json.loads(tip.headers["Chainplan-Store"])["format"] for tip in tips),
    }


async def move_cursor_as_released(streams, tip, cursor):
    note = json.loads(tip.headers["Chainplan-Store"])
    mark = {"format": 1, "cursor": cursor, "held": False, "head": note.get("head", tip.seq)}
    headers = {
        "Chainplan-Store": json.dumps(mark),
        "Nats-Expected-Last-Subject-Sequence": str(tip.seq),
        "Nats-Expected-Last-Subject-Sequence-Subject": TIPS.format("order"),
    }
    await streams.publish(f"{layout.HEAD_SUBJECTS}.order.mark", b"", headers=headers)


async def test_a_released_replica_is_shut_out_before_anything_is_applied_even_in_the_middle_of_a_commit(
    broker, streams
):
    tip = await streams.get_last_msg(layout.PLANS, TIPS.format("order"))
    assert await formats_seen_by_a_released_replica(streams) == {1}

    async with opened_store(broker.url):
        assert await formats_seen_by_a_released_replica(streams) == {2}
        with pytest.raises(APIError, match="wrong last sequence"):
            await move_cursor_as_released(streams, tip, 99)


async def test_an_upgrade_that_was_cut_short_is_finished_by_the_next_replica(broker, streams, monkeypatch):
    async def fail(*_):
        raise UnavailableError("the broker went away")

    with monkeypatch.context() as patched, pytest.raises(UnavailableError):
        patched.setattr(upgrade, "_take_over", fail)
        await Store(BrokerSettings(url=broker.url)).open()
    assert await formats_seen_by_a_released_replica(streams) == {1, 2}

    async with opened_store(broker.url):
        assert await formats_seen_by_a_released_replica(streams) == {2}


async def test_an_event_that_the_released_replica_passed_over_is_recorded_and_can_be_sent_again(broker, streams):
    waiting = await streams.get_last_msg(layout.EVENTS, f"{layout.EVENT_SUBJECTS}.>")
    await move_cursor_as_released(streams, await streams.get_last_msg(layout.PLANS, TIPS.format("order")), waiting.seq)

    async with replica(broker.url) as chains, plain_client(broker.url) as producer:
        record = await record_of(chains, waiting.seq)
        assert (record.outcome, "before the upgrade" in record.description) == (Outcome.REJECTED, True)
        assert (await record_of(chains, await publish(producer, waiting.data))).outcome is Outcome.APPLIED


async def test_verify_and_backup_leave_the_format_alone_so_that_the_released_code_can_restore(
    broker, streams, tmp_path
):
    report = await verify(BrokerSettings(url=broker.url))
    await back_up(BrokerSettings(url=broker.url), tmp_path / "saved.zip")

    assert report == (1, [], [])
    assert await formats_seen_by_a_released_replica(streams) == {1}
    with zipfile.ZipFile(tmp_path / "saved.zip") as saved, zipfile.ZipFile(FORMAT_1 / "backup.zip") as released:
        assert {name: saved.read(name) for name in saved.namelist()} == {
            name: released.read(name) for name in released.namelist()
        }


async def test_copies_that_a_released_restore_left_behind_are_not_taken_for_those_of_its_store(broker, streams):
    metadata = {"chainplan.format": "2", "chainplan.copy-of": "an earlier store"}
    await streams.add_stream(name=layout.COPIES, subjects=[f"{layout.COPY_SUBJECTS}.>"], metadata=metadata)
    totals = json.dumps([1_000, "2026-01-01T00:00:00Z", 1_000]).encode()
    await streams.publish(f"{layout.COPY_SUBJECTS}.totals", totals)

    assert await verify(BrokerSettings(url=broker.url)) == (1, [], [])
    async with replica(broker.url, wait=False) as chains:
        await eventually(lambda: chains.ready or "damaged" in chains.unready_reason)
        assert chains.ready


async def test_a_store_of_format_1_that_lost_its_log_is_refused(broker, streams):
    await streams.delete_stream(layout.EVENTS)

    with pytest.raises(BrokerError, match="CHAINPLAN_EVENTS is gone"):
        await Store(BrokerSettings(url=broker.url)).open()
