"""Events in over plain NATS, plans out over NATS and gRPC. Every plan set passes the independent checker."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from chainplan.model.errors import StaleRevisionError
from chainplan.v1.event_service_pb2 import OUTCOME_DUPLICATE, OUTCOME_IGNORED, OUTCOME_REJECTED
from tests.support.checker import points_of
from tests.support.events import ONE_OF_EACH, capacity, event, finished, outage, restored, stamp, started
from tests.support.problems import LADDER_FRONT, document, example, ladder, task
from tests.support.replicas import Searches
from tests.support.service import PATIENCE

OPTIONS = {"generations": 2, "threads": 1}


async def create(live, problem, chain_id="order", **settings):
    settings = {"clock": "CLOCK_EVENTS", "options": OPTIONS} | settings
    await live.client.create_chain(chain_id, problem | {"startTime": stamp(0)}, settings)
    return await live.checked(chain_id)


def bookings(plan):
    return {item["task"]: (item["enterprise"], item["start"], item["end"]) for item in plan["assignments"]}


def windows(chain, name):
    (enterprise,) = (item for item in chain["problem"]["enterprises"] if item["id"] == name)
    return [(window["start"], window.get("end"), window["slots"]) for window in enterprise["capacityWindows"]]


async def test_a_capacity_event_brings_a_valid_plan_set_that_avoids_the_outage(live):
    problem = {name: value for name, value in example("diesel-engine").items() if name != "startTime"}
    first = await live.client.create_chain("diesel", problem, {"options": OPTIONS})
    victim = first.plan_set.plans[0].assignments[0].enterprise
    back = datetime.now(UTC) + timedelta(days=10)
    failure = event("capacity.changed", None, enterprise=victim, slots=0, endTime=back.isoformat())
    chain = await live.send(failure, chain_id="diesel")
    plans, announced = chain["planSet"]["plans"], (await live.answer_to(failure, "diesel")).data
    assert plans
    assert all(start >= 10 for plan in plans for where, start, _ in bookings(plan).values() if where == victim)
    assert chain["planSet"]["stats"]["warmStart"]["kept"]
    assert (announced["revision"], announced["status"]) == (2, chain["planSet"]["status"])
    assert announced["plans"] == [
        {name: plan[name] for name in ("id", "makespan", "cost", "lateness", "penalty", "displaces")}
        | {"assignments": []}
        for plan in plans
    ]


async def test_a_binary_event_reaches_every_chain_with_the_enterprise_and_those_created_later(live):
    await create(live, ladder(), "first")
    await create(live, document(task("A", offers={"E9": (1, 1)})), "elsewhere")
    attributes = {"specversion": "1.0", "id": "1", "source": "mes", "type": "chainplan.capacity.changed.v1"}
    headers = {f"ce-{name}": value for name, value in (attributes | {"time": stamp(0)}).items()}
    await live.publish(json.dumps({"enterprise": "E1", "slots": 0}).encode(), headers)
    await live.answer_to(attributes, "first")
    assert points_of((await live.checked("first"))["planSet"]) == [(4, 8)]
    assert points_of((await create(live, ladder(), "later"))["planSet"]) == [(4, 8)]
    assert (await live.checked("elsewhere"))["revision"] == 1


async def test_every_type_of_event_is_applied(live):
    await create(live, ladder())
    for news in ONE_OF_EACH:
        chain = await live.send(news)
    assert (chain["revision"], chain["planSet"]["status"]) == (1 + len(ONE_OF_EACH), "STATUS_ON_TIME")


async def test_bad_events_block_nothing_make_no_revision_and_are_listed_with_their_reasons(live):
    await create(live, ladder())
    await live.publish(b"{not json")
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    chain = await live.send(started("T9", "E1", 1), outage("E2", 1) | {"time": tomorrow}, outage("E1", 0))
    assert (chain["revision"], windows(chain, "E2")) == (2, [])
    await asyncio.gather(*(live.client.wait_for_event(sequence, timeout=PATIENCE) for sequence in (1, 2, 3)))
    future, unknown, broken = await live.client.list_events(outcome=OUTCOME_REJECTED)
    assert "five minutes" in future.description
    assert "no task 'T9'" in unknown.description
    assert broken.payload == "{not json"


@pytest.mark.parametrize("identical", [False, True])
async def test_nervous_plans_an_outage_that_the_plan_does_not_feel_changes_nothing(live, identical):
    problem = ladder(enterprises=[{"id": "E3"}])
    for step in problem["tasks"] if identical else ():
        step["offers"] = [{"enterprise": name, "duration": 2, "cost": 1} for name in ("E1", "E2")]
    cheapest = (await create(live, problem))["planSet"]["plans"][-1]
    await live.client.commit_plan("order", cheapest["id"], revision=1)
    plan_set = (await live.send(outage("E3" if identical else "E2", 0)))["planSet"]
    assert bookings(plan_set["leastChange"]) == bookings(cheapest)
    assert (plan_set["committedPlanHolds"], plan_set["recommendedPlanId"]) == (True, cheapest["id"])


async def test_back_up_running_work_resumes_and_the_maintenance_stays(live):
    await create(live, document(task("A", offers={"E1": (10, 1)})))
    down = await live.send(started("A", "E1", 0), outage("E1", 1, start=20, end=25), outage("E1", 3))
    assert down["planSet"]["status"] == "STATUS_NO_PLAN"
    chain = await live.send(restored("E1", 4))
    assert windows(chain, "E1") == [(20, 25, 0), (3, 4, 0)]
    assert [bookings(plan) for plan in chain["planSet"]["plans"]] == [{"A": ("E1", 0, 11)}]


async def test_stranded_work_is_restarted_elsewhere_and_its_actual_kept_until_the_commit(live):
    await create(live, document(task("A", offers={"E1": (10, 1), "E2": (10, 2)})))
    chain = await live.send(started("A", "E1", 0), outage("E1", 3))
    (plan,) = chain["planSet"]["plans"]
    assert bookings(plan) == {"A": ("E2", 3, 13)}
    assert chain["planSet"]["strandedTasks"] == ["A"]
    assert chain["problem"]["tasks"][0]["actual"]["enterprise"] == "E1"
    await live.client.commit_plan("order", plan["id"])
    assert "actual" not in (await live.checked())["problem"]["tasks"][0]


async def test_missing_reports_a_finished_successor_means_that_its_predecessor_is_not_planned_again(live):
    await create(live, document(task("A", offers={"E1": (2, 1)}), task("B", "A", offers={"E2": (3, 1)})))
    chain = await live.send(finished("B", "E2", 6))
    assert chain["problem"]["tasks"][0]["actual"]["inferred"]
    assert [bookings(plan) for plan in chain["planSet"]["plans"]] == [{"A": ("E1", 0, 2), "B": ("E2", 3, 6)}]


async def test_bursts_are_merged_into_one_solve_and_the_latest_time_holds(live, monkeypatch):
    await create(live, ladder())
    search = Searches(monkeypatch).hold_next()
    await live.publish(outage("E2", 0, end=1))
    await search.entered()
    for hour in (*range(18), 19, 18):
        last = await live.publish(capacity("E1", hour / 24, slots=hour + 1, start=1, windowId="crew"))
    search.release()
    (record,) = await live.client.wait_for_event(last, timeout=PATIENCE)
    assert record.outcome == OUTCOME_IGNORED
    assert windows(await live.checked(), "E1") == [(1, None, 20)]
    assert await live.solves() <= 4


async def test_slow_work_a_redelivered_event_makes_one_revision_while_health_checks_answer(live, monkeypatch):
    await create(live, ladder())
    search, failure = Searches(monkeypatch).hold_next(), outage("E1", 0)
    await live.publish(failure)
    await search.entered()
    repeats = [await live.publish(failure)]
    async with grpc.aio.insecure_channel(live.service.grpc_address) as channel:
        health = await health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=PATIENCE)
    assert health.status == health_pb2.HealthCheckResponse.SERVING
    search.release()
    await live.answer_to(failure, "order")
    repeats.append(await live.publish(failure))
    for sequence in repeats:
        (record,) = await live.client.wait_for_event(sequence, timeout=PATIENCE)
        assert record.outcome == OUTCOME_DUPLICATE
    await live.send(restored("E1", 1))
    assert [item.data["revision"] for item in live.announcements] == [1, 2, 3]


async def test_a_commit_is_guarded_announced_safe_to_retry_and_in_the_history(live):
    plan_id = (await create(live, ladder()))["planSet"]["plans"][0]["id"]
    for _ in range(2):
        assert (await live.client.commit_plan("order", plan_id, revision=1, request_id="once")).revision == 2
    with pytest.raises(StaleRevisionError):
        await live.client.commit_plan("order", plan_id, revision=1)
    await live.announced(lambda data: data["committedPlanId"] == plan_id)
    await live.client.update_chain("order", ladder(deadline=9))
    history = await live.client.list_revisions("order")
    assert [summary.causes[0].type for summary in history] == ["UpdateChain", "CommitPlan", "CreateChain"]


async def test_what_if_stores_nothing(live):
    await create(live, ladder(), autoCommit=True)
    writes = await live.chain_writes()
    copy = await live.client.what_if("order", [outage("E1", None)])
    assert [(plan.makespan, plan.cost) for plan in copy.plan_set.plans] == [(4, 8)]
    assert await live.chain_writes() == writes
    assert points_of((await live.checked())["planSet"]) == LADDER_FRONT


async def test_an_event_that_concerns_none_of_200_chains_causes_no_solve_and_no_write(live):
    problem = document(task("A", offers={"E1": (1, 1)}))
    for number in range(200):
        await live.client.create_chain(f"order-{number}", problem, {"options": OPTIONS}, assignments=False)
    before = await live.solves(), await live.chain_writes()
    (record,) = await live.client.wait_for_event(await live.publish(outage("stranger", 0)), timeout=PATIENCE)
    assert record.outcome == OUTCOME_IGNORED
    assert (await live.solves(), await live.chain_writes()) == before
    assert before[0] == 200
