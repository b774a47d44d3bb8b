"""Applies task.started, task.finished and task.aborted, and infers the reports that went missing."""

import heapq
from dataclasses import replace

from chainplan.chains.clock import format_time
from chainplan.chains.draft import ChainDraft
from chainplan.chains.offers import known_offer, with_standing_offers
from chainplan.chains.reports import (
    Reports,
    TaskProgress,
    progress_of,
    stated_reports,
    with_finish_implied,
    with_report,
)
from chainplan.chains.state import NoEffectError, Report, Step
from chainplan.model.errors import invalid
from chainplan.model.events import Delivery, TaskAborted, TaskEvent, TaskFinished, TaskStarted
from chainplan.model.paths import shorten
from chainplan.model.problem import Actual, Task
from chainplan.model.rules import planned_duration
from chainplan.timing.working_time import work_end

_STEPS = {TaskStarted: Step.STARTED, TaskFinished: Step.FINISHED, TaskAborted: Step.ABORTED}


def report_progress(draft: ChainDraft, data: TaskEvent, delivery: Delivery) -> str:
    task = draft.task(data.task)
    known_offer(draft, task, data.enterprise)
    report = Report(draft.time_of(delivery.time), _STEPS[type(data)], data.enterprise)
    edit = _ProgressEdit(draft)
    changed = edit.record(task, report)
    if changed.actual == task.actual and report in draft.reports.get(task.id, ()):
        raise NoEffectError("The same has been reported before.")
    # Even an abort can leave the task started: it may uncover a later run that a finish had hidden.
    if changed.actual or report.step is not Step.ABORTED:
        begun = min(changed.actual.start, report.time) if changed.actual else report.time
        edit.infer_ancestors(task, begun, report.time)
    edit.save()
    sentence = f"{shorten(task.id)} {report.step} at {shorten(data.enterprise)}, {format_time(delivery.time)}"
    return sentence + _remark(report, task, changed, inferred=len(edit.tasks) - 1)


def restart(draft: ChainDraft, task: Task) -> None:
    """Gives up stranded work. Unlike an abort, this yields to a late report that the work was finished after all."""
    assert task.actual is not None
    edit = _ProgressEdit(draft)
    if not edit.started_successors(task):
        edit.record(task, Report(max(draft.now, task.actual.start), Step.RESTARTED, task.actual.enterprise))
        edit.save()


def _remark(report: Report, old: Task, new: Task, inferred: int) -> str:
    if inferred:
        return f"; {inferred} earlier {'task is' if inferred == 1 else 'tasks are'} taken as finished."
    if new.actual != old.actual:
        return "; it is planned again." if new.actual is None else "."
    if new.actual is None:
        return "; it had not been reported as running." if report.step is Step.ABORTED else "; it was given up since."
    return f"; it stays {'finished' if new.finished else 'running'} at {shorten(new.actual.enterprise)}."


class _ProgressEdit:
    """The tasks that one report changes, held back until all of them are known to fit."""

    def __init__(self, draft: ChainDraft) -> None:
        self.draft = draft
        self.tasks: dict[str, Task] = {}
        self.reports: dict[str, Reports] = {}

    def save(self) -> None:
        self.draft.put_tasks(self.tasks)
        self.draft.reports.update(self.reports)

    def record(self, task: Task, report: Report) -> Task:
        reports = with_report(self._reports(task), report)
        progress = progress_of(reports)
        if progress.end is None and progress.finished_by is None and (successors := self.started_successors(task)):
            reports = with_finish_implied(reports, self._implied_by(successors, report))
        return self._update_task(task, reports)

    def infer_ancestors(self, task: Task, begun: float, reported: float) -> None:
        """Latest tasks first, so that each is fitted in once, before everything that follows it."""
        limits: dict[str, float] = {}
        waiting: list[tuple[int, str]] = []
        while True:
            for name in task.predecessors:
                if _needs_inference(self.draft.tasks[name], begun):
                    if name not in limits:
                        heapq.heappush(waiting, (-self.draft.positions[name], name))
                    limits[name] = min(begun, limits.get(name, begun))
            if not waiting:
                return
            task = self.draft.tasks[heapq.heappop(waiting)[1]]
            reports = with_finish_implied(self._reports(task), reported)
            actual = self._update_task(task, reports, limits[task.id]).actual
            begun = actual.start if actual else limits[task.id]

    def started_successors(self, task: Task) -> list[Task]:
        successors = (self.tasks.get(name) or self.draft.tasks[name] for name in self.draft.successors[task.id])
        return [successor for successor in successors if successor.actual]

    def _reports(self, task: Task) -> Reports:
        return self.reports.get(task.id) or self.draft.reports.get(task.id) or stated_reports(task.actual)

    def _implied_by(self, successors: list[Task], report: Report) -> float:
        begun_by, name = min((progress_of(self._reports(task)).begun_by or 0.0, task.id) for task in successors)
        if report.step is Step.ABORTED and begun_by <= report.time:
            raise invalid("data.task", f"its successor {shorten(name)!r} has started; abort that one first")
        return begun_by

    def _update_task(self, task: Task, reports: Reports, limit: float | None = None) -> Task:
        actual = self._actual(task, progress_of(reports), limit)
        self.reports[task.id] = reports
        self.tasks[task.id] = with_standing_offers(self.draft, replace(task, actual=actual))
        return self.tasks[task.id]

    def _actual(self, task: Task, progress: TaskProgress, limit: float | None) -> Actual | None:
        if progress.end is None and progress.finished_by is not None:
            starts = [after.actual.start for after in self.started_successors(task) if after.actual]
            latest = min(progress.finished_by, *starts, progress.finished_by if limit is None else limit)
            return self._inferred(task, progress, max(latest, 0.0))
        if progress.enterprise is None:
            return None
        start = progress.start
        if start is None:
            start = (progress.end or 0.0) - self._duration(task, progress.enterprise)
        return Actual(progress.enterprise, max(start, 0.0), None if progress.end is None else max(progress.end, 0.0))

    def _inferred(self, task: Task, progress: TaskProgress, latest: float) -> Actual:
        """A run that is over by `latest`. A reported start stands; a planned one is moved up as far as it must be."""
        if progress.enterprise is not None and progress.start is not None:
            enterprise, start = progress.enterprise, max(progress.start, 0.0)
        else:
            enterprise, planned_start = self._expected(task)
            start = max(0.0, min(planned_start, latest - self._duration(task, enterprise)))
        end = work_end(
            self.draft.time_frame, self.draft.with_windows(enterprise), start, self._duration(task, enterprise)
        )
        return Actual(enterprise, start, max(start, min(end, latest)), inferred=True)

    def _expected(self, task: Task) -> tuple[str, float]:
        """Where and when the task was meant to run."""
        earlier_guess = task.actual if task.actual and task.actual.inferred else None
        for place in (earlier_guess, task.committed, self.draft.recommended.get(task.id)):
            if place is not None and task.offer_from(place.enterprise):
                return place.enterprise, place.start
        bidders = [offer.enterprise for offer in task.offers]
        former = (enterprise for name, enterprise in self.draft.withdrawn if name == task.id)
        return task.pinned_enterprise or (bidders[0] if bidders else next(former)), self.draft.horizon

    def _duration(self, task: Task, enterprise: str) -> float:
        return planned_duration(known_offer(self.draft, task, enterprise), self.draft.enterprises[enterprise])


def _needs_inference(task: Task, successor_start: float) -> bool:
    actual = task.actual
    return actual is None or actual.end is None or (actual.inferred and actual.end > max(successor_start, actual.start))
