"""What is worth trying for a chain in trouble: one function for each kind of remedy."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from chainplan.analysis.frozen import in_frozen_zone
from chainplan.analysis.halted import halted_tasks, restartable_tasks
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.slots import slot_periods
from chainplan.analysis.waits import Delay, critical_path, path_to
from chainplan.analysis.wording import length, listing, moment, title
from chainplan.chains.clock import chain_timeline
from chainplan.chains.drift import tolerance
from chainplan.chains.remedies.trouble import Trouble
from chainplan.chains.revisions import searchable
from chainplan.model.analysis import Wait
from chainplan.model.chain import Chain, Clock
from chainplan.model.events import (
    CapacityChanged,
    DeadlineChanged,
    EventData,
    OfferWithdrawn,
    PinChanged,
    RouteChanged,
    ShipmentChanged,
    TaskAborted,
)
from chainplan.model.plan import Plan
from chainplan.model.problem import Enterprise, Task
from chainplan.model.remedy import RemedyKind
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import slot_profile, usual_slots
from chainplan.timing.encoding import Encoding

_MOST_OF_A_KIND = 3
_MOST_TOGETHER = 50
_MOST_PATHS = 10


class Proposal(NamedTuple):
    kind: RemedyKind
    actions: tuple[str, ...]
    """Each in the imperative, with a small first letter."""
    changes: tuple[EventData, ...]

    def then(self, other: "Proposal") -> "Proposal":
        return Proposal(self.kind, self.actions + other.actions, self.changes + other.changes)


class Situation:
    """A chain, with the tasks and waits that decide its worst overruns."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.problem, self.plan = chain, chain.problem, chain.plan_set.recommended
        self.timestamp_of = chain_timeline(chain.problem).to_timestamp
        self.queues: Counter[int] = Counter()
        """By enterprise, the deciding tasks that wait for one of its slots."""
        deciding: dict[int, None] = {}
        if self.plan is not None:
            encoding = Encoding(searchable(chain.problem))
            for plan in (self.plan, chain.plan_set.plans[0]):
                delays = [delay for path in _late_paths(Schedule(encoding, plan)) for delay in path]
                deciding |= dict.fromkeys(delay.task for delay in delays)
                queuing = (delay.task for delay in delays if delay.wait in (Wait.ENTERPRISE_BUSY, Wait.BOOKING))
                self.queues.update(int(plan.enterprises[task]) for task in queuing)
        self.deciding = [self.problem.tasks[task] for task in deciding]

    def is_frozen(self, task: Task) -> bool:
        held = task.committed
        return held is not None and in_frozen_zone(held.start, self.problem.now, self.problem.frozen_for)


def _late_paths(schedule: Schedule) -> Iterator[list[Delay]]:
    """The critical path, then the paths to the next worst overruns that lie on none before."""
    path, overruns = critical_path(schedule), schedule.overruns.copy()
    for _ in range(_MOST_PATHS):
        yield path
        overruns[[delay.task for delay in path]] = 0.0
        if overruns.max() <= EPSILON:
            return
        path = path_to(schedule, int(overruns.argmax()))


def restarts(situation: Situation) -> Iterator[Proposal]:
    problem, chain = situation.problem, situation.chain.id
    slow = [task for task in restartable_tasks(problem) if task in situation.deciding]
    halted = halted_tasks(searchable(problem)) if situation.plan else []
    for task in {task.id: task for task in (*slow, *halted)}.values():
        assert task.actual is not None
        place = task.actual.enterprise
        changes: list[EventData] = [TaskAborted(chain=chain, task=task.id, enterprise=place)]
        if task.pinned_enterprise or task.pinned_start is not None or situation.is_frozen(task):
            changes.append(PinChanged(chain=chain, task=task.id, cleared=True, unfrozen=True))
        if task not in halted:  # the quote that it has outrun would win the work back
            changes.append(OfferWithdrawn(chain=chain, task=task.id, enterprise=place))
        lost = f"giving up the work at {place} since {moment(problem, task.actual.start)}"
        yield Proposal(RemedyKind.RESTART, (f"start {title(task)} again elsewhere, {lost}",), tuple(changes))


