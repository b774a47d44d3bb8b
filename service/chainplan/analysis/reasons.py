"""The critical path, and the cause of lateness, in a planner's words."""

from collections import defaultdict
from collections.abc import Sequence

from chainplan.analysis.notes import costly_wait
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.waits import Delay
from chainplan.analysis.wording import length, listing, moment, title
from chainplan.model.analysis import CriticalStep, Wait
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import NO_TASK

_PATH_ENDS_SHOWN = 4


def critical_step(schedule: Schedule, delay: Delay) -> CriticalStep:
    tasks, enterprise = schedule.problem.tasks, schedule.enterprise_of(delay.task)
    step = f"{title(tasks[delay.task])} at {title(enterprise)} {_wait_in_words(schedule, delay)}."
    return CriticalStep(
        task=tasks[delay.task].id,
        enterprise=enterprise.id,
        start=float(schedule.plan.starts[delay.task]),
        end=float(schedule.plan.ends[delay.task]),
        waits_for=delay.wait,
        blocking_task="" if delay.blocker == NO_TASK else tasks[delay.blocker].id,
        description=f"{step} {costly_wait(schedule, delay)}".rstrip(),
    )


def late_reason(schedule: Schedule, path: Sequence[Delay]) -> str:
    """By how much the plan is late, and which path or enterprise causes it. Empty when it is on time."""
    if not path or schedule.overruns[path[-1].task] <= EPSILON:
        return ""
    sentences = (
        _overrun(schedule, path[-1].task),
        _path_in_words(schedule, path),
        _greatest_loss(schedule, path),
        *(costly_wait(schedule, delay) for delay in path),
    )
    return " ".join(filter(None, sentences))


def _wait_in_words(schedule: Schedule, delay: Delay) -> str:
    problem = schedule.problem
    blocker = "" if delay.blocker == NO_TASK else title(problem.tasks[delay.blocker])
    lost, until = length(problem, delay.lost), moment(problem, delay.until)
    match delay.wait:
        case Wait.PREDECESSOR | Wait.TRANSPORT | Wait.LAG:
            return _input_in_words(schedule, delay)
        case Wait.ENTERPRISE_BUSY:
            return f"waits for the slot that {blocker} holds until {until}"
        case Wait.ENTERPRISE_CLOSED:
            return f"waits {lost} for {'capacity to return' if delay.gap else 'working hours'}, until {until}"
        case Wait.BOOKING:
            booking = delay.gap and delay.gap.booking
            owner = " of ".join(filter(None, (booking.task, booking.chain))) if booking else ""
            return f"waits {lost} for the slot that is booked for {owner or 'other work'}, until {until}"
        case Wait.PIN:
            is_frozen = problem.tasks[delay.task].pinned_start is None
            return f"keeps its {'frozen' if is_frozen else 'pinned'} start at {until}"
        case Wait.RELEASE:
            return f"waits for its release at {until}"
        case Wait.COMMITMENT:
            return f"keeps to the committed plan, though it could start {lost} earlier"
    if schedule.encoding.started[delay.task]:
        state = "has finished" if schedule.encoding.finished[delay.task] else "is running"
        return f"started at {until} and {state}"
    return f"could start {lost} earlier" if delay.lost > EPSILON else "starts right away"


def _input_in_words(schedule: Schedule, delay: Delay) -> str:
    assert delay.arc is not None
    problem, legs, blocker = schedule.problem, schedule.legs, title(schedule.problem.tasks[delay.blocker])
    origin, lag = title(problem.enterprises[legs.origins[delay.arc]]), _lag(schedule, delay)
    on_the_way = f"{length(problem, schedule.transport.duration[delay.arc])} on the way from {origin}"
    if legs.recorded[delay.arc]:
        further = f", {on_the_way}" * bool(legs.origins[delay.arc] != schedule.plan.enterprises[delay.task])
        return f"waits for the shipment from {blocker}{further}, which arrives at {moment(problem, delay.until)}"
    if lag > EPSILON:
        further = f", then {on_the_way}" * (delay.lost > EPSILON)
        return f"waits for the output of {blocker}, ready {length(problem, lag)} after its end{further}"
    if lag < -EPSILON:
        further = f", {on_the_way}" * (delay.lost > EPSILON)
        return f"waits for the first pieces of {blocker}, ready {length(problem, -lag)} before its end{further}"
    return f"waits for the output of {blocker}, {on_the_way}" if delay.lost > EPSILON else f"waits for {blocker} to end"


