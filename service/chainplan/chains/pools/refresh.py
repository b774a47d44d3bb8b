"""When a change of the others' bookings is worth a revision."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from chainplan.chains.pools.commits import check_plans
from chainplan.chains.pools.members import TimeAxis, own_problem
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import NEVER, Claim, Shortage, SlotUse
from chainplan.chains.pools.views import FreeSlotsOf, mismatches, viewing, with_displaced
from chainplan.chains.pools.wording import describe_loss, is_disagreement, other_chains
from chainplan.chains.state import ChainState
from chainplan.model.errors import OverbookedError
from chainplan.model.plan import Assignment, Plan
from chainplan.model.pool import BookingKind
from chainplan.model.problem import Booking
from chainplan.model.rules import planned_cost, planned_duration
from chainplan.model.timeline import EPSILON, FOREVER

BOOKINGS_CHANGED = "Bookings"
FOR_A_READER = "The chain was read, and the other chains' bookings had changed."

COMMIT_OUTSTANDING = 1
"""Stands for the digest that a chain has seen, while `autoCommit` has yet to try again."""
SMALL_POOL = 20
"""Up to this many chains, every change of bookings makes a revision of each chain that sees it."""


def new_losses(chain: str, occupancy: Occupancy) -> list[Shortage]:
    """The committed work that has lost its slot to another chain, and of which the chain does not know yet."""
    known = occupancy.members[chain].lost
    return [
        found
        for found in occupancy.losses_of(chain)
        if found.claim.task not in known and found.claim.kind is not BookingKind.STARTED and other_chains(found)
    ]


def reason_to_refresh(state: ChainState, occupancy: Occupancy, now: datetime, *, is_asked: bool = False) -> str:
    """Nothing, if the chain's answer may stand. `occupancy` has the chain."""
    chain, member = state.chain, occupancy.members[state.chain.id]
    if member.seen == COMMIT_OUTSTANDING:
        return "Other chains were quicker to book, so autoCommit tries again."
    if losses := new_losses(chain.id, occupancy):
        return describe_loss(losses[0])
    if set(member.lost) - {found.claim.task for found in occupancy.losses_of(chain.id)}:
        return "A slot that the committed plan had lost is free again."
    if all(task.finished for task in chain.problem.tasks):
        return ""
    if sum(map(is_disagreement, chain.plan_set.warnings)) != len(mismatches(member, occupancy)):
        return "Another chain's figures for an enterprise changed."
    if is_asked or len(occupancy.members) <= SMALL_POOL:
        is_same = viewing(state, occupancy, now).chain.problem.enterprises == chain.problem.enterprises
        return "" if is_same and not _displaces_others(state, occupancy) else "The other chains' bookings changed."
    if _could_gain(state, occupancy):
        return "Another chain has freed capacity."
    if not (chain.settings.auto_commit and chain.plan_set.committed_plan_holds):
        try:
            check_plans(state, chain.plan_set.all_plans, occupancy)
        except OverbookedError:
            return "Another chain has booked a slot that a plan needed."
        if _displaces_others(state, occupancy):
            return "A plan would displace other chains than before."
    return ""


def _displaces_others(state: ChainState, occupancy: Occupancy) -> bool:
    """Work of a lower priority is no booking to the chain, but its plans name it."""
    plans = zip(state.chain.plan_set.all_plans, with_displaced(state, occupancy), strict=True)
    return any(old.displaces != new.displaces for old, new in plans)


def _could_gain(state: ChainState, occupancy: Occupancy) -> bool:
    """A plan in force that holds and is on time is only worth a look if one task could move into freed time."""
    plan_set = state.chain.plan_set
    horizon = max((plan.makespan for plan in plan_set.all_plans), default=FOREVER)
    freed = [(name, booking) for name, booking in _freed(state, occupancy) if booking.start < horizon]
    kept = plan_set.least_change
    if not (freed and plan_set.committed_plan_holds and kept) or max(kept.lateness, kept.penalty) > EPSILON:
        return bool(freed)
    free = FreeSlotsOf(own_problem(state))
    for claim in _better_places(state, kept, freed):
        there = occupancy.queue(claim.enterprise).during(claim.start, claim.end)
        use = SlotUse(each for each in there if each[:2] != claim[:2] and not each.yields_to(claim.priority))
        if use.shortage(claim, free[claim.enterprise]) is None:
            return True
    return False


def _freed(state: ChainState, occupancy: Occupancy) -> Iterator[tuple[str, Booking]]:
    """The bookings that have gone or shrunk at the enterprises which could take a task."""
    problem, others = state.chain.problem, set(state.membership.others if state.membership else ())
    axis, priority = TimeAxis(problem), state.chain.settings.priority
    bidders = {offer.enterprise for task in problem.tasks if task.actual is None for offer in task.offers}
    for enterprise in (each for each in problem.enterprises if each.id in bidders):
        present = {(each.chain, each.task): each for each in occupancy.queue(enterprise.id).claims}
        for booking in enterprise.bookings:
            if booking.chain in others and (end := booking.end or 0.0) > problem.now:
                claim = present.get((booking.chain, booking.task))
                if (
                    claim is None
                    or claim.yields_to(priority)
                    or (claim.start - axis.origin) / axis.unit > booking.start + EPSILON
                    or (claim.end - axis.origin) / axis.unit < end - EPSILON
                ):
                    yield enterprise.id, booking


def _better_places(state: ChainState, plan: Plan, freed: list[tuple[str, Booking]]) -> Iterator[Claim]:
    """Places in freed time, between a task's neighbours, where it would cost less or end sooner."""
    chain, problem, axis = state.chain, state.chain.problem, TimeAxis(state.chain.problem)
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    placed: dict[str, Assignment] = {each.task: each for each in chain.plan_set.assignments(plan)}
    needed_by: dict[str, float] = defaultdict(lambda: plan.makespan)
    for task in problem.tasks:
        for name in task.predecessors:
            needed_by[name] = min(needed_by[name], placed[task.id].start)
    for task in problem.tasks:
        if task.actual is not None or (taken := task.offer_from(placed[task.id].enterprise)) is None:
            continue
        ready = max([problem.now, task.release, *(placed[name].end for name in task.predecessors)])
        for name, booking in freed:
            if (offer := task.offer_from(name)) is None:
                continue
            work, until = planned_duration(offer, enterprises[name]), booking.end or 0.0
            is_cheaper = planned_cost(offer, enterprises[name]) < planned_cost(taken, enterprises[taken.enterprise])
            latest_end = needed_by[task.id] + EPSILON if is_cheaper else placed[task.id].end - EPSILON
            for start in {max(ready, booking.start), max(ready, until - work)}:
                if start < until and start + work < latest_end:
                    period, kind = (axis.absolute(start), axis.absolute(start + work)), BookingKind.COMMITTED
                    yield Claim(
                        chain.id, task.id, name, *period, kind, chain.settings.priority, NEVER, False, axis.margin
                    )
