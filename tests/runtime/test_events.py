import asyncio
import json
from datetime import UTC, datetime, timedelta

import pytest

from chainplan import chains as steps
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.chain import Outcome
from chainplan.model.errors import InvalidInputError, LimitExceededError
from chainplan.model.plan import Status
from tests.support.broker import PATIENCE, eventually, opened_store, plain_client, publish
from tests.support.events import event, outage, restored, started
from tests.support.problems import document, ladder, task
from tests.support.replicas import at_revision, create, deadline, record_of, replica, sample, windows

ELSEWHERE = document(task("job", offers={"far": (1, 1)}))


async def test_an_event_is_announced_once_by_each_chain_that_it_concerns(chains, producer):
    for name, problem in (("first", None), ("second", None), ("other", ELSEWHERE)):
        await create(chains, name, problem)
    announcements = await producer.subscribe("chainplan.plans.>")
    sent = outage("E1", 0, end=3)

    await publish(producer, sent)
    heard = [await announcements.next_msg(PATIENCE) for _ in range(2)]
    await publish(producer, deadline(50, "other"))
    last = await announcements.next_msg(PATIENCE)

    assert sorted(message.subject for message in heard) == ["chainplan.plans.first", "chainplan.plans.second"]
    for announcement in (json.loads(message.data) for message in heard):
        assert announcement["type"] == "chainplan.plans.published.v1"
        assert (announcement["data"]["revision"], announcement["data"]["causes"][0]["id"]) == (2, sent["id"])
    assert (last.subject, json.loads(last.data)["data"]["revision"]) == ("chainplan.plans.other", 2)


async def test_an_event_that_concerns_no_chain_causes_no_search_and_no_write(broker, chains, producer, searches):
    await create(chains)
    async with opened_store(broker.url) as store:
        before = searches.count, await store.heads.end(), await store.blobs.end()
        record = await record_of(chains, await publish(producer, outage("stranger", 0)))

        assert (record.outcome, record.chain_id) == (Outcome.IGNORED, "")
        assert (searches.count, await store.heads.end(), await store.blobs.end()) == before


async def test_a_burst_during_a_search_takes_one_more_search(chains, producer, searches):
    await create(chains)
    gate, before = searches.hold_next(), searches.count
    await publish(producer, deadline(100))
    await gate.entered()
    for number in range(101, 301):
        last = await publish(producer, deadline(number))
    await eventually(lambda: sample(chains, "event_backlog") == 201)
    gate.release()

    assert (await record_of(chains, last)).outcome is Outcome.APPLIED
    assert [summary.cause_count for summary in await chains.revisions("order")] == [200, 1, 1]
    assert searches.count - before == 2
    assert (await chains.get("order")).problem.deadline == 300
    await eventually(lambda: sample(chains, "event_backlog") == 0)


async def test_a_repeat_changes_nothing_even_for_a_chain_created_since(chains):
    dearer = event_from_document(event("uncertainty.changed", 0, enterprise="E1", costUncertainty=0.5))
    assert not (await chains.publish_event(dearer)).duplicate
    await create(chains)

    receipt = await chains.publish_event(dearer)

    assert receipt.duplicate
    assert (await record_of(chains, receipt.sequence)).outcome is Outcome.DUPLICATE
    assert (await chains.get("order")).revision == 1


async def test_the_same_id_from_another_source_is_another_event(chains, producer):
    await create(chains)
    await publish(producer, deadline(50) | {"id": "1", "source": "one"})
    sequence = await publish(producer, deadline(60) | {"id": "1", "source": "two"})

    assert (await record_of(chains, sequence)).outcome is Outcome.APPLIED


@pytest.mark.parametrize(("hours", "outcome"), [(23.9, Outcome.DUPLICATE), (24.1, Outcome.APPLIED)])
async def test_a_repeat_is_recognised_for_a_day(chains, producer, hours, outcome):
    await create(chains)
    first = deadline(50)
    earlier = {"Chainplan-Received": (datetime.now(UTC) - timedelta(hours=hours)).isoformat()}
    await producer.jetstream().publish("chainplan.events.test", json.dumps(first).encode(), headers=earlier)

    assert (await record_of(chains, await publish(producer, deadline(60) | {"id": first["id"]}))).outcome is outcome


