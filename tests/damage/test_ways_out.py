"""What users and operators are told about a loss, and how they go on."""

import asyncio
import shutil

import pytest

from chainplan.broker import layout
from chainplan.model.chain import Outcome, Outlook
from chainplan.model.errors import NotFoundError, StoredStateError
from tests.damage.harness import Harm
from tests.damage.history import new_task
from tests.support.broker import change_config, eventually, opened_store, plain_client, publish
from tests.support.commands import chainplan, succeeds
from tests.support.events import outage
from tests.support.problems import ROOT
from tests.support.replicas import EAGER, at_revision, create, deadline, record_of, replica, sample

RECORDED_BACKUP = ROOT / "tests" / "stored" / "format-1.1" / "backup.zip"


async def lose_latest_state(url, chain_id="order"):
    async with opened_store(url) as store:
        await store.streams[layout.STATE].remove((await store.heads.tip(chain_id)).head.state.sequences[0])


async def readable(chains, revision):
    async def is_there():
        try:
            return await at_revision(chains, revision)
        except StoredStateError:
            return None

    return await eventually(is_there)


async def test_an_event_lost_before_any_replica_saw_it_stops_the_service_until_the_loss_is_accepted(
    broker, tmp_path, logs
):
    async with replica(broker.url) as chains:
        await create(chains)
    async with plain_client(broker.url) as producer:
        await publish(producer, deadline(50))
        await publish(producer, lost := new_task("order", "lost"))
    broker.kill()
    Harm(layout.EVENTS, "flip", 0.9).inflict(broker.folder)
    broker.start()
    store = ("--nats-url", broker.url)

    async with replica(broker.url, wait=False) as chains, plain_client(broker.url) as producer:
        await publish(producer, new_task("order", "later"))
        await eventually(lambda: "damaged" in chains.unready_reason)
        with pytest.raises(StoredStateError, match=r"damaged: .*any chain may lack event 2, received .*verify"):
            await chains.get("order")
        assert sample(chains, "damaged") == 1
        assert [entry["log_level"] for entry in logs if entry["event"] == "the store is damaged"] == ["error"]
        for command in (["verify"], ["verify", "--repair"], ["backup", tmp_path / "saved.zip"]):
            result = await chainplan(*command, *store)
            assert (result.exit_code, "event 2" in " ".join(result.output.split())) == (1, True)
        assert not (tmp_path / "saved.zip").exists()
        assert "stop every replica" in (await chainplan("restore", RECORDED_BACKUP, "--replace", *store)).output

        assert "Loss accepted" in await succeeds("verify", "--accept-loss", *store)

        await chains.wait_until_ready()
        assert (await record_of(chains, await publish(producer, lost))).outcome is Outcome.APPLIED
        problem = (await chains.get("order")).problem
        assert (problem.deadline, [task.id for task in problem.tasks[4:]]) == (50, ["later", "lost"])
        assert sample(chains, "damaged") == 0


async def test_a_running_replica_mends_a_broker_that_comes_back_with_less(broker):
    async with replica(broker.url) as chains, plain_client(broker.url) as producer:
        plan = (await create(chains)).plan_set.plans[0]
        for number in range(3):
            await record_of(chains, await publish(producer, deadline(50 + number)))
        await chains.commit("order", plan.id)
        broker.kill()
        for stream in (layout.EVENTS, layout.PLANS):
            Harm(stream, "cut", 0.5).inflict(broker.folder)
        broker.start()
        await eventually(lambda: sample(chains, "last_damage_timestamp_seconds") and chains.ready)

        assert await publish(producer, deadline(60)) == 4
        chain = await at_revision(chains, 6)

        assert (chain.problem.deadline, chain.committed_plan.id) == (60, plan.id)
        assert [summary.revision for summary in await chains.revisions("order")] == [6, 5, 4, 3, 2, 1]


