"""Pools on two replicas of one broker: races, crashes, joining and leaving, quotes and backups."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from chainplan.broker.backup import back_up
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.heads import Heads
from chainplan.broker.layout import PLANS
from chainplan.broker.maintenance import verify
from chainplan.broker.restore import restore
from chainplan.model.errors import NotFoundError, OverbookedError, StaleRevisionError
from chainplan.runtime.pools.refreshes import Refreshes
from tests.support.broker import Broker, eventually, opened_store, publish
from tests.support.events import outage
from tests.support.problems import document, task
from tests.support.replicas import QUICK, create, problem, replica, sample

POOLED = replace(QUICK, pool="plant")
ORDER = document(task("cut", offers={"mill": (8, 1)}))


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("chainplan.runtime.pools.refreshes._LULL_SECONDS", 0.05)
    monkeypatch.setattr("chainplan.runtime.pools.turns.TURN_SECONDS", 0.3)
    monkeypatch.setattr("chainplan.runtime.replica._POOL_SECONDS", 0.02)


async def order(chains, name, **settings):
    return await create(chains, name, ORDER, replace(POOLED, **settings))


async def commit(chains, name):
    return await chains.commit(name, (await chains.get(name)).plan_set.recommended_plan_id)


async def starts(chains, *names):
    tasks = [(await chains.get(name)).problem.tasks[0] for name in names]
    return [each.committed and each.committed.start for each in tasks]


async def come_to(chains, **expected):
    async def reached():
        return await starts(chains, *expected) == list(expected.values())

    await eventually(reached)


def bookings(chain):
    return [(each.chain, each.start, each.end) for each in chain.problem.enterprises[0].bookings]


async def plans_at(chains, **new_starts):
    states = await chains._replica.pools.states("plant")
    return [
        (state, replace(state.chain.plan_set.plans[0], id=name, starts=np.array([at]), ends=np.array([at + 8.0])))
        for name, at in new_starts.items()
        for state in [states[name]]
    ]


async def test_of_commits_that_race_on_two_replicas_one_succeeds_and_the_rest_learn_why(chains, broker):
    async with replica(broker.url) as second:
        created = [await order(chains, f"order-{number}") for number in range(4)]
        racing = (
            (chains, second)[number % 2].commit(each.id, each.plan_set.recommended_plan_id)
            for number, each in enumerate(created)
        )
        results = await asyncio.gather(*racing, return_exceptions=True)

        (winner,) = (each for each in results if not isinstance(each, Exception))
        for chain, refusal in zip(created, results, strict=True):
            if refusal is not winner:
                assert isinstance(refusal, OverbookedError)
                assert f"of chain {winner.chain} from 2026-03-02 00:00Z to 2026-03-10 00:00Z" in str(refusal)
                assert "mill" in str(refusal)
                assert (await second.get(chain.id)).plan_set.recommended.starts[0] == 8
                with pytest.raises(OverbookedError, match=winner.chain):
                    await second.commit(chain.id, chain.plan_set.recommended_plan_id)


async def test_chains_that_commit_by_themselves_queue_up_and_make_way_for_an_outage(chains, broker, producer):
    names = [f"order-{number}" for number in range(4)]

    async def queued_from(first):
        return sorted(each or 0 for each in await starts(chains, *names)) == list(range(first, first + 32, 8))

    async with replica(broker.url) as second:
        await asyncio.gather(*(order((chains, second)[n % 2], name, auto_commit=True) for n, name in enumerate(names)))
        await eventually(lambda: queued_from(0))
        await publish(producer, outage("mill", 0, end=8))
        await eventually(lambda: queued_from(8))

    assert (await chains.pool("plant")).conflicts == ()


async def test_a_chain_that_a_large_pool_passed_over_shows_a_reader_the_bookings(chains, monkeypatch):
    for module in ("chains.pools.refresh", "runtime.pools.refreshes"):
        monkeypatch.setattr(f"chainplan.{module}.SMALL_POOL", 0)
    await order(chains, "a", auto_commit=True)
    await order(chains, "b", auto_commit=True)

    async def is_shown():
        assert bookings(await chains.get("a")) == []
        return bookings(await chains.get_refreshed("a")) == [("b", 8, 16)]

    await eventually(is_shown)
    assert (await chains.get_refreshed("a")).revision == 2


async def test_bookings_that_return_to_what_once_needed_no_revision_are_heard_of(chains):
    async def holds(expected):
        return (await chains.get("a")).plan_set.committed_plan_holds is expected

    async def is_checked():
        return "a" in chains._replica.refreshes._checked

    await order(chains, "a", auto_commit=True)
    await chains.update("a", None, POOLED)
    await order(chains, "unseen", auto_commit=True, priority=-1)
    await eventually(is_checked)
    await order(chains, "rush", auto_commit=True, priority=1)
    await eventually(lambda: holds(False))
    await chains.delete("rush")

    await eventually(lambda: holds(True))


async def test_a_commit_that_dies_in_its_turn_books_nothing_and_holds_nobody_up(chains, broker, monkeypatch):
    await order(chains, "a"), await order(chains, "b")
    real, frozen, thaw = Heads.commit, asyncio.Event(), asyncio.Event()

    async def slow(self, tip, *arguments, **options):
        if tip.chain_id == "a" and not frozen.is_set():
            frozen.set()
            await thaw.wait()
        return await real(self, tip, *arguments, **options)

    monkeypatch.setattr(Heads, "commit", slow)
    async with replica(broker.url) as second:
        late = asyncio.create_task(commit(chains, "a"))
        await frozen.wait()
        await commit(second, "b")
        thaw.set()

        with pytest.raises(OverbookedError, match="chain b"):
            await late
    assert await starts(chains, "a", "b") == [None, 0]


async def test_a_chain_that_joins_ranks_last_and_one_that_leaves_takes_its_bookings_along(chains):
    await order(chains, "outsider", pool=None), await commit(chains, "outsider")
    await order(chains, "a"), await commit(chains, "a")

    joined = await chains.update("outsider", None, POOLED)
    assert (joined.plan_set.committed_plan_holds, bookings(joined)) == (False, [("a", 0, 8)])
    (conflict,) = (await chains.pool("plant")).conflicts
    assert (conflict.chain, conflict.other_chains) == ("outsider", ("a",))
    assert sample(chains, "pool_conflicts", pool="plant") == 1

    assert bookings(await chains.update("outsider", joined.problem, None)) == [("a", 0, 8)]
    left = await chains.update("outsider", None, QUICK)
    assert (left.plan_set.committed_plan_holds, bookings(left)) == (True, [])
    assert [(each.chain_count, each.conflict_count) for each in await chains.pools()] == [(1, 0)]


async def test_new_chains_join_the_default_pool_unless_they_name_another_or_none(broker):
    async with replica(broker.url, default_pool="plant") as chains:
        assert (await chains.quote("plant", problem(ORDER), QUICK, keeps_clock=True)).plan_set.plans[0].makespan == 8
        for name, pool in (("a", None), ("b", ""), ("c", "other")):
            await order(chains, name, pool=pool)
        await chains.update("a", None, QUICK), await chains.update("b", None, QUICK)

        assert [summary.pool for summary in await chains.list()] == ["plant", "", "other"]


async def test_a_quote_plans_around_the_bookings_says_whom_it_would_displace_and_stores_nothing(chains):
    await order(chains, "a"), await commit(chains, "a")

    (patient,), (urgent,) = [
        (await chains.quote("plant", problem(ORDER), replace(QUICK, priority=priority))).plan_set.plans
        for priority in (0, 1)
    ]

    assert [(plan.makespan, plan.displaces) for plan in (patient, urgent)] == [(16, ()), (8, ("a",))]
    assert [(summary.chain, summary.revision) for summary in await chains.list()] == [("a", 2)]
    with pytest.raises(NotFoundError, match="did you mean 'plant'"):
        await chains.quote("plnat", problem(ORDER), QUICK)


async def test_a_chain_too_large_for_a_header_books_all_the_same(chains, monkeypatch):
    monkeypatch.setattr("chainplan.runtime.states._MAX_PACKED_MEMBER", 0)
    await order(chains, "a"), await commit(chains, "a")

    assert bookings(await order(chains, "b")) == [("a", 0, 8)]


async def test_plans_committed_together_must_fit_together_and_be_for_the_present_chains(chains):
    await order(chains, "a"), await commit(chains, "a"), await order(chains, "b")
    pools = chains._replica.pools

    with pytest.raises(OverbookedError):
        await pools.commit_all("plant", await plans_at(chains, a=4.0, b=0.0), description="")
    plans = await plans_at(chains, a=8.0, b=0.0)
    await commit(chains, "b")
    with pytest.raises(StaleRevisionError, match="'b' has changed"):
        await pools.commit_all("plant", plans, description="")

    assert await starts(chains, "a", "b") == [0, 8]


async def test_a_rebalance_that_no_chain_has_followed_survives_a_crash_a_loss_and_a_restore(
    broker, tmp_path, monkeypatch
):
    settings = BrokerSettings(url=broker.url)
    async with replica(broker.url) as chains:
        await order(chains, "a", auto_commit=True), await order(chains, "b"), await commit(chains, "b")
        plans = await plans_at(chains, a=8.0, b=0.0)
        with monkeypatch.context() as patch:
            patch.setattr(Refreshes, "need", lambda *_: None)
            await chains._replica.pools.commit_all("plant", plans, description="Swapped.")
            assert bookings(await order(chains, "c")) == [("b", 0, 8), ("a", 8, 16)]
            assert await starts(chains, "a", "b") == [0, 8]
            await chains.stop()
    async with opened_store(broker.url) as store:
        await store.streams[PLANS].remove((await store.pool_heads.decisions())["plant"].sequence)
    assert "latest rebalance of pool 'plant'" in (await verify(settings, repair=True)).repaired[0].text
    await back_up(settings, tmp_path / "saved.zip")

    with Broker(tmp_path / "other") as other:
        await restore(BrokerSettings(url=other.url), tmp_path / "saved.zip")
        async with replica(other.url) as chains:
            await come_to(chains, a=8, b=0)
            assert "Swapped." in [cause.description for each in await chains.revisions("a") for cause in each.causes]
            assert [summary.committed_plan_holds for summary in await chains.list()] == [True, True, None]
