import asyncio
import dataclasses
from datetime import timedelta

import pytest

from chainplan.broker import layout
from chainplan.broker.events import Events
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.chain import Outcome
from chainplan.model.errors import NotFoundError, UnavailableError
from tests.support.broker import eventually, opened_store, plain_client, publish
from tests.support.events import event, outage, started
from tests.support.problems import document, task
from tests.support.replicas import EAGER, QUICK, at_revision, create, deadline, problem, record_of, replica, windows


@pytest.fixture
async def chains(broker):
    retention = dataclasses.replace(EAGER, history_bytes=1, deletions=timedelta(0))
    async with replica(broker.url, retention=retention) as running:
        yield running


async def holds(client, stream, count):
    async def is_there():
        return (await client.jetstream().stream_info(stream)).state.messages == count

    await eventually(is_there)


async def test_old_revisions_and_their_chunks_go_but_the_newest_stay(chains, producer):
    await create(chains)
    for _ in range(7):
        await chains.update("order", None, QUICK)

    await holds(producer, layout.STATE, 3)
    await holds(producer, layout.PLANS, 3)
    assert [(await chains.get("order", number)).revision for number in (6, 7, 8)] == [6, 7, 8]
    with pytest.raises(NotFoundError, match="no longer kept"):
        await chains.get("order", 5)


async def test_a_deleted_chain_leaves_nothing_behind(chains, producer):
    await create(chains)
    await chains.delete("order")

    await holds(producer, layout.STATE, 0)
    await holds(producer, layout.PLANS, 0)
    assert (await create(chains)).revision == 1


async def test_a_deleted_chain_that_had_events_leaves_no_records_or_chunks(chains, producer):
    await create(chains)
    await publish(producer, deadline(50))
    await at_revision(chains, 2)
    await chains.delete("order")

    await holds(producer, layout.RECORDS, 0)
    await holds(producer, layout.PLANS, 0)
    chunks = f"{layout.CHUNK_SUBJECTS}.order"
    assert not (await producer.jetstream().stream_info(layout.STATE, subjects_filter=chunks)).state.subjects
    assert (await create(chains)).revision == 1


async def test_a_clean_up_of_the_log_that_was_cut_short_is_finished_with_no_further_event(
    chains, producer, monkeypatch
):
    purge, failures = Events.purge, [UnavailableError("timed out")]

    async def fail_once(self, *, through):
        if failures:
            raise failures.pop()
        await purge(self, through=through)

    monkeypatch.setattr(Events, "purge", fail_once)
    await publish(producer, outage("E1", 0))

    await holds(producer, layout.EVENTS, 0)
    assert not failures


async def test_idle_chains_and_bad_events_do_not_pin_the_log_and_nothing_needed_is_forgotten(broker, chains, producer):
    await create(chains, "idle", document(task("job", offers={"far": (1, 1)})))
    await create(chains)
    applied = deadline(50)
    for sent in (applied, outage("E1", 0), b"junk", started("T9", "E1", 0)):
        await publish(producer, sent)
    await holds(producer, layout.EVENTS, 0)
    await chains.stop()

    async with replica(broker.url) as fresh:
        assert windows(await create(fresh, "later"), "E1") == [(0, None, 0)]
        assert (await record_of(fresh, await publish(producer, applied))).outcome is Outcome.DUPLICATE
        assert len(await fresh.list_events(outcome=Outcome.REJECTED)) == 2


async def test_an_event_that_a_chain_has_yet_to_apply_stays(chains, producer, searches):
    await create(chains)
    await publish(producer, b"junk")
    gate = searches.hold_next()
    await publish(producer, deadline(50))
    await gate.entered()
    await record_of(chains, await publish(producer, b"junk"))

    await holds(producer, layout.EVENTS, 2)
    await asyncio.sleep(10 * EAGER.sweep_seconds)
    await holds(producer, layout.EVENTS, 2)
    gate.release()
    await holds(producer, layout.EVENTS, 0)


@pytest.mark.parametrize("call", ["create", "update"])
async def test_an_event_during_a_slow_call_that_brings_its_enterprise_is_not_swept_away(
    chains, producer, searches, call
):
    if call == "update":
        await create(chains, "order", document(task("job", offers={"far": (1, 1)})))
    gate = searches.hold_next()
    calling = asyncio.create_task(create(chains) if call == "create" else chains.update("order", problem(), None))
    await gate.entered()
    await record_of(
        chains, await publish(producer, event("uncertainty.changed", 0, enterprise="E1", timeUncertainty=1))
    )
    await asyncio.sleep(10 * EAGER.sweep_seconds)

    gate.release()
    chain = await at_revision(chains, (await calling).revision + 1)

    assert chain.problem.enterprises[0].time_uncertainty == 1
    assert [record.outcome for record in await chains.list_events()] == [Outcome.APPLIED]


async def test_a_creation_that_died_does_not_pin_the_log(broker, chains, producer):
    async with opened_store(broker.url) as store:
        await store.heads.mark(await store.heads.tip("order"), cursor=0, held=True)
    await publish(producer, outage("E1", 0))

    await holds(producer, layout.EVENTS, 0)


async def test_a_replica_that_was_away_while_the_log_was_cleaned_learns_what_it_missed(broker, chains, monkeypatch):
    async with replica(broker.url) as sleeper, plain_client(broker.url) as producer:
        await sleeper.publish_event(event_from_document(outage("E2", 0, end=1)))
        events, awake = sleeper._replica.store.events, asyncio.Event()
        read = events.after

        async def asleep(sequence):
            await awake.wait()
            async for batch in read(sequence):
                yield batch

        monkeypatch.setattr(events, "after", asleep)
        await publish(producer, outage("E1", 0))
        await holds(producer, layout.EVENTS, 0)
        awake.set()

        assert windows(await create(sleeper), "E1") == [(0, None, 0)]
