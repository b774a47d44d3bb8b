"""Why a plan is as it is, what it changes, and what it depends on."""

from collections.abc import Sequence
from typing import TypeVar

from chainplan.analysis.wording import amount
from chainplan.formats.terminal.figures import figures, percent
from chainplan.formats.terminal.screen import Screen, TextColumn
from chainplan.model.analysis import Exposure, PlanAnalysis
from chainplan.model.problem import Problem

MOST_ROWS = 25

Row = TypeVar("Row")


def show_changes(screen: Screen, analysis: PlanAnalysis, *, every_row: bool = False) -> None:
    """What differs from the committed plan, reassignments first. Nothing is printed when nothing does."""
    if not analysis.changes:
        return
    screen.heading("Changes to the committed plan")
    changes = sorted(analysis.changes, key=lambda change: change.from_enterprise == change.to_enterprise)
    for change in _first(changes, every_row):
        screen.item(change.description)
    _show_rest(screen, changes, every_row)


def show_analysis(screen: Screen, problem: Problem, analysis: PlanAnalysis, *, every_row: bool = False) -> None:
    if analysis.late_reason:
        screen.heading("Why it is late")
        screen.line(analysis.late_reason)
    if analysis.critical_path:
        screen.heading("Critical path")
    for step in analysis.critical_path:
        screen.item(step.description)
    if analysis.notes:
        screen.heading("Worth knowing")
    for note in _first(analysis.notes, every_row):
        screen.item(note)
    _show_rest(screen, analysis.notes, every_row)
    _show_slack(screen, problem, analysis, every_row)
    _show_enterprises(screen, problem, analysis, every_row)
    _show_shipments(screen, analysis, every_row)


def show_exposures(screen: Screen, problem: Problem, exposures: Sequence[Exposure]) -> None:
    if not exposures:
        return screen.line("The plan depends on no enterprise any more.")

    def when_recoverable(heading: str, values: list[float], *, signed: bool = True) -> TextColumn:
        texts = zip(figures(values, signed=signed), exposures, strict=True)
        return TextColumn(heading, [text if exposure.recoverable else "-" for text, exposure in texts], numeric=True)

    screen.table(
        [
            TextColumn("Enterprise", [exposure.enterprise for exposure in exposures]),
            when_recoverable(f"Extra {problem.time_unit}s", [exposure.delay for exposure in exposures]),
            when_recoverable("Extra cost", [exposure.extra_cost for exposure in exposures]),
            when_recoverable("Late by", [exposure.lateness for exposure in exposures], signed=False),
            TextColumn("If it is lost", [exposure.description for exposure in exposures], prose=True),
        ]
    )


def _show_slack(screen: Screen, problem: Problem, analysis: PlanAnalysis, every_row: bool) -> None:
    screen.heading(f"Slack, in {problem.time_unit}s")
    slacks = _first(sorted(analysis.slacks, key=lambda item: item.slack), every_row)
    screen.table(
        [TextColumn("Task", [item.task for item in slacks]), _numbers("Slack", [item.slack for item in slacks])]
    )
    _show_rest(screen, analysis.slacks, every_row)


def _show_enterprises(screen: Screen, problem: Problem, analysis: PlanAnalysis, every_row: bool) -> None:
    parts = {"production": analysis.production_cost, "transport": analysis.transport_cost}
    parts |= {name: cost for name, cost in (("late penalty", analysis.penalty), ("sunk", analysis.sunk_cost)) if cost}
    screen.heading("Cost: " + ", ".join(f"{amount(problem, cost)} {name}" for name, cost in parts.items()))
    shares = _first(sorted(analysis.enterprises, key=lambda share: -share.production_cost), every_row)
    screen.table(
        [
            TextColumn("Enterprise", [share.enterprise for share in shares]),
            _numbers("Tasks", [share.task_count for share in shares]),
            _numbers("Production", [share.production_cost for share in shares]),
            _numbers("Transport", [share.transport_cost for share in shares]),
            _numbers("Busy", [share.busy_time for share in shares])._replace(optional=True),
            TextColumn("Load", [percent(share.load) for share in shares], numeric=True),
        ]
    )
    _show_rest(screen, analysis.enterprises, every_row)


def _show_shipments(screen: Screen, analysis: PlanAnalysis, every_row: bool) -> None:
    if not analysis.shipments:
        return
    screen.heading("Shipments")
    shipments = _first(sorted(analysis.shipments, key=lambda item: item.departure), every_row)
    screen.table(
        [
            TextColumn("Tasks", [f"{item.from_task} → {item.to_task}" for item in shipments], prose=True),
            TextColumn("Route", [f"{item.origin} → {item.destination}" for item in shipments], prose=True),
            _numbers("Leaves", [item.departure for item in shipments]),
            _numbers("Arrives", [item.arrival for item in shipments]),
            _numbers("Cost", [item.cost for item in shipments]),
        ]
    )
    _show_rest(screen, analysis.shipments, every_row)


def _numbers(heading: str, values: Sequence[float]) -> TextColumn:
    return TextColumn(heading, figures(values), numeric=True)


def _first(rows: Sequence[Row], every_row: bool) -> Sequence[Row]:
    return rows if every_row else rows[:MOST_ROWS]


def _show_rest(screen: Screen, rows: Sequence[object], every_row: bool) -> None:
    if hidden := len(rows) - len(_first(rows, every_row)):
        screen.line(f"{hidden:,} more; --all lists them.", "dim")
