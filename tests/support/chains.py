"""A chain driven through its pure steps, with no broker."""

import json
from dataclasses import replace

from chainplan import chains
from chainplan.formats.chain_state import state_from_bytes, state_to_bytes
from chainplan.formats.cloudevents import read_event
from chainplan.model.chain import ChainSettings, Clock, Outcome
from chainplan.model.events import Delivery
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet, Status
from chainplan.model.population import Population, Solution
from chainplan.model.validation import problem_violations
from chainplan.planning import find_plans
from tests.support.checker import check
from tests.support.documents import chain_to_document
from tests.support.events import ONE_OF_EACH, day, event, stamp
from tests.support.plans import packed_plan
from tests.support.problems import as_problem, ladder

TODAY = day(100)
"""When events are received unless a test says otherwise: long after all that they tell of."""

OPTIONS = SolveOptions(generations=2, threads=1, population_size=20)


def delivery(document, sequence=1, received=TODAY):
    return Delivery(sequence, received, read_event(json.dumps(document).encode()))


class PureChain:
    """The chain "order", which starts at START. Every step passes through the stored form, as in the service."""

    def __init__(self, document, *, clock=Clock.EVENTS, auto_commit=False, now=TODAY, **more):
        settings = ChainSettings(clock=clock, options=OPTIONS, auto_commit=auto_commit)
        problem = as_problem({"startTime": stamp(0)} | document)
        self.causes = ()
        self._take(chains.create("order", problem, settings, now=now, **more))

    @property
    def problem(self):
        return self.state.chain.problem

    @property
    def plan_set(self):
        return self.state.chain.plan_set

    @property
    def front(self):
        return [(plan.makespan, plan.cost) for plan in self.plan_set.plans]

    def task(self, name):
        return next(task for task in self.problem.tasks if task.id == name)

    def enterprise(self, name):
        return next(enterprise for enterprise in self.problem.enterprises if enterprise.id == name)

    def windows(self, name):
        return [(window.start, window.end, window.slots) for window in self.enterprise(name).capacity_windows]

    def send(self, *documents, received=TODAY, **more):
        """What came of each event that concerned the chain."""
        first = self.state.cursor + 1
        deliveries = [delivery(document, first + index, received) for index, document in enumerate(documents)]
        change, records = chains.apply_events(self.state, deliveries, **more)
        self._take(change)
        return records

    def apply(self, *documents, **more):
        records = self.send(*documents, **more)
        assert [record.outcome for record in records] == [Outcome.APPLIED] * len(documents), records
        return self

    def refusal(self, document, outcome=Outcome.REJECTED, **more):
        """Why the event was not applied. It must leave no trace, even beside one that is."""
        nudge = {"specversion": "1.0", "id": "nudge", "source": "test", "type": "chainplan.deadline.changed.v1"}
        nudge |= {"time": stamp(-1000), "data": {"chain": "order", "task": self.problem.tasks[0].id, "cleared": True}}
        state, causes = self.state, self.causes
        self.send(nudge, **more)
        expected, self.state = state_to_bytes(self.state), state
        record, _ = self.send(document, nudge, **more)
        assert record.outcome is outcome, record
        assert state_to_bytes(self.state) == expected
        self.state, self.causes = state, causes
        return record.description

    def replan(self, now=TODAY):
        """Makes the next revision, which must pass the independent checker."""
        self._take(chains.Change(chains.replan(self.state, self.causes, now, find_plans), ()))
        self.causes = ()
        document = chain_to_document(self.state.chain)
        check(document["problem"], document["planSet"])
        return self

    def commit(self, plan, now=TODAY, **more):
        self._take(chains.commit(self.state, plan.id, now=now, **more))
        return self.replan(now)

    def update(self, document, settings=None, now=TODAY, **more):
        self._take(chains.update(self.state, document and as_problem(document), settings, now=now, **more))
        return self

    def _take(self, change):
        self.state = replace(state_from_bytes(state_to_bytes(change.state)), cursor=change.state.cursor)
        self.causes += change.causes


def unexpected_violations(problem):
    """Events may withdraw a task's last offer, or its pinned one. The chain then has no plan."""
    faults = problem_violations(problem)
    return [it for it in faults if "at least one offer" not in it.description and "pinnedEnterprise" not in it.field]


def eventful_state():
    """A state with something in every part. Its plan is written by hand, so no engine is needed."""
    closure = event("route.changed", 2, origin="E2", destination="E3", closed=True)
    chain = PureChain(ladder(), request_id="first").apply(*ONE_OF_EACH, closure)
    bookings = {"T1": ("E1", 1, 2), "T2": ("E1", 2, 4), "T4": ("E1", 9.5, 12.5), "T5": ("E3", 7.5, 8.5)}
    plan = replace(packed_plan(chain.problem, bookings, cost=5), id="by-hand")
    ids = {"task_ids": tuple(bookings), "enterprise_ids": ("E1", "E2", "E3")}
    plan_set = PlanSet(status=Status.ON_TIME, plans=(plan,), least_change=plan, recommended_plan_id=plan.id, **ids)
    solution = Solution(plan_set, Population.of_plans(plan_set))
    return chains.replan(chain.state, chain.causes[1:], TODAY, lambda *_: solution)