def reassignments(situation: Situation) -> Iterator[Proposal]:
    """Towards a plan of the front that is safer or less late than the recommended one, which spares money or change."""
    problem, plan_set, plan = situation.problem, situation.chain.plan_set, situation.plan
    if plan is None:
        return
    better = min(plan_set.plans, key=lambda other: (Trouble.under(other), other.cost))
    pairs = zip(problem.tasks, plan.enterprises.tolist(), better.enterprises.tolist(), strict=True)
    moves = [(task, problem.enterprises[new]) for task, old, new in pairs if old != new and task.actual is None]
    if Trouble.under(better) < Trouble.under(plan) and 0 < len(moves) <= _MOST_TOGETHER:
        action = f"give {listing([f'{title(task)} to {title(site)}' for task, site in moves])}"
        pins = (PinChanged(chain=situation.chain.id, task=task.id, enterprise=site.id) for task, site in moves)
        yield Proposal(RemedyKind.REASSIGN, (action,), tuple(pins))


def lifted_pins(situation: Situation) -> Iterator[Proposal]:
    first = {task.id for task in situation.deciding} | set(situation.chain.plan_set.lifted_pins)
    for task in sorted(situation.problem.tasks, key=lambda task: task.id not in first):
        pinned, frozen = task.pinned_enterprise is not None or task.pinned_start is not None, situation.is_frozen(task)
        if (pinned or frozen) and (task.actual is None or (situation.plan is None and not task.finished)):
            action = f"lift the pin on {title(task)}" if pinned else f"release {title(task)} from the frozen zone"
            change = PinChanged(chain=situation.chain.id, task=task.id, cleared=pinned, unfrozen=frozen)
            yield Proposal(RemedyKind.LIFT_PIN, (action,), (change,))


def reopenings(situation: Situation) -> Iterator[Proposal]:
    problem, plan = situation.problem, situation.plan
    stranded = [task for task in problem.tasks if task.id in situation.chain.plan_set.stranded_tasks]
    tasks = [*stranded, *situation.deciding] if plan else problem.tasks
    bidders = {offer.enterprise for task in tasks if not task.finished for offer in task.offers}
    closed = [
        (enterprise, start, end)
        for enterprise in problem.enterprises
        if enterprise.id in bidders
        for start, end, slots in slot_periods(enterprise, problem.now, FOREVER)
        if not slots and (start < plan.makespan if plan else end == FOREVER)
    ]
    for enterprise, start, end in sorted(closed, key=lambda closure: closure[1] - closure[2]):
        yield _reopening(situation, enterprise, start, end)
    for route in problem.routes:
        if route.closed and bidders & {route.origin, route.destination}:
            change = RouteChanged(origin=route.origin, destination=route.destination, closed=False)
            yield Proposal(
                RemedyKind.REOPEN, (f"open the route from {route.origin} to {route.destination}",), (change,)
            )


def _reopening(situation: Situation, enterprise: Enterprise, start: float, end: float) -> Proposal:
    """A closure that holds up the plan is cut by no more than the overrun."""
    problem, plan, who = situation.problem, situation.plan, title(enterprise)
    slots = _slots_around(enterprise, start, end)
    if end == FOREVER:
        has_window = any(window.end is None and window.start <= problem.now for window in enterprise.capacity_windows)
        change = CapacityChanged(enterprise=enterprise.id, slots=slots, start_time=situation.timestamp_of(start))
        if has_window and start <= problem.now:
            change = CapacityChanged(enterprise=enterprise.id, restored=True)
        return Proposal(RemedyKind.REOPEN, (f"have {who} open from {moment(problem, start)}",), (change,))
    action = f"have {who} work through its closure, from {moment(problem, start)} to {moment(problem, end)}"
    if plan and plan.lateness and (since := end - plan.lateness - _margin(situation)) > start + EPSILON:
        start, action = since, f"have {who} reopen {length(problem, end - since)} sooner, at {moment(problem, since)}"
    return Proposal(RemedyKind.REOPEN, (action,), (_window(situation, enterprise, start, end, slots),))


