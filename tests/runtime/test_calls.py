import asyncio
import dataclasses

import pytest

from chainplan import engine
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.analysis import PlanChoice
from chainplan.model.errors import AlreadyExistsError, InvalidInputError, NotFoundError, StaleRevisionError
from chainplan.model.options import SolveOptions
from chainplan.model.plan import StopReason
from chainplan.runtime.workers import QueueFullError
from tests.support.broker import eventually, opened_store, publish
from tests.support.events import aborted, event, outage, started
from tests.support.problems import document, example, ladder, task
from tests.support.replicas import QUICK, at_revision, create, deadline, problem, replica, sample, windows


async def test_a_retried_call_has_no_second_effect_on_any_replica(broker, chains):
    async with replica(broker.url) as other:
        created, again = await asyncio.gather(*(create(each, request_id="c") for each in (chains, other)))
        plan_id = created.plan_set.recommended_plan_id
        commits = [await each.commit("order", plan_id, revision=1, request_id="p") for each in (chains, other)]
        later = problem(ladder(deadline=40))
        updates = [await each.update("order", later, None, revision=2, request_id="u") for each in (other, chains)]

        assert [each.revision for each in (created, again, *commits, *updates)] == [1, 1, 2, 2, 3, 3]
        assert (await create(other, request_id="c")).revision == 1
        assert [summary.revision for summary in await other.revisions("order")] == [3, 2, 1]


async def test_of_rival_creations_one_wins(broker, chains):
    async with replica(broker.url) as other:
        results = await asyncio.gather(*(create(each) for each in (chains, other) * 2), return_exceptions=True)

    assert sum(isinstance(result, AlreadyExistsError) for result in results) == 3
    assert (await chains.get("order")).revision == 1


async def test_of_rival_commits_on_one_revision_one_wins(broker, chains):
    plan_id = (await create(chains)).plan_set.recommended_plan_id
    async with replica(broker.url) as other:
        commits = (each.commit("order", plan_id, revision=1) for each in (chains, other) * 2)
        results = await asyncio.gather(*commits, return_exceptions=True)

    assert sum(isinstance(result, StaleRevisionError) for result in results) == 3
    assert (await chains.get("order")).revision == 2


async def test_a_call_comes_after_every_event_that_was_acknowledged_before_it(broker, chains, producer, searches):
    await create(chains)
    gate = searches.hold_next()
    await publish(producer, deadline(50))
    await gate.entered()

    async with replica(broker.url) as other:
        with pytest.raises(StaleRevisionError):
            await other.update("order", problem(ladder(deadline=70)), None, revision=1)
        updated = await other.update("order", problem(ladder(deadline=60)), None)
    gate.release()
    await eventually(lambda: sample(chains, "write_conflicts_total") == 1)

    assert (updated.revision, (await chains.get("order")).problem.deadline) == (3, 60)
    assert (await chains.get("order", 2)).problem.deadline == 50


async def test_an_update_that_only_a_waiting_event_makes_valid_is_accepted(broker, chains, producer, searches):
    await create(chains)
    await publish(producer, started("T1", "E1", 0))
    await at_revision(chains, 2)
    tasks = [task("T0", offers={"E1": (1, 1)}), task("T1", "T0", offers={"E1": (2, 1)})]
    with pytest.raises(InvalidInputError):
        await chains.update("order", problem(document(*tasks)), None)
    gate = searches.hold_next()
    await publish(producer, aborted("T1", "E1", 1))
    await gate.entered()

    async with replica(broker.url) as other:
        updated = await other.update("order", problem(document(*tasks)), None)
    gate.release()

    assert (updated.revision, updated.problem.tasks[1].predecessors) == (4, ("T0",))


async def test_a_call_whose_warm_search_fails_searches_again_from_cold(chains, searches):
    await create(chains)
    searches.before = lambda _, warm_start: 1 / (warm_start is None)

    updated = await chains.update("order", None, QUICK)

    assert updated.plan_set.plans
    assert sample(chains, "solve_failures_total") == 1


async def test_a_what_if_knows_the_outage_of_an_enterprise_that_it_adds(chains, producer):
    await create(chains)
    await publish(producer, outage("E3", 0))
    addition = event("tasks.added", 1, chain="order", enterprises=[{"id": "E3"}])

    assert windows(await chains.what_if("order", [event_from_document(addition)]), "E3") == [(0, None, 0)]


