"""Makespan on public flexible job shops, beside PyJobShop. The problems are not part of this project."""

import re
from pathlib import Path
from statistics import mean

from benchmarks.peer_runs import peer_fronts, require_peers
from benchmarks.report import publish, table
from benchmarks.runs import Case, cases_in, flags, runs_note, solve_each
from chainplan.model.options import SolveOptions

Gaps = dict[str, float]
"""By solver, how far above the best known makespan it ends, as a share."""


def main() -> None:
    parser = flags(__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--limit", type=float, default=10, metavar="SECONDS")
    parser.add_argument("--no-peer", action="store_true", help="leave PyJobShop out")
    arguments = parser.parse_args()
    cases = cases_in(arguments.folder) if arguments.folder else []
    if not cases:
        why = f"{arguments.folder} holds no problems" if arguments.folder else "give --folder, or SHOPS=FOLDER to make"
        print(f"Skipping the job shops: {why}.")
        return
    if not arguments.no_peer:
        require_peers()
    cases, limit = ([cases[0], cases[-1]], 0.5) if arguments.quick else (cases, arguments.limit)
    gaps = {case.name: measure_gaps(case, arguments.seeds, limit, with_peer=not arguments.no_peer) for case in cases}
    solvers = list(gaps[cases[0].name])
    details = [
        [case.name, f"{best:g}", *(f"{best * (1 + gap):.1f}".removesuffix(".0") for gap in gaps[case.name].values())]
        for case in cases
        for best in [case.front[0][0]]
    ]
    publish(
        "shops",
        f"Mean makespan above the best known, with {limit:g} s for each problem:\n\n"
        f"{table(['Set', 'Problems', *solvers], _summary(gaps, solvers))}\n\n"
        f"<details><summary>Each problem's makespan</summary>\n\n"
        f"{table(['Problem', 'Best known', *solvers], details)}\n\n</details>\n\n"
        f"{runs_note(arguments.seeds)}{'' if arguments.no_peer else ' The peer ran once, in the same run.'}",
    )


def measure_gaps(case: Case, seeds: int, limit: float, *, with_peer: bool) -> Gaps:
    gaps = {"chainplan": mean(case.gap(run.points) for run in solve_each(case, seeds, SolveOptions(time_limit=limit)))}
    if with_peer:
        name, (front,) = peer_fronts("job_shop", case, [limit])
        gaps[name] = case.gap(front)
    return gaps


def _summary(gaps: dict[str, Gaps], solvers: list[str]) -> list[list[object]]:
    families: dict[str, list[Gaps]] = {}
    for name, each in gaps.items():
        families.setdefault(re.sub(r"\d+$", "", name), []).append(each)
    return [
        [family, len(members), *(f"{mean(each[solver] for each in members):.2%}" for solver in solvers)]
        for family, members in families.items()
    ]


if __name__ == "__main__":
    main()
