"""A pool driven through its pure steps, with no broker. Every rebalance is judged by the independent checker."""

from dataclasses import replace
from datetime import datetime

from chainplan import chains
from chainplan.chains.pools import Occupancy, member_of
from chainplan.chains.pools.commits import ranked
from chainplan.chains.pools.decisions import decided, followed
from chainplan.chains.pools.rebalance import rebalance
from chainplan.chains.pools.views import annotated, next_stamp, viewing
from chainplan.formats.json_text import to_document
from chainplan.formats.problems import problem_to_message
from chainplan.formats.rebalance import rebalance_to_message
from chainplan.model.chain import Cause, ChainSettings, Clock
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.planning import find_plans
from chainplan.rebalancing import PoolSolver, warm_up
from tests.support.chains import OPTIONS, TODAY, delivery
from tests.support.checker import Judge
from tests.support.events import stamp
from tests.support.problems import as_problem


class PurePool:
    def __init__(self, options=OPTIONS):
        warm_up()
        self.states, self.occupancy, self._options, self._sequence = {}, Occupancy(), options, 0

    def add(self, name, document, *, commit="recommended", priority=0, clock=Clock.EVENTS, now=TODAY, **options):
        """`commit` is "recommended", "fastest", "cheapest" or None."""
        options = replace(self._options, **options)
        settings = ChainSettings(clock=clock, options=options, pool="plant", priority=priority)
        self._revise(chains.create(name, as_problem({"startTime": stamp(0)} | document), settings, now=now), now)
        state = self.states[name]
        if commit and (plan_set := state.chain.plan_set).plans:
            plan = {"fastest": plan_set.plans[0], "cheapest": plan_set.plans[-1]}.get(commit, plan_set.recommended)
            change = chains.commit(state, plan.id, now=now)
            state, _ = ranked(change.state, member_of(state), self.occupancy, next_stamp(self.occupancy, now))
            self._revise(change._replace(state=state), now)
        return self

    def send(self, document):
        self._sequence += 1
        for state in list(self.states.values()):
            change, _ = chains.apply_events(state, [delivery(document, self._sequence)])
            if change.causes:
                self._revise(change)
        return self

    def refresh(self):
        for state in list(self.states.values()):
            self._revise(chains.Change(state, ()))
        return self

    def rebalance(self, seconds=60, now=TODAY):
        self.proposal = rebalance("plant", self.states.values(), now, PoolSolver(), seconds)
        assert not (found := list(faults(self.proposal.rebalance))), found
        return self.proposal.rebalance

    def commit(self):
        """The latest rebalance, through the pool's own check for overbooking."""
        parts = decided(self.proposal.commits, self.occupancy, TODAY)
        self.occupancy = self.occupancy.changed({name: part.member for name, part in parts.items()})
        for name, part in parts.items():
            self._revise(followed(chains.Change(self.states[name], ()), part, Cause(type="CommitRebalance")))
        return self.refresh()

    def _revise(self, change, now=TODAY):
        state = chains.replan(viewing(change.state, self.occupancy, now), change.causes, now, find_plans)
        state = annotated(state, self.occupancy.with_member(member_of(state)))
        self.states[state.chain.id], self.occupancy = state, self.occupancy.with_member(member_of(state))


def places(result):
    """By chain and task: (enterprise, start, end)."""
    orders = to_document(rebalance_to_message(result))["orders"]
    return {
        order["chain"]: {at["task"]: (at["enterprise"], at["start"], at["end"]) for at in order["plan"]["assignments"]}
        for order in orders
        if "plan" in order
    }


def faults(result):
    """Each plan must be valid for its own chain, with all the other plans' unfinished work as bookings."""
    orders = to_document(rebalance_to_message(result))["orders"]
    planned = [
        (order, to_document(problem_to_message(change.problem)))
        for order, change in zip(orders, result.orders, strict=True)
        if "plan" in order
    ]
    work = {}
    for order, problem in planned:
        origin, unit = _axis(problem)
        for task, at in zip(problem["tasks"], order["plan"]["assignments"], strict=True):
            if "end" not in task.get("actual", {}) and at["end"] > problem["now"]:
                span = order["chain"], origin + at["start"] * unit, origin + at["end"] * unit
                work.setdefault(at["enterprise"], []).append(span)
    for order, problem in planned:
        origin, unit = _axis(problem)
        for enterprise in problem["enterprises"]:
            enterprise["bookings"] += [
                {"start": (start - origin) / unit, "end": (end - origin) / unit}
                for chain, start, end in work.get(enterprise["id"], ())
                if chain != order["chain"]
            ]
        said = " ".join(note for note in order["notes"] if "cannot be kept" in note)
        lifted = [task["id"] for task in problem["tasks"] if task["id"] in said or "more" in said]
        yield from (f"{order['chain']}: {fault}" for fault in Judge(problem).plan_faults(order["plan"], lifted))


def _axis(problem):
    origin = datetime.fromisoformat(problem["startTime"]) - datetime.fromisoformat(stamp(0))
    return origin.total_seconds(), UNIT_SECONDS[problem["timeUnit"]]
