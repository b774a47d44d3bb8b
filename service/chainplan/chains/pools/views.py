"""What a chain sees of its pool: the others' work as bookings, whom its plans would displace, and warnings."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from functools import cache

from chainplan.chains.pools.members import Member, TimeAxis, free_slots, may_pause, member_of, own_problem
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import NEVER, Claim, FreeSlots, shortages, to_microseconds
from chainplan.chains.pools.wording import describe_loss, disagreements, other_chains
from chainplan.chains.state import ChainState, Membership
from chainplan.model.plan import Plan
from chainplan.model.pool import BookingKind
from chainplan.model.problem import Booking, Enterprise, Problem
from chainplan.model.reach import longest_time
from chainplan.model.timeline import EPSILON

_MOST_LOSSES_NAMED = 5


def next_stamp(occupancy: Occupancy, now: datetime) -> int:
    """A commit's place in the pool's order: its time, unless that would put it before one that is known."""
    return max(to_microseconds(now), occupancy.latest_commit + 1)


def alone(state: ChainState) -> ChainState:
    if state.membership is None:
        return state
    return replace(state, chain=replace(state.chain, problem=own_problem(state)), membership=None)


def enrolled(state: ChainState, occupancy: Occupancy, now: datetime) -> ChainState:
    """Commitments that a chain brings along, or that an update states, rank as if they were made now."""
    pool, stamp = state.chain.settings.pool or "", next_stamp(occupancy, now)
    membership = state.membership
    if membership is None or membership.pool != pool:
        state, membership = alone(state), Membership(pool=pool, joined=stamp)
    known = dict(zip(membership.tasks, membership.since, strict=True))
    tasks = tuple(task.id for task in state.chain.problem.tasks if task.committed and not task.finished)
    # A booking that names a chain of the pool is the pool's to state, also when it comes back in an update.
    named = {booking.chain for enterprise in state.chain.problem.enterprises for booking in enterprise.bookings}
    others = tuple(sorted({*membership.others, *(named & occupancy.members.keys())} - {state.chain.id}))
    since = tuple(known.get(name, stamp) for name in tasks)
    return replace(state, membership=replace(membership, tasks=tasks, since=since, others=others))


def with_bookings(state: ChainState, occupancy: Occupancy) -> ChainState:
    """`state` is enrolled, and `occupancy` has it as it is."""
    assert state.membership is not None
    problem, chain_id = own_problem(state), state.chain.id
    axis, horizon = TimeAxis(problem), longest_time(problem)
    origin, unit, now = axis.origin, axis.unit, axis.absolute(problem.now) + axis.margin

    def booked(enterprise: Enterprise, before: Enterprise) -> Enterprise:
        # Of thousands of bookings few change, and looking one up is cheaper than making it.
        known = {(each.start, each.end, each.slots, each.chain, each.task): each for each in before.bookings}
        stated = (
            (max(start, 0.0), min((claim.end - origin) / unit, horizon), None, claim.chain, claim.task)
            for claim in occupancy.seen_by(chain_id, enterprise.id)
            if claim.end > now and (start := (claim.start - origin) / unit) < horizon
        )
        bookings = [known.get(fields) or Booking(*fields) for fields in stated]
        return replace(enterprise, bookings=(*enterprise.bookings, *bookings)) if bookings else enterprise

    problem = replace(problem, enterprises=tuple(map(booked, problem.enterprises, state.chain.problem.enterprises)))
    named = {booking.chain for enterprise in problem.enterprises for booking in enterprise.bookings}
    others = tuple(sorted((named & occupancy.members.keys()) - {chain_id}))
    membership = replace(state.membership, others=others, seen=occupancy.digest_for(chain_id))
    return replace(state, chain=replace(state.chain, problem=problem), membership=membership)


def viewing(state: ChainState, occupancy: Occupancy, now: datetime) -> ChainState:
    state = enrolled(state, occupancy, now)
    return with_bookings(state, occupancy.with_member(member_of(state)))


def annotated(state: ChainState, occupancy: Occupancy) -> ChainState:
    """For a state that is newly planned. `occupancy` has it as it is."""
    assert state.membership is not None
    chain, member = state.chain, occupancy.members[state.chain.id]
    losses = [found for found in occupancy.losses_of(chain.id) if found.claim.kind is not BookingKind.STARTED]
    warnings = [
        describe_loss(found) for found in losses if other_chains(found) and chain.plan_set.committed_plan_holds is False
    ][:_MOST_LOSSES_NAMED]
    plan_set = replace(chain.plan_set, warnings=(*chain.plan_set.warnings, *warnings, *mismatches(member, occupancy)))
    plan_set = plan_set.with_plans(with_displaced(state, occupancy))
    membership = replace(state.membership, lost=tuple(sorted(found.claim.task for found in losses)))
    return replace(state, chain=replace(chain, plan_set=plan_set), membership=membership)


def mismatches(member: Member, occupancy: Occupancy) -> list[str]:
    return [warning for _, warning in disagreements(member, occupancy.dissenters(member))]


def plan_claims(state: ChainState, plan: Plan) -> dict[str, tuple[Claim, ...]]:
    """By enterprise, the slots that the plan's unstarted work needs."""
    chain, problem, axis = state.chain, state.chain.problem, TimeAxis(state.chain.problem)
    claims, kind, priority = defaultdict(list), BookingKind.COMMITTED, chain.settings.priority
    for task, (name, where, start, end) in zip(problem.tasks, chain.plan_set.assignments(plan), strict=True):
        if (task.actual is None or name in chain.plan_set.stranded_tasks) and end > start + EPSILON:
            first, last, pauses = axis.absolute(start), axis.absolute(end), may_pause(problem, task)
            claims[where].append(Claim(chain.id, name, where, first, last, kind, priority, NEVER, pauses, axis.margin))
    return {name: tuple(listed) for name, listed in claims.items()}


class FreeSlotsOf(dict[str, FreeSlots]):
    """By enterprise, worked out when first asked for."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._enterprises = problem, {each.id: each for each in problem.enterprises}

    def __missing__(self, enterprise: str) -> FreeSlots:
        self[enterprise] = free_slots(self._problem, self._enterprises[enterprise])
        return self[enterprise]


def with_displaced(state: ChainState, occupancy: Occupancy) -> list[Plan]:
    """All the chain's plans, each with the chains that would lose a slot to it."""
    chain, plans = state.chain, state.chain.plan_set.all_plans
    if all(queue.lowest_priority >= chain.settings.priority for queue in occupancy.queues.values()):
        return [replace(plan, displaces=()) if plan.displaces else plan for plan in plans]
    free = FreeSlotsOf(own_problem(state))

    @cache
    def displaced(enterprise: str, claims: tuple[Claim, ...]) -> set[str]:
        queue = occupancy.queue(enterprise)
        there = {other for claim in claims for other in queue.during(claim.start, claim.end)}
        there = {other for other in there if other.chain != chain.id or other.kind is BookingKind.STARTED}
        weaker = {other for other in there if other.yields_to(chain.settings.priority)}
        if not weaker:
            return set()
        losers = queue.losses(free[enterprise]).keys()
        ranked = sorted(weaker - losers, key=lambda claim: claim.rank)
        taken = [*claims, *(other for other in there - weaker if other not in losers)]
        return {found.claim.chain for found in shortages(ranked, free[enterprise], taken)}

    def annotated_plan(plan: Plan) -> Plan:
        names = {name for place, claims in plan_claims(state, plan).items() for name in displaced(place, claims)}
        return replace(plan, displaces=tuple(sorted(names)))

    return list(map(annotated_plan, plans))
