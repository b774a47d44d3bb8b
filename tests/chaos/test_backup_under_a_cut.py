import random

from chainplan.broker.backup import back_up
from chainplan.broker.connection import BrokerSettings
from tests.chaos import cuts
from tests.chaos.links import LinkedCluster
from tests.support.broker import opened_store, plain_client, publish
from tests.support.replicas import deadline


async def test_a_backup_passes_over_a_node_that_is_cut_off(tmp_path, monkeypatch):
    with LinkedCluster(tmp_path) as cluster:
        async with opened_store(cluster.url), plain_client(cluster.urls[1]) as client:
            await cuts.place_leaders(client, ["node1", "node2"])
            cluster.disconnect("node0")
            await publish(client, deadline(9))
            # Servers are then tried in the order given, the cut one first.
            monkeypatch.setattr(random, "sample", lambda servers, count: servers)

            contents = await back_up(BrokerSettings(url=cluster.url), tmp_path / "backup.zip")

    assert len(contents.events) == 1
