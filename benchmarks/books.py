"""Order books: the cheapest plan on time, the least lateness and the fewest reassignments, beside CP-SAT."""

import json
from pathlib import Path
from statistics import mean

from benchmarks.generator import Document, order_book
from benchmarks.peer_runs import improved_by_peer, require_peers
from benchmarks.report import publish, table
from benchmarks.runs import PROBLEMS, Case, Run, flags, runs_note, solve_each
from chainplan.formats.plans import plan_set_to_document
from chainplan.model.options import SolveOptions

_GOALS = {"cheapestOnTime": "cost on time", "leastLateness": "lateness", "fewestReassigned": "reassignments"}


def main() -> None:
    parser = flags(__doc__)
    parser.add_argument("--folder", type=Path, default=PROBLEMS / "books", help="X.json, with X.best.json beside it")
    parser.add_argument("--limits", type=float, nargs="+", default=[2, 10], metavar="SECONDS")
    parser.add_argument("--no-peer", action="store_true", help="leave CP-SAT out")
    arguments = parser.parse_args()
    if not arguments.no_peer:
        require_peers()
    books = [
        *map(_read, sorted(arguments.folder.glob("*.best.json"))),
        (Case("generated, 450 tasks", order_book(450, 24, 1.25)), "cheapestOnTime", None),
    ]
    books, limits = (books[:1], [0.5]) if arguments.quick else (books, sorted(arguments.limits))
    rows, peer = [], []
    for case, goal, best in books:
        plans = [
            [_plan(case, run, goal) for run in solve_each(case, arguments.seeds, SolveOptions(time_limit=limit))]
            for limit in limits
        ]
        if not arguments.no_peer:
            name, plan = improved_by_peer(case, plans[0][0], goal, limits[-1])
            plans, peer = (
                [*plans, [plans[0][0]], [plan]],
                ["First seed's start", f"{name} from there, {limits[-1]:g} s"],
            )
        rows.append(
            [case.name, _GOALS[goal], f"{best:,g}" if best else "", *(_cell(case, each, goal, best) for each in plans)]
        )
    headings = ["Book", "Least", "Best known", *(f"{limit:g} s" for limit in limits), *peer]
    publish("books", f"{table(headings, rows)}\n\n{runs_note(arguments.seeds)}")


def _read(path: Path) -> tuple[Case, str, float | None]:
    name = path.name.removesuffix(".best.json")
    ((goal, best),) = json.loads(path.read_bytes()).items()
    return Case(name, json.loads(path.with_name(f"{name}.json").read_bytes())), goal, best


def _plan(case: Case, run: Run, goal: str) -> Document:
    document = plan_set_to_document(case.problem, run.plan_set)
    plan: Document = (
        document["leastChange"] if goal == "fewestReassigned" else document["plans"][-(goal == "cheapestOnTime")]
    )
    return plan


def _cell(case: Case, plans: list[Document], goal: str, best: float | None) -> str:
    if goal != "leastLateness" and (late := sum(plan.get("lateness", 0) > 0 for plan in plans)):
        return f"**late in {late} of {len(plans)}**"
    value = mean(_value(case, plan, goal) for plan in plans)
    return f"{value:,.1f}".removesuffix(".0") + (f" ({value / best - 1:+.1%})" if best else "")


def _value(case: Case, plan: Document, goal: str) -> float:
    if goal != "fewestReassigned":
        return float(plan.get("cost" if goal == "cheapestOnTime" else "lateness", 0))
    committed = {task["id"]: task["committed"]["enterprise"] for task in case.document["tasks"] if "committed" in task}
    return sum(committed.get(each["task"], each["enterprise"]) != each["enterprise"] for each in plan["assignments"])


if __name__ == "__main__":
    main()
