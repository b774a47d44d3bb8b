"""An independent judge of plan sets. It reads JSON documents and shares no code with the product.

`check(problem, plan_set)` raises AssertionError with every broken rule. Give the `buffer` too where the plan set was
asked for a just-in-time plan.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from tests.support.working_time import TOLERANCE, Document, Site, seconds_apart

_STATUSES = ("STATUS_ON_TIME", "STATUS_LATE", "STATUS_PROVEN_LATE", "STATUS_NO_PLAN")
_REFERENCE_POINT = 1.1

Point = Sequence[float]


class Placement(NamedTuple):
    enterprise: str
    start: float
    end: float


class Supply(NamedTuple):
    """How a predecessor's output reaches a task."""

    arrival: float
    cost: float
    is_blocked: bool


def check(problem: Document, plan_set: Document, buffer: float | None = None) -> None:
    if found := faults(problem, plan_set, buffer):
        raise AssertionError("\n".join(found[:20]))


def faults(problem: Document, plan_set: Document, buffer: float | None = None) -> list[str]:
    judge, lifted = Judge(problem), set(plan_set.get("liftedPins", []))
    named = {f"plan {number}": plan for number, plan in enumerate(plan_set.get("plans", []), 1)}
    named |= {key: plan_set[key] for key in ("leastChange", "justInTime") if key in plan_set}
    found = [f"{name}: {fault}" for name, plan in named.items() for fault in judge.plan_faults(plan, lifted)]
    return found or [
        *_front_faults(plan_set),
        *_id_faults(plan_set, named.values()),
        *judge.set_faults(plan_set),
        *judge.lifted_pin_faults(lifted, named.values()),
        *judge.just_in_time_faults(plan_set, buffer),
    ]


def points_of(plan_set: Document) -> list[tuple[float, float]]:
    return [(plan.get("makespan", 0), plan.get("cost", 0)) for plan in plan_set.get("plans", [])]


def hypervolume_share(points: Iterable[Point], reference: Sequence[Point]) -> float:
    """The area that `points` dominate over the area that `reference` does, up to 10% beyond the latter's ranges."""
    corner = []
    for values in zip(*reference, strict=True):
        corner.append(min(values) + _REFERENCE_POINT * (max(values) - min(values) or 1))
    return _dominated_area(points, *corner) / _dominated_area(reference, *corner)


def _dominated_area(points: Iterable[Point], right: float, top: float) -> float:
    inside = sorted((makespan, cost) for makespan, cost in points if makespan < right)
    area, cheapest = 0.0, top
    for (makespan, cost), (following, _) in pairwise([*inside, (right, top)]):
        cheapest = min(cheapest, cost)
        area += (following - makespan) * (top - cheapest)
    return area


