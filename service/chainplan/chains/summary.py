"""A revision in brief."""

from chainplan.analysis.overdue import expected_ends, expected_starts, finished_late, passed
from chainplan.analysis.slack import deadline_slack
from chainplan.chains.best_case import may_be_on_time
from chainplan.chains.drift import tolerance
from chainplan.chains.state import ChainState
from chainplan.model.chain import Chain, Outlook, PlanFigures, RevisionSummary
from chainplan.model.plan import Status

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
        outlook=outlook_of(chain),
        deadline_slack=deadline_slack(problem, recommended) if recommended else None,
        name=problem.name,
        time_unit=problem.time_unit,
        currency=problem.currency,
        start_time=problem.start_time,
        task_count=len(problem.tasks),
        finished_task_count=sum(task.finished for task in problem.tasks),
        overdue_task_count=len(passed(expected_starts(problem) | expected_ends(problem), problem.now)),
        finished_late_task_count=len(finished_late(problem)),
        pool=chain.settings.pool or "",
        priority=chain.settings.priority,
    )


def outlook_of(chain: Chain) -> Outlook:
    problem, plan_set = chain.problem, chain.plan_set
    if plan_set.status is Status.NO_PLAN:
        return Outlook.NO_PLAN
    if plan_set.status is not Status.ON_TIME:
        return Outlook.AT_RISK if may_be_on_time(plan_set) else Outlook.LATE
    risk = plan_set.recommended.risk if plan_set.recommended else None
    is_uncertain = risk is not None and risk.on_time_probability < SAFE_CHANCE
    is_overrunning = bool(passed(expected_ends(problem), problem.now - tolerance(problem)))
    is_at_risk = is_uncertain or is_overrunning or plan_set.committed_plan_holds is False
    return Outlook.AT_RISK if is_at_risk else Outlook.ON_TIME
