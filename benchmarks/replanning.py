"""How long a plain NATS client waits, from the acknowledgement of an event to the announcement of its plans."""

import asyncio
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta
from random import Random

from benchmarks.report import is_quick, publish, table
from chainplan.formats.json_text import to_document
from tests.support.checker import Document, Judge
from tests.support.events import event, outage
from tests.support.live import Live, connected
from tests.support.problems import example, ladder
from tests.support.service import PATIENCE, ServiceProcess

_EVENTS_TIMED = {"diesel-engine": 100, "network-100": 40, "network-1000": 20}


class RunningChain:
    """It is deleted after use, and its enterprises bear its name, so that no event reaches another case."""

    def __init__(self, live: Live, name: str) -> None:
        self.live, self.name, self.random = live, name, Random(1)
        self.enterprises: list[str] = []

    async def create(self) -> None:
        client = self.live.client
        problem = renamed(example(self.name), self.name) | {"startTime": None}
        chain = await client.create_chain(self.name, problem, assignments=False)
        await client.commit_plan(self.name, chain.plan_set.recommended_plan_id)
        self.enterprises = sorted({item.enterprise for item in (await client.get_plan(self.name)).plan.assignments})

    def closure(self) -> Document:
        start = datetime.now(UTC) + timedelta(days=self.random.uniform(0, 30))
        period = {"startTime": start.isoformat(), "endTime": (start + timedelta(days=5)).isoformat()}
        enterprise = self.random.choice(self.enterprises)
        return event("capacity.changed", None, enterprise=enterprise, slots=0, windowId="repair", **period)

    async def time_one_event(self) -> float:
        closure = self.closure()
        await self.live.publish(closure)
        acknowledged = time.perf_counter()
        seconds = (await self.live.answer_to(closure, self.name)).arrival - acknowledged
        await self.check()
        return seconds

    async def time_burst(self, count: int) -> tuple[float, int]:
        """From the first acknowledgement until every event is in an announced revision; and how many those were."""
        burst, earlier = [self.closure() for _ in range(count)], len(self.live.announcements)
        await self.live.publish(burst[0])
        acknowledged = time.perf_counter()
        for closure in burst[1:]:
            await self.live.publish(closure)
        await self.live.announced(
            lambda _: sum(item.data["causeCount"] for item in self.live.announcements[earlier:]) == count
        )
        await self.check()
        return self.live.announcements[-1].arrival - acknowledged, len(self.live.announcements) - earlier

    async def check(self) -> None:
        chain = await self.live.client.get_chain(self.name, assignments=False)
        plan = (await self.live.client.get_plan(self.name, revision=chain.revision)).plan
        faults = list(Judge(to_document(chain.problem)).plan_faults(to_document(plan)))
        assert not faults, faults


def renamed(problem: Document, prefix: str) -> Document:
    named = [(item, "id") for item in problem["enterprises"]]
    named += [(offer, "enterprise") for task in problem["tasks"] for offer in task["offers"]]
    named += [(route, end) for route in problem.get("routes", []) for end in ("origin", "destination")]
    for item, field in named:
        item[field] = f"{prefix}/{item[field]}"
    return problem


async def time_chain(live: Live, name: str, events: int, burst: int) -> list[object]:
    chain = RunningChain(live, name)
    await chain.create()
    seconds = [await chain.time_one_event() for _ in range(events)]
    settled, revisions = await chain.time_burst(burst)
    await live.client.delete_chain(name)
    p95 = statistics.quantiles(seconds, n=20, method="inclusive")[-1]
    figures = [f"{figure * 1000:,.0f} ms" for figure in (statistics.median(seconds), p95)]
    return [name, events, *figures, f"{settled:.1f} s, {revisions} revisions"]


async def unrelated_event(live: Live, chains: int) -> str:
    for number in range(chains):
        await live.client.create_chain(f"idle-{number}", ladder(), assignments=False)
    solves, writes = await live.solves(), await live.chain_writes()
    await live.client.wait_for_event(await live.publish(outage("stranger", None)), timeout=PATIENCE)
    await asyncio.sleep(1)
    solves, writes = await live.solves() - solves, await live.chain_writes() - writes
    return f"With {chains} chains stored, an unrelated event caused {solves} solves and {writes} writes to chains."


async def measure(service: ServiceProcess) -> str:
    burst, chains = (50, 5) if is_quick() else (1_000, 200)
    async with connected(service) as live:
        rows = [
            await time_chain(live, name, 3 if is_quick() else count, burst) for name, count in _EVENTS_TIMED.items()
        ]
        idle = await unrelated_event(live, chains)
    burst_heading = f"Burst of {burst:,} events"
    return f"{table(['Chain', 'Events', 'Median', '95th percentile', burst_heading], rows)}\n\n{idle}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder) as service:
        publish("replanning", asyncio.run(measure(service)))


if __name__ == "__main__":
    main()