class Judge:
    """The rules of one problem."""

    def __init__(self, problem: Document) -> None:
        self.problem = problem
        self.now = problem.get("now", 0)
        self.tasks = {task["id"]: task for task in problem["tasks"]}
        self.sites = {enterprise["id"]: Site(problem, enterprise) for enterprise in problem["enterprises"]}
        self.offers = {(task["id"], bid["enterprise"]): bid for task in problem["tasks"] for bid in task["offers"]}
        self.routes = {(route["origin"], route["destination"]): route for route in problem.get("routes", [])}
        started = {name: task for name, task in self.tasks.items() if "actual" in task}
        self.finished = {name for name, task in started.items() if "end" in task["actual"]}
        self.facts: dict[str, Placement] = {}
        in_order = TopologicalSorter({name: task.get("predecessors", []) for name, task in started.items()})
        for name in filter(started.__contains__, in_order.static_order()):
            if (placement := self._reported(started[name])).end < math.inf:
                self.facts[name] = placement
        self.stranded = started.keys() - self.facts.keys()

    def plan_faults(self, plan: Document, lifted: Collection[str] = ()) -> Iterator[str]:
        placed = _placements(plan)
        if len(plan.get("assignments", [])) != len(self.tasks) or placed.keys() != self.tasks.keys():
            yield "does not assign each task exactly once"
        elif without_offer := [name for name in placed if (name, placed[name].enterprise) not in self.offers]:
            yield f"{without_offer[0]} is at an enterprise without an offer"
        else:
            for name, placement in placed.items():
                if name in self.facts:
                    yield from self._fact_faults(name, placement)
                    continue
                yield from self._task_faults(name, placement)
                yield from self._input_faults(name, placed)
                if name not in lifted and not self._keeps_pin(name, placement):
                    yield f"{name} leaves its pinned start or frozen place, but is not in liftedPins"
            yield from self._slot_faults(placed)
            yield from self._total_faults(plan, placed)
            yield from self._date_faults(plan)

    def lifted_pin_faults(self, lifted: Collection[str], plans: Iterable[Document]) -> Iterator[str]:
        schedules = [_placements(plan) for plan in plans] if lifted else []
        for name in sorted(lifted) if schedules else ():
            if name not in self.tasks or name in self.facts or all(self._keeps_pin(name, at[name]) for at in schedules):
                yield f"{name} is in liftedPins, though no plan breaks a pin of it"

    def just_in_time_faults(self, plan_set: Document, buffer: float | None) -> Iterator[str]:
        """The plan that it was made from is not named, so any plan of the set will do."""
        if "justInTime" not in plan_set:
            if buffer is not None and plan_set.get("plans"):
                yield "justInTime was asked for, but is missing"
            return
        late = _placements(plan_set["justInTime"])
        sources = map(_placements, filter(None, [*plan_set.get("plans", []), plan_set.get("leastChange")]))
        alike = [early for early in sources if all(early[name].enterprise == late[name].enterprise for name in late)]
        verdicts = [list(self._postponement_faults(early, late, buffer or 0)) for early in alike]
        for fault in min(verdicts, key=len, default=["no plan of the set has its enterprises"]):
            yield f"justInTime: {fault}"

    def set_faults(self, plan_set: Document) -> Iterator[str]:
        if not (plans := plan_set.get("plans")):
            return
        if set(plan_set.get("strandedTasks", [])) != self.stranded:
            yield f"strandedTasks should be {sorted(self.stranded)}"
        nearest = plan_set.get("leastChange")
        is_committed = any("committed" in task for task in self.tasks.values())
        keeps_dates = nearest is not None and _is_late(plans[0]) and nearest["id"] == plan_set.get("recommendedPlanId")
        if (nearest is not None) != is_committed and not keeps_dates:
            yield "leastChange must be present exactly when tasks are committed, or it is the recommended late plan"
        elif nearest is not None and not _is_late(plans[0]):
            if _is_late(nearest):
                yield "leastChange is late, though other plans are on time"
            elif self._reassigned(nearest) > min(map(self._reassigned, plans)) and not self._spares_a_wait(plan_set):
                yield "leastChange reassigns more tasks than a plan on the front"

    def _spares_a_wait(self, plan_set: Document) -> bool:
        """Whether the least change is recommended, and ends an undated order sooner than the calmest of the front."""
        nearest, calmest = plan_set["leastChange"], _placements(min(plan_set["plans"], key=self._reassigned))
        inputs = {name for task in self.tasks.values() for name in task.get("predecessors", [])}
        return nearest["id"] == plan_set.get("recommendedPlanId") and any(
            name not in inputs and "due" not in self.tasks[name] and placement.end < calmest[name].end
            for name, placement in _placements(nearest).items()
        )

    def _reassigned(self, plan: Document) -> int:
        return sum(
            self.tasks[name].get("committed", {}).get("enterprise", placement.enterprise) != placement.enterprise
            for name, placement in _placements(plan).items()
            if name not in self.facts
        )

    def _planned(self, name: str, enterprise: str, figure: str) -> float:
        return _with_overrun(self.sites[enterprise].document | self.offers[name, enterprise], figure)

    def _reported(self, task: Document) -> Placement:
        actual = task["actual"]
        enterprise, start = actual["enterprise"], actual.get("start", 0)
        if "end" in actual:
            return Placement(enterprise, start, actual["end"])
        work = actual.get("remaining", self._planned(task["id"], enterprise, "duration"))
        since = actual.get("asOf", 0) if "remaining" in actual else start
        running = (self.facts.keys() & task.get("predecessors", [])) - self.finished
        own_end = self.sites[enterprise].finish(since, work, pausing=True)
        return Placement(enterprise, start, max([self.now, own_end, *(self.facts[name].end for name in running)]))

    def _interruptible(self, name: str) -> bool | None:
        stated: bool | None = self.tasks[name].get("interruptible", self.problem.get("interruptible"))
        return stated

    def _keeps_pin(self, name: str, placement: Placement) -> bool:
        """A pinned start comes before the frozen zone. A task with neither has nothing to break."""
        task, frozen_for = self.tasks[name], self.problem.get("frozenFor", 0)
        if "pinnedStart" in task:
            return _same(placement.start, task["pinnedStart"])
        held = task.get("committed")
        if held is None or frozen_for == 0 or held.get("start", 0) >= self.now + frozen_for:
            return True
        return placement.enterprise == held["enterprise"] and _same(placement.start, held.get("start", 0))

    def _lag(self, name: str, source: str) -> float:
        lags = {lag["predecessor"]: lag.get("duration", 0) for lag in self.tasks[name].get("lags", [])}
        if lags.get(source, 0) >= 0:
            return float(lags.get(source, 0))
        quotes = [offer.get("duration", 0) for end in (name, source) for offer in self.tasks[end]["offers"]]
        return float(-min(-lags[source], *quotes))

    def _is_linked(self, origin: str, destination: str) -> bool:
        listed = {(origin, destination), (destination, origin)} & self.routes.keys()
        return bool(origin == destination or listed or not self.routes or "defaultRoute" in self.problem)

    def supply(self, name: str, source: str, placed: dict[str, Placement]) -> Supply:
        task, here = self.tasks[name], placed[name].enterprise
        origin, ready, paid = placed[source].enterprise, placed[source].end + self._lag(name, source), 0
        for shipment in task.get("shipments", []):
            if shipment["predecessor"] == source:
                paid = shipment.get("cost", 0)
                if self._is_linked(shipment["destination"], here):
                    origin, ready = shipment["destination"], shipment.get("arrival", 0)
        route = self._route(origin, here)
        departure = ready if origin == here else max(ready, self._destination_known(task, here))
        left_in_time = source in self.finished and departure < route.get("closedSince", 0)
        arrival, cost = departure + _with_overrun(route, "duration"), paid + _with_overrun(route, "cost")
        return Supply(arrival, cost, is_blocked=bool(route.get("closed")) and not left_in_time)

    def _route(self, origin: str, destination: str) -> Document:
        if origin == destination:
            return {}
        listed = self.routes.get((origin, destination)) or self.routes.get((destination, origin))
        route: Document = listed or self.problem.get("defaultRoute", {})
        return route

    def _destination_known(self, task: Document, enterprise: str) -> Any:
        if "committed" not in task:
            return 0 if len(task["offers"]) == 1 or "pinnedEnterprise" in task else self.now
        return task["committed"].get("since", 0) if task["committed"]["enterprise"] == enterprise else self.now

    def _fact_faults(self, name: str, placement: Placement) -> Iterator[str]:
        fact = self.facts[name]
        if placement.enterprise != fact.enterprise or not all(map(_same, placement[1:], fact[1:])):
            yield f"{name} has started as {tuple(fact)}, but is planned as {tuple(placement)}"

    def _task_faults(self, name: str, placement: Placement) -> Iterator[str]:
        task, (enterprise, start, end), interruptible = self.tasks[name], placement, self._interruptible(name)
        site, work = self.sites[enterprise], self._planned(name, enterprise, "duration")
        if task.get("pinnedEnterprise", enterprise) != enterprise:
            yield f"{name} ignores its pin"
        if start + TOLERANCE < max(self.now, task.get("release", 0)):
            yield f"{name} starts before now or before its release"
        if start + TOLERANCE < task.get("pinnedStart", 0):
            yield f"{name} starts before its pinned start"
        if not _same(end - start, (due_end := site.finish(start, work, pausing=interruptible is True)) - start):
            yield f"{name} ends at {end}, but its work ends at {due_end}"
        if interruptible is False and not _same(end - start, work):
            yield f"{name} does not run in one piece"
        if work > TOLERANCE and not site.is_open(start + TOLERANCE):
            yield f"{name} starts outside working hours"
        elif work > TOLERANCE and interruptible and site.slots_at(start + TOLERANCE) == 0:
            yield f"{name} starts during a closure"

    def _input_faults(self, name: str, placed: dict[str, Placement]) -> Iterator[str]:
        for source in self.tasks[name].get("predecessors", []):
            supply = self.supply(name, source, placed)
            if supply.is_blocked:
                yield f"{name} is supplied from {source} over a closed route"
            if placed[name].start + TOLERANCE < supply.arrival:
                yield f"{name} starts before the output of {source} is there"

    def _slot_faults(self, placed: dict[str, Placement]) -> Iterator[str]:
        """Facts and bookings fill slots, but only planned work can be at fault, and only in open time."""
        uses = {
            enterprise: [(item.get("start", 0), item["end"], item.get("slots", 1), 0, 0) for item in site.bookings]
            for enterprise, site in self.sites.items()
        }
        for name, (enterprise, start, end) in placed.items():
            planned = name not in self.facts
            uses[enterprise].append((start, end, 1, planned, planned and not self._interruptible(name)))
        for enterprise, site in self.sites.items():
            steps = [(edge, 0, 0, 0) for edge in site.window_edges]
            for start, end, *counts in uses[enterprise]:
                if end - start > 2 * TOLERANCE:
                    steps += [(start + TOLERANCE, *counts), (end - TOLERANCE, *(-count for count in counts))]
            taken = planned_count = unpausing = 0
            for (time, more, more_planned, more_unpausing), (following, *_) in pairwise(sorted(steps)):
                taken, planned_count, unpausing = taken + more, planned_count + more_planned, unpausing + more_unpausing
                if planned_count and following > time and taken > (slots := site.slots_at(time)):  # noqa: SIM102
                    if (slots or unpausing) and site.opens_within(time, following):
                        yield f"{enterprise} has too few slots at {time:g}"
                        break

    def _total_faults(self, plan: Document, placed: dict[str, Placement]) -> Iterator[str]:
        makespan = max((placement.end for placement in placed.values()), default=0)
        cost = self.problem.get("sunkCost", 0)
        dated = [(self.problem, makespan - self.problem.get("deadline", math.inf))]
        for name, task in self.tasks.items():
            cost += self._planned(name, placed[name].enterprise, "cost")
            cost += sum(self.supply(name, source, placed).cost for source in task.get("predecessors", []))
            if "due" in task and (name not in self.finished or "latePenalty" in task):
                dated.append((task, placed[name].end - task["due"]))
        penalty = sum(owner.get("latePenalty", 0) * overrun for owner, overrun in dated if overrun > 0)
        lateness = sum(overrun for owner, overrun in dated if overrun > 0 and "latePenalty" not in owner)
        totals = {"makespan": makespan, "cost": cost + penalty, "lateness": lateness, "penalty": penalty}
        for field, value in totals.items():
            if not _same(plan.get(field, 0), value):
                yield f"{field} should be {value}, not {plan.get(field, 0)}"

    def _postponement_faults(
        self, early: dict[str, Placement], late: dict[str, Placement], buffer: float
    ) -> Iterator[str]:
        needed = {source for task in self.tasks.values() for source in task.get("predecessors", [])}
        last_end = max(placement.end for placement in early.values())
        for name, task in self.tasks.items():
            limits = [max(early[name].end, task["due"] - buffer)] if "due" in task else []
            if "deadline" in self.problem:
                limits.append(max(last_end, self.problem["deadline"] - buffer))
            if not limits and name not in needed:
                limits.append(early[name].end)
            if late[name].start + TOLERANCE < early[name].start:
                yield f"{name} starts earlier than in the plan that it was made from"
            if late[name].end > min(limits, default=math.inf) + TOLERANCE:
                yield f"{name} ends after {min(limits):g}, which uses up the buffer"
        for enterprise, site in self.sites.items():
            queue = [
                name for name, at in early.items() if at.enterprise == enterprise and at.end - at.start > TOLERANCE
            ]
            queue = sorted(set(queue) - self.facts.keys(), key=lambda name: early[name].start)
            if site.most_slots == 1 and any(
                late[first].start > late[second].start for first, second in pairwise(queue)
            ):
                yield f"the order of work at {enterprise} has changed"

    def _date_faults(self, plan: Document) -> Iterator[str]:
        for assignment in plan.get("assignments", []) if "startTime" in self.problem else ():
            for field in ("start", "end"):
                stamp = assignment.get(f"{field}Time")
                if stamp is None or seconds_apart(self.problem, assignment.get(field, 0), stamp) > 1:
                    yield f"the {field}Time of {assignment['task']} does not match its {field}"


