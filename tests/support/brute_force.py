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

    def front(self):
        """(lateness, makespan, cost) of the plans that the product should list, and of all plans."""
        plans = {self._figures(dict(placed)) for placed in self._schedules()}
        on_time = sorted(plan for plan in plans if plan[0] == 0)
        front = []
        for plan in on_time or sorted(plans, key=lambda plan: (plan[0], plan[2], plan[1])):
            if not front or plan[2] < front[-1][2]:
                front.append(plan)
        return front, plans

    def earliest(self, name, where, placed):
        """(enterprise, start, end) in the first gap that holds the task, or None."""
        item, work = self.tasks[name], self._offer(name, where)["duration"]
        arrivals = [self._delivery(item, where, source, placed)[0] for source in item["predecessors"]]
        if (ready := max([self.now, item.get("release", 0), *arrivals])) == math.inf:
            return None
        others = [(start, end) for other, (site, start, end) in placed.items() if site == where and other != name]
        for start in range(int(ready), self.last_hour):
            if (end := self._end(where, start, work, others)) is not None:
                return where, start, end
        return None

    def _end(self, where, hour, work, others):
        if work and not self.is_open(where, hour):
            return None
        while work:
            if self.slots(where, hour) <= sum(start <= hour < end for start, end in others):
                return None
            work, hour = work - self.is_open(where, hour), hour + 1
        return hour

    def _schedules(self):
        schedules = {frozenset((name, tuple(fact)) for name, fact in self.facts.items())}
        for _ in range(len(self.tasks) - len(self.facts)):
            schedules = {placed | {step} for placed in schedules for step in self._next_steps(dict(placed))}
        return schedules

    def _next_steps(self, placed):
        for name, item in self.tasks.items():
            if name not in placed and all(source in placed for source in item["predecessors"]):
                for where in (offer["enterprise"] for offer in item["offers"]):
                    if item.get("pinnedEnterprise", where) == where and (found := self.earliest(name, where, placed)):
                        yield name, found

    def _offer(self, name, where):
        return next(offer for offer in self.tasks[name]["offers"] if offer["enterprise"] == where)

    def _delivery(self, item, where, source, placed):
        """(arrival, cost) of one input."""
        origin, _, ready = placed[source]
        if origin == where:
            return ready, 0
        listed = self.routes.get((origin, where)) or self.routes.get((where, origin))
        route = listed or self.problem.get("defaultRoute", {})
        if committed := item.get("committed"):
            ready = max(ready, committed["since"] if committed["enterprise"] == where else self.now)
        elif len(item["offers"]) > 1 and "pinnedEnterprise" not in item:
            ready = max(ready, self.now)
        is_barred = route.get("closed") and not (source in self.judge.finished and ready < route["closedSince"])
        return math.inf if is_barred else ready + route.get("duration", 0), route.get("cost", 0)

    def _figures(self, placed):
        makespan = max(end for _, _, end in placed.values())
        lateness, cost = max(0, makespan - self.problem.get("deadline", makespan)), 0
        for name, (where, _, end) in placed.items():
            item = self.tasks[name]
            cost += self._offer(name, where)["cost"]
            cost += sum(self._delivery(item, where, source, placed)[1] for source in item["predecessors"])
            lateness += 0 if name in self.judge.finished else max(0, end - item.get("due", end))
        return lateness, makespan, cost
