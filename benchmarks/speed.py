"""Search speed on network-300: with capacity windows or calendars against without, and on two threads against one."""

from statistics import mean

from benchmarks.generator import with_calendars, with_capacity_rules
from benchmarks.report import publish, table
from benchmarks.runs import Case, flags, solve, solve_each
from chainplan.model.options import SolveOptions

_WINDOWS_BEFORE = 200


def main() -> None:
    arguments = flags(__doc__).parse_args()
    limit, generations = (0.3, 1) if arguments.quick else (2, 5)
    plain = Case.example("network-300")
    windows = with_capacity_rules(plain.document, _WINDOWS_BEFORE)
    ruled = [
        Case("with 2 slots at a third of the enterprises, three windows at each", windows),
        Case("with a five-day week at each enterprise", with_calendars(plain.document)),
    ]

    def speed(case: Case, threads: int) -> float:
        runs = solve_each(case, arguments.seeds, SolveOptions(time_limit=limit, threads=threads))
        return mean(run.speed for run in runs)

    single, double = speed(plain, 1), speed(plain, 2)
    slowed = {case.name: speed(case, 2) for case in ruled}
    for case in (plain, *ruled):
        _require_same_plans(case, generations)
    rows = [
        [plain.name, 1, f"{single:,.0f}", ""],
        [plain.name, 2, f"{double:,.0f}", f"{double / single:.2f} × one thread"],
        *([name, 2, f"{rate:,.0f}", f"{rate / double:.2f} × the plain problem"] for name, rate in slowed.items()),
    ]
    publish(
        "speed",
        f"{table(['Problem', 'Threads', 'Schedules a second', 'Ratio'], rows)}\n\n"
        f"Runs of {limit:g} s, {arguments.seeds} for each row; every plan checked. "
        f"With one seed and `--generations {generations}`, one and two threads gave identical plans on each problem.",
    )


def _require_same_plans(case: Case, generations: int) -> None:
    runs = [solve(case, SolveOptions(generations=generations, threads=threads)) for threads in (1, 2)]
    single, double = ([plan.id for plan in run.plan_set.plans] for run in runs)
    assert single == double, f"the number of threads changed the plans of {case.name}"


if __name__ == "__main__":
    main()
