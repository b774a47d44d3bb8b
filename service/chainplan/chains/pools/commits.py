"""The check that a commit overbooks nothing, and its place in the pool's order."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from chainplan.chains.pools.members import Member, member_of, own_problem
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import Claim, FreeSlots, Shortage, shortages
from chainplan.chains.pools.views import FreeSlotsOf, plan_claims
from chainplan.chains.pools.wording import describe_shortage, other_chains
from chainplan.chains.state import ChainState, Membership
from chainplan.model.errors import OverbookedError
from chainplan.model.paths import shorten
from chainplan.model.plan import Plan
from chainplan.model.pool import BookingKind


def ranked(state: ChainState, before: Member, occupancy: Occupancy, stamp: int) -> tuple[ChainState, Member]:
    """For a state that has just committed. Work that stays on a slot which the chain held keeps its rank there."""
    lost = {found.claim for found in occupancy.with_member(before).losses_of(before.chain)}
    membership = replace(state.membership or Membership(), lost=())
    since = {task.id: stamp for task in state.chain.problem.tasks if task.committed and not task.finished}
    member = member_of(replace(state, membership=membership))
    for claim in member.claims:
        held = (each for each in before.by_enterprise.get(claim.enterprise, ()) if each not in lost)
        since[claim.task] = min([stamp, *(each.since for each in held if each.overlaps(claim.start, claim.end))])
    membership = replace(membership, tasks=tuple(since), since=tuple(since.values()), followed=stamp)
    claims = tuple(claim._replace(since=since[claim.task]) for claim in member.claims)
    return replace(state, membership=membership), replace(member, claims=claims, followed=stamp)


def check_commit(before: Member, after: Member, occupancy: Occupancy) -> None:
    """Raises OverbookedError unless the work that `after` commits fits around all that the chain must plan around."""
    # A commit leaves alone the work that is taken to have started.
    passed = {claim[:5] for claim in before.claims if claim.start < before.now}
    fixed = {claim for claim in after.claims if claim.kind is BookingKind.STARTED or claim[:5] in passed}
    occupancy = occupancy.with_member(before)
    for name, claims in after.by_enterprise.items():
        taken = [*occupancy.seen_by(before.chain, name), *fixed.intersection(claims)]
        refuse_clash([claim for claim in claims if claim not in fixed], after.free[name], taken)


def check_plans(state: ChainState, plans: Iterable[Plan], occupancy: Occupancy) -> None:
    """As `check_commit`, for plans of the state's plan set. `occupancy` has the chain."""
    chain, free = state.chain.id, FreeSlotsOf(own_problem(state))
    taken: dict[str, list[Claim]] = {}
    for name, claims in {pair for plan in plans for pair in plan_claims(state, plan).items()}:
        if name not in taken:
            running = (
                each for each in occupancy.queue(name).by_chain.get(chain, ()) if each.kind is BookingKind.STARTED
            )
            taken[name] = [*occupancy.seen_by(chain, name), *running]
        refuse_clash(list(claims), free[name], taken[name])


def check_together(members: Mapping[str, Member], occupancy: Occupancy) -> None:
    """As `check_commit`, for chains that commit as one. None of them displaces another."""
    occupancy = occupancy.changed(members)
    for member in members.values():
        for name, claims in member.by_enterprise.items():
            new = [claim for claim in claims if claim.kind is not BookingKind.STARTED and claim.start >= member.now]
            there = {other for claim in new for other in occupancy.queue(name).during(claim.start, claim.end)}
            taken = (other for other in there if other.chain in members or not other.yields_to(member.priority))
            refuse_clash(new, member.free[name], set(taken) - set(new))


def refuse_clash(claims: list[Claim], free: FreeSlots, taken: Iterable[Claim]) -> None:
    """A shortage that no other chain has a part in is the chain's own matter, as it is outside a pool."""
    if claims:
        first, last = min(claim.start for claim in claims), max(claim.end for claim in claims)
        near = sorted(claim for claim in taken if claim.start < last and first < claim.end)
        if clash := next(filter(other_chains, shortages(claims, free, near)), None):
            raise _refusal(clash)


def _refusal(clash: Shortage) -> OverbookedError:
    return OverbookedError(
        f"task {shorten(clash.claim.task)} of chain {clash.claim.chain} has no slot: {describe_shortage(clash)}; "
        "get the chain again, and choose among its fresh plans"
    )
