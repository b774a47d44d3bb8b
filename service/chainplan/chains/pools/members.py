"""A chain as the rest of its pool knows it: what it books, and how it describes its enterprises."""

import bisect
import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise

from chainplan.analysis.frozen import in_frozen_zone
from chainplan.chains.clock import chain_timeline
from chainplan.chains.pools.sharers import Share
from chainplan.chains.pools.slots import ALWAYS, CLOSED, NEVER, Claim, FreeSlots, to_microseconds
from chainplan.chains.state import ChainState, Membership
from chainplan.model.chain import Clock
from chainplan.model.pool import BookingKind
from chainplan.model.problem import Calendar, CapacityWindow, Enterprise, Problem, Task
from chainplan.model.rules import planned_duration
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import booked_slots, slot_profile, usual_slots
from chainplan.timing.started import fixed_spans
from chainplan.timing.working_time import work_end, worked


class TimeAxis:
    """Converts a chain's times to microseconds since 1970."""

    def __init__(self, problem: Problem) -> None:
        timeline = chain_timeline(problem)
        self.origin, self.unit = to_microseconds(timeline.origin), timeline.unit_seconds * 10**6
        self.margin = round(self.unit * EPSILON)

    def absolute(self, time: float) -> int:
        """Plans are rounded to nine decimals, so a time that near to a whole second is that second."""
        exact = min(max(time * self.unit, ALWAYS // 2), NEVER // 2)
        whole = round(exact, -6)
        return self.origin + round(whole if abs(exact - whole) <= self.unit * 1e-9 else exact)


@dataclass(frozen=True, slots=True)
class SlotWindow:
    start: int
    end: int
    slots: int
    reason: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Partner:
    """An enterprise as one chain has it."""

    id: str
    name: str = ""
    slots: int = 0
    calendar: Calendar | None = None
    stated: tuple[SlotWindow, ...] = ()
    """The windows that came with the problem. Those of events reach every chain, so only these can differ."""
    windows: tuple[SlotWindow, ...] = ()
    """With the events applied, and without overlaps."""
    free: FreeSlots | None = None
    """Present where the chain has a claim."""


@dataclass(frozen=True, kw_only=True)
class Member:
    chain: str
    priority: int
    now: int
    on_wall_clock: bool
    frozen_for: int
    claims: tuple[Claim, ...]
    partners: tuple[Partner, ...]
    joined: int
    """This and the rest are as in Membership."""
    followed: int
    lost: tuple[str, ...]
    seen: int

    @cached_property
    def by_enterprise(self) -> dict[str, tuple[Claim, ...]]:
        ordered = sorted(self.claims, key=lambda claim: claim.enterprise)
        return {name: tuple(claims) for name, claims in groupby(ordered, lambda claim: claim.enterprise)}

    @cached_property
    def free(self) -> dict[str, FreeSlots]:
        return {partner.id: partner.free for partner in self.partners if partner.free}

    @cached_property
    def figures(self) -> dict[str, tuple[int, Calendar | None, tuple[SlotWindow, ...]]]:
        """By enterprise, what all chains should agree on."""
        return {partner.id: (partner.slots, partner.calendar, partner.stated) for partner in self.partners}

    @cached_property
    def shares(self) -> dict[str, Share]:
        """By enterprise. They change with anything that another chain could see."""
        claims = {name: _digest([claim[:8] for claim in own]) for name, own in self.by_enterprise.items()}
        return {name: Share(_digest((name, each)), claims.get(name, 0)) for name, each in self.figures.items()}

    def at(self, now: int) -> "Member":
        """On the wall clock, work enters the frozen zone whether or not its chain makes a revision."""
        if not (self.on_wall_clock and self.frozen_for):
            return self
        claims = tuple(
            claim._replace(kind=BookingKind.FROZEN)
            if claim.kind is BookingKind.COMMITTED
            and claim.start < max(now, self.now) + self.frozen_for
            and claim.task not in self.lost
            else claim
            for claim in self.claims
        )
        return self if claims == self.claims else replace(self, claims=claims)


def _digest(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(value).encode(), digest_size=8).digest())


def own_problem(state: ChainState) -> Problem:
    """The chain's problem without the bookings that its pool put there."""
    problem, others = state.chain.problem, set(state.membership.others if state.membership else ())
    if not others:
        return problem
    enterprises = (
        replace(each, bookings=tuple(item for item in each.bookings if item.chain not in others))
        if each.bookings
        else each
        for each in problem.enterprises
    )
    return replace(problem, enterprises=tuple(enterprises))


def member_of(state: ChainState) -> Member:
    chain, problem, membership = state.chain, own_problem(state), state.membership or Membership()
    axis, claims = TimeAxis(problem), tuple(_claims(state, membership))
    used, logs = {claim.enterprise for claim in claims}, state.history.capacity
    partners = (
        Partner(
            id=each.id,
            name=each.name,
            slots=usual_slots(each),
            calendar=each.calendar,
            stated=_windows(each, logs[each.id].stated if each.id in logs else each.capacity_windows, axis),
            windows=_windows(each, each.capacity_windows, axis),
            free=free_slots(problem, each) if each.id in used else None,
        )
        for each in problem.enterprises
    )
    return Member(
        chain=chain.id,
        priority=chain.settings.priority,
        now=axis.absolute(problem.now),
        on_wall_clock=chain.settings.clock is Clock.WALL,
        frozen_for=axis.absolute(problem.frozen_for) - axis.origin,
        claims=claims,
        partners=tuple(partners),
        joined=membership.joined,
        followed=membership.followed,
        lost=membership.lost,
        seen=membership.seen,
    )


def may_pause(problem: Problem, task: Task) -> bool:
    return bool(problem.interruptible if task.interruptible is None else task.interruptible)


def free_slots(problem: Problem, enterprise: Enterprise) -> FreeSlots:
    """The enterprise's slots, less its own bookings. Slots matter only in open time, so other steps are dropped."""
    if not (enterprise.capacity_windows or enterprise.bookings):
        return FreeSlots((ALWAYS,), (usual_slots(enterprise) or CLOSED,))
    profile = slot_profile(enterprise)
    changes: Counter[float] = Counter(dict.fromkeys((time for time, _ in profile), 0))
    for booking in enterprise.bookings:
        changes[booking.start] += booked_slots(booking)
        changes[booking.end or 0.0] -= booked_slots(booking)
    times, axis = sorted(changes), TimeAxis(problem)
    steps: list[tuple[int, int]] = []
    for (time, until), booked in zip(pairwise([*times, FOREVER]), accumulate(map(changes.get, times)), strict=True):
        slots = profile[bisect.bisect(profile, time, key=lambda step: step[0]) - 1][1]
        free = max(slots - (booked or 0), 0) if slots else CLOSED
        is_open = not enterprise.calendar or until == FOREVER or worked(problem, enterprise, time, until, pausing=False)
        if is_open > EPSILON and (not steps or steps[-1][1] != free):
            steps.append((axis.absolute(time) if steps else ALWAYS, free))
    return FreeSlots(tuple(time for time, _ in steps), tuple(free for _, free in steps))


def _claims(state: ChainState, membership: Membership) -> Iterator[Claim]:
    chain, problem = state.chain, state.chain.problem
    enterprises = {enterprise.id: enterprise for enterprise in problem.enterprises}
    axis, spans, lost = TimeAxis(problem), fixed_spans(problem), set(membership.lost)
    since = dict(zip(membership.tasks, membership.since, strict=True))
    # On the events clock, what is past for this chain may lie ahead for another.
    past = problem.now if chain.settings.clock is Clock.WALL else -FOREVER
    for task in problem.tasks:
        if task.id in spans and not task.finished:
            (where, start, end), kind, pauses = spans[task.id], BookingKind.STARTED, True
        elif task.actual is None and task.committed and (offer := task.offer_from(task.committed.enterprise)):
            where, start, pauses = offer.enterprise, task.committed.start, may_pause(problem, task)
            work = planned_duration(offer, enterprises[where])
            end, pauses = _committed_end(problem, enterprises[where], start, work, pauses=pauses)
            # Work that has lost its slot does not win it back by coming nearer.
            kind = (
                BookingKind.FROZEN if _is_fixed(problem, task, start) and task.id not in lost else BookingKind.COMMITTED
            )
        else:
            continue
        if end > max(start, past) + EPSILON:
            first, last, order = axis.absolute(start), axis.absolute(end), since.get(task.id, NEVER)
            yield Claim(
                chain.id, task.id, where, first, last, kind, chain.settings.priority, order, pauses, axis.margin
            )


def _is_fixed(problem: Problem, task: Task, start: float) -> bool:
    if task.pinned_start is not None:
        return abs(task.pinned_start - start) <= EPSILON
    return in_frozen_zone(start, problem.now, problem.frozen_for)


def _committed_end(
    problem: Problem, enterprise: Enterprise, start: float, work: float, *, pauses: bool
) -> tuple[float, bool]:
    """The end, and whether the work pauses. Work that a closure rules out books only the time it was committed for."""
    can_start = pauses and next(slots for time, slots in reversed(slot_profile(enterprise)) if time <= start + EPSILON)
    if can_start and (end := work_end(problem, enterprise, start, work)) < FOREVER:
        return end, True
    if enterprise.calendar is None:
        return start + work, False
    return work_end(problem, replace(enterprise, slots=1, capacity_windows=()), start, work), False


def _windows(enterprise: Enterprise, windows: tuple[CapacityWindow, ...], axis: TimeAxis) -> tuple[SlotWindow, ...]:
    if not windows:
        return ()
    profile = slot_profile(replace(enterprise, capacity_windows=windows))
    reasons = {window.start: window.reason for window in windows}
    return tuple(
        SlotWindow(axis.absolute(start), NEVER if end == FOREVER else axis.absolute(end), slots, reasons.get(start, ""))
        for (start, slots), (end, _) in pairwise([*profile, (FOREVER, 0)])
        if slots != usual_slots(enterprise)
    )
