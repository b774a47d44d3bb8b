"""A pool as a planner sees it: each enterprise's load, the conflicts and the bottlenecks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from chainplan.chains.pools.members import Member, Partner
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import NEVER, Claim, Shortage, to_moment
from chainplan.chains.pools.wording import describe_shortage, disagreements, other_chains, period_of
from chainplan.model.chain import Outlook, PlanFigures, RevisionSummary
from chainplan.model.paths import shorten
from chainplan.model.pool import BookingKind, Pool, PoolBooking, PoolConflict, PoolEnterprise, PoolSummary, PoolWindow
from chainplan.model.problem import Enterprise, Problem
from chainplan.timing.working_time import worked

_HOUR = 3600 * 10**6
_MOST_BOTTLENECKS = 3
_MOST_UTILIZATION = 2
_BOTTLENECK_UTILIZATION = 0.6
_BOTTLENECK_SHARE = 0.5
"""Of the longest queue, what another must reach to count as a bottleneck too."""


def present(occupancy: Occupancy, now: int) -> int:
    return now if any(member.on_wall_clock for member in occupancy.members.values()) else occupancy.time


def conflicts_in(occupancy: Occupancy, now: int) -> list[Shortage]:
    """A shortage that is over is no conflict."""
    return [
        found
        for member in occupancy.members.values()
        for found in occupancy.losses_of(member.chain)
        if found.end > max(member.now, now * member.on_wall_clock)
    ]


def summarize_pool(pool: str, occupancy: Occupancy, chains: Iterable[RevisionSummary], now: int) -> PoolSummary:
    late = sum(chain.outlook in (Outlook.LATE, Outlook.NO_PLAN) for chain in chains)
    conflicts = len(conflicts_in(occupancy, now))
    return PoolSummary(id=pool, chain_count=len(occupancy.members), late_chain_count=late, conflict_count=conflicts)


def describe_pool(pool: str, occupancy: Occupancy, chains: Iterable[RevisionSummary], now: int) -> Pool:
    time, conflicts = present(occupancy, now), conflicts_in(occupancy, now)
    lost = {found.claim for found in conflicts if found.claim.kind is not BookingKind.STARTED}
    described: dict[str, list[tuple[Member, Partner]]] = defaultdict(list)
    for _, member in sorted(occupancy.members.items()):
        for partner in member.partners:
            described[partner.id].append((member, partner))
    enterprises, queues, warnings = [], {}, []
    for name, versions in sorted(described.items()):
        (member, partner), claims = _most_common(versions), occupancy.queue(name).claims
        partner = replace(partner, name=next((each.name for _, each in versions if each.name), ""))
        enterprise, queues[name] = _enterprise(partner, claims, lost, time)
        enterprises.append(enterprise)
        differing = (other for other, _ in versions if other.figures[name] != member.figures[name])
        warnings += [warning for where, warning in disagreements(member, differing) if where == name]
    busy = (each.id for each in enterprises if each.utilization >= _BOTTLENECK_UTILIZATION)
    shared = [name for name in busy if len(occupancy.queue(name).by_chain) > 1]
    longest = sorted(shared, key=lambda name: -queues[name])[:_MOST_BOTTLENECKS]
    ordered = sorted(chains, key=lambda chain: (-chain.priority, chain.chain))
    return Pool(
        id=pool,
        time=to_moment(time),
        chains=tuple(replace(chain, causes=(), plans=_named_plans(chain)) for chain in ordered),
        enterprises=tuple(enterprises),
        conflicts=tuple(map(_conflict, sorted(conflicts, key=lambda found: (found.start, found.claim)))),
        bottlenecks=tuple(name for name in longest if queues[name] >= _BOTTLENECK_SHARE * queues[longest[0]]),
        warnings=tuple(warnings),
    )


def _named_plans(chain: RevisionSummary) -> tuple[PlanFigures, ...]:
    return tuple(plan for plan in chain.plans if plan.id in (chain.recommended_plan_id, chain.committed_plan_id))


def _most_common(versions: Sequence[tuple[Member, Partner]]) -> tuple[Member, Partner]:
    keys = [(partner.slots, partner.calendar, partner.windows) for _, partner in versions]
    return versions[keys.index(Counter(keys).most_common(1)[0][0])]


def _enterprise(partner: Partner, claims: Sequence[Claim], lost: set[Claim], time: int) -> tuple[PoolEnterprise, float]:
    """With the length of its queue: the hours of booked work for each slot."""
    frame, site = Problem(time_unit="hour", start_time=to_moment(time)), Enterprise("", calendar=partner.calendar)
    until = max([time, *(claim.end for claim in claims)])

    def open_hours(start: int, end: int) -> float:
        first, last = (min(max(each - time, 0), until - time) / _HOUR for each in (start, end))
        return worked(frame, site, first, last, pausing=False) if partner.calendar else last - first

    closures = [window for window in partner.windows if not window.slots]
    booked = sum(open_hours(claim.start, claim.end) for claim in claims) - sum(
        open_hours(max(claim.start, window.start), min(claim.end, window.end))
        for window in closures
        for claim in claims
        if claim.pauses and claim.overlaps(window.start, window.end)
    )
    offered = partner.slots * open_hours(time, until) + sum(
        (window.slots - partner.slots) * open_hours(window.start, window.end) for window in partner.windows
    )
    windows = (
        PoolWindow(
            start_time=to_moment(window.start),
            end_time=None if window.end == NEVER else to_moment(window.end),
            slots=window.slots,
            reason=window.reason,
        )
        for window in partner.windows
    )
    enterprise = PoolEnterprise(
        id=partner.id,
        name=partner.name,
        slots=partner.slots,
        windows=tuple(windows),
        bookings=tuple(_booking(claim, holds=claim not in lost) for claim in claims),
        utilization=_utilization(booked, offered),
        booked_until=to_moment(max(claim.end for claim in claims)) if claims else None,
    )
    return enterprise, booked / max(partner.slots, 1)


def _utilization(booked: float, offered: float) -> float:
    """An outage can leave almost no open time, so the share has a ceiling."""
    if booked <= 0:
        return 0.0
    return round(booked / max(offered, booked / _MOST_UTILIZATION), 6)


def _booking(claim: Claim, *, holds: bool) -> PoolBooking:
    start, end = to_moment(claim.start), to_moment(claim.end)
    return PoolBooking(chain=claim.chain, task=claim.task, start_time=start, end_time=end, kind=claim.kind, holds=holds)


def _conflict(found: Shortage) -> PoolConflict:
    claim, (start, end) = found.claim, period_of(found)
    verb = "is running with no slot" if claim.kind is BookingKind.STARTED else "has lost its slot"
    return PoolConflict(
        enterprise=claim.enterprise,
        start_time=to_moment(start),
        end_time=to_moment(end),
        chain=claim.chain,
        task=claim.task,
        other_chains=other_chains(found),
        description=f"Task {shorten(claim.task)} of chain {claim.chain} {verb}: {describe_shortage(found)}.",
    )
