"""Re-planning against simply delaying the first plan, over runs of network-100 with synthetic disruptions."""

import argparse
import asyncio
from collections import defaultdict
from dataclasses import replace
from statistics import mean

from benchmarks.report import publish, table
from benchmarks.simulation.policies import Replanning, Waiting, promised
from benchmarks.simulation.run import Result, simulate
from chainplan.model.options import SolveOptions
from tests.support.problems import example

_FIRST_GENERATIONS = 30
_OPTIONS = SolveOptions(generations=2, population_size=20, max_plans=5, threads=1)


async def compare(seed: int, count: int) -> dict[tuple[str, str], Result]:
    options = replace(_OPTIONS, seed=seed)
    problem, cost, end = promised(example("network-100"), replace(options, generations=_FIRST_GENERATIONS))
    results = {
        ("The first plan, undisturbed", ""): Result(cost, end, 0.0, 0.0, 0, 0, 0),
        ("Delay the first plan", ""): await simulate(Waiting(problem), seed, count),
    }
    for reports in ("prompt", "faulty"):
        for name in ("Commit every recommendation", "`autoCommit`"):
            policy = Replanning(problem, options, auto_commit="auto" in name)
            results[name, reports] = await simulate(policy, seed, count, faulty_reports=reports == "faulty")
    return results


def _cells(runs: list[Result]) -> list[object]:
    cost, end, lateness, abandoned, reassignments, needless, _ = map(mean, zip(*runs, strict=True))
    on_time = f"{sum(not run.lateness for run in runs)} of {len(runs)}"
    return [
        f"{cost:,.0f}",
        f"{end:.1f}",
        on_time,
        *(f"{x:.1f}" for x in (lateness, abandoned, reassignments, needless)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--disruptions", type=int, default=24)
    arguments = parser.parse_args()
    seeds, count = (1, 12) if arguments.quick else (arguments.seeds, arguments.disruptions)
    runs = defaultdict(list)
    for seed in range(1, seeds + 1):
        for key, result in asyncio.run(compare(seed, count)).items():
            runs[key].append(result)
    headings = ["Policy", "Reports", "Cost", "End, day", "On time", "Days late"]
    headings += ["Days of work abandoned", "Reassignments", "Needless"]
    rows = [[*key, *_cells(results)] for key, results in runs.items()]
    budgets = f"The first search had {_FIRST_GENERATIONS} generations, and each re-plan {_OPTIONS.generations}."
    note = f"Runs for each row: {seeds}, of {count} disruptions each. {budgets}"
    publish("disruptions", f"{table(headings, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