def _front_faults(plan_set: Document) -> Iterator[str]:
    plans, status = plan_set.get("plans", []), plan_set.get("status")
    if status not in _STATUSES or (status == "STATUS_NO_PLAN") == bool(plans):
        yield f"{status} does not go with {len(plans)} plans"
    elif not plans and not plan_set.get("reason"):
        yield "there is no plan, and no reason"
    elif any(_is_late(plan) == (status == "STATUS_ON_TIME") for plan in plans):
        yield f"a plan's lateness contradicts {status}"
    for number, (first, second) in enumerate(pairwise(plans), 1):
        least_late = second.get("lateness", 0) - plans[0].get("lateness", 0) <= TOLERANCE
        time = "makespan" if least_late else "lateness"
        if second.get("lateness", 0) + TOLERANCE < first.get("lateness", 0):
            yield f"plan {number + 1} is less late than the one before it"
        if min(second.get(time, 0) - first.get(time, 0), first.get("cost", 0) - second.get("cost", 0)) <= TOLERANCE:
            yield f"from plan {number} to the next, {time} must rise and cost must fall"


def _id_faults(plan_set: Document, plans: Iterable[Document]) -> Iterator[str]:
    meanings: dict[str, dict[str, Placement]] = {}
    for plan in plans:
        if not plan.get("id"):
            yield "a plan has no id"
        elif not _same_placements(meanings.setdefault(plan["id"], placements := _placements(plan)), placements):
            yield f"the id {plan['id']} stands for two plans"
    if plan_set.get("recommendedPlanId") and plan_set["recommendedPlanId"] not in meanings:
        yield "the recommended plan is not in the set"


def _placements(plan: Document) -> dict[str, Placement]:
    return {
        item["task"]: Placement(item["enterprise"], item.get("start", 0), item.get("end", 0))
        for item in plan.get("assignments", [])
    }


def _same_placements(first: dict[str, Placement], second: dict[str, Placement]) -> bool:
    return first is second or all(
        placement.enterprise == second[name].enterprise and _same(placement.start, second[name].start)
        for name, placement in first.items()
    )


def _with_overrun(quote: Document, figure: str) -> float:
    factor = quote.get("timeUncertainty" if figure == "duration" else "costUncertainty", 0)
    return float(quote.get(figure, 0) * (1 + factor))


def _is_late(plan: Document) -> bool:
    return bool(plan.get("lateness", 0) > TOLERANCE)


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
