"""What must not grow with time, or with chains times events."""

import asyncio
import dataclasses
import json
from datetime import UTC, datetime, timedelta

import pytest

from chainplan import chains as steps
from chainplan.broker import checkpoints, layout
from chainplan.broker.tips import EnterpriseSet, Head, Revision, Tip
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.chain import Outcome
from chainplan.runtime import journal
from chainplan.runtime.topics import keys_of, topic_of
from tests.support.broker import eventually, opened_store, plain_client, publish
from tests.support.events import ONE_OF_EACH, event, outage
from tests.support.replicas import EAGER, create, deadline, record_of, replica, windows


async def publish_at(producer, hours_ago, document):
    headers = {"Chainplan-Received": (datetime.now(UTC) - timedelta(hours=hours_ago)).isoformat()}
    return (
        await producer.jetstream().publish("chainplan.events.t", json.dumps(document).encode(), headers=headers)
    ).seq


async def settled(store, sequence):
    async def has_passed():
        return (await store.checkpoints.pointer()).floor >= sequence

    await eventually(has_passed)


@pytest.mark.parametrize(
    ("named", "slots", "kept"), [(False, [1, 2] * 10, [2]), (False, [5, 3, 4, 0], [5, 4, 0]), (True, [1] * 20, [1] * 3)]
)
async def test_a_new_chain_inherits_only_the_open_ended_windows_that_can_still_matter(
    chains, producer, named, slots, kept
):
    for number, count in enumerate(slots):
        name = {"windowId": f"window-{number}"} if named else {}
        await publish_at(producer, 100 - number, event("capacity.changed", None, enterprise="E1", slots=count, **name))

    assert [count for _, _, count in windows(await create(chains), "E1")] == kept


async def test_event_ids_are_written_once_and_go_when_they_expire(broker, monkeypatch):
    monkeypatch.setattr(checkpoints, "SEGMENT_IDS", 4)
    old, recent = ([outage("E1", 0, end=1) for _ in range(8)] for _ in range(2))

    async def segments():
        stored = await store.streams[layout.STATE].read_all(f"{layout.CHUNK_SUBJECTS}._ids")
        return [message.sequence for message in stored]

    async with opened_store(broker.url) as store, plain_client(broker.url) as producer:
        async with replica(broker.url, retention=EAGER):
            await settled(store, [await publish_at(producer, 30, each) for each in old][-1])
            first = await segments()
            await settled(store, await publish_at(producer, 29, deadline(1)))
            assert (len(first), await segments()) == (2, first)

            await settled(store, [await publish(producer, each) for each in recent][-1])
            await settled(store, await publish(producer, b"junk"))
            assert (len(later := await segments()), min(later) > max(first)) == (2, True)

        async with replica(broker.url) as fresh:
            again = [await publish(producer, each) for each in (old[0], recent[0])]
            outcomes = [(await record_of(fresh, sequence)).outcome for sequence in again]
            assert outcomes == [Outcome.IGNORED, Outcome.DUPLICATE]


async def test_events_for_unknown_chains_and_enterprises_are_not_compared_with_each_chain(broker, monkeypatch):
    async with replica(broker.url) as chains:
        for number in range(5):
            await create(chains, f"order-{number}")
    async with plain_client(broker.url) as producer:
        unknown = [each for n in range(50) for each in (deadline(1, f"typo-{n}"), outage(f"nobody-{n}", 0))]
        last = max(await asyncio.gather(*(publish(producer, each) for each in unknown)))
    comparisons, suggestions = [], []
    monkeypatch.setattr(steps, "concerns", lambda *arguments: comparisons.append(arguments))
    monkeypatch.setattr(journal, "suggestion", lambda *arguments: suggestions.append(arguments) or "")

    async with replica(broker.url) as chains:
        await record_of(chains, last)

    assert (len(comparisons), 0 < len(suggestions) < 50) == (0, True)


@pytest.mark.parametrize("chain_id", ["order", "other"])
@pytest.mark.parametrize("enterprises", [["E1", "E2"], ["E1"], ["E2"], ["order"]])
def test_the_index_matches_the_chains_that_an_event_concerns(chain_id, enterprises):
    revision = Revision(number=1, announcement=b"", enterprises=EnterpriseSet.of(enterprises), effort=0)
    head = Head(**dict.fromkeys(field.name for field in dataclasses.fields(Head)) | {"revision": revision})
    keys = keys_of(Tip(chain_id=chain_id, head=head))

    for each in map(event_from_document, ONE_OF_EACH):
        assert keys.issuperset(topic_of(each)) == steps.concerns(each, chain_id, enterprises)
