"""Tries every choice of offers in every order, hour by hour. For tiny problems in whole hours; no product code."""

import math
from functools import cache

from tests.support.checker import Judge


class BruteForce:
    def __init__(self, problem):
        self.problem, self.judge = problem, Judge(problem)
        self.tasks, self.facts, self.now = self.judge.tasks, self.judge.facts, self.judge.now
        self.routes = {(route["origin"], route["destination"]): route for route in problem.get("routes", [])}
        self.is_open = cache(lambda where, hour: self.judge.sites[where].is_open(hour))
        self.slots = cache(lambda where, hour: self.judge.sites[where].slots_at(hour))
        self.last_hour = 168 * (len(self.tasks) + 1)

    def front(self, lifted=()):
        """(lateness, makespan, cost) of the plans that the product should list, and of all plans."""
        plans = {self._figures(dict(placed)) for placed in self._schedules(lifted)}
        least = min(plans, default=[0])[0]
        later = sorted((plan for plan in plans if plan[0] > least > 0), key=lambda plan: (plan[0], plan[2], plan[1]))
        front = []
        for plan in sorted(plan for plan in plans if plan[0] == least) + later:
            if not front or plan[2] < front[-1][2]:
                front.append(plan)
        return front, plans

    def pin(self, name):
        """(enterprise or None, start) that a task must keep, or None."""
        item, frozen_for = self.tasks[name], self.problem.get("frozenFor", 0)
        if name in self.facts or "pinnedStart" in item:
            return None if name in self.facts else (None, item["pinnedStart"])
        held = item.get("committed")
        return (
            (held["enterprise"], held["start"])
            if held and frozen_for and held["start"] < self.now + frozen_for
            else None
        )

    def earliest(self, name, where, placed, pin=None):
        """(enterprise, start, end) in the first gap that holds the task, or at its pin; None if there is none."""
        item, work = self.tasks[name], self._offer(name, where)["duration"]
        arrivals = [self._delivery(item, where, source, placed)[0] for source in item["predecessors"]]
        ready = max([self.now, item.get("release", 0), item.get("pinnedStart", 0), *arrivals])
        if ready == math.inf or (pin and (pin[0] not in (None, where) or pin[1] < ready)):
            return None
        others = [(start, end) for other, (site, start, end) in placed.items() if site == where and other != name]
        others += [
            (each["start"], each["end"])
            for each in self.judge.sites[where].bookings
            for _ in range(each.get("slots", 1))
        ]
        interruptible = item.get("interruptible", self.problem.get("interruptible"))
        for start in [pin[1]] if pin else range(int(ready), self.last_hour):
            if (end := self._end(where, start, work, others, interruptible)) is not None:
                return where, start, end
        return None

    def _end(self, where, start, work, others, interruptible):
        hour = start
        while work:
            if self.is_open(where, hour) and (self.slots(where, hour) or not interruptible):
                if self.slots(where, hour) <= sum(begins <= hour < ends for begins, ends in others):
                    return None
                work -= 1
            elif hour == start or interruptible is False or hour > self.last_hour:
                return None
            hour += 1
        return hour

    def _schedules(self, lifted):
        schedules = {frozenset((name, tuple(fact)) for name, fact in self.facts.items())}
        for _ in range(len(self.tasks) - len(self.facts)):
            schedules = {placed | {step} for placed in schedules for step in self._next_steps(dict(placed), lifted)}
        return schedules

    def _next_steps(self, placed, lifted):
        for name, item in self.tasks.items():
            if name not in placed and all(source in placed for source in item["predecessors"]):
                pin = None if name in lifted else self.pin(name)
                for where in (offer["enterprise"] for offer in item["offers"]):
                    if item.get("pinnedEnterprise", where) == where and (
                        found := self.earliest(name, where, placed, pin)
                    ):
                        yield name, found

    def _offer(self, name, where):
        return next(offer for offer in self.tasks[name]["offers"] if offer["enterprise"] == where)

    def _delivery(self, item, where, source, placed):
        """(arrival, cost) of one input."""
        origin, _, ready = placed[source]
        shortest = min(offer["duration"] for each in (item, self.tasks[source]) for offer in each["offers"])
        ready, paid = (
            ready
            + sum(max(lag["duration"], -shortest) for lag in item.get("lags", []) if lag["predecessor"] == source),
            0,
        )
        for sent in item.get("shipments", []):
            if sent["predecessor"] == source:
                origin, ready, paid = sent["destination"], sent["arrival"], sent["cost"]
        if origin == where:
            return ready, paid
        listed = self.routes.get((origin, where)) or self.routes.get((where, origin))
        route = listed or self.problem.get("defaultRoute", {})
        if committed := item.get("committed"):
            ready = max(ready, committed["since"] if committed["enterprise"] == where else self.now)
        elif len(item["offers"]) > 1 and "pinnedEnterprise" not in item:
            ready = max(ready, self.now)
        is_barred = route.get("closed") and not (source in self.judge.finished and ready < route["closedSince"])
        return math.inf if is_barred else ready + route.get("duration", 0), paid + route.get("cost", 0)

    def _figures(self, placed):
        makespan = max(end for _, _, end in placed.values())
        lateness, cost = 0, self.problem.get("sunkCost", 0)
        overruns = [(self.problem, makespan - self.problem.get("deadline", makespan), False)]
        for name, (where, _, end) in placed.items():
            item = self.tasks[name]
            cost += self._offer(name, where)["cost"]
            cost += sum(self._delivery(item, where, source, placed)[1] for source in item["predecessors"])
            overruns.append((item, end - item.get("due", end), name in self.judge.finished))
        for owner, overrun, finished in overruns:
            cost += owner.get("latePenalty", 0) * max(0, overrun)
            lateness += 0 if finished or "latePenalty" in owner else max(0, overrun)
        return lateness, makespan, cost
