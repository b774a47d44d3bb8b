"""Which plan is recommended, and why."""

from collections.abc import Sequence
from typing import NamedTuple

from chainplan.analysis.choice import usual_choice
from chainplan.analysis.proportion import Proportions
from chainplan.analysis.wording import cost_change, counted, length, listing, title
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON

_TIE = 1e-9


class Recommendation(NamedTuple):
    plan: Plan
    usual: Plan
    """What would be recommended if no plan were weighed against another."""


def recommend(proportions: Proportions, plan_set: PlanSet, further: Sequence[Plan] = ()) -> Recommendation:
    """The usual choice, unless another plan keeps more of the dates or outweighs it. `further` plans compete too."""
    least_change = plan_set.least_change
    plans = [plan for plan in (least_change, *plan_set.plans, *further) if plan is not None]
    holder = usual = usual_choice(plan_set)
    misses = dict.fromkeys(plans, (0, 0))
    if usual.lateness > EPSILON:
        missed = {plan: proportions.missed_dates(plan) for plan in plans}
        misses = {plan: proportions.misses(plan) for plan in plans}
        # No date is traded for another, unless that mends a promise.
        fair = [
            plan for plan in plans if not (missed[plan] & ~missed[usual]).any() or misses[plan][1] < misses[usual][1]
        ]
        keeper = min(fair, key=lambda plan: (misses[plan], round(plan.lateness, 6)))
        holder = keeper if misses[keeper] < misses[usual] else usual
    held = {holder.id}
    while True:
        rivals = (plan for plan in plans if plan.id not in held and misses[plan] <= misses[holder])
        margins = {
            plan: proportions.weigh(holder, plan, plan_set.plans, is_least_change=plan is least_change).margin
            for plan in rivals
        }
        if max(margins.values(), default=0.0) <= _TIE:
            return Recommendation(holder, usual)
        holder = max(margins, key=margins.__getitem__)
        held.add(holder.id)


def in_words(proportions: Proportions, plan_set: PlanSet, recommendation: Recommendation) -> str:
    """One sentence. `plan_set` is the one that the recommendation was made from."""
    (plan, usual), problem, options = recommendation, proportions.encoding.problem, proportions.options
    is_priced = options.value_of_time is not None or (options.change_cost is not None and proportions.is_committed)
    if plan.id == usual.id:
        return _why_it_stands(problem, plan_set, plan, is_priced=is_priced)
    differences = _differences(problem, usual, plan)
    against = f": against {_name(plan_set, usual)}, it {differences}" if differences else ""
    if kept := int(proportions.missed_dates(usual).sum() - proportions.missed_dates(plan).sum()):
        return f"It keeps {counted(kept, 'more date')}, and delays only what is late anyway{against}."
    if proportions.broken_promises(plan).sum() < proportions.broken_promises(usual).sum():
        return f"It keeps more of the dates that the committed plan kept{against}."
    if plan.makespan >= usual.makespan - EPSILON and (spared := _spared_wait(proportions, usual, plan)):
        return f"It {spared}{against}."
    if is_priced:
        return f"It is the better buy at the stated rates{against}."
    if plan is plan_set.least_change:
        return f"It changes the least, and is hardly worse for that{against}."
    return f"It gains far more than it loses{against}."


def _spared_wait(proportions: Proportions, old: Plan, new: Plan) -> str:
    """Names the order that gains most, since no total shows it."""
    problem, gains = proportions.encoding.problem, proportions.long_waits(old) - proportions.long_waits(new)
    if gains.sum() <= EPSILON:
        return ""
    order = int(gains.argmax())
    return f"ends {title(problem.tasks[order])} {length(problem, old.ends[order] - new.ends[order])} sooner"


def _why_it_stands(problem: Problem, plan_set: PlanSet, plan: Plan, *, is_priced: bool) -> str:
    front, is_late = plan_set.plans, plan.lateness > EPSILON
    no_rival = "no other plan is a better buy at the stated rates" if is_priced else "no other plan is far better"
    if plan is plan_set.least_change and plan.change is not None:
        if plan_set.committed_plan_holds:
            return f"It is the committed plan, which still holds, and {no_rival}."
        moves = listing(_moves(plan.change.tasks_reassigned, plan.change.starts_shifted)) or "moves no committed work"
        return f"It is the least change (it {moves}), and {no_rival}."
    if len(front) == 1:
        return f"No plan that was found is {'less late' if is_late else 'faster'} or cheaper."
    what = "the least late plan" if is_late else "the best compromise between time and cost"
    if plan is front[0]:
        comparison = f"against the cheapest, it {_differences(problem, front[-1], plan)}"
    else:
        comparison = f"against the fastest, it {_differences(problem, front[0], plan)}"
    return f"It is {what}, and {no_rival}: {comparison}."


def _name(plan_set: PlanSet, plan: Plan) -> str:
    if plan is plan_set.least_change:
        return "changing nothing" if plan_set.committed_plan_holds else "changing as little as possible"
    if plan.lateness > EPSILON:
        return "the plan with the least lateness in all"
    return "the fastest plan" if plan is plan_set.plans[0] else "the knee of the front"


def _differences(problem: Problem, old: Plan, new: Plan) -> str:
    """Gains first."""
    cost, time, lateness = new.cost - old.cost, new.makespan - old.makespan, new.lateness - old.lateness
    parts = [(cost, f"costs {cost_change(problem, cost)}")]
    parts.append((lateness, f"has {length(problem, abs(lateness))} {'more' if lateness > 0 else 'less'} lateness"))
    if abs(time - lateness) > EPSILON:
        parts.append((time, f"ends {length(problem, abs(time))} {'later' if time > 0 else 'sooner'}"))
    if old.change and new.change:
        moved = new.change.tasks_reassigned - old.change.tasks_reassigned
        shifted = 0 if moved else new.change.starts_shifted - old.change.starts_shifted
        how = "more " if (moved or shifted) > 0 else "fewer "
        parts += [(moved or shifted, text) for text in _moves(abs(moved), abs(shifted), how)]
    gains = listing([text for change, text in parts if change < -EPSILON])
    losses = listing([text for change, text in parts if change > EPSILON])
    return ", and ".join(filter(None, (gains, losses)))


def _moves(reassigned: int, shifted: int, how: str = "") -> list[str]:
    counts = (("reassigns", reassigned, "task"), ("shifts", shifted, "start"))
    return [f"{verb} {counted(count, how + noun)}" for verb, count, noun in counts if count]
