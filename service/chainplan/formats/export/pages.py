"""A plan set as tables: the front, and the chosen plan's schedule, shipments and work lists."""

from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

from chainplan.formats.export.dated_plan import DatedPlan, Job, rounded
from chainplan.formats.export.work_lists import WorkItem, WorkList
from chainplan.formats.spelling.lists import join_list
from chainplan.formats.spelling.times import display_zone
from chainplan.formats.tables.sheets import PERCENT, Output, Page, Quantity
from chainplan.model.plan import Plan

_FIGURE = "#,##0.00"
# The predecessors of a final assembly can outgrow a cell. Its shipments are all in their own table.
_LONGEST_TEXT = 2_000


class _Field(NamedTuple):
    heading: str
    value: Callable[[Any], Output]
    unit: str = ""
    optional: bool = False
    """Left out where no row has a value, so that a problem without the rule keeps its columns."""


class PlanPages:
    """Headings carry their units for people, and are bare and constant for programs."""

    def __init__(self, dated: DatedPlan, *, for_people: bool) -> None:
        self._dated, self._for_people = dated, for_people
        self._zone = display_zone(dated.problem.enterprises)
        self._time_unit, self._currency = f"{dated.problem.time_unit}s", dated.problem.currency

    def front(self) -> Page:
        plan_set, chosen = self._dated.plan_set, self._dated.plan
        plans = list({plan.id: plan for plan in (*plan_set.all_plans, chosen)}.values())
        columns = [
            _Field("Plan", lambda plan: plan.id),
            _Field("Makespan", lambda plan: plan.makespan, self._time_unit),
            _Field("Cost", lambda plan: plan.cost, self._currency),
            _Field("Lateness", lambda plan: plan.lateness, self._time_unit),
            *self._date("End time", lambda plan: plan.makespan, self._zone),
            _Field("On time", lambda plan: plan.risk and Quantity(rounded(plan.risk.on_time_probability), PERCENT)),
            _Field("Note", self._labels),
            _Field("Penalty", lambda plan: plan.penalty, self._currency, optional=True),
            _Field("Sunk cost", lambda _: self._dated.problem.sunk_cost, self._currency, optional=True),
        ]
        row = [plan.id for plan in plans].index(chosen.id)
        return self._page("Front", columns, plans, highlighted_row=row, chart=(1, 2))

    def schedule(self) -> Page:
        columns = [
            *self._task_columns(),
            _Field("Enterprise", lambda job: job.enterprise.id),
            *self._date("Start time", lambda job: job.start, self._zone),
            *self._date("End time", lambda job: job.end, self._zone),
            _Field("Start", lambda job: job.start, self._time_unit),
            _Field("End", lambda job: job.end, self._time_unit),
            _Field("Work", lambda job: job.work, self._time_unit),
            _Field("Slack", lambda job: job.slack, self._time_unit),
            _Field("Cost", lambda job: job.cost, self._currency),
            _Field("State", lambda job: str(job.state)),
            _Field("Predecessors", lambda job: join_list(job.task.predecessors)),
            _Field("Pin", lambda job: str(job.pin or ""), optional=True),
            _Field("Lags", _lags, self._time_unit, optional=True),
        ]
        return self._page("Schedule", columns, self._dated.jobs)

    def shipments(self) -> Page:
        columns = [
            _Field("From task", lambda shipment: shipment.from_task),
            _Field("To task", lambda shipment: shipment.to_task),
            _Field("Origin", lambda shipment: shipment.origin),
            _Field("Destination", lambda shipment: shipment.destination),
            *self._date("Departure time", lambda shipment: shipment.departure, self._zone),
            *self._date("Arrival time", lambda shipment: shipment.arrival, self._zone),
            _Field("Departure", lambda shipment: shipment.departure, self._time_unit),
            _Field("Arrival", lambda shipment: shipment.arrival, self._time_unit),
            _Field("Cost", lambda shipment: shipment.cost, self._currency),
        ]
        in_order = sorted(self._dated.analysis.shipments, key=lambda shipment: shipment.departure)
        return self._page("Shipments", columns, in_order)

    def warnings(self) -> Iterator[Page]:
        """A page only if there is something to say, such as why the plan is late."""
        analysis = self._dated.analysis
        texts = [text for text in (analysis.late_reason, *self._dated.plan_set.warnings, *analysis.notes) if text]
        if texts:
            yield self._page("Warnings", [_Field("Warning", str)], texts)

    def work_list(self, work: WorkList, *, always_changes: bool = False) -> Page:
        """In the enterprise's own time zone."""
        zone = display_zone([work.enterprise]) if work.enterprise.calendar else self._zone
        former_start = self._when("Former start", lambda item: item.former_start, zone)
        columns = [
            *self._task_columns(),
            self._when("Start", lambda item: item.job and item.job.start, zone),
            self._when("End", lambda item: item.job and item.job.end, zone),
            _Field("Work", lambda item: item.job and item.job.work, self._time_unit),
            _Field("State", lambda item: str(item.job.state) if item.job else "do not do"),
            _Field("Receive", lambda item: item.receive),
            _Field("Send", lambda item: item.send),
            _Field("Pin", _pin, optional=True),
        ]
        if always_changes or any(item.change for item in work.items):
            columns += [_Field("Change", lambda item: item.change), former_start]
        return self._page(work.enterprise.id, columns, work.items)

    def _task_columns(self) -> list[_Field]:
        return [_Field("Task", lambda job: job.task.id), _Field("Name", lambda job: job.task.name)]

    def _date(self, heading: str, time: Callable[[Any], float | None], zone: tzinfo) -> list[_Field]:
        """No column if the problem has no dates."""
        if self._dated.timeline is None:
            return []

        def moment(item: Any) -> Output:
            return None if (value := time(item)) is None else self._dated.moment(value, zone)

        return [_Field(heading, moment, str(zone))]

    def _when(self, heading: str, time: Callable[[Any], float | None], zone: tzinfo) -> _Field:
        return next(iter(self._date(heading, time, zone)), _Field(heading, time, self._time_unit))

    def _labels(self, plan: Plan) -> str:
        plan_set = self._dated.plan_set
        ids = {
            "scheduled here": self._dated.plan.id,
            "recommended": plan_set.recommended_plan_id,
            "least change": plan_set.least_change.id if plan_set.least_change else "",
            "just in time": plan_set.just_in_time.id if plan_set.just_in_time else "",
        }
        return ", ".join(label for label, plan_id in ids.items() if plan_id == plan.id)

    def _page(self, name: str, columns: Sequence[_Field], items: Sequence[Any], **options: Any) -> Page:
        columns = [column for column in columns if not column.optional or any(map(column.value, items))]
        headings = [
            f"{column.heading} ({column.unit})" if column.unit and self._for_people else column.heading
            for column in columns
        ]
        rows = [[self._shown(column.value(item)) for column in columns] for item in items]
        figures = (index for row in rows[:1] for index, value in enumerate(row) if isinstance(value, float))
        return Page(name, headings, rows, dict.fromkeys(figures, _FIGURE), **options)

    def _shown(self, value: Output) -> Output:
        if isinstance(value, str) and self._for_people and len(value) > _LONGEST_TEXT:
            return value[:_LONGEST_TEXT] + "…"
        return rounded(value) if isinstance(value, int | float) else value


def _pin(item: WorkItem) -> str:
    return str((item.job and item.job.pin) or "")


def _lags(job: Job) -> str:
    return "; ".join(f"{lag.predecessor} {rounded(lag.duration):+.10g}" for lag in job.task.lags)
