"""Applies task.started, task.progressed, task.finished and task.aborted."""

from dataclasses import replace

from chainplan.analysis.wording import length
from chainplan.chains.clock import format_time
from chainplan.chains.departures import follow_source
from chainplan.chains.draft import ChainDraft
from chainplan.chains.reports import Reports, progress_of
from chainplan.chains.runs import ProgressEdit
from chainplan.chains.standing_offers import known_offer
from chainplan.chains.state import NoEffectError, Report, Step
from chainplan.model.events import Delivery, TaskAborted, TaskFinished, TaskProgressed, TaskReport, TaskStarted
from chainplan.model.paths import shorten
from chainplan.model.problem import Task
from chainplan.timing.working_time import worked

_STEPS = {
    TaskStarted: Step.STARTED,
    TaskProgressed: Step.PROGRESSED,
    TaskFinished: Step.FINISHED,
    TaskAborted: Step.ABORTED,
}


def report_progress(draft: ChainDraft, data: TaskReport, delivery: Delivery) -> str:
    task, edit = draft.task(data.task), ProgressEdit(draft)
    known_offer(draft, task, data.enterprise)
    report, before = _report(edit, task, data, draft.time_of(delivery.time)), edit.reports_of(task)
    changed = edit.record(task, report)
    lost = _lost(edit.reports_of(task)) - _lost(before)
    if changed.actual == task.actual and not lost and report in draft.reports.get(task.id, ()):
        raise NoEffectError("The same has been reported before.")
    _infer_ancestors(edit, changed, report)
    inferred = sum(
        new.finished and not draft.tasks[name].finished for name, new in edit.tasks.items() if name != task.id
    )
    was_made = report.step is Step.ABORTED and progress_of(before).finish is not None
    freight = save_with_shipments(edit)
    draft.add_sunk_cost(lost + (freight if was_made else 0.0), delivery.time)
    return _describe(draft, task, report, delivery) + _remark(report, task, changed, inferred)


def restart(draft: ChainDraft, task: Task) -> None:
    """Gives up stranded work. Unlike an abort, this yields to a late report that the work was finished after all."""
    assert task.actual is not None
    edit = ProgressEdit(draft)
    if not edit.started_successors(task):
        time = max(draft.now, task.actual.start, task.actual.as_of if task.actual.remaining is not None else 0.0)
        edit.record(task, Report(time, Step.RESTARTED, task.actual.enterprise))
        edit.save()


def save_with_shipments(edit: ProgressEdit) -> float:
    """Shipments follow the finishes that changed. Returns the cost of those whose goods are no longer made."""
    draft = edit.draft
    sources = [draft.tasks[name] for name in edit.tasks]
    edit.save()
    return sum(follow_source(draft, old) for old in sources if old.finished and old != draft.tasks[old.id])


def _report(edit: ProgressEdit, task: Task, data: TaskReport, time: float) -> Report:
    report = Report(time, _STEPS[type(data)], data.enterprise, data.correction)
    if isinstance(data, TaskProgressed):
        return replace(report, remaining=_remaining(edit, task, data, time))
    return replace(report, cost=data.cost or 0.0) if isinstance(data, TaskAborted) else report


def _remaining(edit: ProgressEdit, task: Task, data: TaskProgressed, time: float) -> float | None:
    draft = edit.draft
    if data.percent_complete is not None:
        return min(edit.duration(task, data.enterprise) * (100 - data.percent_complete) / 100, draft.horizon)
    if data.expected_end_time is not None:
        end = max(time, draft.time_of(data.expected_end_time))
        work = worked(draft.time_frame, draft.with_windows(data.enterprise), time, end, pausing=True)
        return min(max(work, 0.0), draft.horizon)
    return draft.duration(data.remaining, data.time_unit, "data.remaining")


def _lost(reports: Reports) -> float:
    return sum(report.cost for report in reports)


def _infer_ancestors(edit: ProgressEdit, task: Task, report: Report) -> None:
    """Even an abort can leave the task started: it may uncover a later run that a finish had hidden."""
    if task.actual is None and report.step is Step.ABORTED:
        return
    begun = min(task.actual.start, report.time) if task.actual else report.time
    if report.step is Step.FINISHED:
        edit.infer_ancestors(task, begun, Step.OVERTAKEN, report.time)
    else:
        edit.infer_ancestors(task, begun, Step.IMPLIED, begun if report.step is Step.PROGRESSED else report.time)


def _describe(draft: ChainDraft, task: Task, report: Report, delivery: Delivery) -> str:
    what = report.step if report.remaining is None else f"has {length(draft.time_frame, report.remaining)} left"
    sentence = f"{shorten(task.id)} {what} at {shorten(report.enterprise)}, {format_time(delivery.time)}"
    return (
        ("Corrected: " if report.correction else "") + sentence + (f", losing {report.cost:,.10g}" * bool(report.cost))
    )


def _remark(report: Report, old: Task, new: Task, inferred: int) -> str:
    if inferred:
        return f"; {inferred} earlier {'task is' if inferred == 1 else 'tasks are'} taken as finished."
    if new.actual != old.actual:
        return "; it is planned again." if new.actual is None else "."
    if new.actual is None:
        return "; it had not been reported as running." if report.step is Step.ABORTED else "; it was given up since."
    return f"; it stays {'finished' if new.finished else 'running'} at {shorten(new.actual.enterprise)}, as it was."
