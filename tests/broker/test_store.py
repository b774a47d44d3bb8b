import asyncio
import os
from datetime import UTC, datetime

import pytest

from chainplan.broker import layout, leases
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.errors import BrokerError, ConflictError
from chainplan.broker.leases import LeaseTakenError
from chainplan.broker.store import Store
from chainplan.broker.tips import EnterpriseSet, Revision, Tip
from chainplan.model.errors import UnavailableError
from chainplan.model.limits import MAX_ENTERPRISES
from tests.support.broker import PATIENCE, Cluster, change_config, eventually, opened_store, plain_client, publish

NEW = Tip(chain_id="order")


def revision(number, announcement=b"{}", enterprises=("mill",)):
    return Revision(number=number, announcement=announcement, enterprises=EnterpriseSet.of(enterprises), effort=0.1)


async def test_on_a_cluster_one_of_many_rival_writes_wins_and_only_that_one_is_announced(tmp_path):
    with Cluster(tmp_path) as cluster:
        async with opened_store(cluster.url) as store, plain_client(cluster.url) as client:
            announcements = await client.subscribe("chainplan.plans.order")
            await client.flush()
            tip, committed = NEW, []
            for attempt in range(10):
                rivals = [store.heads.commit(tip, revision(1, os.urandom(8)), b"state", cursor=0) for _ in range(3)]
                rivals += [store.heads.mark(tip, cursor=0), store.heads.delete(tip, "")] if attempt % 2 else []
                results = await asyncio.gather(*rivals, return_exceptions=True)
                (tip,) = (result for result in results if not isinstance(result, ConflictError))
                committed += [tip.head.revision.announcement] if tip.head and tip.head.sequence == tip.sequence else []
            await store.heads.commit(tip, revision(1, b"last"), b"state", cursor=0)

            heard = [(await announcements.next_msg(PATIENCE)).data for _ in range(len(committed) + 1)]
            assert heard == [*committed, b"last"]
            assert (await client.jetstream().stream_info(layout.PLANS)).config.num_replicas == 3


@pytest.mark.parametrize("rival", ["mark", "delete"])
async def test_a_mark_or_a_deletion_fences_a_commit_which_then_leaves_no_chunks(broker, store, rival):
    tip = await store.heads.commit(NEW, revision(1), b"first", cursor=0)
    await (store.heads.mark(tip, cursor=5) if rival == "mark" else store.heads.delete(tip, ""))

    with pytest.raises(ConflictError):
        await store.heads.commit(tip, revision(2), b"second", cursor=1)

    async with plain_client(broker.url) as client:
        assert (await client.jetstream().stream_info(layout.STATE)).state.messages == 1


async def test_the_largest_chains_fit(store):
    state, names = os.urandom(20_000_000), [f"工厂 {number}" * 50 for number in range(MAX_ENTERPRISES)]
    await store.heads.commit(NEW, revision(1, enterprises=names), state, cursor=3)

    head = (await store.heads.tip("order")).head

    assert await store.blobs.read(head.state) == state
    assert names[-1] in head.revision.enterprises
    assert "mill" not in head.revision.enterprises


async def test_a_state_that_is_gone_or_damaged_is_not_read(store):
    blob = (await store.heads.commit(NEW, revision(1), b"state", cursor=0)).head.state

    assert await store.blobs.read(blob._replace(digest="other")) is None
    await store.blobs.purge("order", below=1)
    assert await store.blobs.read(blob) == b"state"
    await store.blobs.purge("order", below=2)
    assert await store.blobs.read(blob) is None


async def test_a_reader_misses_nothing_while_the_log_grows(broker, store):
    async with plain_client(broker.url) as client:
        writers = asyncio.gather(*(publish(client, b"event") for _ in range(500)))
        read = [0]
        while read[-1] < 500:
            read += [message.sequence async for batch in store.events.after(read[-1]) for message in batch]
        await writers

    assert read == list(range(501))


@pytest.mark.parametrize("claimed", ["0001-01-01T00:00:00+14:00", "9999-01-01T00:00:00Z", "2020-01-01", "soon"])
async def test_a_producer_cannot_claim_an_absurd_time_of_receipt(store, claimed):
    before = datetime.now(UTC)
    await store.events.publish("test", b"event", {"Chainplan-Received": claimed})

    ((message,),) = [batch async for batch in store.events.after(0)]

    assert before <= message.time <= datetime.now(UTC)


async def test_a_lease_excludes_other_replicas_until_released_but_yields_to_a_call(store):
    async with store.leases.holding("order", for_call=False):
        with pytest.raises(LeaseTakenError):
            await store.leases.holding("order", for_call=False).__aenter__()
        async with store.leases.holding("order", for_call=True):
            with pytest.raises(LeaseTakenError):
                await store.leases.holding("order", for_call=True).__aenter__()
    assert not await store.leases.is_taken("order")


async def test_a_lease_lasts_while_it_is_renewed_and_runs_out_when_it_is_not(broker, store, monkeypatch):
    await change_config(broker.url, layout.LEASES, max_age=2 * 10**9, duplicate_window=10**9)
    monkeypatch.setattr(leases, "_RENEW_SECONDS", 0.1)

    async def has_run_out():
        return not await store.leases.is_taken("abandoned")

    async with store.leases.holding("kept", for_call=False), opened_store(broker.url) as doomed:
        async with doomed.leases.holding("abandoned", for_call=False):
            await doomed.close()
        await eventually(has_run_out)
        assert await store.leases.is_taken("kept")


@pytest.mark.parametrize(
    ("stream", "change", "message"),
    [
        (layout.STATE, {"metadata": {"chainplan.format": "3"}}, "CHAINPLAN_STATE has store format 3"),
        (layout.EVENTS, {"metadata": {"owner": "someone"}}, "not made by chainplan"),
        (layout.EVENTS, {"max_age": 10**15}, "max_age"),
        (layout.PLANS, {"max_bytes": 10**8}, "discard"),
    ],
)
async def test_a_store_that_is_newer_or_would_lose_data_is_refused_by_name(broker, store, stream, change, message):
    await change_config(broker.url, stream, **change)

    with pytest.raises(BrokerError, match=message):
        await Store(BrokerSettings(url=broker.url)).open()


async def test_an_operators_limit_that_refuses_is_left_alone(broker, store):
    await change_config(broker.url, layout.EVENTS, max_bytes=10**8)

    async with opened_store(broker.url), plain_client(broker.url) as client:
        assert (await client.jetstream().stream_info(layout.EVENTS)).config.max_bytes == 10**8


async def test_a_write_that_failed_while_the_broker_was_down_does_not_land_later(broker, store):
    broker.kill()
    with pytest.raises(UnavailableError):
        await store.events.publish("test", b"lost", {})
    broker.start()
    await store.open()

    assert await store.events.publish("test", b"kept", {}) == 1
