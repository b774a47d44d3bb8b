"""Front quality against time on the synthetic supply networks, beside pymoo's NSGA-II and CP-SAT."""

from statistics import mean

from benchmarks.generator import Front
from benchmarks.peer_runs import draw, peer_fronts, require_peers
from benchmarks.report import publish, table
from benchmarks.runs import Case, flags, runs_note, solve_each
from chainplan.model.options import SolveOptions

Results = dict[tuple[str, float], list[Front]]
"""The fronts of one case, by solver and time limit."""

_SIZES = [30, 100, 300, 1000]
_PEERS = ("pymoo_nsga2", "cp_sat")


def main() -> None:
    parser = flags(__doc__)
    parser.add_argument("--limits", type=float, nargs="+", default=[0.1, 0.5, 2, 10], metavar="SECONDS")
    parser.add_argument("--peer-limits", type=float, nargs="*", default=[2, 10, 60], metavar="SECONDS")
    arguments = parser.parse_args()
    require_peers()
    sizes, limits, peer_limits = _SIZES, sorted(arguments.limits), sorted(arguments.peer_limits)
    if arguments.quick:
        sizes, limits, peer_limits = _SIZES[:2], [0.1, 0.3], [0.5, 1.5]
    cases = [Case.example(f"network-{size}") for size in sizes]
    results = [_measure(case, arguments.seeds, limits, peer_limits) for case in cases]
    figure = draw(
        "quality-against-time", {case.name: _curves(case, each) for case, each in zip(cases, results, strict=True)}
    )
    rows = [
        [
            solver,
            f"{limit:g} s" if limit else "",
            *(_cell(case, each[solver, limit]) for case, each in zip(cases, results, strict=True)),
        ]
        for solver, limit in results[0]
    ]
    publish(
        "networks",
        f"![Hypervolume share against time]({figure})\n\n"
        "Hypervolume share, and in brackets how much longer than the best known the fastest plan takes:\n\n"
        f"{table(['Solver', 'Time', *(case.name for case in cases)], rows)}\n\n"
        f"{runs_note(arguments.seeds)} The peers ran once, in the same run.",
    )


def _measure(case: Case, seeds: int, limits: list[float], peer_limits: list[float]) -> Results:
    results: Results = {}
    for limit in limits:
        results["chainplan", limit] = [run.points for run in solve_each(case, seeds, SolveOptions(time_limit=limit))]
    for peer in _PEERS if peer_limits else ():
        name, fronts = peer_fronts(peer, case, peer_limits)
        results |= {(name, limit): [front] for limit, front in zip(peer_limits, fronts, strict=True)}
    if peer_limits:
        name, fronts = peer_fronts("greedy", case, [0])
        results[name, 0] = fronts
    return results


def _cell(case: Case, fronts: list[Front]) -> str:
    return f"{mean(map(case.share, fronts)):.3f} ({mean(map(case.gap, fronts)):+.1%})"


def _curves(case: Case, results: Results) -> dict[str, Front]:
    curves: dict[str, Front] = {}
    for (solver, limit), fronts in results.items():
        curves.setdefault(solver, []).append((limit, mean(map(case.share, fronts))))
    return curves


if __name__ == "__main__":
    main()
