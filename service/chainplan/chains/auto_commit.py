"""What `autoCommit` puts in force, and what it leaves to a person."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from chainplan.analysis.wording import listing, title
from chainplan.chains.state import ChainState
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Actual, Enterprise, Problem, Task
from chainplan.model.rules import planned_duration
from chainplan.model.timeline import EPSILON
from chainplan.timing.capacity import slot_profile
from chainplan.timing.started import fixed_spans
from chainplan.timing.working_time import work_end


class Decision(NamedTuple):
    plan: Plan | None = None
    """None leaves the plan in force as it is."""
    untouched: frozenset[str] = frozenset()
    """Tasks whose commitment stays, whatever the plan says."""
    warning: str = ""


def decide(state: ChainState, before: PlanSet, plan_for: Callable[[Problem], PlanSet]) -> Decision:
    """`state` is newly planned, and `before` is its plan set of the revision before."""
    chain = state.chain
    plan_set, in_force = chain.plan_set, chain.committed_plan
    if (plan := _choice(state, plan_set, before)) is None or (in_force is not None and in_force.id == plan.id):
        return Decision()
    if stranded := [title(task) for task in chain.problem.tasks if task.id in plan_set.stranded_tasks]:
        return Decision(
            warning=f"autoCommit does not give up started work, so it commits nothing while {listing(stranded)} "
            "cannot go on. Commit a plan by hand to start again elsewhere, or report that capacity is back."
        )
    presumed = _presumed_starts(state)
    if not presumed:
        return Decision(plan)
    tasks = tuple(
        replace(task, actual=presumed[task.id]) if task.id in presumed else task for task in chain.problem.tasks
    )
    other = _choice(state, plan_for(replace(chain.problem, tasks=tasks)), before)
    names = listing([title(task) for task in tasks if task.id in presumed])
    warning = (
        f"autoCommit takes {names} to have started as committed, and moves nothing for want of a report. "
        "Report the start, or commit a plan by hand if the work has not begun."
    )
    return Decision(other if other and _changes_anything(other, tasks) else None, frozenset(presumed), warning)


def _choice(state: ChainState, plan_set: PlanSet, before: PlanSet) -> Plan | None:
    """A person who chose against the recommendation is not overruled while that choice is no dearer and no later."""
    kept, was_kept = plan_set.least_change, before.least_change
    if state.chosen_by_hand and kept and was_kept and was_kept.id != before.recommended_plan_id:
        pairs = (kept.cost, was_kept.cost), (kept.lateness, was_kept.lateness), (kept.makespan, was_kept.makespan)
        if all(new <= old + EPSILON for new, old in pairs):
            return kept
    return plan_set.just_in_time or plan_set.recommended


def _changes_anything(plan: Plan, tasks: tuple[Task, ...]) -> bool:
    is_new = any(task.committed is None and task.actual is None for task in tasks)
    return is_new or plan.change is None or bool(plan.change.tasks_reassigned or plan.change.starts_shifted)


def _presumed_starts(state: ChainState) -> dict[str, Actual]:
    """The committed starts that have passed with no report, where nothing that is known stood in their way."""
    problem = state.chain.problem
    silent = {
        task.id: (task, task.committed)
        for task in problem.tasks
        if task.committed and task.actual is None and task.committed.start < problem.now - EPSILON
    }
    if not silent:
        return {}
    enterprises, spans = {enterprise.id: enterprise for enterprise in problem.enterprises}, fixed_spans(problem)
    ends, taken = {name: span.end for name, span in spans.items()}, defaultdict(list)
    for span in spans.values():
        taken[span.enterprise].append(span)
    presumed = {}
    for task, committed in sorted(silent.values(), key=lambda pair: pair[1].start):
        enterprise, start = enterprises[committed.enterprise], committed.start
        offer = task.offer_from(enterprise.id)
        was_given_up = any(report.time > start for report in state.history.reports.get(task.id, ()))
        is_pinned_away = task.pinned_enterprise not in (None, enterprise.id) or (task.pinned_start or 0.0) > start
        if offer is None or was_given_up or is_pinned_away or not _has_inputs(task, start, ends):
            continue
        work = planned_duration(offer, enterprise)
        end = work_end(problem, enterprise, start, work)
        is_undisturbed = (
            end <= work_end(problem, replace(enterprise, slots=1, capacity_windows=()), start, work) + EPSILON
        )
        busy = sum(span.start <= start < span.end - EPSILON for span in taken[enterprise.id])
        if is_undisturbed and (work <= EPSILON or busy < _slots_at(enterprise, start)):
            presumed[task.id] = Actual(enterprise.id, start, end if end <= problem.now else None)
            ends[task.id] = end
    return presumed


def _has_inputs(task: Task, start: float, ends: dict[str, float]) -> bool:
    lags = {lag.predecessor: lag.duration for lag in task.lags}
    made = all(name in ends and ends[name] + lags.get(name, 0.0) <= start + EPSILON for name in task.predecessors)
    return made and all(shipment.arrival <= start + EPSILON for shipment in task.shipments)


def _slots_at(enterprise: Enterprise, time: float) -> int:
    return next((slots for since, slots in reversed(slot_profile(enterprise)) if since <= time), 0)
