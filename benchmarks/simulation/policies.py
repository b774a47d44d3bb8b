"""Two ways to run a chain: re-plan through the service, or delay the first plan."""

import asyncio
import json
import math
from typing import Protocol, Self

from benchmarks.simulation.waiting import Schedule, delayed
from chainplan import chains
from chainplan.formats.cloudevents import read_event
from chainplan.formats.json_problem import problem_from_json
from chainplan.formats.json_text import to_document
from chainplan.formats.problems import problem_to_message
from chainplan.model.chain import ChainSettings, Clock, Outcome
from chainplan.model.events import Delivery
from tests.support import events
from tests.support.checker import Document, Judge, Placement
from tests.support.live import Live

DEADLINE_MARGIN = 1.1

_AFTER_ANY_RUN = events.day(36_500)
"""A run that only waits can end after today, and no event may be dated later than its receipt."""


class Policy(Protocol):
    problem: Document
    schedule: Schedule

    async def hear(self, news: list[Document]) -> None:
        """Takes events into `problem`."""

    async def decide(self) -> None:
        """Brings `schedule` up to date."""


class Replanning:
    """Commits the recommended plan after each disruption. Every revision of the chain is checked."""

    def __init__(self, live: Live) -> None:
        self._live, self._sent = live, 0
        self.problem: Document = {}
        self.plan_set: Document = {}
        self.schedule: Schedule = {}
        self.checked_revisions: list[int] = []

    @classmethod
    async def begin(cls, live: Live, problem: Document, first_search: Document, later_searches: Document) -> Self:
        """Commits the knee of the first front, and promises a deadline with some room to spare."""
        policy = cls(live)
        settings = {"clock": "CLOCK_EVENTS", "options": first_search}
        await live.client.create_chain("order", problem | {"startTime": events.stamp(0)}, settings, assignments=False)
        await live.announced(lambda data: data["revision"] == 1)
        await policy._catch_up()
        await policy.decide()
        await live.client.update_chain("order", settings=settings | {"options": later_searches}, assignments=False)
        deadline = math.ceil(DEADLINE_MARGIN * max(booking.end for booking in policy.schedule.values()))
        await policy.hear([events.event("deadline.changed", 0, chain="order", deadline=deadline)])
        return policy

    async def hear(self, news: list[Document]) -> None:
        await asyncio.gather(*map(self._live.publish, news))
        self._sent += len(news)
        await self._live.announced(lambda _: self._events_applied() == self._sent)
        await self._catch_up()

    async def decide(self) -> None:
        if not self.plan_set["plans"]:
            self.schedule = _delayed_in_order(self.problem, self.schedule)
            return
        plan_id = self.plan_set["recommendedPlanId"]
        plans = (*self.plan_set["plans"], self.plan_set.get("leastChange"))
        assignments = next(plan["assignments"] for plan in plans if plan and plan["id"] == plan_id)
        self.schedule = {
            item["task"]: Placement(item["enterprise"], item["start"], item["end"]) for item in assignments
        }
        summary = await self._live.client.commit_plan("order", plan_id, revision=len(self.checked_revisions))
        await self._live.announced(lambda data: data["revision"] == summary.revision)
        await self._catch_up()

    def _events_applied(self) -> int:
        revisions = (announcement.data for announcement in self._live.announcements)
        return sum(revision["causeCount"] for revision in revisions if revision["causes"][0]["source"])

    async def _catch_up(self) -> None:
        for revision in range(len(self.checked_revisions) + 1, self._live.announcements[-1].data["revision"] + 1):
            chain = await self._live.checked("order", revision)
            self.problem, self.plan_set = chain["problem"], chain["planSet"]
            self.checked_revisions.append(chain["revision"])


class Waiting:
    """Never searches. The chain's own rules turn events into the problem, and every finite schedule is checked."""

    def __init__(self, problem: Document, schedule: Schedule) -> None:
        self.problem, self.schedule, self._order = problem, schedule, schedule
        self._commitments = {task["id"]: task["committed"] for task in problem["tasks"]}
        settings = ChainSettings(clock=Clock.EVENTS)
        self._state = chains.create("order", problem_from_json(json.dumps(problem)), settings, now=events.START).state

    async def hear(self, news: list[Document]) -> None:
        deliveries = [
            Delivery(sequence, _AFTER_ANY_RUN, read_event(json.dumps(event).encode()))
            for sequence, event in enumerate(news, self._state.cursor + 1)
        ]
        (self._state, _), records = chains.apply_events(self._state, deliveries)
        assert all(record.outcome is Outcome.APPLIED for record in records), records
        self.problem = to_document(problem_to_message(self._state.chain.problem))
        for task in self.problem["tasks"]:
            if task["id"] in self._commitments:
                task["committed"] = self._commitments[task["id"]]

    async def decide(self) -> None:
        self.schedule = delayed(self.problem, self._order)
        for name, booking in self.schedule.items():
            if self._commitments.get(name, {}).get("enterprise") != booking.enterprise:
                self._commitments[name] = {"enterprise": booking.enterprise, "since": self.problem["now"]}
        # New work keeps the turn that it was given, behind all that was there.
        last = max(booking.start for booking in self._order.values()) + 1
        self._order = {
            name: booking._replace(start=self._order[name].start if name in self._order else last)
            for name, booking in self.schedule.items()
        }
        if all(booking.end < math.inf for booking in self.schedule.values()):
            _check_schedule(self.problem, self.schedule)


def _delayed_in_order(problem: Document, schedule: Schedule) -> Schedule:
    """While there is no plan, the work goes on in the order of the last one."""
    starts = {task["id"]: task["committed"]["start"] for task in problem["tasks"] if "committed" in task}
    return delayed(problem, {name: schedule[name]._replace(start=start) for name, start in starts.items()})


def _check_schedule(problem: Document, schedule: Schedule) -> None:
    """A bare schedule states no totals and no dates, so those are not judged."""
    plan = {"assignments": [{"task": name, **booking._asdict()} for name, booking in schedule.items()]}
    undated = {name: value for name, value in problem.items() if name != "startTime"}
    faults = [fault for fault in Judge(undated).plan_faults(plan) if not fault.startswith(("makespan", "cost", "late"))]
    assert not faults, faults
