import asyncio
import json
import os
import zipfile

import pytest

from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.model.chain import ChainSettings, Outcome
from tests.support.broker import Broker, Cluster, eventually, opened_store, plain_client, publish
from tests.support.commands import chainplan, succeeds
from tests.support.documents import chain_to_document
from tests.support.events import event, outage, padded, stamp
from tests.support.replicas import EAGER, QUICK, at_revision, create, deadline, record_of, replica, windows


def embedded(folder):
    return embedded_broker(EmbeddedSettings(data_dir=folder, port=0))


@pytest.fixture
async def saved(tmp_path):
    """A backup of a running service with the chain "order"."""
    async with embedded(tmp_path / "source") as url, replica(url) as chains:
        await create(chains)
        output = await succeeds("backup", tmp_path / "saved.zip", "--data-dir", tmp_path / "source")
    assert "1 chain, 1 revision and 0 recent events" in output
    return tmp_path / "saved.zip"


async def test_a_stopped_embedded_store_moves_to_a_running_cluster_with_all_that_it_knows(tmp_path):
    applied = deadline(50)
    async with embedded(tmp_path / "source") as url, plain_client(url) as producer:
        async with replica(url, retention=EAGER) as chains, opened_store(url) as store:
            for name in ("order", "gone"):
                await create(chains, name, request_id="made")
            await chains.delete("gone")
            await record_of(chains, await publish(producer, outage("E1", 0, end=2)), "order")
            last = await publish(producer, applied)
            before = chain_to_document(await at_revision(chains, 3))

            async def is_cleaned_up():
                return (await store.checkpoints.pointer()).floor == last

            await eventually(is_cleaned_up)
        await publish(producer, deadline(60))
    await succeeds("backup", tmp_path / "saved.zip", "--data-dir", tmp_path / "source")

    with Cluster(tmp_path / "cluster") as cluster:
        async with replica(cluster.url) as chains, plain_client(cluster.url) as producer:
            await succeeds("restore", tmp_path / "saved.zip", "--nats-url", cluster.url)

            assert (await at_revision(chains, 4)).problem.deadline == 60
            assert chain_to_document(await chains.get("order", 3)) == before
            assert [summary.chain for summary in await chains.list()] == ["order"]
            assert (await create(chains, request_id="made")).revision == 1
            assert (await record_of(chains, await publish(producer, applied))).outcome is Outcome.DUPLICATE
            assert windows(await create(chains, "later"), "E1") == [(0, 2, 0)]


async def test_applied_events_are_not_applied_again_and_waiting_ones_keep_their_time_of_receipt(broker, tmp_path):
    async with plain_client(broker.url) as producer:
        async with replica(broker.url) as chains:
            await create(chains, settings=ChainSettings(options=QUICK.options))
            await record_of(chains, await publish(producer, event("deadline.changed", None, chain="order", deadline=1)))
        waiting = await publish(producer, event("deadline.changed", None, chain="order", deadline=2))
        await succeeds("backup", tmp_path / "saved.zip", "--nats-url", broker.url)
        async with replica(broker.url) as chains:
            expected = await record_of(chains, waiting)
    await succeeds("restore", tmp_path / "saved.zip", "--data-dir", tmp_path / "target")

    async with embedded(tmp_path / "target") as url, replica(url) as chains:
        assert await record_of(chains, waiting) == expected
        assert [summary.cause_count for summary in await chains.revisions("order")] == [1, 1, 1]


async def test_a_used_store_is_replaced_only_when_asked_and_when_no_replica_runs(broker, saved):
    async with replica(broker.url) as chains:
        await create(chains, "present")
        refusals = [await chainplan("restore", saved, "--nats-url", broker.url, *more) for more in ([], ["--replace"])]
        assert [(result.exit_code, "stop" in result.output) for result in refusals] == [(2, True)] * 2
        assert [summary.chain for summary in await chains.list()] == ["present"]

    await succeeds("restore", saved, "--nats-url", broker.url, "--replace")

    async with replica(broker.url) as chains:
        assert [summary.chain for summary in await chains.list()] == ["order"]


async def test_a_damaged_or_newer_backup_is_refused_before_anything_is_erased(broker, store, saved, tmp_path):
    await store.events.publish("test", b"kept", {})
    (tmp_path / "cut.zip").write_bytes(saved.read_bytes()[:-100])
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as newer:
        newer.writestr("chainplan-backup.json", json.dumps({"format": 3}))

    for name, message in (("cut.zip", "damaged"), ("newer.zip", "store format 3"), ("absent.zip", "cannot be read")):
        result = await chainplan("restore", tmp_path / name, "--nats-url", broker.url, "--replace")
        assert (result.exit_code != 0, message in " ".join(result.output.split())) == (True, True), result.output
    assert await store.events.end() == 1


