"""Adds to a search's plans what a planner needs to choose among them."""

from dataclasses import replace

from chainplan.analysis.changes import CommittedPlan
from chainplan.analysis.choice import recommend
from chainplan.analysis.reasons import late_reason
from chainplan.analysis.risk import RiskModel, certain_risk, is_uncertain
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.waits import critical_path
from chainplan.analysis.warnings import warnings_for
from chainplan.analysis.wording import moment
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet, Status
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON
from chainplan.timing.encoding import Encoding

_RISK_SHARE_OF_LIMIT = 0.1
_MOST_RISK_SECONDS = 1.0
_MOST_SHARE_OF_LIMIT = 0.25
_FEWEST_PLANS = 5
_GRACE_SECONDS = 0.015
"""Part of the 50 ms by which a limit may be passed. It spares small problems a thinner front and a shorter search."""

# Rough seconds of work after the search.
_PER_COMPARED_TASK = 2e-8
_PER_CALENDAR = 5e-3


class Review:
    """Made before the search, so that little has to be kept back from the time limit."""

    def __init__(self, problem: Problem, options: SolveOptions, time_limit: float) -> None:
        self.encoding = encoding = Encoding(problem)
        is_committed = any(task.committed is not None for task in problem.tasks)
        self._committed = CommittedPlan(encoding) if is_committed else None
        self._risk: RiskModel | None = None
        self._seconds_per_plan = is_committed * len(problem.tasks) * _PER_COMPARED_TASK
        self._calendar_seconds = 0.0
        if problem.tasks and is_uncertain(encoding):
            seconds = min(time_limit * _RISK_SHARE_OF_LIMIT, _MOST_RISK_SECONDS)
            self._risk = RiskModel(encoding, options.seed, options.max_plans, seconds)
            self._seconds_per_plan += self._risk.seconds_per_plan
            calendars = {enterprise.calendar for enterprise in problem.enterprises} - {None}
            self._calendar_seconds = len(calendars) * _PER_CALENDAR

    def leave_room(self, options: SolveOptions, elapsed: float) -> SolveOptions:
        """The search's options: less time, and fewer plans where assessing them all would crowd the search out."""
        if options.time_limit is None:
            return options
        plans = options.max_plans
        if self._seconds_per_plan:
            affordable = int((options.time_limit * _MOST_SHARE_OF_LIMIT + _GRACE_SECONDS) / self._seconds_per_plan)
            plans = min(plans, max(affordable, _FEWEST_PLANS))
        needed = max(0.0, plans * self._seconds_per_plan + self._calendar_seconds - _GRACE_SECONDS)
        left = max(0.0, options.time_limit - elapsed)
        return replace(options, max_plans=plans, time_limit=max(left - needed, left / 2))

    def complete(self, plan_set: PlanSet) -> PlanSet:
        if plan_set.plans:
            plan_set = self._with_figures(plan_set)
            plan_set = replace(plan_set, recommended_plan_id=recommend(plan_set).id)
        if plan_set.status in (Status.LATE, Status.PROVEN_LATE):
            plan_set = replace(plan_set, reason=self._why_late(plan_set))
        return replace(plan_set, warnings=(*plan_set.warnings, *warnings_for(self.encoding, plan_set)))

    def _with_figures(self, plan_set: PlanSet) -> PlanSet:
        plans = [plan for plan in (*plan_set.plans, plan_set.least_change) if plan is not None]
        risks = self._risk.assess(plans) if self._risk else map(certain_risk, plans)
        plans = [
            replace(plan, risk=risk, change=self._committed.compare(plan) if self._committed else None)
            for plan, risk in zip(plans, risks, strict=True)
        ]
        least_change = plans.pop() if plan_set.least_change else None
        return replace(plan_set, plans=tuple(plans), least_change=least_change)

    def _why_late(self, plan_set: PlanSet) -> str:
        encoding, bounds = self.encoding, plan_set.lower_bounds
        schedule = Schedule(encoding, plan_set.plans[0])
        if plan_set.status is Status.LATE:
            verdict = "No plan that is on time was found."
        elif bounds and bounds.makespan > encoding.deadline + EPSILON:
            verdict = f"No plan can be on time: none can end before {moment(encoding.problem, bounds.makespan)}."
        else:
            verdict = "No plan can be on time."
        return f"{verdict} {late_reason(schedule, critical_path(schedule))}".rstrip()
