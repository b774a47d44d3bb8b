import asyncio

from benchmarks.simulation.policies import Replanning, promised
from benchmarks.simulation.reporting import Reporting
from benchmarks.simulation.run import simulate
from benchmarks.simulation.waiting import delayed
from tests.support.chains import OPTIONS
from tests.support.checker import Placement
from tests.support.events import started
from tests.support.problems import document, example, task


class ThroughService:
    """Commits each recommendation, and checks every revision."""

    def __init__(self, live, problem):
        self.live, self.problem, self.sent, self.checked = live, problem, 0, 0

    async def hear(self, news):
        await asyncio.gather(*map(self.live.publish, news))
        self.sent += len(news)
        await self.live.announced(lambda _: self.events_applied() == self.sent)
        plan_set = await self.catch_up()
        if plan_set["plans"]:
            summary = await self.live.client.commit_plan("order", plan_set["recommendedPlanId"], revision=self.checked)
            await self.live.announced(lambda data: data["revision"] == summary.revision)
            await self.catch_up()

    def events_applied(self):
        revisions = (announcement.data for announcement in self.live.announcements)
        return sum(revision["causeCount"] for revision in revisions if revision["causes"][0]["source"])

    async def catch_up(self):
        while self.checked < self.live.announcements[-1].data["revision"]:
            self.checked += 1
            chain = await self.live.checked("order", self.checked)
        self.problem = chain["problem"]
        return chain["planSet"]


async def test_a_chain_of_100_tasks_runs_to_completion_through_36_disruptions(live):
    options = {"generations": 0, "threads": 1, "maxPlans": 3, "populationSize": 10}
    problem, *_ = promised(example("network-100"), OPTIONS)
    await live.client.create_chain("order", problem, {"clock": "CLOCK_EVENTS", "options": options}, assignments=False)
    result = await simulate(ThroughService(live, problem), seed=1, count=36)
    assert (result.disruptions, result.reassignments > 0, result.abandoned_days > 0) == (36, True, True)


async def test_auto_commit_abandons_nothing_however_faulty_the_reports():
    problem, *_ = promised(example("diesel-engine"), OPTIONS)
    result = await simulate(Replanning(problem, OPTIONS, auto_commit=True), seed=1, count=12, faulty_reports=True)
    assert result.abandoned_days == 0


def test_faulty_reports_come_late_twice_or_never():
    reporting, reports = Reporting(1, is_faulty=True), [started(f"T{number}", "E", 0) for number in range(200)]
    prompt, later = ({item["data"]["task"] for item in reporting.deliver(*step)} for step in ((reports, 0), ([], 9)))
    assert min(len(later - prompt), len(later & prompt), 200 - len(later | prompt)) >= 10


def test_the_baseline_keeps_enterprises_and_order_and_only_waits():
    tasks = task("A", offers={"E1": (2, 1)}), task("B", offers={"E1": (1, 1)}), task("C", "A", offers={"E2": (1, 1)})
    closed = {"id": "E1", "capacityWindows": [{"start": 1, "end": 5, "slots": 0}]}
    problem = document(
        *tasks, enterprises=[closed], now=0, routes=[{"origin": "E1", "destination": "E2", "duration": 1}]
    )
    plan = {"A": Placement("E1", 0, 2), "B": Placement("E1", 2, 3), "C": Placement("E2", 3, 4)}
    assert delayed(problem, plan) == {"A": ("E1", 5, 7), "B": ("E1", 7, 8), "C": ("E2", 8, 9)}
