"""Which chain is taken up when, and by which replica."""

import asyncio
import dataclasses

from chainplan.model.chain import Clock, Outlook
from chainplan.runtime import backlog
from chainplan.runtime.agenda import Agenda
from chainplan.runtime.triggers import Need, Urgency
from chainplan.runtime.workers import Lane
from tests.support.broker import eventually, opened_store, plain_client, publish
from tests.support.events import outage
from tests.support.problems import document, task
from tests.support.replicas import QUICK, at_revision, backdate_calls, create, deadline, replica, sample

LANE = Lane(0, background=True)
WALL = dataclasses.replace(QUICK, clock=Clock.WALL)
ROUTINE, BROKEN = Need(Urgency.ROUTINE), Need(Urgency.BROKEN)


def taken(agenda, now):
    return [item.chain_id for item in iter(lambda: agenda.take(now, lambda _: True), None)]


def test_urgent_and_own_chains_go_first_but_none_starves():
    agenda = Agenda(lambda: None)
    agenda.put("old", ROUTINE, LANE, 0)
    agenda.put("old", ROUTINE, LANE, 100)
    agenda.put("routine", ROUTINE, LANE, 100)
    agenda.put("another's", BROKEN, LANE, 100, is_own=False)
    agenda.put("broken", BROKEN, LANE, 100)

    assert taken(agenda, 101) == ["old", "broken", "another's", "routine"]


def test_a_chain_waits_for_its_time_and_its_owner_and_keeps_one_place():
    agenda = Agenda(lambda: None)
    for time in range(1_000, 1_501):
        agenda.put("later", Need(Urgency.ROUTINE, time), LANE, 0)
    agenda.put("another's", BROKEN, LANE, 0, is_own=False)

    assert [taken(agenda, now) for now in (0, 1, 1_499, 1_500)] == [[], ["another's"], [], ["later"]]


async def test_a_fan_out_holds_up_no_call_and_no_other_event_and_takes_broken_plans_first(
    broker, searches, monkeypatch
):
    monkeypatch.setattr(backlog, "FEW_CHAINS", 1)
    releases = {"long-before": 0, "hit": 20, "uncommitted": 20, "hit-sooner": 19, "long-after": 50}
    async with replica(broker.url, workers=1) as chains, plain_client(broker.url) as producer:
        for name, release in releases.items():
            chain = await create(chains, name, document(task("job", offers={"E1": (2, 1)}, release=release), name=name))
            if name != "uncommitted":
                await chains.commit(name, chain.plan_set.recommended_plan_id)
        other = await create(chains, "other", document(task("job", offers={"far": (1, 1)})))
        order, gate = [], searches.hold_next()
        searches.before = lambda problem, _: order.append(problem.name)
        await publish(producer, outage("E1", 0, start=20, end=21))
        await gate.entered()

        await chains.commit("other", other.plan_set.recommended_plan_id)
        await publish(producer, deadline(50, "other"))
        await at_revision(chains, 3, "other")
        assert sample(chains, "queue_depth") == 4
        gate.release()
        await eventually(lambda: sample(chains, "event_backlog") == 0)

    assert [name for name in order if name][:2] == ["hit-sooner", "hit"]
    assert sorted(filter(None, order)) == sorted(releases)


async def test_replicas_share_the_chains_and_one_that_is_left_takes_them_all(broker, chains, monkeypatch):
    names = [f"order-{number}" for number in range(100)]

    def share(service):
        return set(filter(service._replica._peers.owns, names))

    async with replica(broker.url) as other:
        await eventually(lambda: share(chains).isdisjoint(share(other)))
        assert share(chains) | share(other) == set(names)
        assert min(len(share(chains)), len(share(other))) > 20
    monkeypatch.setattr("chainplan.runtime.peers._SILENCE_SECONDS", 0)

    await eventually(lambda: share(chains) == set(names))


async def test_time_alone_makes_one_revision_on_two_replicas_and_none_where_nothing_changes(
    broker, chains, searches, monkeypatch
):
    start = backdate_calls(monkeypatch, 5)().replace(second=0, microsecond=0).isoformat()
    late = document(task("job", offers={"E1": (1, 1)}), deadline=3, timeUnit="minute", startTime=start)
    calm = late | {"deadline": 100}
    async with replica(broker.url) as other, opened_store(broker.url) as store:
        await asyncio.gather(create(chains, "late", late, WALL), create(chains, "calm", calm, WALL))
        tip = await store.heads.tip("calm")
        await store.heads.mark(dataclasses.replace(tip, wake_time=1.0), cursor=tip.cursor)

        async def is_put_off():
            return (await store.heads.tip("calm")).wake_time > 1

        await at_revision(other, 2, "late")
        await eventually(is_put_off)

        latest, _ = await other.revisions("late")
        assert ([cause.type for cause in latest.causes], latest.outlook) == (["Clock"], Outlook.LATE)
        assert (await store.heads.tip("late")).wake_time is None
        assert (await other.get("calm")).revision == 1
        assert searches.count == 4


async def test_a_commit_in_a_pool_disturbs_only_the_chains_that_share_an_enterprise(chains, monkeypatch):
    pooled = dataclasses.replace(QUICK, pool="plant")
    for name, place in (("far", "E2"), ("near", "E1"), ("order", "E1")):
        chain = await create(chains, name, document(task("job", offers={place: (2, 1)})), pooled)
    register = chains._replica.pools._register
    await eventually(lambda: register.is_member("order") and not register.changed)
    reviewed, review = set(), chains._replica.agenda.review
    monkeypatch.setattr(chains._replica.agenda, "review", lambda ids: (reviewed.update(ids), review(ids)))

    await chains.commit("order", chain.plan_set.recommended_plan_id)

    assert [booking.chain for booking in (await at_revision(chains, 2, "near")).problem.enterprises[0].bookings] == [
        "order"
    ]
    assert reviewed == {"order", "near"}
