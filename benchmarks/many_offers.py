"""Synthetic time/cost projects with up to 40 offers a task, against exact fronts found by dynamic programming."""

from statistics import mean

from benchmarks.generator import time_cost_project
from benchmarks.report import publish, table
from benchmarks.runs import Case, flags, mean_share, runs_note, solve_each
from chainplan.model.options import SolveOptions

_SHAPES = ((30, 40), (80, 6), (80, 40), (300, 20))


def main() -> None:
    arguments = flags(__doc__).parse_args()
    shapes, limit = (_SHAPES[:1], 0.3) if arguments.quick else (_SHAPES, 2)
    rows = []
    for tasks, offers in shapes:
        case = Case(f"{tasks} tasks, up to {offers} offers", *time_cost_project(tasks, offers))
        runs = solve_each(case, arguments.seeds, SolveOptions(time_limit=limit))
        excess = mean(_excess_cost(case, *point) for run in runs for point in run.points)
        exact = mean(case.exact_points(run.points) / len(run.points) for run in runs)
        fastest = mean(case.gap(run.points) for run in runs)
        rows.append(
            [
                case.name,
                len(case.front),
                f"{mean_share(case, runs):.3f}",
                f"{exact:.0%}",
                f"{excess:.2%}",
                f"{fastest:+.1%}",
            ]
        )
    headings = [
        "Project",
        "Exact points",
        f"Hypervolume share at {limit:g} s",
        "Plans that are exact points",
        "Mean cost above exact",
        "Fastest plan",
    ]
    publish("many-offers", f"{table(headings, rows)}\n\n{runs_note(arguments.seeds)} Fronts are thinned to 100 plans.")


def _excess_cost(case: Case, makespan: float, cost: float) -> float:
    least = min(known_cost for known_makespan, known_cost in case.front if known_makespan <= makespan)
    assert cost >= least, "a plan beats the exact front"
    return cost / least - 1


if __name__ == "__main__":
    main()
