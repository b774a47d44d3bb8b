"""Brokers that others have set up."""

import asyncio
import json
import signal

import pytest

from chainplan.broker import layout
from chainplan.broker.stream import Stream
from chainplan.model.chain import Outcome
from chainplan.model.errors import UnavailableError
from tests.support.broker import Broker, Cluster, eventually, free_ports, opened_store, plain_client, publish
from tests.support.commands import succeeds
from tests.support.events import padded
from tests.support.replicas import at_revision, create, deadline, record_of, replica


async def test_behind_a_leaf_node_the_largest_events_are_read_and_saved_without_dropping_the_link(tmp_path):
    (port,) = free_ports(1)
    shared = {"default_js_domain": {"$G": ""}}
    leaf = Broker(tmp_path / "leaf", leafnodes={"remotes": [{"url": f"nats://127.0.0.1:{port}"}]}, **shared)
    del leaf.config["jetstream"]
    with Broker(tmp_path / "hub", leafnodes={"host": "127.0.0.1", "port": port}, **shared) as hub, leaf:
        async with replica(leaf.url) as chains, plain_client(hub.url) as producer:
            await create(chains)
            for number, size in enumerate((850_000, 2**20)):
                sequence = await publish(producer, padded(deadline(50 + number), size))
                assert (await record_of(chains, sequence)).outcome is Outcome.APPLIED
            assert "2 recent events" in await succeeds("backup", tmp_path / "saved.zip", "--nats-url", leaf.url)

        assert (leaf.folder / "nats-server.log").read_text().count("Leafnode connection created") == 1


@pytest.mark.parametrize("limits", [{}, {"max_file": 50_000_000, "disk_max_stream_bytes": 20_000_000}])
async def test_an_account_that_requires_sizes_gets_streams_that_refuse_when_full(tmp_path, limits):
    account = {"jetstream": {"max_bytes_required": True, **limits}, "users": [{"user": "plain"}]}
    with Broker(tmp_path / "broker", accounts={"A": account}, no_auth_user="plain") as broker:
        async with replica(broker.url) as chains, plain_client(broker.url) as producer:
            await create(chains)
            await publish(producer, deadline(50))
            await at_revision(chains, 2)
            configs = [(await producer.jetstream().stream_info(name)).config for name in layout.ESSENTIAL]
        await succeeds("backup", tmp_path / "saved.zip", "--nats-url", broker.url)
        await succeeds("restore", tmp_path / "saved.zip", "--replace", "--nats-url", broker.url)

    assert {(config.max_bytes > 10**6, config.discard) for config in configs} == {(True, "new")}


async def test_a_cluster_without_enough_nodes_is_waited_for_and_an_isolated_leader_serves_no_reads(tmp_path):
    with Cluster(tmp_path) as cluster:
        async with opened_store(cluster.url) as store, plain_client(cluster.url) as client:
            with pytest.raises(UnavailableError, match="no suitable peers"):
                await Stream(store.connection, "FIVE").create({}, 5)
            info = json.loads((await client.request(f"$JS.API.STREAM.INFO.{layout.PLANS}", timeout=60)).data)
        leader = cluster.nodes[info["cluster"]["leader"]]

        async with replica(leader.url) as chains, opened_store(leader.url) as store:
            await eventually(lambda: create(chains, request_id="once"))
            for node in set(cluster.nodes.values()) - {leader}:
                node.process.send_signal(signal.SIGSTOP)
            reads = [chains.get("order"), chains.list(), chains.revisions("order"), anext(chains.watch("order"))]
            reading = asyncio.gather(*reads, return_exceptions=True)

            # The node itself still answers.
            assert (await store.heads.tip("order")).head.revision.number == 1
            await asyncio.wait([reading], timeout=0.3)
            leader.kill()
            assert {type(result) for result in await reading} == {UnavailableError}
