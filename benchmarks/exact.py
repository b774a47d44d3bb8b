"""Whether default options give the exact front of the diesel case and the small problems, known by enumeration."""

from statistics import mean

from benchmarks.report import publish, table
from benchmarks.runs import PROBLEMS, Case, cases_in, flags, runs_note, solve_each
from chainplan.model.options import SolveOptions


def main() -> None:
    arguments = flags(__doc__).parse_args()
    small = cases_in(PROBLEMS / "small")[: 3 if arguments.quick else None]
    groups = {"diesel-engine": [Case.example("diesel-engine")], f"{len(small)} small problems": small}
    rows = [[name, *_figures(cases, arguments.seeds)] for name, cases in groups.items()]
    headings = ["Problem", "Runs with the exact front", "Runs that proved it", "Mean time", "Longest"]
    publish("exact", f"{table(headings, rows)}\n\n{runs_note(arguments.seeds)}")


def _figures(cases: list[Case], seeds: int) -> list[str]:
    runs = [(case, run) for case in cases for run in solve_each(case, seeds, SolveOptions())]
    exact = sum(case.exact_points(run.points) == len(case.front) == len(run.points) for case, run in runs)
    proven = sum(run.plan_set.proven for _, run in runs)
    times = [run.seconds * 1000 for _, run in runs]
    return [f"{exact} of {len(runs)}", f"{proven} of {len(runs)}", f"{mean(times):.0f} ms", f"{max(times):.0f} ms"]


if __name__ == "__main__":
    main()
