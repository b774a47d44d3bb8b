from benchmarks.simulation.policies import Replanning
from benchmarks.simulation.run import simulate
from benchmarks.simulation.waiting import delayed
from tests.support.checker import Placement
from tests.support.problems import document, example, task


async def test_a_chain_of_100_tasks_runs_to_completion_through_50_disruptions(live):
    options = {"generations": 0, "threads": 1, "maxPlans": 3, "populationSize": 10}
    policy = await Replanning.begin(live, example("network-100"), options | {"generations": 3}, options)
    result = await simulate(policy, seed=1, count=50)
    assert all("end" in task["actual"] for task in policy.problem["tasks"])
    assert (result.disruptions, result.reassigned > 0) == (50, True)
    assert policy.checked_revisions == list(range(1, live.announcements[-1].data["revision"] + 1))


def test_the_baseline_keeps_enterprises_and_order_and_only_waits():
    tasks = task("A", offers={"E1": (2, 1)}), task("B", offers={"E1": (1, 1)}), task("C", "A", offers={"E2": (1, 1)})
    closed = {"id": "E1", "capacityWindows": [{"start": 1, "end": 5, "slots": 0}]}
    problem = document(
        *tasks, enterprises=[closed], now=0, routes=[{"origin": "E1", "destination": "E2", "duration": 1}]
    )
    plan = {"A": Placement("E1", 0, 2), "B": Placement("E1", 2, 3), "C": Placement("E2", 3, 4)}
    assert delayed(problem, plan) == {"A": ("E1", 5, 7), "B": ("E1", 7, 8), "C": ("E2", 8, 9)}
