"""How far the cost bound lies below the cheapest plan on time, on order books."""

import json
from pathlib import Path
from statistics import mean

from benchmarks.report import publish, table
from benchmarks.runs import PROBLEMS, Case, flags, runs_note, solve, solve_each
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Status


def main() -> None:
    parser = flags(__doc__)
    parser.add_argument("--folder", type=Path, default=PROBLEMS / "books", help="X.json, with X.best.json beside it")
    arguments = parser.parse_args()
    bests = sorted(arguments.folder.glob("*.best.json"))[: 1 if arguments.quick else None]
    rows = [_row(path, arguments.seeds, 0.2 if arguments.quick else 2.0) for path in bests]
    headings = ["Book", "Status", "Best known", "Cheapest found", "Bound without prices", "Bound", "Gap"]
    note = "The gap is how far the bound lies below the cheapest plan known or found, after a search of 2 s."
    publish("bounds", f"{table(headings, rows)}\n\n{note} {runs_note(arguments.seeds)}")


def _row(best_path: Path, seeds: int, seconds: float) -> list[str]:
    name = best_path.name.removesuffix(".best.json")
    case = Case(name, json.loads(best_path.with_name(f"{name}.json").read_bytes()))
    known = json.loads(best_path.read_bytes()).get("cheapestOnTime")
    plan_sets = [run.plan_set for run in solve_each(case, seeds, SolveOptions(time_limit=seconds))]
    statuses = ", ".join(sorted({each.status.replace("_", " ") for each in plan_sets}))
    on_time = [(each.plans[-1].cost, each.lower_bounds) for each in plan_sets if each.status is Status.ON_TIME]
    unpriced = solve(case, SolveOptions(generations=0)).plan_set.lower_bounds
    if not on_time or unpriced is None:
        return [name, statuses, *[""] * 5]
    found, bound = min(cost for cost, _ in on_time), mean(bounds.cost for _, bounds in on_time if bounds)
    figures = [f"{figure:,.0f}" if figure else "" for figure in (known, found, unpriced.cost, bound)]
    return [name, statuses, *figures, f"{1 - bound / min(found, known or found):.1%}"]


if __name__ == "__main__":
    main()
