"""The critical path, and the cause of lateness, in a planner's words."""

from collections import defaultdict
from collections.abc import Sequence

from chainplan.analysis.network import NOBODY
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.waits import Hold
from chainplan.analysis.wording import length, moment, title
from chainplan.model.analysis import CriticalStep, Wait
from chainplan.model.timeline import EPSILON

_PATH_ENDS_SHOWN = 4


def critical_step(schedule: Schedule, hold: Hold) -> CriticalStep:
    tasks, enterprise = schedule.problem.tasks, schedule.site_of(hold.task).enterprise
    return CriticalStep(
        task=tasks[hold.task].id,
        enterprise=enterprise.id,
        start=float(schedule.plan.starts[hold.task]),
        end=float(schedule.plan.ends[hold.task]),
        waits_for=hold.wait,
        blocking_task="" if hold.blocker == NOBODY else tasks[hold.blocker].id,
        description=f"{title(tasks[hold.task])} at {title(enterprise)} {_wait_in_words(schedule, hold)}.",
    )


def late_reason(schedule: Schedule, path: Sequence[Hold]) -> str:
    """By how much the plan is late, and which path or enterprise causes it. Empty when it is on time."""
    if not path or schedule.overruns[path[-1].task] <= EPSILON:
        return ""
    sentences = (_overrun(schedule, path[-1].task), _path_in_words(schedule, path), _worst_hold_up(schedule, path))
    return " ".join(filter(None, sentences))


def _wait_in_words(schedule: Schedule, hold: Hold) -> str:
    problem = schedule.problem
    blocker = "" if hold.blocker == NOBODY else title(problem.tasks[hold.blocker])
    lost, until = length(problem, hold.lost), moment(problem, hold.until)
    match hold.wait:
        case Wait.PREDECESSOR:
            return f"waits for {blocker} to end"
        case Wait.TRANSPORT:
            origin = title(schedule.site_of(hold.blocker).enterprise)
            return f"waits for the output of {blocker}, {lost} on the way from {origin}"
        case Wait.ENTERPRISE_BUSY:
            return f"waits for the slot that {blocker} holds until {until}"
        case Wait.ENTERPRISE_CLOSED:
            return f"waits {lost} for {'capacity to return' if hold.by_window else 'working hours'}, until {until}"
        case Wait.RELEASE:
            return f"waits for its release at {until}"
        case Wait.COMMITMENT:
            return f"keeps to the committed plan, though it could start {lost} earlier"
    if schedule.network.started[hold.task]:
        state = "has finished" if schedule.network.finished[hold.task] else "is running"
        return f"started at {until} and {state}"
    return f"could start {lost} earlier" if hold.lost > EPSILON else "starts right away"


def _overrun(schedule: Schedule, last: int) -> str:
    problem, network = schedule.problem, schedule.network
    end, overrun = moment(problem, schedule.plan.ends[last]), length(problem, schedule.overruns[last])
    others = int((schedule.plan.ends > network.dues + EPSILON).sum())
    if network.dues[last] < network.deadline:
        sentence, others = f"{title(problem.tasks[last])} ends at {end}, {overrun} after its due date", others - 1
    else:
        sentence = f"The plan ends at {end}, {overrun} after the deadline"
    if not others:
        return f"{sentence}."
    return f"{sentence}; {others:,} {'due date is' if others == 1 else 'due dates are'} missed besides."


def _path_in_words(schedule: Schedule, path: Sequence[Hold]) -> str:
    problem, tasks = schedule.problem, [hold.task for hold in path]
    steps = [f"{problem.tasks[task].id} at {schedule.site_of(task).enterprise.id}" for task in tasks]
    if len(steps) > 2 * _PATH_ENDS_SHOWN + 1:
        steps[_PATH_ENDS_SHOWN:-_PATH_ENDS_SHOWN] = [f"{len(steps) - 2 * _PATH_ENDS_SHOWN:,} more"]
    needs = f"{length(problem, schedule.production.duration[tasks].sum())} of work"
    if transit := sum(hold.lost for hold in path if hold.wait is Wait.TRANSPORT):
        needs += f" and {length(problem, transit)} of transport"
    since = schedule.plan.starts[tasks[0]]
    begins = f", from {moment(problem, since)}" if since > EPSILON else ""
    return f"The deciding path is {' → '.join(steps)}: {needs}{begins}."


def _worst_hold_up(schedule: Schedule, path: Sequence[Hold]) -> str:
    """The greatest loss of time on the path that is neither work nor transport."""
    problem = schedule.problem
    losses: dict[str, float] = defaultdict(float)
    for hold in path:
        enterprise = title(schedule.site_of(hold.task).enterprise)
        if hold.wait is Wait.ENTERPRISE_BUSY:
            losses[f"{enterprise} is the bottleneck: waiting for its slots takes"] += hold.lost
        elif hold.wait is Wait.RELEASE:
            losses[f"Waiting for the release of {title(problem.tasks[hold.task])} takes"] += hold.lost
        elif hold.wait is Wait.COMMITMENT:
            losses["Keeping to committed starts takes"] += hold.lost
        waited = hold.lost if hold.wait is Wait.ENTERPRISE_CLOSED else 0.0
        paused_by_outage, off_hours = _pauses(schedule, hold.task)
        losses[f"Lost capacity at {enterprise} takes"] += paused_by_outage + waited * hold.by_window
        losses[f"Time outside the working hours of {enterprise} takes"] += off_hours + waited * (not hold.by_window)
    cause = max(losses, key=losses.__getitem__)
    return f"{cause} {length(problem, losses[cause])}." if losses[cause] > EPSILON else ""


def _pauses(schedule: Schedule, task: int) -> tuple[float, float]:
    """For how long the task stands still between its start and its end: in outages, and outside working hours."""
    site, start, end = schedule.site_of(task), schedule.plan.starts[task], schedule.plan.ends[task]
    open_time = site.calendar.until(end) - site.calendar.until(start)
    return open_time - site.working_time.until(end) + site.working_time.until(start), end - start - open_time
