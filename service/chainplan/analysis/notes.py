"""Notes on waits that cost far more time than their cause lasts."""

import numpy as np

from chainplan.analysis.gaps import gaps_of
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.waits import Delay, delay_of
from chainplan.analysis.wording import length, moment, title
from chainplan.model.timeline import EPSILON
from chainplan.timing.capacity import closures

_COSTLY = 3
"""A wait is worth a note when it is so many times as long as the closure or booking that causes it."""
_MOST_NOTES = 5
_MOST_TASKS_TRIED = 200


def costly_waits(schedule: Schedule) -> tuple[str, ...]:
    """The tasks that lose far more time than a short closure or booking lasts, the worst first."""
    plan, followers = schedule.plan, set()
    for site in np.unique(plan.enterprises).tolist():
        if gaps := gaps_of(schedule.problem.enterprises[site]):
            tasks = np.flatnonzero((plan.enterprises == site) & schedule.needs_slot & ~schedule.encoding.started)
            tasks = tasks[np.argsort(plan.starts[tasks], kind="stable")]
            nearest = np.searchsorted(plan.starts[tasks], [gap.end - EPSILON for gap in gaps])
            followers |= set(
                tasks[np.isin(plan.starts[tasks], plan.starts[tasks[nearest[nearest < len(tasks)]]])].tolist()
            )
    delays = [delay_of(schedule, task) for task in sorted(followers)[:_MOST_TASKS_TRIED]]
    notes = (costly_wait(schedule, delay) for delay in sorted(delays, key=lambda delay: -delay.lost))
    return tuple(filter(None, notes))[:_MOST_NOTES]


def costly_wait(schedule: Schedule, delay: Delay) -> str:
    """Empty unless the delay is far longer than the gap that the task did not fit before."""
    problem, gap = schedule.problem, delay.gap
    if gap is None or gap.start < delay.until - delay.lost + EPSILON or delay.lost < _COSTLY * (gap.end - gap.start):
        return ""
    task, enterprise = problem.tasks[delay.task], schedule.enterprise_of(delay.task)
    is_closure = gap.booking is None and any(start == gap.start for start, _ in closures(enterprise))
    kind = "booking" if gap.booking else "closure" if is_closure else "loss of slots"
    advice = " If it can pause, set interruptible." if is_closure else ""
    return (
        f"A {kind} of {length(problem, gap.end - gap.start)} at {title(enterprise)}, "
        f"from {moment(problem, gap.start)}, costs {title(task)} {length(problem, delay.lost)}: "
        f"the task does not fit before it.{advice}"
    )
