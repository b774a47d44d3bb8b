"""Whether a chain is late only because its plans start anew the work that `autoCommit` leaves to a person."""

from collections.abc import Callable
from dataclasses import replace

from chainplan.analysis.wording import listing, title
from chainplan.chains.state import ChainState
from chainplan.chains.unreported import presumed_starts
from chainplan.model.plan import PlanSet, Status
from chainplan.model.problem import Actual, Enterprise, Problem, Task
from chainplan.model.timeline import FOREVER
from chainplan.timing.started import fixed_spans

_OPENING = "The plans are late, but the dates can still be kept if "


def with_best_case(state: ChainState, plan_for: Callable[[Problem], PlanSet]) -> ChainState:
    """Adds a warning if a late chain would be on time with stranded work resumed at once, and unreported work begun."""
    problem, plan_set = state.chain.problem, state.chain.plan_set
    if plan_set.status not in (Status.LATE, Status.PROVEN_LATE):
        return state
    presumed = presumed_starts(state)
    tasks = tuple(_begun(problem, task, presumed[task.id]) if task.id in presumed else task for task in problem.tasks)
    under_way = fixed_spans(replace(problem, tasks=tasks))
    closed = {task.actual.enterprise for task in tasks if task.actual and task.id not in under_way}
    sites = tuple(_reopened(site, problem.now) if site.id in closed else site for site in problem.enterprises)
    conditions = []
    if sites != problem.enterprises:
        conditions.append(f"capacity returns soon at {listing([title(site) for site in sites if site.id in closed])}")
    least_late = plan_set.assignments(plan_set.plans[0]) if presumed else ()
    is_move_withheld = any(
        item.task in presumed and item.enterprise != presumed[item.task].enterprise for item in least_late
    )
    if presumed and (conditions or is_move_withheld):
        conditions.append("the work with no reported start has begun")
    if not conditions or plan_for(replace(problem, tasks=tasks, enterprises=sites)).status is not Status.ON_TIME:
        return state
    plan_set = replace(plan_set, warnings=(*plan_set.warnings, f"{_OPENING}{' and '.join(conditions)}."))
    return replace(state, chain=replace(state.chain, plan_set=plan_set))


def may_be_on_time(plan_set: PlanSet) -> bool:
    """Whether `with_best_case` has found so."""
    return any(warning.startswith(_OPENING) for warning in plan_set.warnings)


def _begun(problem: Problem, task: Task, actual: Actual) -> Task:
    """Once its date has passed, only a reported finish shows that a task was on time."""
    date = min((date for date in (task.due, problem.deadline) if date is not None), default=FOREVER)
    return replace(task, actual=replace(actual, end=None) if date < problem.now else actual)


def _reopened(enterprise: Enterprise, now: float) -> Enterprise:
    """Closures with no end that have begun end now. One that is announced for later stands."""
    windows = []
    for window in enterprise.capacity_windows:
        if window.slots or window.end is not None or window.start > now:
            windows.append(window)
        elif window.start < now:
            windows.append(replace(window, end=now))
    return replace(enterprise, capacity_windows=tuple(windows))
