"""Adds to a search's plans what a planner needs to choose among them."""

from collections.abc import Sequence
from dataclasses import replace

from chainplan.analysis.advice import with_advice
from chainplan.analysis.alternatives import Alternatives, Search
from chainplan.analysis.changes import CommittedPlan
from chainplan.analysis.just_in_time import postponed
from chainplan.analysis.proportion import Proportions
from chainplan.analysis.reasons import late_reason
from chainplan.analysis.risk import RiskModel, certain_risk, is_uncertain
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.waits import critical_path
from chainplan.analysis.warnings import warnings_for
from chainplan.analysis.wording import listing, moment, title
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan, PlanSet, Status
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON
from chainplan.timing.encoding import Encoding

_RISK_SHARE_OF_LIMIT = 0.1
_MOST_RISK_SECONDS = 1.0
_MOST_SHARE_OF_LIMIT = 0.25
_FEWEST_PLANS = 5
FURTHER_SHARE = 0.15
"""Of the time limit, what is kept back for further searches where they are likely."""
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
        self._buffer = options.just_in_time
        self._proportions = Proportions(encoding, options, self._committed)
        self._alternatives = Alternatives(self._proportions)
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
        needed += FURTHER_SHARE * options.time_limit * self._alternatives.are_likely
        left = max(0.0, options.time_limit - elapsed)
        return replace(options, max_plans=plans, time_limit=max(left - needed, left / 2))

    def complete(self, plan_set: PlanSet, search: Search) -> PlanSet:
        if plan_set.plans:
            plan_set = plan_set.with_plans(self._with_figures(plan_set.all_plans))
            plan_set = with_advice(plan_set, self._proportions, self._alternatives, search, self._with_figures)
            plan_set = self.with_just_in_time(plan_set, plan_set.recommended)
        if plan_set.status in (Status.LATE, Status.PROVEN_LATE):
            plan_set = self._with_reason(plan_set, search)
        return replace(plan_set, warnings=(*plan_set.warnings, *warnings_for(self.encoding, plan_set)))

    def with_just_in_time(self, plan_set: PlanSet, chosen: Plan | None) -> PlanSet:
        if self._buffer is None or chosen is None:
            return plan_set
        plan = postponed(self.encoding, chosen, self._buffer)
        return replace(plan_set, just_in_time=self._with_figures([plan])[0])

    def _with_figures(self, plans: Sequence[Plan]) -> list[Plan]:
        risks = self._risk.assess(plans) if self._risk else map(certain_risk, plans)
        return [
            replace(plan, risk=risk, change=self._committed.compare(plan) if self._committed else None)
            for plan, risk in zip(plans, risks, strict=True)
        ]

    def _with_reason(self, plan_set: PlanSet, search: Search) -> PlanSet:
        """A proof takes started work as a fact, so it counts only if it also holds with halted work given up."""
        encoding, bounds, status = self.encoding, plan_set.lower_bounds, plan_set.status
        halted, after_restart = self._alternatives.after_restart(search)
        if after_restart in (Status.ON_TIME, Status.LATE):
            names = listing([title(task) for task in halted])
            would = "would" if after_restart is Status.ON_TIME else "may"
            verdict = f"A closure holds up {names}; starting again elsewhere {would} be on time (see the remedies)."
            status = Status.LATE
        elif status is Status.LATE:
            verdict = "No plan that is on time was found."
        elif bounds and bounds.makespan > encoding.dates.deadline + EPSILON and not halted:
            verdict = f"No plan can be on time: none can end before {moment(encoding.problem, bounds.makespan)}."
        else:
            verdict = "No plan can be on time."
        schedule = Schedule(encoding, plan_set.recommended or plan_set.plans[0])
        return replace(
            plan_set, status=status, reason=f"{verdict} {late_reason(schedule, critical_path(schedule))}".rstrip()
        )
