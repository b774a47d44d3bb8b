"""Synthetic networks of up to 10,000 tasks. Each solve has a fresh process, so that its peak memory is its own."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

from benchmarks.generator import Document, supply_network
from benchmarks.report import publish, table
from benchmarks.runs import Case, Run, flags, runs_note, timed
from chainplan.model.options import SolveOptions

_SIZES = ((1_000, 80), (3_000, 150), (10_000, 300))
_HEADINGS = ["Tasks", "Enterprises", "Time", "Plans", "Peak memory", "Per generation", "Per schedule and task"]


def main() -> None:
    arguments = flags(__doc__, seeds=1).parse_args()
    sizes, limit = (((300, 40),), 0.5) if arguments.quick else (_SIZES, 10)
    rows = [[f"{tasks:,}", sites, *_figures(tasks, sites, limit, arguments.seeds)] for tasks, sites in sizes]
    publish("scale", f"With a limit of {limit:g} s:\n\n{table(_HEADINGS, rows)}\n\n{runs_note(arguments.seeds)}")


def _figures(tasks: int, enterprises: int, limit: float, seeds: int) -> list[str]:
    case = Case(f"{tasks} tasks", supply_network(tasks, enterprises))
    runs, peaks = [], []
    for seed in range(seeds):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
            run, peak = process.submit(_solve, case.document, SolveOptions(time_limit=limit, seed=seed)).result()
        case.check(run.plan_set)
        runs.append(run)
        peaks.append(peak)
    return [
        f"{mean(run.seconds for run in runs):.2f} s",
        f"{mean(len(run.points) for run in runs):.0f}",
        f"{max(peaks) / 2**20:,.0f} MiB",
        f"{mean(1000 * run.seconds / max(1, run.plan_set.stats.generations) for run in runs):,.0f} ms",
        f"{mean(1e9 / run.speed / tasks for run in runs):,.0f} ns",
    ]


def _solve(document: Document, options: SolveOptions) -> tuple[Run, int]:
    run = timed(Case("", document).problem, options)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return run, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit


if __name__ == "__main__":
    main()
