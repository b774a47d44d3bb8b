"""The recommendation has a sense of proportion, whatever the units and however much other work there is."""

from dataclasses import replace

import pytest

from chainplan.model.chain import ChainSettings, Clock
from chainplan.model.plan import Status
from tests.support.chains import OPTIONS, PureChain
from tests.support.events import event, offered, outage, started
from tests.support.problems import document, task

SCALES = pytest.mark.parametrize(("time", "money", "others"), [(1, 1, 0), (0.01, 1000, 3), (30, 0.01, 25)])


def chain_of(*tasks, time=1, money=1, others=0, auto_commit=True, options=None, **fields):
    """`others` are tasks of no concern, each with two suppliers of its own."""
    quotes = ({f"a{n}": (3 * time, 100 * money), f"b{n}": (2.9 * time, 120 * money)} for n in range(others))
    rest = (task(f"other{n}", offers=offers, release=5 * time) for n, offers in enumerate(quotes))
    settings = ChainSettings(clock=Clock.EVENTS, options=replace(OPTIONS, **options or {}), auto_commit=auto_commit)
    return PureChain(document(*tasks, *rest, **fields)).update(None, settings).replan()


def bore(south=110, time=1, money=1, **more):
    offers = {"north": (4 * time, 100 * money), "south": (4 * time, south * money)}
    return chain_of(task("bore", offers=offers, release=5 * time), time=time, money=money, **more)


def places(chain):
    return [item.committed.enterprise for item in chain.problem.tasks]


def advised(chain):
    return {item.task: item for item in chain.plan_set.assignments(chain.plan_set.recommended)}


@SCALES
def test_a_small_gain_moves_nothing_and_a_great_one_only_its_task(time, money, others):
    chain = bore(time=time, money=money, others=others)
    before = places(chain)
    assert places(chain.apply(offered("bore", "south", 0, cost=99 * money)).replan()) == before
    assert chain.plan_set.recommendation.startswith("It is the committed plan, which still holds")
    assert places(chain.apply(offered("bore", "north", 0, cost=10_000 * money)).replan()) == ["south", *before[1:]]
    assert "reassigns 1 more task" in chain.plan_set.recommendation


@SCALES
def test_a_long_wait_is_not_worth_a_trifle(time, money, others):
    chain = bore(101, time, money, others=others)
    before = places(chain)
    assert places(chain.apply(outage("north", 0, end=1440 * time)).replan()) == ["south", *before[1:]]


def beside_a_long_order(rivals, long=2000, time=1, money=1, **more):
    """`rivals` are the prices of the other bidders. The recommended plan is in force."""
    offers = {name: (4 * time, cost * money) for name, cost in ({"north": 100} | rivals).items()}
    hull = task("hull", offers={"yard": (long * time, 100 * money)}, release=time)
    chain = chain_of(task("bore", offers=offers, release=5 * time), hull, time=time, money=money, **more)
    return chain.commit(chain.plan_set.recommended)


@SCALES
@pytest.mark.parametrize("long", [1400, 2000, 20_000])
def test_a_longer_order_does_not_hide_a_long_wait(time, money, others, long):
    chain = beside_a_long_order({"east": 50_000, "south": 101}, long, time, money, others=others)
    before = places(chain)
    assert places(chain.apply(outage("north", 0, end=1440 * time)).replan()) == ["south", *before[1:]]
    assert places(chain.apply(offered("bore", "north", 0, cost=90 * money)).replan())[0] == "south"


@pytest.mark.parametrize("news", [outage("north", 0, end=1440), offered("bore", "north", 0, duration=1439)])
def test_the_recommendation_names_the_order_that_is_spared_the_wait(news):
    chain = beside_a_long_order({"south": 101}, auto_commit=False).apply(news).replan()
    assert (advised(chain)["bore"].enterprise, chain.front) == ("south", [(2001, 200)])
    assert chain.plan_set.recommendation.startswith("It ends bore 1,435 days sooner: against changing")


@pytest.mark.parametrize(("south", "reopens"), [(101, 15), (50_000, 1440)])
def test_beside_a_longer_order_a_wait_stands_if_it_is_short_or_saves_much(south, reopens):
    assert places(beside_a_long_order({"south": south}).apply(outage("north", 0, end=reopens)).replan())[0] == "north"


