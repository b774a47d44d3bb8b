"""One search for a chain of a pool, on one occupancy."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from chainplan.chains.pools.commits import check_commit, ranked
from chainplan.chains.pools.decisions import REBALANCE
from chainplan.chains.pools.members import Member, member_of
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.refresh import COMMIT_OUTSTANDING, FOR_A_READER
from chainplan.chains.pools.views import annotated, enrolled, next_stamp, with_bookings
from chainplan.chains.state import ChainState, Change
from chainplan.model.timeline import EPSILON

Replan = Callable[[Change], ChainState]


class Replanned(NamedTuple):
    state: ChainState
    commit: tuple[Member, Member] | None = None
    """The chain before and after, if it has committed. The state may be stored only in the chain's turn."""


def after_commit(
    change: Change, uncommitted: ChainState, occupancy: Occupancy, now: datetime, replan: Replan
) -> Replanned:
    """For a commit by hand, which is refused before the search if it is known to overbook."""
    before = member_of(enrolled(uncommitted, occupancy, now))
    state, after = ranked(enrolled(change.state, occupancy, now), before, occupancy, next_stamp(occupancy, now))
    check_commit(before, after, occupancy)
    occupancy = occupancy.with_member(after)
    searched = replan(_booked(change, state, occupancy))
    return Replanned(annotated(searched, occupancy), (before, after))


def after_change(
    change: Change, occupancy: Occupancy, now: datetime, replan: Replan, *, may_commit: bool = True
) -> Replanned:
    """`autoCommit` does not overrule a rebalance or act on a read, nor displace a chain from a plan as punctual."""
    state = enrolled(change.state, occupancy, now)
    occupancy = occupancy.with_member(before := member_of(state))
    change = _booked(change, state, occupancy)
    if not may_commit or any(cause.type == REBALANCE or cause.description == FOR_A_READER for cause in change.causes):
        return Replanned(annotated(_without_commit(change, replan, must_retry=not may_commit), occupancy))
    searched = replan(change)
    if (plan := searched.chain.committed_plan) is None or plan is state.chain.committed_plan:
        return Replanned(annotated(searched, occupancy))
    searched, after = ranked(searched, before, occupancy, next_stamp(occupancy, now))
    committed = occupancy.with_member(after)
    if state.chain.committed_plan and _displaces(after, occupancy, committed):
        calm = _without_commit(change, replan)
        kept = calm.chain.plan_set.least_change if calm.chain.plan_set.committed_plan_holds else None
        if kept and kept.lateness <= plan.lateness + EPSILON and kept.penalty <= plan.penalty + EPSILON:
            return Replanned(annotated(calm, occupancy))
    return Replanned(annotated(searched, committed), (before, after))


def _booked(change: Change, state: ChainState, occupancy: Occupancy) -> Change:
    fresh = with_bookings(state, occupancy)
    pairs = zip(state.chain.problem.enterprises, fresh.chain.problem.enterprises, strict=True)
    changed = ((old.bookings, new.bookings) for old, new in pairs if old.bookings != new.bookings)
    gone = (booking for old, new in changed for booking in set(old).difference(new))
    return Change(fresh, change.causes, any((booking.end or 0.0) > state.chain.problem.now for booking in gone))


def _displaces(member: Member, before: Occupancy, after: Occupancy) -> bool:
    return any(
        claim.chain != member.chain and claim not in before.queue(name).losses(free)
        for name, free in member.free.items()
        if after.queue(name).lowest_priority < member.priority
        for claim in after.queue(name).losses(free)
    )


def _without_commit(change: Change, replan: Replan, *, must_retry: bool = False) -> ChainState:
    """If that leaves `autoCommit` something to do, the pool has the chain planned again."""
    settings = change.state.chain.settings
    manual = replace(change.state.chain, settings=replace(settings, auto_commit=False))
    state = replan(change._replace(state=replace(change.state, chain=manual)))
    if state.membership and settings.auto_commit and (must_retry or not state.chain.plan_set.committed_plan_holds):
        state = replace(state, membership=replace(state.membership, seen=COMMIT_OUTSTANDING))
    return replace(state, chain=replace(state.chain, settings=settings))
