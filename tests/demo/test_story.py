"""The demo against the real service."""

import json
from importlib.resources import files

from chainplan.demo import run_demo
from chainplan.model.chain import ChainSettings, Outcome, Outlook
from tests.support.checker import check
from tests.support.documents import chain_to_document
from tests.support.problems import as_problem, example, ladder
from tests.support.service import service_in_loop


def outages(chain):
    return [window for enterprise in chain.problem.enterprises for window in enterprise.capacity_windows]


async def test_the_demo_tells_its_story_and_tells_it_again_on_the_same_data(tmp_path, capsys):
    async with service_in_loop(tmp_path) as service:
        await run_demo(service.chains, "http://127.0.0.1:8080/")
        untouched = await service.chains.get("diesel-engine", 1)
        first = {summary.chain: await service.chains.get(summary.chain) for summary in await service.chains.list()}
        (record,) = await service.chains.list_events(chain_id="diesel-engine")
        pool = await service.chains.pool("pumps")
    story = capsys.readouterr().out

    assert len(untouched.plan_set.plans) == 15
    assert (record.type, record.outcome) == ("chainplan.capacity.changed.v1", Outcome.APPLIED)
    assert "no longer holds" in story
    assert " moves from " in story
    assert "\nDashboard: http://127.0.0.1:8080/" in story
    assert {conflict.enterprise for conflict in pool.conflicts} == {"hill-machining"}
    assert [summary.outlook for summary in pool.chains].count(Outlook.LATE) == 2
    assert "No order late, against 2 orders late" in story
    for chain in first.values():
        document = chain_to_document(chain)
        check(document["problem"], document["planSet"])
        assert "synthetic" in chain.problem.name
    assert {task.finished for task in first["wind-gearbox"].problem.tasks if task.actual} >= {True}
    assert sum(task.due is not None for task in first["excavators"].problem.tasks) == 6

    async with service_in_loop(tmp_path) as service:
        await run_demo(service.chains, "http://127.0.0.1:8080/")
        second = {chain_id: await service.chains.get(chain_id) for chain_id in first}

    assert " moves from " in capsys.readouterr().out
    assert len(outages(second["diesel-engine"])) == 1
    assert second["wind-gearbox"].revision == first["wind-gearbox"].revision


async def test_the_demo_leaves_a_users_chains_with_the_same_ids_alone(tmp_path, capsys):
    async with service_in_loop(tmp_path) as service:
        for chain_id in ("diesel-engine", "wind-gearbox", "excavators", "pump-103"):
            await service.chains.create(chain_id, as_problem(ladder()), ChainSettings())

        await run_demo(service.chains, "http://127.0.0.1:8080/")

        assert [summary.revision for summary in await service.chains.list()] == [1, 1, 1, 1]
    assert "left alone" in capsys.readouterr().out


async def test_the_demo_sends_no_outage_that_would_reach_a_users_chain(tmp_path, capsys):
    partners = [{"id": "M5"}, {"id": "valley-machining"}, {"id": "hill-machining"}]
    async with service_in_loop(tmp_path) as service:
        await service.chains.create("real", as_problem(ladder(enterprises=partners)), ChainSettings())
        await service.chains.create("excavators", as_problem(ladder()), ChainSettings())

        await run_demo(service.chains, "http://127.0.0.1:8080/")

        assert await service.chains.list_events() == []
    assert "it would reach your chain 'real'" in capsys.readouterr().out


def test_the_packaged_diesel_chain_is_the_example():
    packaged = files("chainplan.demo") / "data" / "diesel-engine.json"

    assert json.loads(packaged.read_bytes()) == example("diesel-engine")
