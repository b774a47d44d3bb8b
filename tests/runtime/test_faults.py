import asyncio
import json
import os
import shutil

import pytest

from chainplan.broker import layout
from chainplan.broker.errors import StoreFullError
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.errors import StoredStateError, UnavailableError
from tests.support.broker import Broker, change_config, eventually, opened_store, plain_client, publish
from tests.support.events import event, outage
from tests.support.replicas import EAGER, QUICK, at_revision, create, deadline, record_of, replica, sample


async def test_a_broker_that_is_down_means_unavailable_and_then_recovery(broker, chains):
    await create(chains)
    watch = chains.watch("order", after_revision=1)
    next_revision = asyncio.create_task(anext(watch))
    await eventually(lambda: sample(chains, "watchers") == 1)
    await chains.get("order")

    broker.kill()
    await eventually(lambda: not chains.ready)
    for call in (chains.get("order"), chains.list(), chains.publish_event(event_from_document(deadline(1)))):
        with pytest.raises(UnavailableError, match="broker"):
            await call
    broker.start()
    await chains.wait_until_ready()
    await chains.publish_event(event_from_document(deadline(50)))

    assert (await next_revision).revision == 2
    await watch.aclose()


async def test_a_replica_that_starts_before_its_broker_waits_for_it(tmp_path):
    broker = Broker(tmp_path)
    async with replica(broker.url, wait=False) as chains:
        await eventually(lambda: "cannot connect" in chains.unready_reason)
        with broker:
            await chains.wait_until_ready()
            assert await chains.list() == []


async def test_events_and_populations_outlive_the_service_and_a_killed_broker(broker):
    async with replica(broker.url) as chains:
        await create(chains)
    async with plain_client(broker.url) as producer:
        await publish(producer, deadline(50))
        broker.kill()
    broker.start()

    async with replica(broker.url) as chains:
        chain = await at_revision(chains, 2)

    assert chain.problem.deadline == 50
    assert chain.plan_set.stats.warm_start is not None


async def test_a_stop_lets_a_search_finish(broker, chains, producer, searches):
    await create(chains)
    gate = searches.hold_next()
    await publish(producer, deadline(50))
    await gate.entered()

    stopping = asyncio.create_task(chains.stop(grace_seconds=60))
    await asyncio.sleep(0.05)
    gate.release()
    await stopping

    async with opened_store(broker.url) as store:
        assert (await store.heads.tip("order")).head.revision.number == 2


async def test_a_stop_that_cuts_a_search_short_leaves_its_events_and_its_lease(broker, chains, producer, searches):
    await create(chains)
    gate = searches.hold_next()
    await publish(producer, deadline(50))
    await gate.entered()

    await chains.stop()

    async with opened_store(broker.url) as store:
        assert (await store.heads.tip("order")).head.revision.number == 1
        assert not await store.leases.is_taken("order")
    async with replica(broker.url) as other:
        assert (await at_revision(other, 2)).problem.deadline == 50


async def test_two_replicas_search_once_for_one_event(broker, chains, producer, searches):
    await create(chains)
    async with replica(broker.url) as other:
        gate, before = searches.hold_next(), searches.count
        sequence = await publish(producer, deadline(50))
        await gate.entered()
        await eventually(lambda: sample(chains, "event_backlog") == sample(other, "event_backlog") == 1)
        gate.release()
        await record_of(other, sequence)
        await eventually(lambda: sample(chains, "event_backlog") == sample(other, "event_backlog") == 0)

    assert searches.count - before == 1


async def fill(chains):
    for length in (125, 5, 1):
        with pytest.raises(StoreFullError, match="store is full"):
            while True:
                filler = [os.urandom(200 if length > 1 else 1).hex() for _ in range(length)]
                await chains.publish_event(event_from_document(event("tasks.cancelled", 0, chain="x", tasks=filler)))


async def test_a_chain_can_be_deleted_from_a_full_store(tmp_path):
    with Broker(tmp_path, jetstream={"max_file_store": 300_000}) as broker:
        async with replica(broker.url) as chains, opened_store(broker.url) as store:
            await create(chains)
            await chains.update("order", None, QUICK)
            with pytest.raises(StoreFullError):
                while True:
                    await store.events.publish("test", bytes(50_000 if await store.events.end() < 5 else 100), {})

            with pytest.raises(StoreFullError):
                await create(chains, "another")
            assert sample(chains, "store_full_total") == 1

            await chains.delete("order")

            assert await chains.list() == []


