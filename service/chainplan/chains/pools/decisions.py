"""A commit for several chains at once. The pool stores the decision, and each chain follows it in its own time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from chainplan.chains.clock import chain_timeline
from chainplan.chains.commitments import with_plan_committed
from chainplan.chains.draft import ChainDraft
from chainplan.chains.pools.commits import check_together, ranked
from chainplan.chains.pools.members import Member, own_problem
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import Claim
from chainplan.chains.pools.views import next_stamp
from chainplan.chains.progress import restart
from chainplan.chains.state import ChainState, Change, Membership
from chainplan.model.chain import Cause, PlanFigures
from chainplan.model.plan import Plan
from chainplan.model.pool import BookingKind
from chainplan.model.problem import Commitment
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.model.units import TimeScale

REBALANCE = "CommitRebalance"


@dataclass(frozen=True, slots=True, kw_only=True)
class DecidedPlan:
    """One chain's part in a decision. Times are the chain's own, as it counted them then."""

    member: Member
    """The chain once it has followed."""
    start_time: datetime
    time_unit: str
    figures: PlanFigures
    tasks: tuple[str, ...]
    commitments: tuple[Commitment, ...]
    restarted: tuple[str, ...] = ()

    def awaits(self, member: Member | Membership | None) -> bool:
        """Whether the chain has yet to follow. One that has left, or was deleted and created again, never does."""
        return member is not None and member.joined == self.member.joined and member.followed < self.member.followed

    def over(self, member: Member) -> Member:
        """What the chain books until it has followed: the decided work, and whatever has started since."""
        started = {claim.task: claim for claim in member.claims if claim.kind is BookingKind.STARTED}
        claims: list[Claim] = [claim for claim in self.member.claims if claim.kind is not BookingKind.STARTED]
        claims = [*started.values(), *(claim for claim in claims if claim.task not in started)]
        partners = {each.id: each for each in self.member.partners} | {
            each.id: each for each in member.partners if each.free
        }
        return replace(self.member, now=member.now, claims=tuple(claims), partners=tuple(partners.values()))


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolDecision:
    cause: Cause
    plans: tuple[DecidedPlan, ...]


def is_unchanged(state: ChainState, since: ChainState) -> bool:
    """Whether a plan for the earlier state is still one for this. The pool's bookings are checked at the commit."""
    if state.chain is since.chain:
        return True
    ours, theirs = (
        (each.chain.create_time, each.chain.settings.pool, each.chain.settings.priority) for each in (state, since)
    )
    return ours == theirs and replace(own_problem(state), now=0.0) == replace(own_problem(since), now=0.0)


def decided(plans: Sequence[tuple[ChainState, Plan]], occupancy: Occupancy, now: datetime) -> Mapping[str, DecidedPlan]:
    """Each plan's arrays run parallel to its chain's tasks and enterprises. Raises OverbookedError."""
    stamp = next_stamp(occupancy, now)
    result = {state.chain.id: _decided(state, plan, occupancy, stamp) for state, plan in plans}
    check_together({name: each.member for name, each in result.items()}, occupancy)
    return result


def followed(change: Change, plan: DecidedPlan, cause: Cause) -> Change:
    """Work that has started since the decision is a fact, and stays as it is."""
    state, timeline = change.state, chain_timeline(change.state.chain.problem)
    assert state.membership is not None
    scale = TimeScale(timeline.to_number(plan.start_time), UNIT_SECONDS[plan.time_unit] / timeline.unit_seconds)
    draft = ChainDraft(state)
    for name, commitment in zip(plan.tasks, scale.convert(plan.commitments), strict=True):
        if name in draft.tasks and commitment.enterprise in draft.enterprises:
            kept = replace(commitment, start=max(commitment.start, 0.0), since=max(commitment.since, 0.0))
            draft.tasks[name] = replace(draft.tasks[name], committed=kept)
    for name in set(plan.restarted).intersection(state.chain.plan_set.stranded_tasks):
        if (task := draft.tasks.get(name)) and task.actual and not task.finished:
            restart(draft, task)
    since = {claim.task: claim.since for claim in plan.member.claims}
    membership = replace(
        state.membership, followed=plan.member.followed, tasks=tuple(since), since=tuple(since.values()), lost=()
    )
    state = draft.close()
    chain = replace(state.chain, committed_plan=scale.convert(plan.figures))
    # The pool chose the plan for all its chains, so this one's own advice is not to undo it.
    return Change(replace(state, chain=chain, membership=membership, chosen_by_hand=True), (cause, *change.causes))


def _decided(state: ChainState, plan: Plan, occupancy: Occupancy, stamp: int) -> DecidedPlan:
    problem, before = state.chain.problem, occupancy.members[state.chain.id]
    after, member = ranked(with_plan_committed(state, plan, problem.now), before, occupancy, stamp)
    committed = {task.id: task.committed for task in after.chain.problem.tasks if task.committed}
    return DecidedPlan(
        member=member,
        start_time=chain_timeline(problem).origin,
        time_unit=problem.time_unit,
        figures=PlanFigures.of(plan),
        tasks=tuple(committed),
        commitments=tuple(committed.values()),
        restarted=state.chain.plan_set.stranded_tasks,
    )