def _lag(schedule: Schedule, delay: Delay) -> float:
    if delay.arc is None or schedule.legs.recorded[delay.arc]:
        return 0.0
    return float(schedule.legs.arcs["lag"][delay.arc])


def _overrun(schedule: Schedule, last: int) -> str:
    problem, encoding = schedule.problem, schedule.encoding
    end, overrun = moment(problem, schedule.plan.ends[last]), length(problem, schedule.overruns[last])
    others = int((schedule.plan.ends > encoding.dates.dues + EPSILON).sum())
    if encoding.dates.dues[last] < encoding.dates.deadline:
        sentence, others = f"{title(problem.tasks[last])} ends at {end}, {overrun} after its due date", others - 1
    else:
        sentence = f"The plan ends at {end}, {overrun} after the deadline"
    if not others:
        return f"{sentence}."
    return f"{sentence}; {others:,} {'due date is' if others == 1 else 'due dates are'} missed besides."


def _path_in_words(schedule: Schedule, path: Sequence[Delay]) -> str:
    problem, tasks = schedule.problem, [delay.task for delay in path]
    steps = [f"{problem.tasks[task].id} at {schedule.enterprise_of(task).id}" for task in tasks]
    if len(steps) > 2 * _PATH_ENDS_SHOWN + 1:
        steps[_PATH_ENDS_SHOWN:-_PATH_ENDS_SHOWN] = [f"{len(steps) - 2 * _PATH_ENDS_SHOWN:,} more"]
    lags = [_lag(schedule, delay) for delay in path]
    parts = {
        "transport": sum(delay.lost for delay in path if delay.arc is not None),
        "lags": sum(lag for lag in lags if lag > 0),
    }
    started, planned = schedule.encoding.started, schedule.production.duration
    durations = (schedule.worked(task, pausing=True) if started[task] else planned[task] for task in tasks)
    work = f"{length(problem, sum(durations))} of work"
    needs = listing([work, *(f"{length(problem, time)} of {name}" for name, time in parts.items() if time > EPSILON)])
    if (overlap := -sum(lag for lag in lags if lag < 0)) > EPSILON:
        needs += f", less {length(problem, overlap)} of overlap"
    since = schedule.plan.starts[tasks[0]]
    begins = f", from {moment(problem, since)}" if since > EPSILON else ""
    return f"The deciding path is {' → '.join(steps)}: {needs}{begins}."


def _greatest_loss(schedule: Schedule, path: Sequence[Delay]) -> str:
    """The greatest loss of time on the path that is neither work nor transport."""
    problem = schedule.problem
    losses: dict[str, float] = defaultdict(float)
    for delay in path:
        enterprise = title(schedule.enterprise_of(delay.task))
        if delay.wait is Wait.ENTERPRISE_BUSY:
            losses[f"{enterprise} is the bottleneck: waiting for its slots takes"] += delay.lost
        elif delay.wait is Wait.RELEASE:
            losses[f"Waiting for the release of {title(problem.tasks[delay.task])} takes"] += delay.lost
        elif delay.wait is Wait.BOOKING:
            losses[f"Waiting for slots of {enterprise} that other work has booked takes"] += delay.lost
        elif delay.wait is Wait.PIN:
            losses[f"Keeping the start of {title(problem.tasks[delay.task])} takes"] += delay.lost
        elif delay.wait is Wait.COMMITMENT:
            losses["Keeping to committed starts takes"] += delay.lost
        waited = delay.lost if delay.wait is Wait.ENTERPRISE_CLOSED else 0.0
        paused_by_outage, off_hours = _pauses(schedule, delay.task)
        losses[f"Lost capacity at {enterprise} takes"] += paused_by_outage + waited * bool(delay.gap)
        losses[f"Time outside the working hours of {enterprise} takes"] += off_hours + waited * (not delay.gap)
    cause = max(losses, key=losses.__getitem__)
    return f"{cause} {length(problem, losses[cause])}." if losses[cause] > EPSILON else ""


def _pauses(schedule: Schedule, task: int) -> tuple[float, float]:
    """For how long the task stands still between its start and its end: in outages, and outside working hours."""
    open_time, span = schedule.worked(task, pausing=False), schedule.plan.ends[task] - schedule.plan.starts[task]
    return open_time - schedule.worked(task, pausing=True), span - open_time
