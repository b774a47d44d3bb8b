"""A plan that is committed just in time stays so."""

from dataclasses import replace

import pytest

from chainplan.model.chain import ChainSettings, Clock
from chainplan.model.errors import InvalidInputError
from tests.support.chains import OPTIONS, PureChain
from tests.support.events import event, offered, outage
from tests.support.problems import ladder, task


def starts(chain):
    return [item.committed.start for item in chain.problem.tasks]


def committed_late(**settings):
    """The cheapest plan, of four tasks of 2 at E1, to end 5 before the deadline of 100."""
    chain = PureChain(ladder(deadline=100), **settings).replan()
    return chain.commit(chain.plan_set.plans[-1], buffer=5)


def test_the_postponed_plan_is_in_force_and_recommended():
    chain = committed_late()
    assert starts(chain) == [87, 89, 91, 93]
    assert chain.plan_set.committed_plan_holds
    assert chain.plan_set.recommended_plan_id == chain.state.chain.committed_plan.id
    assert "just in time, with a buffer of 5 days" in chain.state.chain.causes[-1].description


def test_auto_commit_leaves_it_in_place_through_news_that_does_not_touch_it():
    chain = committed_late(auto_commit=True)
    rush = event("tasks.added", 3, chain="order", tasks=[task("rush", offers={"E1": (2, 1)}, due=10)])
    for news in (outage("E1", 1, start=20, end=30), offered("T1", "E2", 2, cost=3), rush):
        assert starts(chain.apply(news).replan())[:4] == [87, 89, 91, 93]
    assert chain.task("rush").committed.start == 3


def test_a_short_outage_moves_it_by_no_more_than_it_must():
    chain = committed_late(auto_commit=True).apply(outage("E1", 1, start=93, end=94)).replan()
    assert starts(chain) == [87, 89, 91, 94]


def test_a_chain_with_a_buffer_among_its_options_commits_each_plan_just_in_time():
    settings = ChainSettings(clock=Clock.EVENTS, options=replace(OPTIONS, just_in_time=5), auto_commit=True)
    chain = PureChain(ladder(deadline=100)).update(None, settings).replan()
    first = starts(chain)
    assert chain.state.chain.committed_plan.makespan == 95
    assert starts(chain.apply(outage("E1", 1, start=20, end=30)).replan()) == first
    assert [cause.type for cause in chain.state.chain.causes] == ["chainplan.capacity.changed.v1"]


@pytest.mark.parametrize("buffer", [-1, float("nan")])
def test_a_buffer_must_be_a_length_of_time(buffer):
    chain = PureChain(ladder(deadline=100)).replan()
    with pytest.raises(InvalidInputError, match="justInTime: must"):
        chain.commit(chain.plan_set.plans[0], buffer=buffer)


def test_it_stays_late_when_auto_commit_leaves_a_supplier_that_has_become_far_dearer():
    chain = committed_late(auto_commit=True).apply(offered("T4", "E1", 1, cost=1000)).replan()
    assert (starts(chain), chain.task("T4").committed.enterprise) == ([87, 89, 91, 93], "E2")


@pytest.mark.parametrize("deadline", [20, 100])
def test_the_room_that_it_leaves_is_no_reason_to_recommend_a_slower_plan(deadline):
    chain = PureChain(ladder(deadline=deadline), auto_commit=True).replan()
    in_force = chain.commit(chain.plan_set.recommended, buffer=2).state.chain.committed_plan
    assert (in_force.makespan, in_force.cost) == (deadline - 2, 6)
    assert chain.replan().plan_set.recommended_plan_id == chain.state.chain.committed_plan.id == in_force.id
