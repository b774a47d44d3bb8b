"""Puts a plan in force."""

from dataclasses import replace

from chainplan.chains.draft import ChainDraft
from chainplan.chains.progress import restart
from chainplan.chains.state import ChainState
from chainplan.model.chain import PlanFigures
from chainplan.model.plan import Plan
from chainplan.model.problem import Commitment
from chainplan.model.rules import destination_known


def with_plan_committed(state: ChainState, plan: Plan, now: float) -> ChainState:
    """Stranded work loses its `actual`, since the plan starts it again."""
    draft, plan_set = ChainDraft(state), state.chain.plan_set
    draft.now = now
    for name, enterprise, start, _ in plan_set.assignments(plan):
        if (task := draft.tasks.get(name)) is not None:
            # Shipments that were free to leave before the commit stay so.
            since = destination_known(task, enterprise, now)
            draft.tasks[name] = replace(task, committed=Commitment(enterprise, min(start, draft.horizon), since))
    for name in plan_set.stranded_tasks:
        if (task := draft.tasks.get(name)) is not None and task.actual and not task.finished:
            restart(draft, task)
    state = draft.close()
    return replace(state, chain=replace(state.chain, committed_plan=PlanFigures.of(plan)))


def describe_commit(plan: Plan) -> str:
    change = plan.change
    if change is None:
        return f"Plan {plan.id} is committed."
    return f"Plan {plan.id} is committed: {change.tasks_reassigned} reassigned, {change.starts_shifted} shifted."
