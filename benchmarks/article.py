"""The article's experiment on the diesel case: NSGA-II, SPEA2 and VEGA on one encoding, with its settings."""

import time
from dataclasses import replace
from statistics import mean, pstdev

from benchmarks.ablation import run_published
from benchmarks.peer_runs import draw, require_peers
from benchmarks.report import publish, table
from benchmarks.runs import Case, flags, front_of
from chainplan import planning
from chainplan.model.options import Algorithm, SolveOptions

_SETTINGS = SolveOptions(
    algorithm=Algorithm.NSGA2,
    population_size=100,
    generations=100,
    crossover_rate=0.7,
    mutation_rate=0.05,
    elite_ratio=0.9,
    threads=1,
)
_VARIANTS: dict[str, tuple[Algorithm, dict[str, bool]]] = {
    "Improved NSGA-II": (Algorithm.NSGA2, {}),
    "… without duplicate mutation": (Algorithm.NSGA2, {"mutate_duplicates": False}),
    "… without limited elitism": (Algorithm.NSGA2, {"limit_elitism": False}),
    "… without either": (Algorithm.NSGA2, {"mutate_duplicates": False, "limit_elitism": False}),
    "SPEA2": (Algorithm.SPEA2, {}),
    "VEGA": (Algorithm.VEGA, {}),
}
_HEADINGS = ["Algorithm", "Time", "Hypervolume share", "Exact points found", "Runs with the whole front"]


def main() -> None:
    arguments = flags(__doc__, seeds=30).parse_args()
    require_peers()
    planning.warm_up()
    case = Case.example("diesel-engine")
    rows = [[name, *_figures(case, *variant, arguments.seeds)] for name, variant in _VARIANTS.items()]
    first = run_published(case.problem, _SETTINGS)
    figure = draw(
        "first-population",
        {
            "first": first.first_population[:, 1:].tolist(),
            "final": front_of(first.plan_set),
            "exact": case.front,
            "deadline": case.problem.deadline,
            "currency": case.problem.currency,
        },
    )
    publish(
        "article",
        f"{table(_HEADINGS, rows)}\n\nMeans of {arguments.seeds} runs on one thread, ± their standard deviation; "
        f"every plan checked.\n\n![The first population and the final front of the improved NSGA-II]({figure})",
    )


def _figures(case: Case, algorithm: Algorithm, switches: dict[str, bool], seeds: int) -> list[str]:
    # The first call may have to load compiled code.
    run_published(case.problem, replace(_SETTINGS, algorithm=algorithm, generations=1), **switches)
    times, shares, found = [], [], []
    for seed in range(seeds):
        began = time.perf_counter()
        plan_set = run_published(case.problem, replace(_SETTINGS, algorithm=algorithm, seed=seed), **switches).plan_set
        times.append(1000 * (time.perf_counter() - began))
        case.check(plan_set)
        shares.append(case.share(front_of(plan_set)))
        found.append(case.exact_points(front_of(plan_set)) / len(case.front))
    return [
        f"{mean(times):.0f} ms",
        f"{mean(shares):.4f} ± {pstdev(shares):.4f}",
        f"{mean(found):.0%} ± {pstdev(found):.0%}",
        f"{found.count(1)} of {seeds}",
    ]


if __name__ == "__main__":
    main()
