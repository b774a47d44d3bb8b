"""How far a problem can reach: the longest time that it may name, and the places where a task may end up."""

from chainplan.model import limits
from chainplan.model.problem import Problem, Task
from chainplan.model.timeline import UNIT_SECONDS

_YEAR_SECONDS = 366 * UNIT_SECONDS["day"]


def longest_time(problem: Problem) -> float:
    if problem.time_unit in UNIT_SECONDS and any(enterprise.calendar for enterprise in problem.enterprises):
        return float(limits.MAX_CALENDAR_YEARS * _YEAR_SECONDS // UNIT_SECONDS[problem.time_unit])
    return limits.MAX_NUMBER


def possible_enterprises(task: Task) -> set[str]:
    """A running task keeps its other offers in play, since an outage can strand it."""
    places = {task.actual.enterprise} if task.actual else set()
    if not task.finished:
        places |= {offer.enterprise for offer in task.offers if task.pinned_enterprise in (None, offer.enterprise)}
    return places
