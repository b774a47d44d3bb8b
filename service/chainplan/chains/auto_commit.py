"""What `autoCommit` puts in force, and what it leaves to a person."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from chainplan.analysis.wording import listing, title
from chainplan.chains.state import ChainState
from chainplan.chains.unreported import presumed_starts
from chainplan.model.plan import ChangeSummary, Plan, PlanSet
from chainplan.model.problem import Problem, Task
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import closing_time, closures

PlanFor = Callable[[Problem], PlanSet]


class CommitChoice(NamedTuple):
    plan: Plan | None = None
    """None leaves the plan in force as it is."""
    untouched: frozenset[str] = frozenset()
    """Tasks whose commitment stays, whatever the plan says."""
    warning: str = ""


def decide(state: ChainState, before: PlanSet, plan_for: PlanFor) -> CommitChoice:
    """`state` is newly planned, and `before` is its plan set of the revision before."""
    problem, plan_set, in_force = state.chain.problem, state.chain.plan_set, state.chain.committed_plan
    if (plan := _choice(state, plan_set, before)) is None or (in_force is not None and in_force.id == plan.id):
        return CommitChoice()
    presumed, warnings = presumed_starts(state), []
    if presumed:
        tasks = (replace(task, actual=presumed.get(task.id, task.actual)) for task in problem.tasks)
        problem = replace(problem, tasks=tuple(tasks))
        plan_set = plan_for(problem)
        plan = _choice(state, plan_set, before)
        warnings.append(
            f"autoCommit takes {_titles(problem, presumed)} to have started, and moves nothing for want of a report. "
            "Report the start, or commit a plan by hand if the work has not begun."
        )
    untouched = set(presumed)
    if plan and plan_set.stranded_tasks:
        plan, untouched = _around_stranded(problem, plan_set, plan)
        warnings.append(
            f"autoCommit does not give up started work, so {_titles(problem, plan_set.stranded_tasks)} must wait. "
            "Commit a plan by hand to start again elsewhere, or report that capacity is back."
        )
    elif plan and state.chosen_by_hand and plan in plan_set.plans and plan_set.least_change:
        plan = _with_starts_kept(problem, plan_set, plan, plan_for)
    if plan and presumed and not _changes_anything(plan, problem):
        plan = None
    return CommitChoice(plan, frozenset(untouched), " ".join(warnings))


def _choice(state: ChainState, plan_set: PlanSet, before: PlanSet) -> Plan | None:
    """A person who chose against the recommendation is not overruled while that choice is no dearer and no later."""
    kept, was_kept = plan_set.least_change, before.least_change
    if state.chosen_by_hand and kept and was_kept and was_kept.id != before.recommended_plan_id:
        pairs = (kept.cost, was_kept.cost), (kept.lateness, was_kept.lateness), (kept.makespan, was_kept.makespan)
        if all(new <= old + EPSILON for new, old in pairs):
            return kept
    return plan_set.just_in_time or plan_set.recommended


def _with_starts_kept(problem: Problem, plan_set: PlanSet, plan: Plan, plan_for: PlanFor) -> Plan:
    """A plan of the front starts all work at once, so postponed work takes its enterprises but not its starts."""
    places = {item.task: item.enterprise for item in plan_set.assignments(plan)}
    tasks = tuple(
        replace(task, pinned_enterprise=places[task.id]) if task.committed and not task.actual else task
        for task in problem.tasks
    )
    kept, old = plan_for(replace(problem, tasks=tasks)).least_change, plan_set.least_change
    assert old is not None
    is_no_worse = kept and kept.lateness <= plan.lateness + EPSILON and kept.cost <= plan.cost + EPSILON
    return kept if kept and is_no_worse and plan.cost < old.cost - EPSILON else plan


def _around_stranded(problem: Problem, plan_set: PlanSet, plan: Plan) -> tuple[Plan | None, set[str]]:
    """Only work that has lost its place for another cause is committed, with what follows it."""
    closed = {task.actual.enterprise for task in problem.tasks if task.actual and task.id in plan_set.stranded_tasks}
    waiting = [task for task in problem.tasks if task.actual is None]
    held_up = (task.id for task in waiting if task.committed and task.committed.enterprise in closed)
    undecided = _with_successors(problem, (*plan_set.stranded_tasks, *held_up))
    sites = {site.id: [*closures(site), (closing_time(site), FOREVER)] for site in problem.enterprises}

    def has_place(task: Task) -> bool:
        held = task.committed
        if held is None or task.pinned_enterprise not in (None, held.enterprise):
            return False
        is_closed = any(start <= held.start < end for start, end in sites[held.enterprise])
        return task.offer_from(held.enterprise) is not None and not is_closed

    moved = _with_successors(problem, (task.id for task in waiting if not has_place(task))) - undecided
    pairs = zip(problem.tasks, plan_set.assignments(plan), strict=True)
    changes = [(task.committed, item) for task, item in pairs if task.id in moved and task.committed]
    reassigned = sum(old.enterprise != new.enterprise for old, new in changes)
    shifted = sum(old.enterprise == new.enterprise and abs(old.start - new.start) > EPSILON for old, new in changes)
    part = replace(plan, change=ChangeSummary(reassigned, shifted))
    return part if moved else None, {task.id for task in problem.tasks} - moved


def _with_successors(problem: Problem, names: Iterable[str]) -> set[str]:
    successors = defaultdict(list)
    for task in problem.tasks:
        for name in task.predecessors:
            successors[name].append(task.id)
    found, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += successors[name]
    return found


def _changes_anything(plan: Plan, problem: Problem) -> bool:
    is_new = any(task.committed is None and task.actual is None for task in problem.tasks)
    return is_new or plan.change is None or bool(plan.change.tasks_reassigned or plan.change.starts_shifted)


def _titles(problem: Problem, names: Iterable[str]) -> str:
    wanted = set(names)
    return listing([title(task) for task in problem.tasks if task.id in wanted])