async def test_a_running_replica_notices_a_folder_that_was_put_back_with_all_its_copies(broker, tmp_path):
    files = broker.folder / "jetstream"
    async with replica(broker.url) as chains, plain_client(broker.url) as producer:
        await create(chains)
        shutil.copytree(files, tmp_path / "earlier")
        await record_of(chains, await publish(producer, deadline(50)))
        await eventually(lambda: chains._replica.store.layout.state(layout.EVENTS)["last_seq"])
        broker.kill()
        shutil.rmtree(files)
        (tmp_path / "earlier").rename(files)
        broker.start()

        await eventually(lambda: "any chain may lack event 1" in chains.unready_reason)
        await succeeds("verify", "--accept-loss", "--nats-url", broker.url)
        await publish(producer, deadline(60))

        assert (await readable(chains, 2)).problem.deadline == 60


async def test_a_lost_state_that_events_made_is_made_again_from_the_log_under_a_new_number(broker):
    async with replica(broker.url) as chains, plain_client(broker.url) as producer:
        await create(chains)
        await record_of(chains, await publish(producer, deadline(50)))
    await lose_latest_state(broker.url)

    async with replica(broker.url, retention=EAGER) as chains:
        chain = await readable(chains, 3)

        assert (chain.problem.deadline, chain.causes[0].type) == (50, "Repair")
        with pytest.raises(StoredStateError, match=r"damaged: .*revision 2"):
            await chains.get("order", 2)


async def test_a_lost_state_is_not_made_again_from_a_log_that_has_lost_its_event(broker):
    async with replica(broker.url) as chains, plain_client(broker.url) as producer:
        await create(chains)
        await record_of(chains, await publish(producer, deadline(50)))
        await chains.stop()
        await producer.jetstream().delete_msg(layout.EVENTS, 1)
    await lose_latest_state(broker.url)

    assert "--accept-loss" in (await chainplan("verify", "--nats-url", broker.url)).output
    async with replica(broker.url) as chains:
        await eventually(lambda: sample(chains, "damaged") == 1 and not chains._replica.recovery.needs_log)
        with pytest.raises(StoredStateError, match="damaged"):
            await chains.get("order")


async def test_a_lost_commit_waits_for_an_operator_and_does_not_fill_the_log(broker, tmp_path):
    async with replica(broker.url) as chains:
        await create(chains, "other")
        await chains.commit("order", (await create(chains)).plan_set.plans[0].id)
    await lose_latest_state(broker.url)
    await change_config(broker.url, layout.EVENTS, max_msgs=50)

    async with replica(broker.url, retention=EAGER) as chains, plain_client(broker.url) as producer:
        await eventually(lambda: sample(chains, "damaged") == 1)
        listed = (await chains.list())[0]
        assert (listed.outlook, listed.plans, "damaged" in listed.reason) == (Outlook.NO_PLAN, (), True)
        first = await publish(producer, outage("E2", 0, end=1))
        await asyncio.gather(*(publish(producer, deadline(50, "other")) for _ in range(5)))
        record = await record_of(chains, first, "order")
        assert (record.outcome, "damaged" in record.description, chains.ready) == (Outcome.REJECTED, True, True)
        await publish(producer, deadline(70))

        await succeeds("verify", "--accept-loss", "--nats-url", broker.url)

        chain = await readable(chains, 3)
        assert (chain.problem.deadline, chain.committed_plan) == (70, None)
        with pytest.raises(NotFoundError, match="no longer kept"):
            await chains.get("order", 2)
        await eventually(lambda: sample(chains, "damaged") == 0)
        await succeeds("backup", tmp_path / "saved.zip", "--nats-url", broker.url)
    await succeeds("restore", tmp_path / "saved.zip", "--replace", "--nats-url", broker.url)
    assert "whole" in await succeeds("verify", "--nats-url", broker.url)


async def test_a_chain_that_vanished_with_its_copies_is_missed(broker):
    async with replica(broker.url) as chains:
        await create(chains)
    async with opened_store(broker.url) as store:
        await store.heads.purge("order", below=1_000)

    result = await chainplan("verify", "--nats-url", broker.url)

    assert (result.exit_code, "chain 'order' is gone" in result.output) == (1, True)