async def test_a_chain_whose_state_is_lost_keeps_its_events_and_holds_up_no_other(broker):
    async with replica(broker.url) as chains:
        for name in ("order", "broken"):
            await create(chains, name)
    async with opened_store(broker.url) as store, replica(broker.url, retention=EAGER) as chains:
        await store.blobs.purge("broken", below=await store.blobs.end())

        await chains.publish_event(event_from_document(outage("E1", 0, end=1)))
        await at_revision(chains, 2)

        with pytest.raises(StoredStateError, match="state of chain 'broken' is missing"):
            await chains.get("broken")
        assert sample(chains, "event_backlog") == 1
        await chains.delete("broken")
        await eventually(lambda: sample(chains, "event_backlog") == 0)


async def test_a_full_store_refuses_clearly_and_loses_nothing(tmp_path, searches, monkeypatch):
    monkeypatch.setattr("chainplan.runtime.dispatcher.STALL_SECONDS", 0.1)
    with Broker(tmp_path, jetstream={"max_file_store": 300_000}) as broker:
        async with replica(broker.url) as chains:
            # A full store cannot take the write that releases a lease.
            await change_config(broker.url, layout.LEASES, max_age=10**9, duplicate_window=10**9)
            await create(chains)
            gate = searches.hold_next()
            await chains.publish_event(event_from_document(deadline(50)))
            await gate.entered()
            await fill(chains)
            refusals = sample(chains, "store_full_total")
            gate.release()
            await eventually(lambda: sample(chains, "store_full_total") > refusals)
            with pytest.raises(StoreFullError):
                await create(chains, "second")
            await eventually(lambda: "none has been applied" in chains.unready_reason)
            assert "store is full" in chains.unready_reason
            assert (await chains.get("order")).revision == 1

            broker.kill()
            broker.config["jetstream"]["max_file_store"] = 50_000_000
            broker.start()

            assert (await at_revision(chains, 2)).problem.deadline == 50
            assert [summary.chain for summary in await chains.list()] == ["order"]
            await chains.wait_until_ready()


async def test_a_long_search_is_no_stall_until_it_outlasts_the_time_limit(broker, searches, monkeypatch):
    monkeypatch.setattr("chainplan.runtime.dispatcher.STALL_SECONDS", 0)
    async with replica(broker.url) as chains:
        await create(chains)
        gate = searches.hold_next()
        await chains.publish_event(event_from_document(deadline(50)))
        await gate.entered()
        assert chains.ready

        monkeypatch.setattr(chains._replica._dispatcher, "_max_search_seconds", 0)
        assert "no search has ended" in chains.unready_reason
        gate.release()
        await chains.wait_until_ready()


async def test_a_replica_whose_broker_comes_back_empty_forgets_what_it_knew(broker, chains):
    await create(chains)
    for day in range(3):
        await chains.publish_event(event_from_document(outage("E1", 0, start=day, end=day + 1)))
    broker.kill()
    await eventually(lambda: not chains.ready)
    shutil.rmtree(broker.folder / "jetstream")
    broker.start()
    await chains.wait_until_ready()

    assert await chains.list() == []
    await create(chains)
    await chains.publish_event(event_from_document(deadline(50)))
    assert (await at_revision(chains, 2)).problem.enterprises[0].capacity_windows == ()


async def test_a_store_that_a_newer_release_has_taken_over_is_left_alone(chains, producer):
    await create(chains)
    config = json.loads((await producer.request(f"$JS.API.STREAM.INFO.{layout.PLANS}", timeout=60)).data)["config"]
    config["metadata"]["chainplan.format"] = "3"
    await producer.request(f"$JS.API.STREAM.UPDATE.{layout.PLANS}", json.dumps(config).encode(), timeout=60)

    await eventually(lambda: "store format 3" in chains.unready_reason)
    with pytest.raises(UnavailableError, match="store format 3"):
        await chains.delete("order")


async def test_a_head_from_a_newer_release_turns_a_running_replica_not_ready(chains, producer):
    headers = {"Chainplan-Store": json.dumps({"format": 3})}
    await producer.jetstream().publish(f"{layout.HEAD_SUBJECTS}.order.revision", b"{}", headers=headers)

    await eventually(lambda: "store format 3" in chains.unready_reason)
