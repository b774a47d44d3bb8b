"""What truly happens in the shops. They follow the commitments that they are given, whatever the planner believes."""

import math
from dataclasses import replace

from benchmarks.simulation.waiting import Schedule, delayed
from chainplan import chains
from chainplan.formats.json_text import to_document
from chainplan.formats.problems import problem_to_message
from chainplan.model.chain import ChainSettings, Clock, Outcome
from chainplan.model.problem import Commitment
from tests.support import events
from tests.support.chains import delivery
from tests.support.checker import Document, Judge, Placement
from tests.support.problems import as_problem

AFTER_ANY_RUN = events.day(36_500)
"""A run that only waits can end after today, and no event may be dated later than its receipt."""


class Floor:
    """The chain's own rules turn events into the problem. Every schedule that has an end is checked."""

    def __init__(self, problem: Document) -> None:
        settings = ChainSettings(clock=Clock.EVENTS)
        self._state = chains.create("order", as_problem(problem), settings, now=events.START).state
        self.problem = problem
        self.schedule: Schedule = {}
        self.abandoned_days = self.abandoned_cost = 0.0
        self.follow(problem)

    def hear(self, news: list[Document]) -> None:
        deliveries = [delivery(item, number, AFTER_ANY_RUN) for number, item in enumerate(news, self._state.cursor + 1)]
        change, records = chains.apply_events(self._state, deliveries)
        self._state = change.state
        assert all(record.outcome is Outcome.APPLIED for record in records), records
        self.problem = to_document(problem_to_message(self._state.chain.problem))

    def work_until(self, time: float) -> list[Document]:
        """Returns the starts and finishes since the last call."""
        reports = []
        for task in self.problem["tasks"]:
            name, (enterprise, start, end) = task["id"], self.schedule[task["id"]]
            if start < time and "actual" not in task:
                reports.append(events.started(name, enterprise, start))
            if end <= time and "end" not in task.get("actual", {}):
                reports.append(events.finished(name, enterprise, end))
        self.hear(sorted(reports, key=lambda report: report["time"]))
        return reports

    def send_elsewhere(self, name: str) -> list[Document]:
        """Running work is given up, and the share that was done is paid for. Of finished work, the shop says so."""
        task = next(task for task in self.problem["tasks"] if task["id"] == name)
        if (actual := task.get("actual")) is None:
            return []
        if "end" in actual:
            return [events.finished(name, actual["enterprise"], actual["end"])]
        offer = next(offer for offer in task["offers"] if offer["enterprise"] == actual["enterprise"])
        days = min(self.problem["now"] - actual["start"], offer["duration"])
        self.abandoned_days += days
        self.abandoned_cost += offer["cost"] * days / offer["duration"]
        self.hear(news := [events.aborted(name, actual["enterprise"], self.problem["now"])])
        return news

    def follow(self, believed: Document) -> None:
        """Takes the commitments of the planner's problem. Work that has none goes to its cheapest bidder, last."""
        given = {task["id"]: task["committed"] for task in believed["tasks"] if "committed" in task}
        problem, tasks = self._state.chain.problem, []
        for task in problem.tasks:
            orders = (Commitment(**given[task.id]) if task.id in given else None, task.committed)
            cheapest = Commitment(min(task.offers, key=lambda offer: offer.cost).enterprise, 0.0, problem.now)
            order = next((order for order in orders if order and task.offer_from(order.enterprise)), cheapest)
            tasks.append(replace(task, committed=order))
        problem = replace(problem, tasks=tuple(tasks))
        self._state = replace(self._state, chain=replace(self._state.chain, problem=problem))
        self.problem = to_document(problem_to_message(problem))
        turns = {
            task["id"]: Placement(task["committed"]["enterprise"], given.get(task["id"], {}).get("start", math.inf), 0)
            for task in self.problem["tasks"]
        }
        self.schedule = delayed(self.problem, turns)
        if all(booking.end < math.inf for booking in self.schedule.values()):
            self._check()

    def cost(self) -> float:
        """Of the finished chain, which has no cost uncertainty."""
        judge = Judge(self.problem)
        made = sum(judge.offers[name, fact.enterprise]["cost"] for name, fact in judge.facts.items())
        arcs = ((name, source) for name, task in judge.tasks.items() for source in task["predecessors"])
        freight = sum(judge.supply(name, source, judge.facts).cost for name, source in arcs)
        return float(made + freight + self.problem.get("sunkCost", 0) + self.abandoned_cost)

    def _check(self) -> None:
        """A bare schedule states no totals and no dates, so those are not judged."""
        plan = {"assignments": [{"task": name, **booking._asdict()} for name, booking in self.schedule.items()]}
        undated = {name: value for name, value in self.problem.items() if name != "startTime"}
        faults = [
            text for text in Judge(undated).plan_faults(plan) if not text.startswith(("makespan", "cost", "late"))
        ]
        assert not faults, faults
