import asyncio
import json
import zipfile

import pytest
from typer.testing import CliRunner

from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.cli.main import app
from chainplan.model.chain import ChainSettings, Outcome
from tests.support.broker import Cluster, eventually, opened_store, plain_client, publish
from tests.support.documents import chain_to_document
from tests.support.events import event, outage
from tests.support.replicas import EAGER, QUICK, at_revision, create, deadline, record_of, replica, windows


async def chainplan(*arguments):
    return await asyncio.to_thread(CliRunner().invoke, app, list(map(str, arguments)))


async def succeeds(*arguments):
    result = await chainplan(*arguments)
    assert result.exit_code == 0, result.output
    return result.output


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
