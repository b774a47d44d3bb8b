"""`chainplan solve`: plan one problem here, with no service."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chainplan.cli.choice import ChoiceOptions
from chainplan.cli.failures import ExitStatus
from chainplan.cli.option_groups import with_option_groups
from chainplan.cli.options import AsJson, Explain, ExportPath, ProblemFile, ReportPath, SearchOptions, ShowAll
from chainplan.cli.reading import ReadingOptions
from chainplan.model.errors import NotFoundError
from chainplan.model.options import SolveOptions

if TYPE_CHECKING:
    from chainplan.model.plan import Plan, PlanSet
    from chainplan.model.population import Population
    from chainplan.model.problem import Problem

WarmStart = Annotated[
    Path | None, typer.Option(metavar="PLANS.json", help="Start from plans that --json printed earlier.")
]
ValidateOnly = Annotated[bool, typer.Option("--validate-only", help="Check the input, and do not search.")]


@with_option_groups
def solve(
    file: ProblemFile,
    *,
    as_json: AsJson = False,
    search_options: SearchOptions,
    warm_start: WarmStart = None,
    choice: ChoiceOptions,
    explain: Explain = False,
    show_all: ShowAll = False,
    report: ReportPath = None,
    export: ExportPath = None,
    validate_only: ValidateOnly = False,
    reading: ReadingOptions,
) -> None:
    """Find the plans that trade cost against time.

    Ctrl-C ends the search and prints the best plans so far. The exit status is 3 when no plan is on time, or none
    fits the choice.
    """
    from chainplan.cli.inputs import read_problem
    from chainplan.cli.outputs import PlanFiles

    options, problem, files = (
        search_options.over(SolveOptions()),
        read_problem(file, reading),
        PlanFiles(report, export),
    )
    choice.check(problem)
    files.check(problem, sources=(file, warm_start))
    population = None if warm_start is None else _read_warm_start(warm_start)
    if validate_only:
        return _confirm_valid(problem, as_json)

    from chainplan.cli.search import search, with_choice_postponed

    interrupted = threading.Event()
    plan_set = search(problem, options, population, interrupted)
    plan, refusal = _pick(problem, plan_set, choice)
    plan_set = with_choice_postponed(problem, options, plan_set, plan)
    shown = plan and (plan_set.just_in_time or plan)
    try:
        if as_json:
            _print_document(problem, plan_set, shown, choice.document(plan), explain)
        else:
            _show(problem, plan_set, plan, shown, explain, show_all)
    finally:
        files.write(problem, plan_set, shown)
    _finish(plan_set, refusal, interrupted.is_set(), by_name=choice.plan is not None)


def _confirm_valid(problem: "Problem", as_json: bool) -> None:
    from chainplan.cli.outputs import print_json
    from chainplan.formats.terminal.front import problem_title
    from chainplan.formats.terminal.screen import Screen

    print_json({"valid": True}) if as_json else Screen().line(f"The problem is valid: {problem_title(problem)}.")


def _read_warm_start(path: Path) -> "Population":
    from chainplan.cli.inputs import faults_in, read_bytes
    from chainplan.formats.plans import warm_start_from_json

    with faults_in(path):
        return warm_start_from_json(read_bytes(path))


def _pick(problem: "Problem", plan_set: "PlanSet", choice: ChoiceOptions) -> tuple["Plan | None", str]:
    """The plan, or why there is none: the front is worth printing either way."""
    try:
        return (choice.pick(problem, plan_set) if plan_set.plans else None), ""
    except NotFoundError as error:
        return None, str(error)


def _print_document(
    problem: "Problem", plan_set: "PlanSet", plan: "Plan | None", choice: dict[str, str], explain: bool
) -> None:
    from chainplan.cli.outputs import print_json
    from chainplan.cli.plan_view import analysis_document
    from chainplan.formats.plans import plan_set_to_document

    document = plan_set_to_document(problem, plan_set) | choice
    if explain and plan is not None:
        document["analysis"] = analysis_document(problem, plan)
    print_json(document)


def _show(
    problem: "Problem", plan_set: "PlanSet", chosen: "Plan | None", plan: "Plan | None", explain: bool, show_all: bool
) -> None:
    from chainplan.cli.plan_view import show_plan
    from chainplan.formats.terminal.front import problem_title, show_plan_set, show_search
    from chainplan.formats.terminal.screen import Screen

    screen = Screen()
    screen.labelled(f"{problem.name or 'Problem'}:", problem_title(problem))
    show_plan_set(screen, problem, plan_set, chosen, every_plan=show_all)
    if plan is not None:
        show_plan(screen, problem, plan_set, plan, explain=explain, show_all=show_all)
    show_search(screen, problem, plan_set)


def _finish(plan_set: "PlanSet", refusal: str, interrupted: bool, *, by_name: bool) -> None:
    from chainplan.cli.outputs import note
    from chainplan.model.plan import Status

    if refusal:
        note(f"No plan was chosen: {refusal}")
    if interrupted:
        note("Interrupted: these are the best plans found so far.")
        raise typer.Exit(ExitStatus.INTERRUPTED)
    if refusal and by_name:
        raise typer.Exit(ExitStatus.BAD_INPUT)
    if refusal or plan_set.status is not Status.ON_TIME:
        raise typer.Exit(ExitStatus.LATE)