async def test_bad_events_are_kept_with_their_reasons_and_block_nothing(chains, producer):
    await create(chains)
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    bad = {
        "UTF-8": b"\xff{not json",
        "line 1": b"x" * 1_040_000,
        "unknown event type": event("capacity.chnged", 0),
        "did you mean 'order'": deadline(5, "ordre"),
        "T9": started("T9", "E1", 0),
        "minutes": deadline(5) | {"time": tomorrow},
    }
    for message in bad.values():
        await publish(producer, message)
    await record_of(chains, await publish(producer, deadline(50)))
    await record_of(chains, 6)

    rejected = reversed(await chains.list_events(outcome=Outcome.REJECTED))
    for reason, record in zip(bad, rejected, strict=True):
        assert reason in record.description
        assert 0 < len(record.payload) <= 2_000
    assert [summary.cause_count for summary in await chains.revisions("order")] == [1, 1]


async def test_an_event_that_a_chain_rejects_is_not_tried_again_after_the_chain_changes(chains, producer):
    await create(chains)
    sequence = await publish(producer, started("T5", "E1", 0))
    await record_of(chains, sequence)
    added = await publish(producer, event("tasks.added", 0, chain="order", tasks=[task("T5", offers={"E1": (1, 1)})]))
    await record_of(chains, added)

    assert (await record_of(chains, sequence)).outcome is Outcome.REJECTED
    assert (await chains.get("order")).problem.tasks[-1].actual is None


async def test_records_come_in_pages_that_skip_and_repeat_nothing(chains, producer):
    for name in ("a", "b", "c"):
        await create(chains, name)
    for day in range(3):
        await publish(producer, outage("E1", 0, start=day, end=day + 1))
        last = await publish(producer, b"junk")
    await record_of(chains, last)
    for name in ("a", "b", "c"):
        await record_of(chains, last - 1, name)

    listed, after = [], None
    while page := await chains.list_events(after=after, limit=5):
        listed += [(record.sequence, record.chain_id) for record in page]
        after = listed[-1]

    assert listed == [(number, name) for number in range(6, 0, -1) for name in ("abc" if number % 2 else [""])]
    assert [record.sequence for record in await chains.list_events(chain_id="b")] == [5, 3, 1]


async def test_a_record_is_not_shown_before_its_revision_is_committed(broker, chains, producer, searches):
    await create(chains)
    gate = searches.hold_next()
    sequence = await publish(producer, deadline(50))
    await gate.entered()
    async with opened_store(broker.url) as store:
        tip = await store.heads.tip("order")
        await store.heads.mark(tip, cursor=tip.cursor)
    retry = searches.hold_next()
    gate.release()
    await retry.entered()

    assert await chains.list_events() == []
    retry.release()
    await record_of(chains, sequence)
    assert [record.outcome for record in await chains.list_events()] == [Outcome.APPLIED]
    assert (sample(chains, "write_conflicts_total"), (await chains.get("order")).revision) == (1, 2)


async def test_a_chain_inherits_the_outages_that_are_known(chains, producer):
    for sent in (outage("E1", 0), outage("E2", 0), restored("E2", 1)):
        await publish(producer, sent)

    chain = await create(chains)

    assert windows(chain, "E1") == [(0, None, 0)]
    assert all(end is not None for _, end, _ in windows(chain, "E2"))


async def test_an_event_about_an_enterprise_that_was_just_added_reaches_the_chain(broker):
    async with replica(broker.url) as chains:
        await create(chains)
    added = event(
        "tasks.added", 0, chain="order", enterprises=[{"id": "E3"}], tasks=[task("T5", offers={"E3": (1, 1)})]
    )
    async with plain_client(broker.url) as producer:
        await publish(producer, added)
        await publish(producer, event("uncertainty.changed", 0, enterprise="E3", timeUncertainty=0.5))

    async with replica(broker.url) as chains:
        assert (await at_revision(chains, 2)).problem.enterprises[-1].time_uncertainty == 0.5


async def test_an_event_just_before_its_chain_is_created_has_a_record(chains, monkeypatch):
    monkeypatch.setattr("chainplan.runtime.replica._JOURNAL_PAUSE_SECONDS", PATIENCE)
    await asyncio.sleep(0.05)
    await chains.publish_event(event_from_document(deadline(50)))

    await create(chains)

    assert [record.outcome for record in await chains.list_events()] == [Outcome.REJECTED]


