import asyncio
from contextlib import aclosing

import pytest

from chainplan.broker.layout import KEPT_REVISIONS
from chainplan.model.errors import LimitExceededError, NotFoundError
from chainplan.runtime.chains import ChainDeleted
from tests.support.broker import publish
from tests.support.replicas import QUICK, create, deadline, replica, sample


async def take(watch, count):
    return [(await anext(watch)).revision for _ in range(count)]


async def test_any_replica_shows_every_revision_and_then_the_deletion(broker, chains, producer):
    await create(chains)
    async with replica(broker.url) as other, aclosing(other.watch("order")) as watch:
        assert await take(watch, 1) == [1]
        await publish(producer, deadline(50))
        for _ in range(3):
            await chains.update("order", None, QUICK)
        assert await take(watch, 4) == [2, 3, 4, 5]

        await chains.delete("order")
        await create(chains)
        with pytest.raises(NotFoundError, match="deleted"):
            await anext(watch)


async def test_a_watch_resumes_after_a_revision_that_exists(chains):
    await create(chains)
    for _ in range(2):
        await chains.update("order", None, QUICK)

    async with aclosing(chains.watch("order", after_revision=1)) as watch:
        assert await take(watch, 2) == [2, 3]
    with pytest.raises(NotFoundError, match="no revision 4"):
        await anext(chains.watch("order", after_revision=4))


async def test_a_watcher_who_falls_behind_all_history_holds_up_nothing_and_goes_on_from_the_oldest(chains):
    await create(chains)
    async with aclosing(chains.watch("order")) as watch:
        await anext(watch)
        for _ in range(KEPT_REVISIONS + 2):
            await chains.update("order", None, QUICK)

        assert await take(watch, KEPT_REVISIONS) == list(range(4, KEPT_REVISIONS + 4))
    with pytest.raises(NotFoundError, match="no longer kept"):
        await chains.get("order", 3)


async def test_watching_all_chains_starts_with_the_latest_and_tells_of_deletions(chains):
    await create(chains, "old")
    await chains.update("old", None, QUICK)
    async with aclosing(chains.watch_all()) as watch:
        assert await take(watch, 1) == [2]
        await create(chains, "new")
        assert (await anext(watch)).chain == "new"
        await chains.delete("old")
        assert await anext(watch) == ChainDeleted("old")


async def test_watchers_are_limited_and_one_who_leaves_makes_room(broker):
    async with replica(broker.url, max_watchers=1) as chains:
        await create(chains)
        watch = chains.watch("order")
        await anext(watch)
        waiting = asyncio.create_task(anext(watch))

        with pytest.raises(LimitExceededError, match="max-watchers"):
            await anext(chains.watch_all())
        await asyncio.sleep(0)
        waiting.cancel()
        await asyncio.wait([waiting])

        assert sample(chains, "watchers") == 0
        async with aclosing(chains.watch("order")) as watch:
            assert await take(watch, 1) == [1]