@SCALES
@pytest.mark.parametrize("deadline", [100, 5])
def test_a_little_speed_is_not_worth_any_price(time, money, others, deadline):
    job = task("bore", offers={"north": (10 * time, 100 * money), "south": (9.9 * time, 50_000 * money)})
    assert places(chain_of(job, time=time, money=money, others=others, deadline=deadline * time))[0] == "north"


def test_a_date_that_can_be_kept_is_kept_at_any_price():
    job = task("bore", offers={"north": (10, 100), "south": (9.9, 50_000)})
    assert places(chain_of(job, deadline=9.95)) == ["south"]


@pytest.mark.parametrize("auto_commit", [True, False])
def test_an_order_that_is_late_anyway_waits_for_those_that_are_not(auto_commit):
    orders = [task(f"order{n}", offers={"shop": (8, 1)}, due=8 * n) for n in (1, 2, 3)]
    chain = chain_of(*orders, task("overdue", offers={"shop": (2, 1)}, due=0), auto_commit=auto_commit)
    assert chain.plan_set.plans[0].lateness == 8
    assert chain.plan_set.recommendation.startswith("It keeps 3 more dates")
    for _ in range(2):
        assert [item.end for item in advised(chain).values()] == [8, 16, 24, 26]
        chain.replan()


def test_prices_that_seesaw_move_nothing():
    chain = bore()
    for cost in (80, 125, 80, 125):
        assert places(chain.apply(offered("bore", "south", 0, cost=cost)).replan()) == ["north"]


@pytest.mark.parametrize(("value", "place"), [(4, "north"), (6, "south")])
def test_a_stated_value_of_time_decides(value, place):
    job = task("bore", offers={"north": (10, 100), "south": (8, 110)})
    assert places(chain_of(job, options={"value_of_time": value})) == [place]


@pytest.mark.parametrize(("change_cost", "rival", "place"), [(0.5, 99, "south"), (2, 99, "north"), (500, 1, "north")])
def test_a_stated_change_cost_decides(change_cost, rival, place):
    chain = bore(options={"change_cost": change_cost}).apply(offered("bore", "south", 0, cost=rival)).replan()
    assert places(chain) == [place]
    assert "at the stated rates" in chain.plan_set.recommendation


def test_a_person_who_chose_speed_at_any_price_is_not_overruled():
    job = task("bore", offers={"north": (10, 100), "south": (9.9, 50_000)}, release=1)
    chain = chain_of(job, others=3)
    chain.commit(chain.plan_set.plans[0]).apply(outage("north", 0, start=50, end=60)).replan()
    assert (places(chain)[0], advised(chain)["bore"].enterprise) == ("south", "north")
    assert chain.plan_set.least_change.change.tasks_reassigned == 0


def test_just_in_time_postpones_the_plan_that_is_recommended_in_the_end():
    chain = bore(deadline=100, others=3, options={"just_in_time": 10})
    chain.apply(offered("bore", "north", 0, cost=10_000)).replan()
    assert (chain.task("bore").committed.enterprise, chain.task("bore").committed.start) == ("south", 86)


def test_lateness_is_not_called_proven_where_a_restart_would_be_on_time():
    chain = chain_of(task("bore", offers={"north": (100, 1000), "south": (100, 1500)}), deadline=120)
    chain.apply(started("bore", "north", 0), outage("north", 5, end=725)).replan()
    assert chain.plan_set.status is Status.LATE
    assert "starting again elsewhere would be on time" in chain.plan_set.reason
    chain.apply(event("deadline.changed", 5, chain="order", deadline=50)).replan()
    assert chain.plan_set.status is Status.PROVEN_LATE


def test_a_promise_is_not_traded_for_a_date_that_was_given_up_before():
    def order(name, duration, due, start):
        return task(name, offers={"shop": (duration, 1)}, due=due, committed={"enterprise": "shop", "start": start})

    chain = chain_of(order("promised", 6, 10, 0), order("given up", 5, 5, 6))
    chain.apply(
        event("tasks.added", 0, chain="order", tasks=[task("overdue", offers={"shop": (1, 1)}, due=0)])
    ).replan()
    assert advised(chain)["promised"].end <= 10
    assert chain.plan_set.plans[0].ends[0] > 10
