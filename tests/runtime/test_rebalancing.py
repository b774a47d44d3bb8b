"""Previews and commits of a rebalance, on two replicas of one broker."""

from dataclasses import replace

import pytest

from chainplan.model.errors import NotFoundError, StaleRevisionError
from chainplan.model.remedy import RemedyKind
from tests.support.broker import eventually, plain_client, publish
from tests.support.events import outage
from tests.support.problems import document, task
from tests.support.replicas import QUICK, create, deadline, replica

AUTOMATIC = replace(QUICK, pool="plant", auto_commit=True)


async def queue(chains):
    """b is late behind a, which could wait."""
    for name, date in (("a", 30), ("b", 8)):
        await create(chains, name, document(task("cut", offers={"mill": (8, 1)}), deadline=date), AUTOMATIC)


async def come_to(chains, **expected):
    async def reached():
        found = [await chains.get(name) for name in expected]
        starts = [each.problem.tasks[0].committed.start for each in found]
        return all(each.plan_set.committed_plan_holds for each in found) and starts == list(expected.values())

    await eventually(reached)


async def test_a_remedy_from_one_replica_is_committed_on_another_and_a_retry_changes_nothing(broker):
    async with replica(broker.url) as one, replica(broker.url) as other:
        await queue(one)
        remedy = (await one.remedies("b"))[1][0]
        assert (remedy.kind, remedy.plan.lateness) == (RemedyKind.REBALANCE, 0)
        await come_to(one, a=0, b=8)

        for chains in (other, other, one):
            result = await chains.rebalance("plant", commit=True, rebalance_id=remedy.rebalance_id)
            assert (result.id, result.committed) == (remedy.rebalance_id, True)
        await come_to(one, a=8, b=0)
        causes = [cause.type for revision in await one.revisions("a") for cause in revision.causes]
        assert causes.count("CommitRebalance") == 1


async def test_a_stale_preview_commits_nothing_and_a_fresh_one_sees_every_acknowledged_event(broker):
    async with replica(broker.url) as chains, plain_client(broker.url) as producer:
        await queue(chains)
        preview = await chains.rebalance("plant")
        await publish(producer, deadline(9, "a"))
        for stale in (preview.id, "unknown"):
            with pytest.raises(StaleRevisionError):
                await chains.rebalance("plant", commit=True, rebalance_id=stale)
        await come_to(chains, a=0, b=8)

        await publish(producer, deadline(30, "a")), await publish(producer, outage("mill", 0, end=2))
        assert (await chains.rebalance("plant", commit=True)).after.lateness == 2
        await come_to(chains, a=10, b=2)
        with pytest.raises(NotFoundError, match="plant"):
            await chains.rebalance("plan")
