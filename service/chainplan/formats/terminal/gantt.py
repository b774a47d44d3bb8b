"""A plan as a text Gantt chart: a row for each task, or for each enterprise when tasks are many."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from rich.cells import cell_len, set_cell_size

from chainplan.analysis.wording import amount, number
from chainplan.formats.marks import PinMark, frozen_until, pausing_tasks, pin_marks
from chainplan.formats.terminal.figures import figures, terms
from chainplan.formats.terminal.screen import COLUMN_GAP, Screen, TextColumn
from chainplan.model.plan import Assignment, Plan, PlanSet
from chainplan.model.problem import Enterprise, Problem, Task
from chainplan.model.timeline import EPSILON

MOST_ROWS = 40

_NARROWEST_CHART = 12
_WIDEST_CHART = 80
_TICK_SPACING = 10
# What a cell can show: (with Unicode, without).
_SYMBOLS = {
    "planned": ("█", "#"),
    "running": ("▒", "="),
    "finished": ("░", "-"),
    "milestone": ("♦", "o"),
    "paused": ("·", "."),
    "lag": ("~", "~"),
    "booked": ("+", "+"),
    "closed": ("×", "x"),
    "frozen until": ("┊", ":"),
    "deadline": ("│", "|"),
}


@dataclass(frozen=True, slots=True)
class _Scale:
    horizon: float
    cells: int

    def cell(self, time: float) -> int:
        return round(min(max(time / self.horizon, 0), 1) * self.cells)

    def span(self, start: float, end: float) -> range:
        """At least one cell, however short the span."""
        first = min(self.cell(start), self.cells - 1)
        return range(first, max(self.cell(end), first + 1))

    def axis(self) -> str:
        rough = self.horizon * max(_TICK_SPACING, len(number(round(self.horizon))) + 3) / self.cells
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * 0.7)
        text = ""
        for tick in range(math.floor(self.horizon / step) + 1):
            label, cell = number(tick * step), self.cell(tick * step)
            if cell + len(label) <= self.cells and (not text or cell > len(text)):
                text = text.ljust(cell) + label
        return text


def show_gantt(screen: Screen, problem: Problem, plan_set: PlanSet, plan: Plan, *, every_task: bool = False) -> None:
    penalty = f", of which {amount(problem, plan.penalty)} is penalty" if plan.penalty > EPSILON else ""
    timing = ", just in time" if plan is plan_set.just_in_time else ""
    screen.heading(f"Plan {plan.id}{timing}: {terms(problem, plan)}{penalty}")
    assignments = sorted(plan_set.assignments(plan), key=lambda item: (item.start, item.end))
    if not assignments:
        return
    by_task = every_task or len(assignments) <= MOST_ROWS
    rows = [[item] for item in assignments] if by_task else _by_enterprise(assignments)
    if by_task:
        columns = _task_columns(screen, problem, assignments, pin_marks(problem, plan_set))
    else:
        columns = _enterprise_columns(screen, rows[:MOST_ROWS])
    _draw(screen, problem, plan_set, plan, columns, rows if by_task else rows[:MOST_ROWS])
    if not by_task:
        shown = f"The {MOST_ROWS} enterprises with most tasks" if len(rows) > MOST_ROWS else "A row for each enterprise"
        screen.line(f"{shown}; --all gives a row to each task.", "dim")


def _by_enterprise(assignments: Iterable[Assignment]) -> list[list[Assignment]]:
    groups = defaultdict(list)
    for assignment in assignments:
        groups[assignment.enterprise].append(assignment)
    return sorted(groups.values(), key=len, reverse=True)


def _task_columns(
    screen: Screen, problem: Problem, assignments: Sequence[Assignment], pins: Mapping[str, PinMark]
) -> list[TextColumn]:
    # The id comes first, so that it is the name that gets cut.
    names = {task.id: task.id if task.name in ("", task.id) else f"{task.id}: {task.name}" for task in problem.tasks}
    columns = [
        TextColumn("Task", _cut(screen, (names[item.task] for item in assignments), screen.width // 3)),
        TextColumn("At", _cut(screen, (item.enterprise for item in assignments), screen.width // 6)),
    ]
    if pins:
        columns.append(TextColumn("Pin", [pins.get(item.task, "") for item in assignments]))
    times = [
        TextColumn("Start", figures(round(item.start, 2) for item in assignments), numeric=True),
        TextColumn("End", figures(round(item.end, 2) for item in assignments), numeric=True),
    ]
    return columns + times if _room_beside(screen, columns + times) >= _NARROWEST_CHART else columns


def _enterprise_columns(screen: Screen, rows: Sequence[Sequence[Assignment]]) -> list[TextColumn]:
    return [
        TextColumn("Enterprise", _cut(screen, (row[0].enterprise for row in rows), screen.width // 4)),
        TextColumn("Tasks", figures(map(len, rows)), numeric=True),
    ]


def _cut(screen: Screen, texts: Iterable[str], most: int) -> list[str]:
    dots = screen.printable("…")
    shown = map(screen.printable, texts)
    return [text if cell_len(text) <= most else set_cell_size(text, max(most - len(dots), 1)) + dots for text in shown]


def _room_beside(screen: Screen, columns: Iterable[TextColumn]) -> int:
    return screen.width - sum(max(map(cell_len, (column.heading, *column.cells))) + COLUMN_GAP for column in columns)


def _draw(
    screen: Screen,
    problem: Problem,
    plan_set: PlanSet,
    plan: Plan,
    columns: list[TextColumn],
    rows: Sequence[Sequence[Assignment]],
) -> None:
    # A distant deadline would squeeze the plan into a corner.
    deadline = problem.deadline if problem.deadline is not None and problem.deadline <= 1.5 * plan.makespan else None
    cells = min(max(_room_beside(screen, columns), _NARROWEST_CHART), _WIDEST_CHART)
    scale = _Scale(max(plan.makespan, deadline or 0) if plan.makespan >= EPSILON else 1.0, cells - 1)
    tasks = {task.id: task for task in problem.tasks}
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    ends, pausing = dict(zip(plan_set.task_ids, plan.ends.tolist(), strict=True)), pausing_tasks(problem, plan_set)
    moments = {"frozen until": frozen_until(problem), "deadline": deadline}
    drawn = []
    for row in rows:
        kinds = _background(scale, enterprises[row[0].enterprise])
        closed = {cell for cell, kind in enumerate(kinds) if kind == "closed"}
        for lag in tasks[row[0].task].lags if len(row) == 1 else ():
            for cell in range(scale.cell(ends[lag.predecessor]), scale.cell(ends[lag.predecessor] + lag.duration)):
                kinds[cell] = "lag"
        for kind, time in moments.items():
            if time is not None and time <= scale.horizon:
                kinds[scale.cell(time)] = kind
        for assignment in row:
            span, kind = scale.span(assignment.start, assignment.end), _kind(tasks[assignment.task], assignment)
            for cell in span:
                kinds[cell] = "paused" if cell in closed and assignment.task in pausing and cell in span[1:-1] else kind
        drawn.append(kinds)
    symbols = {kind: pair[not screen.unicode] for kind, pair in _SYMBOLS.items()}
    bars = ["".join(symbols.get(kind, " ") for kind in kinds) for kinds in drawn]
    screen.table([*columns, TextColumn(scale.axis(), bars)])
    used = [f"{symbol} {kind}" for kind, symbol in symbols.items() if any(kind in kinds for kinds in drawn)]
    screen.line("  ".join([f"Times in {problem.time_unit}s.", *used]), "dim")


def _background(scale: _Scale, enterprise: Enterprise) -> list[str]:
    kinds = [""] * (scale.cells + 1)
    for window in enterprise.capacity_windows:
        if window.start < scale.horizon:
            for cell in scale.span(window.start, scale.horizon if window.end is None else window.end):
                kinds[cell] = "closed" if window.slots == 0 else ""
    for booking in enterprise.bookings:
        if booking.slots != 0 and booking.start < min(scale.horizon, booking.end or 0):
            for cell in scale.span(booking.start, booking.end or 0):
                kinds[cell] = kinds[cell] or "booked"
    return kinds


def _kind(task: Task, assignment: Assignment) -> str:
    if task.finished:
        return "finished"
    # A stranded task keeps its `actual`, but the plan starts it again.
    if task.actual is not None and abs(task.actual.start - assignment.start) < EPSILON:
        return "running"
    return "milestone" if assignment.end - assignment.start < EPSILON else "planned"