async def test_a_backup_of_nothing_is_refused_and_spares_the_earlier_file(broker, tmp_path):
    file = tmp_path / "saved.zip"
    file.write_text("earlier")

    for store in (["--data-dir", tmp_path / "typo"], ["--nats-url", broker.url]):
        assert (await chainplan("backup", file, *store)).exit_code == 2

    assert file.read_text() == "earlier"
    assert not (tmp_path / "typo").exists()


async def test_where_both_stores_are_in_the_environment_the_url_wins_unless_a_flag_names_the_folder(
    broker, tmp_path, monkeypatch
):
    async with replica(broker.url) as chains:
        await create(chains)
    monkeypatch.setenv("CHAINPLAN_DATA_DIR", str(tmp_path / "unused"))
    monkeypatch.setenv("CHAINPLAN_NATS_URL", broker.url)
    file, folder = tmp_path / "saved.zip", ["--data-dir", tmp_path / "other"]

    assert "1 chain" in await succeeds("backup", file)
    assert "there is no store" in (await chainplan("backup", file, *folder)).output
    assert "not two" in (await chainplan("backup", file, *folder, "--nats-url", "nats://127.0.0.1:1")).output


async def publish_raw(broker, headers, body):
    """The Python client refuses header names that the protocol allows."""
    block = b"NATS/1.0\r\n" + b"".join(line + b"\r\n" for line in headers) + b"\r\n"
    reader, writer = await asyncio.open_connection("127.0.0.1", broker.config["port"])
    writer.write(b'CONNECT {"headers":true,"verbose":false}\r\nSUB ack 1\r\n')
    writer.write(b"HPUB chainplan.events.t ack %d %d\r\n%s\r\n" % (len(block), len(block + body), block + body))
    await reader.readuntil(b'"seq":')
    writer.close()


async def test_whatever_the_broker_took_from_a_producer_is_restored_and_has_the_same_effect(broker, tmp_path):
    binary = [
        b"ce-specversion:1.0",
        b"ce-time:" + stamp(0).encode(),
        b"ce-source:mes",
        b"ce-type:chainplan.deadline.changed.v1",
    ]
    data = json.dumps({"chain": "order", "deadline": 60}).encode()
    async with plain_client(broker.url) as producer:
        async with replica(broker.url) as chains:
            await create(chains)
        await publish_raw(broker, [b"mes/line: 4", b"Nats-Msg-Id: 1"], json.dumps(deadline(50)).encode())
        await publish_raw(broker, [*binary, "ce-id:größe".encode(), b"ce-a/b:c"], data)
        await publish_raw(broker, [*binary, b"ce-id:" + b"\xff" * 60_000], data)
        await publish(producer, os.urandom(2**20))
        last = await publish(producer, padded(deadline(70), 2**20))

    async def effects():
        async with replica(broker.url) as chains:
            return [await record_of(chains, sequence) for sequence in range(1, last + 1)]

    await succeeds("backup", tmp_path / "first.zip", "--nats-url", broker.url)
    expected = await effects()
    await succeeds("restore", tmp_path / "first.zip", "--replace", "--nats-url", broker.url)
    await succeeds("backup", tmp_path / "second.zip", "--nats-url", broker.url)
    await succeeds("restore", tmp_path / "second.zip", "--replace", "--nats-url", broker.url)

    assert [record.outcome for record in expected].count(Outcome.APPLIED) == 3
    assert await effects() == expected


async def test_a_backup_that_the_broker_has_no_room_for_is_refused_before_anything_is_erased(broker, store, tmp_path):
    await store.events.publish("test", bytes(900_000), {})
    await succeeds("backup", tmp_path / "saved.zip", "--nats-url", broker.url)

    with Broker(tmp_path / "small", jetstream={"max_file_store": 600_000}) as small:
        async with opened_store(small.url) as target:
            await target.events.publish("test", b"kept", {})
            result = await chainplan("restore", tmp_path / "saved.zip", "--replace", "--nats-url", small.url)

            assert (result.exit_code, "nothing was changed" in " ".join(result.output.split())) == (1, True)
            assert [message.body async for batch in target.events.after(0) for message in batch] == [b"kept"]
