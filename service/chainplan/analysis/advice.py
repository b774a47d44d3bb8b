"""Settles a plan set's recommendation: seeks the plans that it lacks, picks one, and gives it a place."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from chainplan.analysis.alternatives import Alternatives, Search
from chainplan.analysis.proportion import Proportions
from chainplan.analysis.recommendation import in_words, recommend
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.timeline import EPSILON


def with_advice(
    plan_set: PlanSet,
    proportions: Proportions,
    alternatives: Alternatives,
    search: Search,
    with_figures: Callable[[Sequence[Plan]], list[Plan]],
) -> PlanSet:
    """`with_figures` adds the risk and the changes, which the plans of `plan_set` have already."""
    recommendation, further = recommend(proportions, plan_set), []
    if date_keeping := alternatives.keeping_dates(plan_set, recommendation.plan, search):
        further = with_figures(date_keeping.all_plans)
        if date_keeping.least_change and plan_set.least_change and not plan_set.committed_plan_holds:
            old, new = proportions.misses(plan_set.least_change), proportions.misses(further[-1])
            plan_set = replace(plan_set, least_change=further.pop()) if new < old else plan_set
    else:
        timely = alternatives.as_timely_as_the_front(plan_set, recommendation.plan, search)
        further = with_figures([timely]) if timely else []
    if cheaper := alternatives.without_overpriced(plan_set, search):
        further += with_figures([cheaper])
    if sooner := alternatives.without_long_waits(plan_set, search):
        further += with_figures(sooner)
    known = {plan.id for plan in plan_set.all_plans}
    new_plans = (plan for plan in further if plan.id not in known)
    sets_with = {plan: extended for plan in new_plans if (extended := _with_plan(proportions, plan_set, plan))}
    if date_keeping or sets_with:
        recommendation = recommend(proportions, plan_set, list(sets_with))
    plan, sentence = recommendation.plan, in_words(proportions, plan_set, recommendation)
    return replace(sets_with.get(plan, plan_set), recommended_plan_id=plan.id, recommendation=sentence)


def _with_plan(proportions: Proportions, plan_set: PlanSet, new: Plan) -> PlanSet | None:
    """With the plan on the front or as `least_change`, where callers look for it. None if it fits neither."""
    front = plan_set.plans
    if not new.lateness and not front[0].lateness:
        others = [plan for plan in front if not _is_as_good(new, plan)]
        if not any(_is_as_good(plan, new) for plan in others):
            if len(others) >= proportions.options.max_plans and len(others) > 2:
                others.remove(min(others[1:-1], key=lambda plan: abs(plan.makespan - new.makespan)))
            if len(others) < proportions.options.max_plans:
                return replace(plan_set, plans=tuple(sorted([*others, new], key=lambda plan: plan.makespan)))
    return replace(plan_set, least_change=new) if _may_be_least_change(proportions, plan_set, new) else None


def _may_be_least_change(proportions: Proportions, plan_set: PlanSet, new: Plan) -> bool:
    """A plan that changes more takes that place only to keep dates, or if the plan in force followed advice."""
    front, options, kept = plan_set.plans, proportions.options, plan_set.least_change
    # The front cannot show a shorter wait behind a longer order. The plan that waits is still there.
    waits_less = kept is not None and proportions.long_waits(new).sum() < proportions.long_waits(kept).sum() - EPSILON
    changes_more = _reassigned(new) > min(map(_reassigned, front))
    if not front[0].lateness and (new.lateness or (changes_more and not waits_less)):
        return False
    if kept is None or options.pull_forward or options.just_in_time is not None:
        return True
    return proportions.misses(new) < proportions.misses(kept) and not plan_set.committed_plan_holds


def _reassigned(plan: Plan) -> int:
    return plan.change.tasks_reassigned if plan.change else 0


def _is_as_good(plan: Plan, other: Plan) -> bool:
    return plan.makespan <= other.makespan + EPSILON and plan.cost <= other.cost + EPSILON