async def test_long_texts_cannot_make_an_announcement_too_large_to_commit(chains, producer, searches):
    await create(chains, document=ladder(name="n" * 2_000_000))
    gate = searches.hold_next()
    for number in range(101):
        last = await publish(producer, deadline(50 + number) | {"id": f"{number:\x01>500}", "source": "\x02" * 500})
        await gate.entered()
    await eventually(lambda: sample(chains, "event_backlog") == last)
    gate.release()

    await record_of(chains, last)
    (latest,) = await chains.revisions("order", limit=1)
    assert (latest.cause_count, len(latest.causes)) == (100, 50)


async def test_a_failing_search_is_tried_again_from_cold(chains, producer, searches):
    await create(chains)
    searches.before = lambda _, warm_start: 1 / (warm_start is None)

    await publish(producer, deadline(50))

    assert (await at_revision(chains, 2)).plan_set.status is Status.ON_TIME
    assert sample(chains, "solve_failures_total") == 1


async def test_a_search_that_always_fails_does_not_wedge_its_chain(chains, producer, searches, logs):
    await create(chains)
    searches.before = lambda problem, _: 1 / (problem.deadline - 13)

    await publish(producer, deadline(13))
    failed = await at_revision(chains, 2)
    await publish(producer, deadline(14))

    assert (failed.problem.deadline, failed.plan_set.status) == (13, Status.NO_PLAN)
    assert [entry["error_id"] for entry in logs if "error_id" in entry][-1] in failed.plan_set.reason
    assert "division" not in failed.plan_set.reason
    assert (await at_revision(chains, 3)).plan_set.status is Status.ON_TIME


async def test_an_event_that_trips_a_fault_is_rejected_alone(chains, producer, searches, monkeypatch):
    await create(chains)
    apply_events = steps.apply_events

    def faulty(state, deliveries, outages):
        assert all(delivery.event.data.deadline != 13 for delivery in deliveries)
        return apply_events(state, deliveries, outages)

    monkeypatch.setattr(steps, "apply_events", faulty)
    gate = searches.hold_next()
    await publish(producer, deadline(11))
    await gate.entered()
    for number in (12, 13, 14):
        last = await publish(producer, deadline(number))
    gate.release()
    await record_of(chains, last)

    outcomes = [record.outcome for record in await chains.list_events()]
    assert outcomes == [Outcome.APPLIED, Outcome.REJECTED, Outcome.APPLIED, Outcome.APPLIED]


async def test_a_long_search_does_not_hold_up_a_small_chain(broker, searches):
    huge = document(*(task(f"job{number}", offers={"far": (1, 1)}) for number in range(250)))
    async with replica(broker.url, workers=1) as chains, plain_client(broker.url) as producer:
        await create(chains)
        gate = searches.hold_next()
        creating = asyncio.create_task(create(chains, "huge", huge))
        await gate.entered()

        await publish(producer, deadline(50))
        await at_revision(chains, 2)

        assert not creating.done()
        gate.release()
        await creating


async def test_publishing_refuses_what_the_log_would_reject_or_cannot_hold(chains):
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    many = [f"{number:0400}" for number in range(3_000)]

    with pytest.raises(InvalidInputError, match="time"):
        await chains.publish_event(event_from_document(deadline(5) | {"time": tomorrow}))
    with pytest.raises(LimitExceededError, match="1,048,576"):
        await chains.publish_event(event_from_document(event("tasks.cancelled", 0, chain="order", tasks=many)))
    assert (await chains.publish_event(event_from_document(deadline(5)))).sequence == 1


async def test_metrics_follow_events_and_chains(chains, producer):
    await create(chains)
    await record_of(chains, await publish(producer, deadline(50)))
    await publish(producer, event("made.up", 0))

    await eventually(lambda: sample(chains, "events_total", type="unknown", outcome="rejected") == 1)
    assert sample(chains, "events_total", type="chainplan.deadline.changed.v1", outcome="applied") == 1
    assert sample(chains, "event_to_plan_seconds_count") == 1
    assert [sample(chains, "solve_seconds_count", start=start) for start in ("cold", "warm")] == [1, 1]
    chain = await chains.get("order")
    plans = chain.plan_set.plans
    figures = ("front_size", "least_cost", "least_makespan", "deadline_slack")
    expected = [len(plans), plans[-1].cost, plans[0].makespan, 50 - chain.plan_set.recommended.makespan]
    assert [sample(chains, f"chain_{name}", chain="order") for name in figures] == expected

    await chains.delete("order")
    assert (sample(chains, "chains"), sample(chains, "chain_front_size", chain="order")) == (0, None)
