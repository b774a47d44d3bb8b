"""Search speed on network-300: with capacity windows or calendars against without, and on two threads against one."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import mean

from benchmarks.generator import with_calendars, with_capacity_rules, with_plant_rules
from benchmarks.report import publish, table
from benchmarks.runs import Case, flags, solve
from chainplan.model.options import SolveOptions

_WINDOWS_BEFORE = 200


def main() -> None:
    arguments = flags(__doc__, seeds=10).parse_args()
    limit, generations = (0.3, 1) if arguments.quick else (2, 5)
    plain = Case.example("network-300")
    windows = with_capacity_rules(plain.document, _WINDOWS_BEFORE)
    ruled = [
        Case("with 2 slots at a third of the enterprises, three windows at each", windows),
        Case("with a five-day week at each enterprise", with_calendars(plain.document)),
        Case("with those, and every other rule of a plant", with_plant_rules(plain.document, _WINDOWS_BEFORE)),
    ]

    setups = [(plain, 1), (plain, 2), *((case, 2) for case in ruled)]
    # The rows take turns, so that a slow spell of the machine falls on all of them.
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        list(processes.map(_speed, [plain] * 2, [1] * 2, [limit] * 2, [0] * 2))  # both load their compiled code
        turns = [
            [
                *(_speed(case, threads, limit, seed) for case, threads in setups),
                sum(processes.map(_speed, [plain] * 2, [1] * 2, [limit] * 2, [seed] * 2)),
            ]
            for seed in range(arguments.seeds)
        ]
    single, double, *with_rules, apart = map(mean, zip(*turns, strict=True))
    slowed = {case.name: rate for case, rate in zip(ruled, with_rules, strict=True)}
    gains = [turn[1] / turn[0] for turn in turns]
    for case in (plain, *ruled):
        _require_same_plans(case, generations)
    rows: list[list[object]] = [
        [plain.name, 1, f"{single:,.0f}", ""],
        [plain.name, 2, f"{double:,.0f}", f"{double / single:.2f} × one thread ({min(gains):.2f} to {max(gains):.2f})"],
        [
            f"{plain.name}, in two separate processes: the ceiling",
            "1 each",
            f"{apart:,.0f}",
            f"{apart / single:.2f} × one thread",
        ],
        *([name, 2, f"{rate:,.0f}", f"{rate / double:.2f} × the plain problem"] for name, rate in slowed.items()),
    ]
    publish(
        "speed",
        f"{table(['Problem', 'Threads', 'Schedules a second', 'Ratio'], rows)}\n\n"
        f"Runs of {limit:g} s, {arguments.seeds} for each row, taking turns; every plan checked. "
        f"With one seed and `--generations {generations}`, one and two threads gave identical plans on each problem.",
    )


def _speed(case: Case, threads: int, limit: float, seed: int) -> float:
    return solve(case, SolveOptions(time_limit=limit, threads=threads, seed=seed)).speed


def _require_same_plans(case: Case, generations: int) -> None:
    runs = [solve(case, SolveOptions(generations=generations, threads=threads)) for threads in (1, 2)]
    single, double = ([plan.id for plan in run.plan_set.plans] for run in runs)
    assert single == double, f"the number of threads changed the plans of {case.name}"


if __name__ == "__main__":
    main()
