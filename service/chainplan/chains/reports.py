"""What a task's reports amount to, read in order of time."""

from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass, replace

from chainplan.chains.state import Report, Step
from chainplan.model.problem import Actual

Reports = tuple[Report, ...]

_RUN_ENDS = (Step.ABORTED, Step.RESTARTED)
_MOST_ESTIMATES = 4
"""Reports of progress that are kept for one enterprise: the first, and the latest ones."""


@dataclass(slots=True)
class TaskProgress:
    """What is known of a task's present run. None is what nobody has reported."""

    enterprise: str | None = None
    start: Report | None = None
    finish: Report | None = None
    first_estimate: Report | None = None
    estimate: Report | None = None
    """The word on the remaining work that holds."""
    needed: tuple[float, float] | None = None
    """The first and the last time at which a later task started."""
    over_by: float | None = None
    """A later task was finished at this time."""

    @property
    def is_implied(self) -> bool:
        return self.needed is not None or self.over_by is not None

    @property
    def begun_by(self) -> float | None:
        times = [report.time for report in (self.start, self.first_estimate, self.finish) if report]
        return min([*times, *(self.needed or ()), *([] if self.over_by is None else [self.over_by])], default=None)


def progress_of(reports: Iterable[Report]) -> TaskProgress:
    progress = TaskProgress()
    for report in reports:
        progress = _after(progress, report)
    return progress


def _after(progress: TaskProgress, report: Report) -> TaskProgress:
    same_place, finish = progress.enterprise == report.enterprise, progress.finish
    is_ours = same_place or progress.enterprise is None
    match report.step:
        case Step.STARTED | Step.FINISHED if same_place and _is_overruled(progress, report):
            pass
        case Step.STARTED if same_place and (not finish or (not progress.start and finish.time == report.time)):
            progress.start = report
        case Step.STARTED if not finish:
            return TaskProgress(report.enterprise, report, needed=progress.needed, over_by=progress.over_by)
        case Step.PROGRESSED if is_ours and not finish:
            progress.enterprise, progress.estimate = report.enterprise, report
            progress.first_estimate = progress.first_estimate or report
        case Step.REQUOTED if same_place:
            progress.estimate = None
        case Step.FINISHED:
            return replace(progress if same_place else TaskProgress(report.enterprise), finish=report)
        case Step.ABORTED if is_ours:
            return TaskProgress()
        case Step.RESTARTED if same_place and not finish and not progress.is_implied:
            return TaskProgress()
        case Step.IMPLIED:
            progress.needed = progress.needed[0] if progress.needed else report.time, report.time
        case Step.OVERTAKEN if progress.over_by is None:
            progress.over_by = report.time
    return progress


def _is_overruled(progress: TaskProgress, report: Report) -> bool:
    """A correction outlasts the report that it corrects, even if that arrives afterwards."""
    held = progress.start if report.step is Step.STARTED else progress.finish
    return held is not None and held.correction and not report.correction


def with_report(reports: Reports, report: Report) -> Reports:
    """Among reports of the same time, the one that arrived last holds."""
    replaced = _corrected(reports, report.step) if report.correction else []
    # An abort that is sent again must not be paid for again.
    replaced += [old for old in reports if old.step is Step.ABORTED and replace(old, cost=report.cost) == report]
    ordered = [old for old in reports if old not in replaced]
    insort(ordered, report, key=lambda report: report.time)
    estimates = [old for old in ordered if old.step is Step.PROGRESSED and old.enterprise == report.enterprise]
    if len(estimates) > _MOST_ESTIMATES:
        ordered.remove(estimates[1])
    return tuple(ordered)


def _corrected(reports: Reports, step: Step) -> list[Report]:
    """The latest report of that step. For a start or a finish, also its repeats within the same run."""
    found: list[Report] = []
    for report in reversed(reports):
        if found and (report.step in _RUN_ENDS or step not in (Step.STARTED, Step.FINISHED)):
            break
        if report.step is step:
            found.append(report)
    return found


def with_implication(reports: Reports, step: Step, time: float) -> Reports:
    """What a later task did is a fact, so it outweighs even an abort that is dated after it."""
    progress = progress_of(reports)
    time = max([time, *(report.time for report in reports if report.step in _RUN_ENDS)])
    if step is Step.OVERTAKEN:
        is_known = progress.over_by is not None and progress.over_by <= time
    else:
        is_known = progress.needed is not None and progress.needed[0] <= time <= progress.needed[1]
    return reports if is_known else with_report(reports, Report(time, step))


def stated_reports(actual: Actual | None) -> Reports:
    """The reports that stand for an `actual` which came with the problem."""
    if actual is None:
        return ()
    if actual.inferred:
        return (Report(actual.start if actual.end is None else actual.end, Step.IMPLIED),)
    started = Report(actual.start, Step.STARTED, actual.enterprise)
    if actual.end is not None:
        return started, Report(actual.end, Step.FINISHED, actual.enterprise)
    if actual.remaining is None:
        return (started,)
    return started, Report(actual.as_of, Step.PROGRESSED, actual.enterprise, remaining=actual.remaining)


def was_given_up(reports: Reports, actual: Actual) -> bool:
    """Whether the reports end the run that `actual` tells of."""
    return actual.end is None and any(
        report.step in _RUN_ENDS and report.enterprise == actual.enterprise and report.time > actual.start
        for report in reports
    )


def with_remaining(actual: Actual, earlier: Actual | None) -> Actual:
    """Keeps what `earlier` says is left of the same run, unless `actual` has a later word on it."""
    if earlier is None or earlier.remaining is None or actual.end is not None:
        return actual
    same_run = earlier.enterprise == actual.enterprise and earlier.as_of >= actual.start
    if same_run and (actual.remaining is None or actual.as_of < earlier.as_of):
        return replace(actual, remaining=earlier.remaining, as_of=earlier.as_of)
    return actual