async def test_a_call_that_is_only_checked_or_is_refused_stores_nothing(broker, chains):
    await create(chains)
    async with opened_store(broker.url) as store:
        before = await store.heads.end()

        assert await create(chains, "second", validate_only=True) is None
        assert await chains.update("order", problem(), None, validate_only=True) is None
        with pytest.raises(AlreadyExistsError):
            await create(chains, validate_only=True)
        with pytest.raises(StaleRevisionError):
            await chains.delete("order", revision=7)
        with pytest.raises(NotFoundError):
            await chains.commit("order", "no-such-plan")
        await chains.what_if("order", [event_from_document(outage("E1", 0))])

        assert await store.heads.end() == before


@pytest.mark.parametrize("chain_id", ["", "*", "order.*", "a b", "_ledger", "order\n"])
async def test_a_chain_id_cannot_reach_into_other_subjects(chains, chain_id):
    for call in (chains.get, chains.delete, chains.revisions, lambda name: create(chains, name)):
        with pytest.raises(InvalidInputError, match="chainId"):
            await call(chain_id)


async def test_an_id_that_is_used_again_starts_afresh(chains, producer):
    await create(chains)
    await publish(producer, deadline(50))
    await at_revision(chains, 2)
    await chains.delete("order", request_id="d")
    with pytest.raises(NotFoundError):
        await chains.get("order")
    await publish(producer, deadline(60))

    await create(chains)
    await chains.delete("order", request_id="d")

    chain = await chains.get("order")
    assert (chain.revision, chain.problem.deadline) == (1, None)
    assert [summary.revision for summary in await chains.revisions("order")] == [1]
    with pytest.raises(NotFoundError):
        await chains.get("order", 2)


async def test_a_chain_that_is_deleted_during_its_search_stays_deleted(chains, producer, searches):
    await create(chains)
    gate = searches.hold_next()
    await publish(producer, deadline(50))
    await gate.entered()

    await chains.delete("order")
    gate.release()

    await eventually(lambda: sample(chains, "write_conflicts_total") == 1)
    assert await chains.list() == []


async def test_a_cancelled_creation_frees_its_worker_and_its_id(chains, searches):
    gate = searches.hold_next()
    creating = asyncio.create_task(create(chains))
    await gate.entered()

    creating.cancel()

    await eventually(lambda: sample(chains, "busy_workers") == 0)
    assert await chains.list() == []
    assert (await create(chains)).revision == 1


async def test_calls_that_wait_for_one_chain_count_against_the_queue(broker, searches):
    async with replica(broker.url, max_queue=0) as chains:
        await create(chains)
        gate = searches.hold_next()
        first = asyncio.create_task(chains.update("order", None, QUICK))
        await gate.entered()

        with pytest.raises(QueueFullError):
            await chains.update("order", None, QUICK)
        gate.release()
        await first


async def test_a_search_by_generations_ends_at_the_services_time_limit(broker):
    endless = dataclasses.replace(QUICK, options=SolveOptions(generations=2 * 10**9, threads=1))
    async with replica(broker.url, max_time_limit=0.2) as chains:
        chain = await create(chains, "order", example("network-100"), endless)

    assert chain.plan_set.plans
    assert chain.plan_set.stats.stop_reason is StopReason.TIME_LIMIT


async def test_searches_with_no_limit_of_their_own_get_no_more_than_the_services(broker, monkeypatch):
    limits, solve = [], engine.solve

    def recording(problem, options, *arguments, **keywords):
        limits.append(options.time_limit)
        return solve(problem, options, *arguments, **keywords)

    async with replica(broker.url, max_time_limit=0.05) as chains:
        monkeypatch.setattr(engine, "solve", recording)
        await create(chains, settings=dataclasses.replace(QUICK, options=SolveOptions()))
        await chains.exposure("order", PlanChoice())

    assert len(limits) > 1
    assert all(limit <= 0.05 for limit in limits)


async def test_chains_and_revisions_are_listed_in_pages(chains):
    for name in ("b", "c", "a"):
        await create(chains, name)
    for _ in range(3):
        await chains.update("a", None, QUICK)

    assert [summary.chain for summary in await chains.list(after="a", limit=1)] == ["b"]
    assert [summary.revision for summary in await chains.revisions("a", before=4, limit=2)] == [3, 2]
    chain, plan = await chains.get_plan("a", PlanChoice(), revision=2)
    assert (chain.revision, plan.id) == (2, chain.plan_set.recommended_plan_id)
    with pytest.raises(NotFoundError, match="latest is 4"):
        await chains.get("a", 5)


async def test_exposure_examines_the_chosen_plan(chains):
    cheapest = (await create(chains)).plan_set.plans[-1]

    _, plan, exposures = await chains.exposure("order", PlanChoice(plan_id=cheapest.id))

    assert (plan.id, [exposure.enterprise for exposure in exposures]) == (cheapest.id, ["E1"])