def expedited_shipments(situation: Situation) -> Iterator[Proposal]:
    """Goods that are on their way are hurried by no more than the overrun."""
    problem, plan = situation.problem, situation.plan
    for task in situation.deciding if plan and plan.lateness else ():
        assert plan is not None
        last = max((shipment.arrival for shipment in task.shipments), default=0.0)
        arrival = max(problem.now, last - plan.lateness - _margin(situation))
        if slow := [shipment.predecessor for shipment in task.shipments if shipment.arrival > arrival + EPSILON]:
            action = f"have the goods from {listing(slow)} for {title(task)} arrive by {moment(problem, arrival)}"
            chain, time = situation.chain.id, situation.timestamp_of(arrival)
            changes = (ShipmentChanged(chain=chain, task=task.id, predecessor=name, arrival_time=time) for name in slow)
            yield Proposal(RemedyKind.EXPEDITE, (action,), tuple(changes))


def added_slots(situation: Situation) -> Iterator[Proposal]:
    """The extra slot lasts while the plan has work there, and leaves closures as they are."""
    problem, plan = situation.problem, situation.plan
    for site, _ in situation.queues.most_common():
        assert plan is not None
        enterprise, until = problem.enterprises[site], float(plan.ends[plan.enterprises == site].max(initial=0.0))
        periods = slot_periods(enterprise, problem.now, until)
        if windows := [_window(situation, enterprise, start, end, slots + 1) for start, end, slots in periods if slots]:
            action = f"add a slot at {title(enterprise)}, making {windows[0].slots}, until {moment(problem, until)}"
            yield Proposal(RemedyKind.ADD_SLOT, (action,), tuple(windows))


def moved_dates(situation: Situation, plan: Plan | None) -> Proposal | None:
    """Every date that the plan misses, or is likely to, goes to where the plan safely meets it."""
    problem = situation.problem
    if plan is None:
        return None
    margin = _margin(situation)
    dates: list[tuple[Task | None, float | None, float]] = [(None, problem.deadline, plan.makespan)]
    dates += [
        (task, task.due, end) for task, end in zip(problem.tasks, plan.ends.tolist(), strict=True) if not task.finished
    ]
    moves, changes = [], []
    for task, date, end in dates:
        if date is not None and end + margin > date + EPSILON:
            new = math.ceil(round((end + margin) * 100, 4)) / 100
            what = f"the due date of {title(task)}" if task else "the deadline"
            moves.append(f"{what} by {length(problem, new - date)} to {moment(problem, new)}")
            changes.append(DeadlineChanged(chain=situation.chain.id, task=task.id if task else None, deadline=new))
    return Proposal(RemedyKind.MOVE_DATE, (f"move {listing(moves)}",), tuple(changes)) if changes else None


PROPOSERS: tuple[Callable[[Situation], Iterator[Proposal]], ...] = (
    restarts,
    reassignments,
    lifted_pins,
    reopenings,
    expedited_shipments,
    added_slots,
)
"""Each gives its most promising proposals first. Moving dates is apart: it always works, and gains no time."""


def proposals(situation: Situation) -> list[Proposal]:
    """The best of each kind in turn, then all of a kind together: two obstacles side by side must both go."""
    kinds = [found for propose in PROPOSERS if (found := list(propose(situation)))]
    singles = [found[rank] for rank in range(_MOST_OF_A_KIND) for found in kinds if rank < len(found)]
    return [*singles, *(_together(found[:_MOST_TOGETHER]) for found in kinds if len(found) > 1)]


def _together(steps: Sequence[Proposal]) -> Proposal:
    return steps[0].then(_together(steps[1:])) if steps[1:] else steps[0]


def _margin(situation: Situation) -> float:
    """Room for the usual overruns and, on the wall clock, for the time that passes before anyone acts."""
    plan, on_wall_clock = situation.plan, situation.chain.settings.clock is Clock.WALL
    overrun = max(0.0, plan.risk.makespan_p90 - plan.makespan) if plan and plan.risk else 0.0
    return overrun + on_wall_clock * tolerance(situation.problem)


def _slots_around(enterprise: Enterprise, start: float, end: float) -> int:
    """Those after a closure, or else before it."""
    steps = slot_profile(enterprise)
    after = [slots for time, slots in steps if time >= end]
    before = [slots for time, slots in reversed(steps) if time <= start]
    return next(filter(None, (*after, *before, usual_slots(enterprise))), 1)


def _window(situation: Situation, enterprise: Enterprise, start: float, end: float, slots: int) -> CapacityChanged:
    start_time, end_time = situation.timestamp_of(start), situation.timestamp_of(end)
    return CapacityChanged(enterprise=enterprise.id, slots=slots, start_time=start_time, end_time=end_time)
