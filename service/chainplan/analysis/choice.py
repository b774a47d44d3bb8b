"""Picks one plan from a plan set."""

import math
from collections.abc import Sequence

from chainplan.analysis import wording
from chainplan.model.analysis import PlanChoice
from chainplan.model.errors import NotFoundError, invalid
from chainplan.model.paths import shorten
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, timeline_of


def choose(problem: Problem, plan_set: PlanSet, choice: PlanChoice) -> Plan:
    """The plan that the rule asks for. NotFoundError says how near the best one comes when none qualifies."""
    if not plan_set.plans:
        raise NotFoundError(f"there is no plan: {plan_set.reason}")
    if choice.plan_id:
        if (plan := plan_set.find(choice.plan_id)) is None:
            raise NotFoundError(f"there is no plan {shorten(choice.plan_id)!r}; a re-plan may have replaced it")
        return plan
    # The least change comes first, so that it wins a tie.
    plans = [plan for plan in (plan_set.least_change, *plan_set.plans) if plan is not None]
    if (latest_end := _latest_end(problem, choice)) is not None:
        return _cheapest_by(problem, plans, latest_end)
    if choice.fastest_within is not None:
        return _fastest_within(problem, plans, _checked("fastestWithin", choice.fastest_within))
    if choice.cheapest_with_probability is not None:
        return _cheapest_with_chance(plans, _checked("cheapestWithProbability", choice.cheapest_with_probability, 1))
    return knee(plan_set.plans) if choice.knee else plan_set.recommended or usual_choice(plan_set)


def usual_choice(plan_set: PlanSet) -> Plan:
    """The least change while no plan is more punctual; else the knee of the most punctual plans."""
    least_change, most_punctual = plan_set.least_change, plan_set.plans[0].lateness + EPSILON
    if least_change is not None and least_change.lateness <= most_punctual:
        return least_change
    return knee([plan for plan in plan_set.plans if plan.lateness <= most_punctual])


def knee(front: Sequence[Plan]) -> Plan:
    """The plan farthest below the line between the front's ends. On a straight front, the one in the middle.

    Among late plans time means lateness, unless all are equally late.
    """
    by_lateness = front[-1].lateness > front[0].lateness + EPSILON
    times = _scaled([plan.lateness if by_lateness else plan.makespan for plan in front])
    costs = _scaled([plan.cost for plan in front])
    ranks = [(round(time + cost, 9), round(max(time, cost), 9)) for time, cost in zip(times, costs, strict=True)]
    return front[ranks.index(min(ranks))]


def _scaled(values: list[float]) -> list[float]:
    least, most = min(values), max(values)
    return [(value - least) / (most - least or 1) for value in values]


def _checked(field: str, value: float, most: float = math.inf) -> float:
    if not (math.isfinite(value) and 0 <= value <= most):
        expected = f"from 0 to {most:g}" if most < math.inf else "a finite number, 0 or more"
        raise invalid(f"choice.{field}", f"must be {expected}, but is {value:g}")
    return value


def _latest_end(problem: Problem, choice: PlanChoice) -> float | None:
    if choice.cheapest_by_time is None:
        return None if choice.cheapest_by is None else _checked("cheapestBy", choice.cheapest_by)
    if (timeline := timeline_of(problem)) is None:
        raise invalid("choice.cheapestByTime", "the problem has no start time; use cheapestBy")
    return timeline.to_number(choice.cheapest_by_time)


def _cheapest_by(problem: Problem, plans: list[Plan], latest_end: float) -> Plan:
    if fitting := [plan for plan in plans if plan.makespan <= latest_end + EPSILON]:
        return _cheapest(fitting)
    earliest = wording.moment(problem, min(plan.makespan for plan in plans))
    raise NotFoundError(f"no plan ends by {wording.moment(problem, latest_end)}; the fastest ends at {earliest}")


def _fastest_within(problem: Problem, plans: list[Plan], budget: float) -> Plan:
    if fitting := [plan for plan in plans if plan.cost <= budget + EPSILON]:
        return min(fitting, key=lambda plan: (round(plan.makespan, 6), round(plan.cost, 6)))
    least = wording.amount(problem, _cheapest(plans).cost)
    raise NotFoundError(f"no plan costs {wording.amount(problem, budget)} or less; the cheapest costs {least}")


def _cheapest_with_chance(plans: list[Plan], chance: float) -> Plan:
    chances = {plan: plan.risk.on_time_probability if plan.risk else 0.0 for plan in plans}
    if fitting := [plan for plan in plans if chances[plan] >= chance - EPSILON]:
        return _cheapest(fitting)
    wanted, best = wording.number(100 * chance), wording.number(100 * max(chances.values()))
    raise NotFoundError(f"no plan is on time with a chance of {wanted}%; the safest has {best}%")


def _cheapest(plans: list[Plan]) -> Plan:
    return min(plans, key=lambda plan: (round(plan.cost, 6), round(plan.makespan, 6)))
