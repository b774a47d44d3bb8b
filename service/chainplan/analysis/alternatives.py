"""Plans that a front of time and cost need not hold, found by a further search on a changed problem.

Every change leaves the rules as strict as they were, so the plans are valid for the real problem.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from chainplan.analysis.halted import halted_tasks
from chainplan.analysis.proportion import FAR_BETTER, LONG_WAIT, LOSS_WEIGHT, Proportions, upheaval
from chainplan.analysis.slack import date_overruns
from chainplan.engine import earliest_ends
from chainplan.engine.results import clean
from chainplan.model.plan import Plan, PlanSet, Status
from chainplan.model.problem import Commitment, Problem, Task
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Flags, Reals

Search = Callable[[Problem, int], PlanSet | None]
"""Takes a problem and the most generations. None when there is no time for it."""

_MOST_ROUNDS = 3
_GENERATIONS_FOR_DATES = 30
_GENERATIONS_FOR_REPAIR = 2
_MOST_OVERPRICED = 200
_TIME_ALLOWANCE = 0.02
"""A calmer plan may take this share longer than the one that it imitates."""


class Alternatives:
    def __init__(self, proportions: Proportions) -> None:
        self._proportions, self._encoding = proportions, proportions.encoding
        self._problem, dates = self._encoding.problem, self._encoding.dates
        self._dates = np.append(dates.dues, dates.deadline)

    @property
    def are_likely(self) -> bool:
        """Whether to keep time back for them."""
        has_several_dates = np.isfinite(self._dates).sum() > 1
        return self._proportions.is_committed or bool(
            has_several_dates and (self._earliest > self._dates + EPSILON).any()
        )

    @cached_property
    def _earliest(self) -> Reals:
        ends = earliest_ends(self._encoding)
        return np.append(ends, ends.max())

    def keeping_dates(self, plan_set: PlanSet, plan: Plan, search: Search) -> PlanSet | None:
        """Plans that give up on the orders that `plan` leaves hopelessly late, in order to keep its other dates."""
        missed, found = self._proportions.missed_dates(plan), None
        if missed.sum() < 2:
            return None
        earliest = self._earliest.copy()
        earliest[-1] = max(earliest[-1], plan_set.lower_bounds.makespan if plan_set.lower_bounds else 0.0)
        given_up, latest = missed & (earliest > self._dates + EPSILON), plan
        if (self._proportions.broken_promises(plan) & ~given_up).any():
            given_up |= self._proportions.given_up_before()
        for attempt in range(_MOST_ROUNDS):
            if attempt or not given_up.any():
                overruns = date_overruns(self._encoding.dates, latest)
                given_up[np.where(missed & ~given_up, overruns, -np.inf).argmax()] = True
            if not (missed & ~given_up).any():
                break
            if (answer := self._answer(plan_set, self._priced(given_up, plan), search, _GENERATIONS_FOR_DATES)) is None:
                break
            found, latest = answer, answer.plans[0]
            if answer.status is Status.ON_TIME:
                break
        return found

    def _priced(self, given_up: Flags, plan: Plan) -> Problem:
        """With a penalty, an order no longer competes for its date, and still ends as soon as is worth while."""
        problem = self._problem
        rate = LOSS_WEIGHT * (plan.cost or 1.0) / max(plan.makespan - problem.now, EPSILON) / given_up.sum()
        tasks = (
            replace(task, late_penalty=float(rate)) if is_given_up else task
            for task, is_given_up in zip(problem.tasks, given_up[:-1].tolist(), strict=True)
        )
        return replace(problem, tasks=tuple(tasks), late_penalty=float(rate) if given_up[-1] else problem.late_penalty)

    def without_overpriced(self, plan_set: PlanSet, search: Search) -> Plan | None:
        """The least change that leaves the offers whose price is out of proportion."""
        proportions, encoding, kept = self._proportions, self._encoding, plan_set.least_change
        if kept is None:
            return None
        savings = (proportions.prices(kept) - proportions.least_prices) * self._can_lose_offers()
        least = 0.0 if proportions.options.change_cost is not None else savings.max() / 3
        overpriced = [
            number
            for number in np.argsort(-savings)[:_MOST_OVERPRICED].tolist()
            if savings[number] > max(least, EPSILON)
            and proportions.saving_verdict(kept, savings[number], proportions.least_prices[number]).margin > 0
        ]
        if not overpriced:
            return None
        tasks = list(self._problem.tasks)
        for number in overpriced:
            prices = encoding.offer_terms.cost[encoding.first_offer[number] : encoding.first_offer[number + 1]]
            tasks[number] = self._with_offers(
                tasks[number], prices <= proportions.least_prices[number] + savings[number] / 4
            )
        answer = self._answer(plan_set, replace(self._problem, tasks=tuple(tasks)), search, _GENERATIONS_FOR_REPAIR)
        return answer.least_change if answer else None

    def _can_lose_offers(self) -> Flags:
        """How far two tasks may overlap depends on all their offers, so those keep them."""
        tasks = self._problem.tasks
        overlaps = ((task.id, lag.predecessor) for task in tasks for lag in task.lags if lag.duration < 0)
        overlapping = {name for pair in overlaps for name in pair}
        is_free: Flags = np.array([task.actual is None and task.id not in overlapping for task in tasks])
        return is_free & ~self._encoding.pins.holds

    def _with_offers(self, task: Task, keeps: Flags) -> Task:
        """A new task gets a commitment, or goods could leave for its one remaining bidder before that was chosen."""
        offers = tuple(offer for offer, is_kept in zip(task.offers, keeps.tolist(), strict=True) if is_kept)
        now, committed = self._problem.now, task.committed
        if committed is None and len(offers) == 1:
            committed = Commitment(offers[0].enterprise, now + self._problem.frozen_for, now)
        return replace(task, offers=offers, committed=committed)

    def as_timely_as_the_front(self, plan_set: PlanSet, advised: Plan, search: Search) -> Plan | None:
        """The least change that ends as soon as a plan of the front which is far better, but for its upheaval."""
        kept, problem = plan_set.least_change, self._problem
        if kept is None or not self._proportions.is_committed:
            return None
        target = advised
        if advised is kept:
            verdicts = {
                plan: self._proportions.weigh(kept, plan, plan_set.plans)._replace(hurdle=FAR_BETTER)
                for plan in plan_set.plans
            }
            target = max(verdicts, key=lambda plan: verdicts[plan].margin)
            if verdicts[target].margin <= 0:
                return None
        is_sooner = target.makespan < kept.makespan - EPSILON or target.lateness < kept.lateness - EPSILON
        if not is_sooner or upheaval(target) <= upheaval(kept) + 1:
            return None
        deadline = target.makespan + _TIME_ALLOWANCE * (target.makespan - problem.now) * (target.lateness <= EPSILON)
        tasks = (
            replace(task, due=end) if end > due else task
            for task, end, due in zip(problem.tasks, target.ends.tolist(), self._dates[:-1].tolist(), strict=True)
        )
        deadline = min(deadline, max(float(self._dates[-1]), target.makespan))
        changed = replace(problem, tasks=tuple(tasks), deadline=deadline, late_penalty=None)
        answer = self._answer(plan_set, changed, search, 0)
        return answer.least_change if answer else None

    def without_long_waits(self, plan_set: PlanSet, search: Search) -> list[Plan]:
        """The least change and the cheapest plan in which the orders with no date end in good time, where they can."""
        kept, problem, proportions = plan_set.least_change, self._problem, self._proportions
        if kept is None or not (is_waiting := proportions.long_waits(kept) > EPSILON).any():
            return []
        times = np.maximum(proportions.expected_times, self._earliest[:-1] - problem.now)
        dues = problem.now + LONG_WAIT * times
        if not (is_waiting := is_waiting & (kept.ends > dues + EPSILON)).any():
            return []
        tasks = (
            replace(task, due=due, late_penalty=None) if waits else task
            for task, due, waits in zip(problem.tasks, dues.tolist(), is_waiting.tolist(), strict=True)
        )
        answer = self._answer(plan_set, replace(problem, tasks=tuple(tasks)), search, _GENERATIONS_FOR_REPAIR)
        return [plan for plan in (answer.least_change, answer.plans[-1]) if plan] if answer else []

    def after_restart(self, search: Search) -> tuple[list[Task], Status]:
        """The halted tasks, and how the problem would stand if they were given up. LATE where that is not known."""
        if not (halted := halted_tasks(self._problem)):
            return [], Status.PROVEN_LATE
        names = {task.id for task in halted}
        fresh = {"actual": None, "committed": None, "pinned_start": None, "pinned_enterprise": None}
        tasks = tuple(replace(task, **fresh) if task.id in names else task for task in self._problem.tasks)  # type: ignore[arg-type]
        answer = search(replace(self._problem, tasks=tasks), _GENERATIONS_FOR_REPAIR)
        return halted, answer.status if answer else Status.LATE

    def _answer(self, plan_set: PlanSet, changed: Problem, search: Search, generations: int) -> PlanSet | None:
        """The changed problem's plans, with the figures that the real one gives them."""
        answer = search(changed, generations)
        if answer is None or not answer.plans or not set(answer.lifted_pins) <= set(plan_set.lifted_pins):
            return None
        return answer.with_plans([self._restated(plan) for plan in answer.all_plans])

    def _restated(self, plan: Plan) -> Plan:
        overruns = date_overruns(self._encoding.dates, plan)
        penalty = self._encoding.dates.penalty(plan.ends)
        return replace(
            plan,
            lateness=clean(overruns[overruns > EPSILON].sum()),
            penalty=clean(penalty),
            cost=clean(plan.cost - plan.penalty + penalty),
        )
