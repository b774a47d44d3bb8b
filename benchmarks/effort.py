"""Routine news and outages, beside another checkout: how soon each is answered, and how good the front stays."""

import argparse
import asyncio
import json
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from random import Random
from statistics import mean, median
from typing import Any

from benchmarks.generator import supply_network
from benchmarks.replanning import renamed
from benchmarks.report import publish, table
from benchmarks.runs import PROBLEMS, Case, solve
from benchmarks.upgrade import RELEASE, environment_of, source_of
from chainplan.formats.json_text import to_document
from chainplan.model.options import SolveOptions
from tests.support.checker import Document, check, hypervolume_share
from tests.support.events import finished, outage, stamp, started
from tests.support.live import Live, connected
from tests.support.service import ServiceProcess
from tests.support.solving import bookings, committed_to

_REPORTS = {"network-15": 8, "network-100": 100, "books/book-100": 40, "network-1000": 40}
_COMMITS, _OUTAGES, _CHECKPOINTS = 3, 8, 2
_OUTAGE_SHARE = 0.1
"""Of the committed plan's makespan."""


class TimedChain:
    """One chain in one of the two services."""

    def __init__(self, live: Live, *, is_own: bool) -> None:
        self.live, self.is_own = live, is_own
        self.seconds, self.fronts = defaultdict[str, list[float]](list), defaultdict[str, list[str]](list)
        self.moves: list[tuple[int, float]] = []

    async def commit(self) -> None:
        plan = (await self.live.client.get_chain("order", assignments=False)).plan_set.least_change
        began = time.perf_counter()
        await self.live.client.commit_plan("order", plan.id)
        self.seconds["Commit"].append(time.perf_counter() - began)

    async def send(self, kind: str, event: Document) -> None:
        await self.live.publish(event)
        acknowledged = time.perf_counter()
        self.seconds[kind].append((await self.live.answer_to(event, "order")).arrival - acknowledged)
        if kind == "Outage":
            change = (await self.live.client.get_chain("order", assignments=False)).plan_set.least_change.change
            self.moves.append((change.tasks_reassigned, change.total_shift))

    async def judge(self, kind: str, seconds: float | None) -> None:
        """Against a new search of the chain's own problem, since two releases may record different facts."""
        chain = to_document(await self.live.client.get_chain("order"))
        if self.is_own:
            check(chain["problem"], chain["planSet"])
        fresh = await asyncio.to_thread(solve, Case(kind, chain["problem"]), SolveOptions(time_limit=seconds))
        plans, lateness = chain["planSet"]["plans"], fresh.plan_set.plans[0].lateness
        if lateness or plans[0]["lateness"]:
            self.fronts[kind].append(f"{plans[0]['lateness']:.0f} days late ({lateness:.0f})")
        else:
            share = hypervolume_share([(plan["makespan"], plan["cost"]) for plan in plans], fresh.points)
            self.fronts[kind].append(f"{share:.3f} ({plans[-1]['cost'] / fresh.points[-1][1] - 1:+.1%})")


def _problem(name: str) -> Document:
    """Its enterprises bear its name, so that no outage reaches the next case."""
    path = PROBLEMS / f"{name}.json"
    return renamed(json.loads(path.read_bytes()) if path.exists() else supply_network(15, 6), name)


def _script(name: str, reports: int, seconds: float | None) -> tuple[Document, dict[str, list[Document]]]:
    """The problem with its recommended plan committed, that plan's first reports, and outages of its enterprises."""
    problem, random = _problem(name) | {"startTime": stamp(0)}, Random(1)
    plan_set = solve(Case(name, problem), SolveOptions(time_limit=seconds)).plan_set
    assert plan_set.recommended is not None
    booked, length = bookings(plan_set, plan_set.recommended), _OUTAGE_SHARE * plan_set.recommended.makespan
    facts: list[tuple[float, int, Any, str, str]] = sorted(
        (moment, rank, report, task, where)
        for task, (where, start, end) in booked.items()
        for moment, rank, report in ((end, 0, finished), (start, 1, started))
    )[:reports]
    now = facts[-1][0]
    ahead = random.choices([(where, start) for where, start, _ in booked.values() if start > now], k=_OUTAGES)
    return committed_to(problem, plan_set, plan_set.recommended), {
        "Start or finish": [report(task, where, moment) for moment, _, report, task, where in facts],
        "Outage": [outage(where, now, start=start, end=start + length) for where, start in ahead],
    }


async def _compare(name: str, other: Live, own: Live, *, quick: bool) -> list[list[str]]:
    seconds = 0.2 if quick else None
    problem, script = await asyncio.to_thread(_script, name, 4 if quick else _REPORTS[name], seconds)
    sides = TimedChain(other, is_own=False), TimedChain(own, is_own=True)
    for side in sides:
        await side.live.client.create_chain("order", problem, {"clock": "CLOCK_EVENTS"}, assignments=False)
        for _ in range(_COMMITS):
            await side.commit()
    for kind, events in script.items():
        for count, event in enumerate(events, 1):
            for side in sides:
                await side.send(kind, event)
                if count % (len(events) // _CHECKPOINTS) == 0:
                    await side.judge(kind, seconds)
    for side in sides:
        await side.live.client.delete_chain("order")
    return [_row(Path(name).name, kind, *sides) for kind in sides[0].seconds]


def _row(name: str, kind: str, *sides: TimedChain) -> list[str]:
    other, own = (median(side.seconds[kind]) for side in sides)
    fronts = (", ".join(side.fronts[kind]) for side in sides)
    moves = (f"{mean(n for n, _ in side.moves):.1f}, {mean(days for _, days in side.moves):,.0f}" for side in sides)
    times = f"{other * 1000:,.0f} → {own * 1000:,.0f} ms"
    quality = " → ".join(fronts) * (kind != "Commit"), " → ".join(moves) * (kind == "Outage")
    return [name, kind, str(len(sides[0].seconds[kind])), times, f"{other / own:.1f}", *quality]


async def measure(other: ServiceProcess, own: ServiceProcess, names: list[str], *, quick: bool) -> str:
    async with connected(other) as theirs, connected(own) as ours:
        rows = [row for name in names for row in await _compare(name, theirs, ours, quick=quick)]
    headings = ["Chain", "News", "Count", "Median answer", "Times sooner", "Front, midway and at the end"]
    return table([*headings, "Least change: reassigned, days shifted"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default=RELEASE, help="the other checkout, or its name in git")
    parser.add_argument("--chains", nargs="+", choices=list(_REPORTS), default=list(_REPORTS))
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    names = arguments.chains[: 1 if arguments.quick else None]
    with (
        source_of(arguments.release) as source,
        tempfile.TemporaryDirectory() as folder,
        ServiceProcess(Path(folder, "other"), environment=environment_of(source)) as other,
        ServiceProcess(Path(folder, "own")) as own,
    ):
        publish("effort", asyncio.run(measure(other, own, names, quick=arguments.quick)))


if __name__ == "__main__":
    main()
