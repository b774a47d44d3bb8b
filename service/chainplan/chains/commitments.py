"""Puts a plan in force."""

from collections.abc import Container
from dataclasses import replace

from chainplan.chains.draft import ChainDraft
from chainplan.chains.progress import restart
from chainplan.chains.state import ChainState
from chainplan.model.chain import PlanFigures
from chainplan.model.plan import Plan
from chainplan.model.problem import Commitment
from chainplan.model.rules import destination_known


def with_plan_committed(state: ChainState, plan: Plan, now: float, untouched: Container[str] = ()) -> ChainState:
    """Stranded work loses its `actual`, since the plan starts it again. `untouched` tasks keep their commitment."""
    draft, plan_set = ChainDraft(state), state.chain.plan_set
    draft.now = now
    for name, enterprise, start, _ in plan_set.assignments(plan):
        if (task := draft.tasks.get(name)) is not None and name not in untouched:
            # Shipments that were free to leave before the commit stay so.
            since = destination_known(task, enterprise, now)
            draft.tasks[name] = replace(task, committed=Commitment(enterprise, min(start, draft.horizon), since))
    for name in plan_set.stranded_tasks:
        if (task := draft.tasks.get(name)) is not None and task.actual and not task.finished and name not in untouched:
            restart(draft, task)
    state = replace(draft.close(), chosen_by_hand=_is_chosen_by_hand(state, plan))
    if any(name in untouched for name in plan_set.stranded_tasks):
        return state  # the plan's figures rest on a restart that is not committed
    return replace(state, chain=replace(state.chain, committed_plan=PlanFigures.of(plan)))


def _is_chosen_by_hand(state: ChainState, plan: Plan) -> bool:
    """The least change carries on the choice that was made before."""
    plan_set = state.chain.plan_set
    carries_on = plan_set.least_change is not None and plan.id == plan_set.least_change.id
    return plan.id != plan_set.recommended_plan_id or (carries_on and state.chosen_by_hand)


def describe_commit(plan: Plan) -> str:
    change = plan.change
    if change is None:
        return f"Plan {plan.id} is committed."
    return f"Plan {plan.id} is committed: {change.tasks_reassigned} reassigned, {change.starts_shifted} shifted."
