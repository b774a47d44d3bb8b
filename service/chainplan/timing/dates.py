"""Due dates and the deadline. Overrunning a date is lateness, unless the date has a price."""

from typing import NamedTuple

import numpy as np

from chainplan.model.problem import Problem
from chainplan.model.timeline import FOREVER
from chainplan.timing.arrays import Reals, Records, record

PRICED_DUE = record(task=np.uint32, due=np.float64, rate=np.float64)


class Dates(NamedTuple):
    dues: Reals
    """By task; FOREVER where it has none, or a priced one, or has finished."""
    deadline: float
    priced_dues: Records
    priced_deadline: float
    deadline_rate: float

    def penalty(self, ends: Reals) -> float:
        overruns = np.maximum(ends[self.priced_dues["task"]] - self.priced_dues["due"], 0.0)
        last_overrun = max(0.0, float(ends.max(initial=-FOREVER)) - self.priced_deadline)
        return float((overruns * self.priced_dues["rate"]).sum()) + self.deadline_rate * last_overrun

    def all_dues(self) -> Reals:
        """By task, priced or not."""
        dues = self.dues.copy()
        dues[self.priced_dues["task"]] = self.priced_dues["due"]
        return dues


def dates_of(problem: Problem) -> Dates:
    dues, priced = np.full(len(problem.tasks), FOREVER), []
    for number, task in enumerate(problem.tasks):
        if task.due is not None and task.late_penalty is not None:
            priced.append((number, task.due, task.late_penalty))
        elif task.due is not None and not task.finished:
            dues[number] = task.due
    deadline = FOREVER if problem.deadline is None else float(problem.deadline)
    if problem.late_penalty is None:
        return Dates(dues, deadline, np.array(priced, PRICED_DUE), FOREVER, 0.0)
    return Dates(dues, FOREVER, np.array(priced, PRICED_DUE), deadline, float(problem.late_penalty))
