"""When a change of the others' bookings is worth a revision."""

from chainplan.chains.pools.commits import check_plans
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import Shortage
from chainplan.chains.pools.views import mismatches
from chainplan.chains.pools.wording import describe_shortage, other_chains
from chainplan.chains.state import ChainState
from chainplan.model.errors import OverbookedError
from chainplan.model.paths import shorten
from chainplan.model.pool import BookingKind
from chainplan.model.problem import Problem
from chainplan.model.timeline import FOREVER

BOOKINGS_CHANGED = "Bookings"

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


def reason_to_refresh(state: ChainState, fresh: Problem, occupancy: Occupancy, *, is_asked: bool) -> str:
    """`fresh` is the chain's problem with the present bookings. Nothing, if the chain's answer may stand."""
    chain, member = state.chain, occupancy.members[state.chain.id]
    if member.seen == COMMIT_OUTSTANDING:
        return "Other chains were quicker to book, so autoCommit tries again."
    if losses := new_losses(chain.id, occupancy):
        return f"Task {shorten(losses[0].claim.task)} has lost its slot: {describe_shortage(losses[0])}."
    if set(member.lost) - {found.claim.task for found in occupancy.losses_of(chain.id)}:
        return "A slot that the committed plan had lost is free again."
    said = {warning for warning in chain.plan_set.warnings if warning.startswith(f"Chains {chain.id} and ")}
    if len(said) != len(mismatches(member, occupancy)):
        return "Another chain's figures for an enterprise changed."
    if fresh.enterprises == chain.problem.enterprises or all(task.finished for task in fresh.tasks):
        return ""
    if is_asked or len(occupancy.members) <= SMALL_POOL:
        return "The other chains' bookings changed."
    if _could_gain(state, fresh):
        return "Another chain has freed capacity."
    if not chain.settings.auto_commit or not chain.plan_set.committed_plan_holds:
        try:
            check_plans(state, chain.plan_set.all_plans, occupancy)
        except OverbookedError:
            return "Another chain has booked a slot that a plan needed."
    return ""


def _could_gain(state: ChainState, fresh: Problem) -> bool:
    """Whether a booking has gone from an enterprise that could take a task, before the last plan ends."""
    problem, plans = state.chain.problem, state.chain.plan_set.all_plans
    bidders = {offer.enterprise for task in problem.tasks if task.actual is None for offer in task.offers}
    horizon = max((plan.makespan for plan in plans), default=FOREVER)
    return any(
        booking.start < horizon and (booking.end or 0.0) > problem.now
        for old, new in zip(problem.enterprises, fresh.enterprises, strict=True)
        if old.id in bidders and old.bookings != new.bookings
        for booking in set(old.bookings).difference(new.bookings)
    )
