"""An independent judge of plan sets. It reads JSON documents and shares no code with the product.

`check(problem, plan_set)` raises AssertionError with every broken rule.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from tests.support.working_time import TOLERANCE, Document, Site, seconds_apart

_STATUSES = ("STATUS_ON_TIME", "STATUS_LATE", "STATUS_PROVEN_LATE", "STATUS_NO_PLAN")
_REFERENCE_POINT = 1.1

Point = Sequence[float]


class Booking(NamedTuple):
    enterprise: str
    start: float
    end: float


def check(problem: Document, plan_set: Document) -> None:
    if found := faults(problem, plan_set):
        raise AssertionError("\n".join(found[:20]))


def faults(problem: Document, plan_set: Document) -> list[str]:
    judge = Judge(problem)
    named = {f"plan {number}": plan for number, plan in enumerate(plan_set.get("plans", []), 1)}
    if "leastChange" in plan_set:
        named["leastChange"] = plan_set["leastChange"]
    found = [f"{name}: {fault}" for name, plan in named.items() for fault in judge.plan_faults(plan)]
    return found or [*_front_faults(plan_set), *_id_faults(plan_set, named.values()), *judge.set_faults(plan_set)]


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
        reported = {name: self._reported(task) for name, task in self.tasks.items() if "actual" in task}
        self.facts = {name: booking for name, booking in reported.items() if booking.end < math.inf}
        self.stranded = reported.keys() - self.facts.keys()
        self.finished = {name for name in reported if "end" in self.tasks[name]["actual"]}

    def plan_faults(self, plan: Document) -> Iterator[str]:
        placed = _bookings(plan)
        if len(plan.get("assignments", [])) != len(self.tasks) or placed.keys() != self.tasks.keys():
            yield "does not assign each task exactly once"
        elif strangers := [name for name in placed if (name, placed[name].enterprise) not in self.offers]:
            yield f"{strangers[0]} is at an enterprise without an offer"
        else:
            for name, booking in placed.items():
                yield from self._fact_faults(name, booking) if name in self.facts else self._task_faults(name, placed)
            yield from self._slot_faults(placed)
            yield from self._total_faults(plan, placed)
            yield from self._date_faults(plan)

    def set_faults(self, plan_set: Document) -> Iterator[str]:
        if not (plans := plan_set.get("plans")):
            return
        if set(plan_set.get("strandedTasks", [])) != self.stranded:
            yield f"strandedTasks should be {sorted(self.stranded)}"
        calm = plan_set.get("leastChange")
        if (calm is not None) != any("committed" in task for task in self.tasks.values()):
            yield "leastChange must be present exactly when tasks are committed"
        elif calm is not None and not _is_late(plans[0]):
            if _is_late(calm):
                yield "leastChange is late, though other plans are on time"
            elif self._reassigned(calm) > min(map(self._reassigned, plans)):
                yield "leastChange reassigns more tasks than a plan on the front"

    def _reassigned(self, plan: Document) -> int:
        return sum(
            self.tasks[name].get("committed", {}).get("enterprise", booking.enterprise) != booking.enterprise
            for name, booking in _bookings(plan).items()
            if name not in self.facts
        )

    def _planned(self, name: str, enterprise: str, figure: str) -> float:
        return _with_overrun(self.sites[enterprise].document | self.offers[name, enterprise], figure)

    def _reported(self, task: Document) -> Booking:
        actual = task["actual"]
        enterprise, start = actual["enterprise"], actual.get("start", 0)
        if "end" in actual:
            return Booking(enterprise, start, actual["end"])
        work = self._planned(task["id"], enterprise, "duration")
        return Booking(enterprise, start, max(self.now, self.sites[enterprise].finish(start, work, pausing=True)))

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

    def _fact_faults(self, name: str, booking: Booking) -> Iterator[str]:
        fact = self.facts[name]
        if booking.enterprise != fact.enterprise or not all(map(_same, booking[1:], fact[1:])):
            yield f"{name} has started as {tuple(fact)}, but is planned as {tuple(booking)}"

    def _task_faults(self, name: str, placed: dict[str, Booking]) -> Iterator[str]:
        task, (enterprise, start, end) = self.tasks[name], placed[name]
        site, work = self.sites[enterprise], self._planned(name, enterprise, "duration")
        if task.get("pinnedEnterprise", enterprise) != enterprise:
            yield f"{name} ignores its pin"
        if start + TOLERANCE < max(self.now, task.get("release", 0)):
            yield f"{name} starts before now or before its release"
        if not _same(end - start, (due_end := site.finish(start, work)) - start):
            yield f"{name} ends at {end}, but its work ends at {due_end}"
        if work > TOLERANCE and not site.is_open(start):
            yield f"{name} starts outside working hours"
        for source in task.get("predecessors", []):
            route, departure = self._route(placed[source].enterprise, enterprise), placed[source].end
            if placed[source].enterprise != enterprise:
                departure = max(departure, self._destination_known(task, enterprise))
            if route.get("closed") and not (source in self.finished and departure < route.get("closedSince", 0)):
                yield f"{name} is supplied from {source} over a closed route"
            if start + TOLERANCE < departure + _with_overrun(route, "duration"):
                yield f"{name} starts before the output of {source} is there"

    def _slot_faults(self, placed: dict[str, Booking]) -> Iterator[str]:
        """Facts fill slots, but only planned work can be at fault."""
        changes = {name: [(edge, 0, 0) for edge in site.window_edges] for name, site in self.sites.items()}
        for name, (enterprise, start, end) in placed.items():
            if end - start > 2 * TOLERANCE:
                planned = int(name not in self.facts)
                changes[enterprise] += [(start + TOLERANCE, 1, planned), (end - TOLERANCE, -1, -planned)]
        for enterprise, steps in changes.items():
            running = planned = 0
            for (time, more, more_planned), (following, _, _) in pairwise(sorted(steps)):
                running, planned = running + more, planned + more_planned
                if planned and following > time and running > self.sites[enterprise].slots_at(time):
                    yield f"{enterprise} has too few slots at {time:g}"
                    break

    def _total_faults(self, plan: Document, placed: dict[str, Booking]) -> Iterator[str]:
        makespan = max((booking.end for booking in placed.values()), default=0)
        costs, overruns = [], [makespan - self.problem.get("deadline", math.inf)]
        for name, task in self.tasks.items():
            enterprise = placed[name].enterprise
            costs.append(self._planned(name, enterprise, "cost"))
            for source in task.get("predecessors", []):
                costs.append(_with_overrun(self._route(placed[source].enterprise, enterprise), "cost"))
            if "due" in task and name not in self.finished:
                overruns.append(placed[name].end - task["due"])
        totals = {"makespan": makespan, "cost": sum(costs), "lateness": sum(max(0, late) for late in overruns)}
        for field, value in totals.items():
            if not _same(plan.get(field, 0), value):
                yield f"{field} should be {value}, not {plan.get(field, 0)}"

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
    time = "makespan" if status == "STATUS_ON_TIME" else "lateness"
    for number, (first, second) in enumerate(pairwise(plans), 1):
        if min(second.get(time, 0) - first.get(time, 0), first.get("cost", 0) - second.get("cost", 0)) <= TOLERANCE:
            yield f"from plan {number} to the next, {time} must rise and cost must fall"


def _id_faults(plan_set: Document, plans: Iterable[Document]) -> Iterator[str]:
    meanings: dict[str, dict[str, Booking]] = {}
    for plan in plans:
        if not plan.get("id"):
            yield "a plan has no id"
        elif not _same_bookings(meanings.setdefault(plan["id"], bookings := _bookings(plan)), bookings):
            yield f"the id {plan['id']} stands for two plans"
    if plan_set.get("recommendedPlanId") and plan_set["recommendedPlanId"] not in meanings:
        yield "the recommended plan is not in the set"


def _bookings(plan: Document) -> dict[str, Booking]:
    return {
        item["task"]: Booking(item["enterprise"], item.get("start", 0), item.get("end", 0))
        for item in plan.get("assignments", [])
    }


def _same_bookings(first: dict[str, Booking], second: dict[str, Booking]) -> bool:
    return first is second or all(
        booking.enterprise == second[name].enterprise and _same(booking.start, second[name].start)
        for name, booking in first.items()
    )


def _with_overrun(quote: Document, figure: str) -> float:
    factor = quote.get("timeUncertainty" if figure == "duration" else "costUncertainty", 0)
    return float(quote.get(figure, 0) * (1 + factor))


def _is_late(plan: Document) -> bool:
    return bool(plan.get("lateness", 0) > TOLERANCE)


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
