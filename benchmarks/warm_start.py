"""Warm against cold starts, after the busiest enterprise of network-300 closes for the first 60 days."""

from dataclasses import replace

from benchmarks.generator import non_dominated
from benchmarks.report import publish, table
from benchmarks.runs import Case, Run, flags, mean_share, runs_note, solve, solve_each
from chainplan.analysis.explain import explain
from chainplan.model.options import SolveOptions

_OUTAGE = {"start": 0, "end": 60, "slots": 0}


def main() -> None:
    arguments = flags(__doc__).parse_args()
    short, long = (0.1, 0.3) if arguments.quick else (0.1, 2)
    original = Case.example("network-300")
    before = solve_each(original, arguments.seeds, SolveOptions(time_limit=long))
    case = _disrupted(original, before[0])
    starts = {
        f"Warm, {short:g} s": [
            solve(case, SolveOptions(time_limit=short, seed=seed), run.population) for seed, run in enumerate(before)
        ],
        f"Cold, {short:g} s": solve_each(case, arguments.seeds, SolveOptions(time_limit=short)),
        f"Cold, {long:g} s": solve_each(case, arguments.seeds, SolveOptions(time_limit=long)),
    }
    found = [point for runs in starts.values() for run in runs for point in run.points]
    case = replace(case, front=non_dominated(found))
    rows = [[start, f"{mean_share(case, runs):.4f}"] for start, runs in starts.items()]
    publish("warm-start", f"{table(['Start', 'Hypervolume share'], rows)}\n\n{runs_note(arguments.seeds)}")


def _disrupted(case: Case, run: Run) -> Case:
    assert run.plan_set.recommended is not None
    shares = explain(case.problem, run.plan_set.recommended).enterprises
    busiest = max(shares, key=lambda share: share.busy_time).enterprise
    enterprises = [
        enterprise | {"capacityWindows": [_OUTAGE]} if enterprise["id"] == busiest else enterprise
        for enterprise in case.document["enterprises"]
    ]
    return Case(case.name, case.document | {"enterprises": enterprises})


if __name__ == "__main__":
    main()
