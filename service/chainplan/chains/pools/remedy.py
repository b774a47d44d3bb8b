"""A rebalance as a remedy for one of the pool's chains."""

from collections.abc import Sequence
from dataclasses import replace

from chainplan.analysis.wording import cost_change, counted, length, moment, number
from chainplan.model.chain import Chain
from chainplan.model.rebalance import Rebalance
from chainplan.model.remedy import Remedy, RemedyKind
from chainplan.model.timeline import EPSILON, FOREVER


def might_gain(chain: Chain) -> bool:
    """Whether the chain is late, pays a penalty or has no plan, while other chains hold slots that it could use."""
    plan, problem = chain.plan_set.recommended, chain.problem
    bidders = {offer.enterprise for task in problem.tasks if not task.finished for offer in task.offers}
    shares = any(booking.chain for each in problem.enterprises if each.id in bidders for booking in each.bookings)
    return bool(chain.settings.pool) and shares and (plan is None or plan.lateness + plan.penalty > EPSILON)


def with_rebalance(chain: Chain, remedies: Sequence[Remedy], rebalance: Rebalance) -> tuple[Remedy, ...]:
    """If it helps the chain, the rebalance goes before the first remedy that helps no more, or that moves a date."""
    own, before = next((each for each in rebalance.orders if each.chain == chain.id), None), chain.plan_set.recommended
    if own is None or (plan := own.plan) is None:
        return tuple(remedies)
    trouble = round(plan.lateness, 6), round(plan.penalty, 6)
    if trouble >= ((round(before.lateness, 6), round(before.penalty, 6)) if before else (FOREVER, 0.0)):
        return tuple(remedies)
    problem, others = own.problem, [each for each in rebalance.orders if each is not own and each.before and each.after]
    verdict = f"{length(problem, plan.lateness)} late" if plan.lateness else "on time"
    verdict += f" instead of {number(before.lateness)}" if before and 0 < plan.lateness < before.lateness else ""
    price = f", and costs {cost_change(problem, plan.cost - before.cost)}" if before else ""
    moved = sum(bool(each.tasks_reassigned or each.starts_shifted) for each in others)
    later = sum(each.after.lateness > each.before.lateness + EPSILON for each in others if each.before and each.after)
    harm = f"and adds to the lateness of {later}" if later else "and adds no lateness there"
    description = (
        f"Rebalance pool {rebalance.pool}. The plan then ends at {moment(problem, plan.makespan)}, {verdict}{price}. "
        f"That moves work of {counted(moved, 'other order')}, {harm}."
    )
    names = tuple(task.id for task in problem.tasks), tuple(each.id for each in problem.enterprises)
    plan_set = replace(chain.plan_set, task_ids=names[0], enterprise_ids=names[1], plans=(plan,))
    outcome = replace(chain, problem=problem, plan_set=replace(plan_set, recommended_plan_id=plan.id))
    remedy = Remedy(
        kind=RemedyKind.REBALANCE,
        description=description,
        events=(),
        plan=plan,
        outcome=outcome,
        rebalance_id=rebalance.id,
    )
    better = [
        each
        for each in remedies
        if each.kind is not RemedyKind.MOVE_DATE
        and (round(each.plan.lateness, 6), round(each.plan.penalty, 6)) < trouble
    ]
    return (*better, remedy, *(each for each in remedies if each not in better))
