"""Turns a task's reports into its `actual`, and infers the reports that went missing."""

import heapq
from dataclasses import replace

from chainplan.chains.draft import ChainDraft
from chainplan.chains.reports import Reports, TaskProgress, progress_of, with_implication, with_report
from chainplan.chains.standing_offers import known_offer, with_standing_offers
from chainplan.chains.state import Report, Step
from chainplan.model.errors import invalid
from chainplan.model.paths import shorten
from chainplan.model.problem import Actual, Task
from chainplan.model.rules import effective_lag, planned_duration
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.started import own_end
from chainplan.timing.work_start import work_start
from chainplan.timing.working_time import work_end


class ProgressEdit:
    """The tasks that one report changes, held back until all of them are known to fit."""

    def __init__(self, draft: ChainDraft) -> None:
        self.draft = draft
        self.tasks: dict[str, Task] = {}
        self.reports: dict[str, Reports] = {}

    def save(self) -> None:
        self.draft.put_tasks(self.tasks)
        self.draft.reports.update(self.reports)

    def task(self, name: str) -> Task:
        return self.tasks.get(name) or self.draft.tasks[name]

    def reports_of(self, task: Task) -> Reports:
        return self.reports.get(task.id) or self.draft.reports_of(task)

    def record(self, task: Task, report: Report) -> Task:
        reports = with_report(self.reports_of(task), report)
        progress = progress_of(reports)
        if not (progress.finish or progress.is_implied):
            for successor in self.started_successors(task):
                reports = self._implied_by(successor, reports, report)
        return self._update(task, reports)

    def infer_ancestors(self, task: Task, begun: float, step: Step, time: float) -> None:
        """Latest tasks first, so that each is fitted in once, before everything that follows it."""
        limits: dict[str, float] = {}
        waiting: list[tuple[int, str]] = []
        sources = task.predecessors
        while True:
            for name in sources:
                if (actual := self.draft.tasks[name].actual) is None or actual.end is None or actual.inferred:
                    if name not in limits:
                        heapq.heappush(waiting, (-self.draft.positions[name], name))
                    limits[name] = min(begun, limits.get(name, begun))
            if not waiting:
                return
            task = self.draft.tasks[heapq.heappop(waiting)[1]]
            before = self.reports_of(task)
            actual = self._update(task, with_implication(before, step, time), limits[task.id]).actual
            assert actual is not None, "an implication leaves every task started"
            is_news = actual != task.actual or (step is Step.OVERTAKEN and self.reports[task.id] != before)
            begun, sources = actual.start, task.predecessors if is_news else ()

    def started_successors(self, task: Task) -> list[Task]:
        return [after for after in map(self.task, sorted(self.draft.successors[task.id])) if after.actual]

    def duration(self, task: Task, enterprise: str) -> float:
        return planned_duration(known_offer(self.draft, task, enterprise), self.draft.enterprises[enterprise])

    def _implied_by(self, successor: Task, reports: Reports, report: Report) -> Reports:
        progress = progress_of(self.reports_of(successor))
        begun_by = progress.begun_by or 0.0
        if report.step is Step.ABORTED and begun_by <= report.time:
            raise invalid("data.task", f"its successor {shorten(successor.id)!r} has started; abort that one first")
        over_by = progress.finish.time if progress.finish else progress.over_by
        reports = with_implication(reports, Step.IMPLIED, begun_by)
        return reports if over_by is None else with_implication(reports, Step.OVERTAKEN, over_by)

    def _update(self, task: Task, reports: Reports, limit: float = FOREVER) -> Task:
        actual = self._actual(task, progress_of(reports), limit)
        self.reports[task.id] = reports
        self.tasks[task.id] = with_standing_offers(self.draft, replace(task, actual=actual))
        return self.tasks[task.id]

    def _actual(self, task: Task, progress: TaskProgress, limit: float) -> Actual | None:
        if progress.enterprise is None:
            return self._inferred(task, progress, limit) if progress.is_implied else None
        run = Actual(progress.enterprise, self._start(task, progress.enterprise, progress))
        if progress.finish:
            return replace(run, end=progress.finish.time)
        if progress.estimate:
            run = replace(run, remaining=progress.estimate.remaining, as_of=max(progress.estimate.time, run.start))
        return self._ended_by_successors(task, run, progress) if progress.is_implied else run

    def _start(self, task: Task, enterprise: str, progress: TaskProgress) -> float:
        """An unreported start lies as far back as the work that was done by the first report."""
        if progress.start:
            return progress.start.time
        first = progress.first_estimate or progress.finish
        assert first is not None, "some report named the enterprise"
        return self._start_before(enterprise, first.time, self.duration(task, enterprise) - (first.remaining or 0.0))

    def _start_before(self, enterprise: str, end: float, work: float) -> float:
        calendar = self.draft.enterprises[enterprise].calendar
        return max(work_start(self.draft.time_frame, calendar, end, max(work, 0.0)), -self.draft.horizon)

    def _ended_by_successors(self, task: Task, run: Actual, progress: TaskProgress) -> Actual:
        """A successor that starts before the planned end may be working on the first pieces, so it ends nothing."""
        running = with_standing_offers(self.draft, replace(task, actual=run))
        end = own_end(self.draft.time_frame, self.draft.with_windows(run.enterprise), running)
        if progress.over_by is None and (progress.needed is None or end > progress.needed[1] + EPSILON):
            return run
        end = end if progress.over_by is None else min(end, progress.over_by)
        return Actual(run.enterprise, run.start, max(run.start, end), inferred=True)

    def _inferred(self, task: Task, progress: TaskProgress, limit: float) -> Actual:
        """For a task with no report of its own. One that overlaps a running successor may itself still be running."""
        needs = [(after.actual.start, _overlap(task, after)) for after in self.started_successors(task) if after.actual]
        latest = min((start + overlap for start, overlap in needs), default=FOREVER)
        if not any(overlap for _, overlap in needs):
            return self._guessed(task, min(progress.begun_by or 0.0, limit, latest))
        if progress.over_by is not None:
            return self._guessed(task, min(latest, progress.over_by))
        guess = self._guessed(task, latest)
        assert guess.end is not None and progress.needed is not None
        return guess if guess.end <= progress.needed[1] + EPSILON else replace(guess, end=None)

    def _guessed(self, task: Task, latest: float) -> Actual:
        """The planned run, moved up as far as it must be to be over by `latest`."""
        guess = task.actual
        if guess and guess.inferred and guess.end is not None and guess.end <= latest:
            return guess
        enterprise, planned_start = self.expected(task)
        work, earliest = self.duration(task, enterprise), 0.0 if latest >= 0 else -self.draft.horizon
        start = max(earliest, min(planned_start, self._start_before(enterprise, latest, work)))
        end = work_end(self.draft.time_frame, self.draft.with_windows(enterprise), start, work)
        return Actual(enterprise, start, max(start, min(end, latest)), inferred=True)

    def expected(self, task: Task) -> tuple[str, float]:
        """Where and when the task was meant to run."""
        earlier_guess = task.actual if task.actual and task.actual.inferred else None
        for place in (earlier_guess, task.committed, self.draft.recommended.get(task.id)):
            if place is not None and task.offer_from(place.enterprise):
                return place.enterprise, place.start
        bidders = [offer.enterprise for offer in task.offers]
        former = (enterprise for name, enterprise in self.draft.withdrawn if name == task.id)
        return task.pinned_enterprise or (bidders[0] if bidders else next(former)), self.draft.horizon


def _overlap(task: Task, successor: Task) -> float:
    """How long before the task's end its successor may start."""
    return max([0.0, *(-effective_lag(lag, task, successor) for lag in successor.lags if lag.predecessor == task.id)])
