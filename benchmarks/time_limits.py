"""How well time limits are kept, with set-up and analysis counted. A run may take its limit plus 10% plus 50 ms."""

from benchmarks.generator import supply_network, with_capacity_rules, with_uncertainty
from benchmarks.report import publish, table
from benchmarks.runs import THREADS, Case, flags, solve_each
from chainplan.model.options import SolveOptions

_WINDOWS_BEFORE = 200


def main() -> None:
    arguments = flags(__doc__).parse_args()
    limits = (0.2,) if arguments.quick else (0.05, 0.2, 1)
    cases = [Case.example("network-100"), *_plain_and_demanding(Case.example("network-1000"))]
    for tasks, enterprises in () if arguments.quick else ((2_000, 100), (10_000, 300)):
        cases += _plain_and_demanding(Case(f"{tasks:,} tasks", supply_network(tasks, enterprises)))
    rows = [[case.name, *(_longest(case, limit, arguments.seeds) for limit in limits)] for case in cases]
    publish(
        "time-limits",
        f"{table(['Problem', *(f'Limit {limit:g} s' for limit in limits)], rows)}\n\n"
        f"The longest of {arguments.seeds} runs on {THREADS} threads; every plan checked. "
        "Bold marks a time beyond the limit plus 10% plus 50 ms.",
    )


def _plain_and_demanding(case: Case) -> list[Case]:
    demanding = with_uncertainty(with_capacity_rules(case.document, _WINDOWS_BEFORE))
    return [case, Case(f"{case.name}, with windows and risk", demanding)]


def _longest(case: Case, limit: float, seeds: int) -> str:
    seconds = max(run.seconds for run in solve_each(case, seeds, SolveOptions(time_limit=limit)))
    return f"{seconds:.3f} s" if seconds <= 1.1 * limit + 0.05 else f"**{seconds:.3f} s**"


if __name__ == "__main__":
    main()
