"""What a task's reports amount to, read in order of time."""

from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass, replace

from chainplan.chains.state import Report, Step
from chainplan.model.problem import Actual

Reports = tuple[Report, ...]


@dataclass(slots=True)
class TaskProgress:
    """What is known of a task's present run. None is what nobody has reported."""

    enterprise: str | None = None
    start: float | None = None
    end: float | None = None
    finished_by: float | None = None
    """A later task was under way at this time."""

    @property
    def begun_by(self) -> float | None:
        return min((time for time in (self.start, self.end, self.finished_by) if time is not None), default=None)


def progress_of(reports: Iterable[Report]) -> TaskProgress:
    progress = TaskProgress()
    for report in reports:
        progress = _after(progress, report)
    return progress


def _after(progress: TaskProgress, report: Report) -> TaskProgress:
    same_place, finished = progress.enterprise == report.enterprise, progress.end is not None
    match report.step:
        case Step.STARTED if not finished:
            progress.enterprise, progress.start = report.enterprise, report.time
        case Step.STARTED if same_place and progress.start is None and progress.end == report.time:
            progress.start = report.time
        case Step.FINISHED:
            return TaskProgress(report.enterprise, progress.start if same_place else None, report.time)
        case Step.ABORTED if same_place or progress.enterprise is None:
            return TaskProgress()
        case Step.RESTARTED if same_place and not finished and progress.finished_by is None:
            return TaskProgress()
        case Step.IMPLIED if progress.finished_by is None:
            progress.finished_by = report.time
    return progress


def with_report(reports: Reports, report: Report) -> Reports:
    """Among reports of the same time, the one that arrived last holds."""
    ordered = list(reports)
    insort(ordered, report, key=lambda report: report.time)
    return tuple(ordered)


def with_finish_implied(reports: Reports, time: float) -> Reports:
    """A successor's start is a fact, so it outweighs even an abort that is dated after it."""
    if progress_of(reports).finished_by is not None:
        return reports
    given_up = (report.time for report in reports if report.step in (Step.ABORTED, Step.RESTARTED))
    return with_report(reports, Report(max([time, *given_up]), Step.IMPLIED))


def stated_reports(actual: Actual | None) -> Reports:
    """The reports that stand for an `actual` which came with the problem."""
    if actual is None:
        return ()
    started = Report(actual.start, Step.STARTED, actual.enterprise)
    if actual.end is None:
        return (started,)
    if actual.inferred:
        return (Report(actual.end, Step.IMPLIED),)
    return started, Report(actual.end, Step.FINISHED, actual.enterprise)


def with_remaining(actual: Actual, earlier: Actual | None) -> Actual:
    """Keeps what `earlier` says is left of the same run, unless `actual` has a later word on it."""
    if earlier is None or earlier.remaining is None or actual.end is not None:
        return actual
    same_run = earlier.enterprise == actual.enterprise and earlier.as_of >= actual.start
    if same_run and (actual.remaining is None or actual.as_of < earlier.as_of):
        return replace(actual, remaining=earlier.remaining, as_of=earlier.as_of)
    return actual
