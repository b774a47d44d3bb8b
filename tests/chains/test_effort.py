"""A re-plan searches as much as its news calls for."""

from dataclasses import replace
from functools import cache
from unittest.mock import Mock

import pytest

from chainplan import chains, engine, planning
from chainplan.chains.clock import CLOCK
from chainplan.chains.pools.refresh import BOOKINGS_CHANGED
from chainplan.model.chain import Cause
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Status, StopReason
from chainplan.planning import find_plans
from tests.support.chains import TODAY, PureChain
from tests.support.checker import check, hypervolume_share
from tests.support.documents import chain_to_document
from tests.support.events import finished, offered, outage, started
from tests.support.problems import as_problem, document, example, task

THOROUGH = SolveOptions(generations=30, threads=1)


def unhurried(problem, options, warm_start):
    """No search meets its time limit, however busy the machine is."""
    return find_plans(problem, replace(options, time_limit=60, threads=1), warm_start)


class DefaultChain(PureChain):
    """network-30 with the default options, after a thorough first search."""

    def __init__(self):
        self.state, self.causes = _first_revision(), ()

    def replan(self, now=TODAY, **more):
        self._take(chains.Change(chains.replan(self.state, self.causes, now, unhurried, **more), ()))
        self.causes, document = (), chain_to_document(self.state.chain)
        check(document["problem"], document["planSet"])
        return self

    def committed(self):
        return self.commit(self.plan_set.recommended)


@cache
def _first_revision():
    state = PureChain(example("network-30")).state
    state = chains.replan(state, (), TODAY, lambda problem, *_: find_plans(problem, THOROUGH))
    return replace(state, chain=replace(state.chain, settings=replace(state.chain.settings, options=SolveOptions())))


def test_a_commit_keeps_the_front_with_no_search():
    chain = DefaultChain()
    front = chain.front
    stats = chain.committed().plan_set.stats
    assert (stats.generations, stats.stop_reason, chain.front) == (0, StopReason.CONVERGED, front)
    assert chain.plan_set.committed_plan_holds


@pytest.mark.parametrize(("cause", "freed"), [(CLOCK, False), (BOOKINGS_CHANGED, False), (BOOKINGS_CHANGED, True)])
def test_news_that_touches_no_plan_needs_a_search_only_if_it_frees_capacity(cause, freed):
    chain = DefaultChain().committed()
    chain.causes = (Cause(type=cause, time=TODAY),)
    assert (chain.replan(has_freed_capacity=freed).plan_set.stats.generations > 0) == freed


def test_the_front_does_not_decay_while_work_goes_to_plan():
    chain = DefaultChain().committed()
    plan = chain.plan_set.least_change
    steps = [(each.end, 0, each) for each in chain.plan_set.assignments(plan)]
    steps += [(each.start, 1, each) for each in chain.plan_set.assignments(plan)]
    generations, first = 0, chain.state.chain.revision
    for moment, is_start, each in sorted(steps)[:24]:
        chain.apply((started if is_start else finished)(each.task, each.enterprise, moment)).replan()
        assert chain.plan_set.least_change.id == plan.id
        generations += chain.plan_set.stats.generations
    assert chain.state.chain.revision == first + 24
    assert generations <= 2 * 24
    fresh = [(each.makespan, each.cost) for each in find_plans(chain.problem, THOROUGH).plan_set.plans]
    assert hypervolume_share(chain.front, fresh) > 0.98


def test_a_bargain_that_no_stored_plan_uses_is_found():
    chain = DefaultChain()
    used = {(each.task, each.enterprise) for plan in chain.plan_set.plans for each in chain.plan_set.assignments(plan)}
    unused = [(item.id, offer) for item in chain.problem.tasks for offer in item.offers]
    name, offer = max((each for each in unused if (each[0], each[1].enterprise) not in used), key=lambda x: x[1].cost)
    cheapest = chain.front[-1][1]
    assert chain.apply(offered(name, offer.enterprise, 0, cost=0)).replan().front[-1][1] < cheapest


def test_an_outage_is_searched_until_that_stops_paying_and_its_least_change_outlasts_routine_news():
    chain = DefaultChain().committed()
    busiest = max(
        chain.problem.enterprises, key=lambda e: sum(t.committed.enterprise == e.id for t in chain.problem.tasks)
    )
    plan_set = chain.apply(outage(busiest.id, 0, end=40)).replan().plan_set
    assert (plan_set.status, plan_set.stats.stop_reason) == (Status.ON_TIME, StopReason.CONVERGED)
    assert plan_set.stats.generations > 1
    chain.causes = (Cause(type=CLOCK, time=TODAY),)
    assert 0 < chain.replan().plan_set.least_change.change.total_shift <= plan_set.least_change.change.total_shift


def test_the_advice_gets_a_further_search_even_when_time_is_up(monkeypatch):
    monkeypatch.setattr(planning, "_GRACE_SECONDS", 0.0)
    offers = {"north": (2, 10_000), "south": (3, 100)}
    problem = document(task("bore", offers=offers, committed={"enterprise": "north", "start": 0}))
    solved = Mock(wraps=engine.solve)
    monkeypatch.setattr(engine, "solve", solved)
    find_plans(as_problem(problem), SolveOptions(time_limit=0))
    assert solved.call_count == 2
