"""A revision in brief."""

from chainplan.analysis.slack import deadline_slack
from chainplan.chains.state import ChainState
from chainplan.model.chain import Outlook, PlanFigures, RevisionSummary
from chainplan.model.plan import PlanSet, Status

SAFE_CHANCE = 0.8
"""A recommended plan that is less likely than this to be on time puts its chain at risk."""


def summarize(state: ChainState) -> RevisionSummary:
    chain = state.chain
    problem, plan_set, recommended = chain.problem, chain.plan_set, chain.plan_set.recommended
    return RevisionSummary(
        chain=chain.id,
        revision=chain.revision,
        status=plan_set.status,
        causes=chain.causes,
        cause_count=state.cause_count,
        plans=tuple(map(PlanFigures.of, plan_set.plans)),
        recommended_plan_id=plan_set.recommended_plan_id,
        least_change=PlanFigures.of(plan_set.least_change) if plan_set.least_change else None,
        committed_plan_id=chain.committed_plan.id if chain.committed_plan else "",
        committed_plan_holds=plan_set.committed_plan_holds,
        reason=plan_set.reason,
        time=chain.update_time,
        outlook=_outlook(plan_set),
        deadline_slack=deadline_slack(problem, recommended) if recommended else None,
        name=problem.name,
        time_unit=problem.time_unit,
        currency=problem.currency,
        start_time=problem.start_time,
        task_count=len(problem.tasks),
        finished_task_count=sum(task.finished for task in problem.tasks),
        pool=chain.settings.pool or "",
        priority=chain.settings.priority,
    )


def _outlook(plan_set: PlanSet) -> Outlook:
    if plan_set.status is Status.NO_PLAN:
        return Outlook.NO_PLAN
    if plan_set.status is not Status.ON_TIME:
        return Outlook.LATE
    risk = plan_set.recommended.risk if plan_set.recommended else None
    is_uncertain = risk is not None and risk.on_time_probability < SAFE_CHANCE
    return Outlook.AT_RISK if is_uncertain or plan_set.committed_plan_holds is False else Outlook.ON_TIME
