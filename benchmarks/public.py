"""Harder public problems: shops beside PyJobShop, and exact fronts. The problems are not part of this project."""

from pathlib import Path
from statistics import mean

from benchmarks.peer_runs import require_peers
from benchmarks.report import publish, table
from benchmarks.runs import Case, cases_in, flags, runs_note, solve_each
from benchmarks.shops import measure_gaps
from chainplan.model.options import SolveOptions


def main() -> None:
    parser = flags(__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--no-peer", action="store_true", help="leave PyJobShop out")
    arguments = parser.parse_args()
    cases = cases_in(arguments.folder) if arguments.folder else []
    if not cases:
        why = f"{arguments.folder} holds no problems" if arguments.folder else "give --folder, or PUBLIC=FOLDER to make"
        print(f"Skipping the public problems: {why}.")
        return
    if not arguments.no_peer:
        require_peers()
    shops, fronts = [case for case in cases if len(case.front) == 1], [case for case in cases if len(case.front) > 1]
    long, short, parts = 10.0, 2.0, []
    if arguments.quick:
        shops, fronts, long, short = (
            sorted(shops, key=lambda case: len(case.document["tasks"]))[:2],
            fronts[:1],
            0.5,
            0.3,
        )
    if shops:
        parts.append(_makespans(shops, arguments.seeds, long, with_peer=not arguments.no_peer))
    if fronts:
        parts.append(_exact_points(fronts, arguments.seeds, short))
    publish("public", "\n\n".join([*parts, runs_note(arguments.seeds)]))


def _makespans(cases: list[Case], seeds: int, limit: float, *, with_peer: bool) -> str:
    gaps = [measure_gaps(case, seeds, limit, with_peer=with_peer) for case in cases]
    rows = [
        [
            case.name,
            f"{len(case.document['tasks']):,}",
            f"{case.front[0][0]:,g}",
            *(f"{gap:+.1%}" for gap in each.values()),
        ]
        for case, each in zip(cases, gaps, strict=True)
    ]
    return (
        f"Makespan above the best known, in {limit:g} s:\n\n{table(['Problem', 'Tasks', 'Best known', *gaps[0]], rows)}"
    )


def _exact_points(cases: list[Case], seeds: int, limit: float) -> str:
    options = SolveOptions(time_limit=limit)
    found = [
        (case.name, len(case.front), mean(case.exact_points(run.points) for run in solve_each(case, seeds, options)))
        for case in cases
    ]
    found.append(("all", sum(known for _, known, _ in found), sum(hits for _, _, hits in found)))
    return table(
        ["Problem", "Exact points", f"Found in {limit:g} s"],
        [[name, known, f"{hits / known:.0%}"] for name, known, hits in found],
    )


if __name__ == "__main__":
    main()
