"""Re-planning against simply delaying the first plan, over a run of network-100 with 50 synthetic disruptions."""

import argparse
import asyncio
import tempfile

from benchmarks.report import publish, table
from benchmarks.simulation.policies import Replanning, Waiting
from benchmarks.simulation.run import Result, simulate
from tests.support.live import connected
from tests.support.problems import example
from tests.support.service import ServiceProcess

_OPTIONS = {"timeLimit": 0.1, "maxPlans": 10}


async def compare(service: ServiceProcess, seed: int, count: int) -> list[list[object]]:
    async with connected(service) as live:
        replanning = await Replanning.begin(live, example("network-100"), {"seed": seed}, _OPTIONS)
        waiting, planned = Waiting(replanning.problem, replanning.schedule), replanning.plan_set["leastChange"]
        replanned, waited = await simulate(replanning, seed, count), await simulate(waiting, seed, count)
    (final,) = replanning.plan_set["plans"]
    assert abs(final["cost"] - replanned.cost) < 1e-3, "the service and the simulation disagree on the cost"
    return [
        [seed, "the first plan, undisturbed", f"{planned['cost']:,.0f}", f"{planned['makespan']:.1f}", "0.0", 0, 0],
        [seed, "delay the first plan", *_cells(waited)],
        [seed, f"re-plan ({len(replanning.checked_revisions)} revisions)", *_cells(replanned)],
    ]


def _cells(result: Result) -> list[object]:
    figures = [f"{result.cost:,.0f}", f"{result.makespan:.1f}", f"{result.lateness:.1f}"]
    return [*figures, result.reassigned, result.reassignments]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    rows = []
    for seed in range(1, 2 if arguments.quick else arguments.seeds + 1):
        with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder) as service:
            rows += asyncio.run(compare(service, seed, 10 if arguments.quick else 50))
    headings = ["Seed", "Policy", "Cost", "End, day", "Days late", "Tasks that ran elsewhere", "Reassignments"]
    note = f"Each re-plan had {_OPTIONS['timeLimit']} s and kept {_OPTIONS['maxPlans']} plans."
    publish("disruptions", f"{table(headings, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
