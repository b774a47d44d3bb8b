"""A pool planned as one: what it seeks, what it must keep, and what-if, exposure and the remedy."""

from datetime import datetime, timedelta
from itertools import permutations
from random import Random

import pytest

from chainplan.chains.outages import NO_OUTAGES
from chainplan.chains.pools import hypothetical
from chainplan.chains.pools.remedy import might_gain, with_rebalance
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.chain import Clock
from chainplan.model.errors import InvalidInputError
from chainplan.rebalancing import PoolSolver
from tests.support.chains import TODAY
from tests.support.events import day, event, outage, started, withdrawn
from tests.support.problems import document, task
from tests.support.pure_pool import PurePool, faults, places
from tests.support.random_problems import random_problem


def job(duration=5, deadline=None, *, other=None, enterprises=(), problem=None, **fields):
    """One task at the mill for 1, or with `other` as (duration, cost) at the shop."""
    offers = {"mill": (duration, 1)} | ({"shop": other} if other else {})
    dated = {} if deadline is None else {"deadline": deadline}
    return document(task("cut", offers=offers, **fields), enterprises=enterprises, **dated, **(problem or {}))


def cuts(result):
    return {chain: tasks["cut"] for chain, tasks in places(result).items()}


def test_an_urgent_order_goes_before_one_that_can_wait():
    pool = PurePool().add("a", job(5, 20)).add("b", job(5, 6))
    result = pool.rebalance()

    assert cuts(result) == {"a": ("mill", 5, 10), "b": ("mill", 0, 5)}
    assert [(each.before.end_time, each.after.end_time) for each in result.orders] == [
        (day(5), day(10)),
        (day(10), day(5)),
    ]
    assert result.description == (
        "No order late, against 1 order late by 4 days in all. It costs the same, with 2 starts shifted."
    )
    assert all(state.chain.plan_set.committed_plan_holds for state in pool.commit().states.values())
    assert not pool.rebalance().has_changes


def test_no_lateness_of_a_lower_priority_outweighs_that_of_a_higher_one():
    pool = PurePool().add("vip", job(10, 10), priority=1)
    for name in "abc":
        pool.add(name, job(1, 1))

    assert cuts(pool.rebalance())["vip"] == ("mill", 0, 10)
    assert not pool.proposal.commits


def test_a_higher_priority_with_time_to_spare_makes_room():
    pool = PurePool().add("vip", job(5, 20), priority=1).add("b", job(5, 5))

    assert cuts(pool.rebalance()) == {"vip": ("mill", 5, 10), "b": ("mill", 0, 5)}


def test_lateness_is_added_up_in_one_unit():
    hours = job(48, 48, problem={"timeUnit": "hour"})
    pool = PurePool().add("days", job(3, 3)).add("hours", hours)
    result = pool.rebalance()

    assert cuts(result) == {"days": ("mill", 2, 5), "hours": ("mill", 0, 48)}
    assert (result.time_unit, result.before.lateness, result.after.lateness) == ("hour", 72, 48)


def test_a_saving_alone_moves_nothing():
    pool = PurePool().add("a", job(5, 20, other=(1, 900)), commit="fastest")
    result = pool.rebalance()

    assert (cuts(result), result.has_changes) == ({"a": ("shop", 0, 1)}, False)
    assert result.description == "Nothing needs to move: no order late."


def test_only_the_work_in_the_way_moves():
    pool = PurePool().add("a", job(2, 40))
    for number in range(4):
        pool.add(f"later{number}", job(2, 40, release=2 + 2 * number))
    result = pool.add("urgent", job(2, 2)).rebalance()

    assert {each.chain for each in result.orders if each.starts_shifted} == {"a", "urgent"}


@pytest.mark.parametrize(("rate", "place"), [(1, ("mill", 5, 10)), (100, ("shop", 0, 5))])
def test_a_penalty_is_weighed_against_what_avoiding_it_costs(rate, place):
    priced = job(5, 5, other=(5, 50), problem={"latePenalty": rate})
    pool = PurePool().add("a", job(5, 5)).add("b", priced, commit=None)

    assert cuts(pool.rebalance())["b"] == place


def test_a_penalty_is_worth_a_change():
    pool = PurePool().add("a", job(5, 20)).add("b", job(5, 5, problem={"latePenalty": 10}))

    assert (pool.rebalance().before.cost, pool.proposal.rebalance.after.cost) == (52, 2)


@pytest.mark.parametrize(
    "held", [{"pinnedStart": 0}, {"problem": {"frozenFor": 1}}, {"actual": {"enterprise": "mill"}}]
)
def test_pinned_frozen_and_started_work_stays_whatever_the_dates(held):
    pool = PurePool().add("a", job(5, 20, **held)).add("b", job(5, 5), priority=9)

    assert cuts(pool.rebalance()) == {"a": ("mill", 0, 5), "b": ("mill", 5, 10)}


def test_a_pin_that_cannot_be_kept_is_lifted_as_little_as_possible():
    pool = PurePool().add("a", job(5, 20, pinnedStart=1)).add("b", job(2, 3, release=6)).send(outage("mill", 0, end=3))
    result = pool.rebalance()

    assert cuts(result) == {"a": ("mill", 3, 8), "b": ("mill", 8, 10)}
    assert result.orders[0].notes == ("The pinned or frozen place of cut cannot be kept.",)


def test_a_pin_that_is_not_committed_yet_takes_its_place_only_in_the_rebalance():
    result = PurePool().add("a", job(5, 20)).add("b", job(2, 20, pinnedStart=1), commit=None).rebalance()

    assert [(each.before.makespan, each.after.makespan) for each in result.orders] == [(5, 8), (7, 3)]


def test_a_chain_that_believes_in_one_slot_has_the_enterprise_to_itself():
    wide = job(5, 5, enterprises=[{"id": "mill", "slots": 2}])
    pool = PurePool().add("narrow", job(5, 10), commit=None).add("w1", wide, commit=None).add("w2", wide, commit=None)
    result = pool.rebalance()

    assert cuts(result) == {"narrow": ("mill", 5, 10), "w1": ("mill", 0, 5), "w2": ("mill", 0, 5)}
    assert "needs slots that other orders take first" in result.orders[1].notes[0]


def test_an_order_with_no_plan_keeps_its_bookings_and_holds_up_no_other():
    doomed = document(task("cut", offers={"mill": (5, 1)}), task("coat", "cut", offers={"paint": (1, 1)}))
    pool = PurePool().add("a", doomed).add("b", job(5, 30)).add("c", job(5, 10))
    result = pool.send(withdrawn("coat", "paint", 0, "a")).rebalance()

    assert cuts(result) == {"b": ("mill", 10, 15), "c": ("mill", 5, 10)}
    assert (result.after.unplanned_order_count, result.orders[0].after) == (1, None)
    assert "every bidder has withdrawn" in result.orders[0].notes[0]


def test_an_order_gets_a_plan_when_another_can_leave_an_enterprise_that_closes():
    pool = PurePool().add("a", job(5, 9, other=(5, 9))).send(outage("mill", 0, start=6))
    closing = [{"id": "mill", "capacityWindows": [{"start": 6, "slots": 0}]}]
    result = pool.add("b", job(5, enterprises=closing)).rebalance()

    assert cuts(result) == {"a": ("shop", 0, 5), "b": ("mill", 0, 5)}
    assert (result.before.unplanned_order_count, result.after.unplanned_order_count) == (1, 0)
    assert pool.commit().states["b"].chain.plan_set.committed_plan_holds


def test_stranded_work_starts_again_and_the_rebalance_says_so():
    pool = PurePool().add("a", job(5, 9, other=(5, 9))).send(started("cut", "mill", 0, "a")).send(outage("mill", 1))
    result = pool.rebalance()

    assert (cuts(result)["a"], result.orders[0].notes) == (
        ("shop", 1, 6),
        ("The work done on cut is given up, and starts again.",),
    )


def test_on_the_wall_clock_a_slip_delays_the_queue_and_nothing_starts_in_the_past():
    pool = PurePool()
    for name in "abc":
        pool.add(name, job(5, 30), clock=Clock.WALL, now=day(0))
    result = pool.rebalance(now=day(0.25))

    assert cuts(result) == {"a": ("mill", 0.25, 5.25), "b": ("mill", 5.25, 10.25), "c": ("mill", 10.25, 15.25)}
    assert [pool.proposal.has_expired(day(time)) for time in (0.26, 0.5)] == [False, True]


def test_calendars_hold_however_long_the_queue():
    weekly = [{"id": "mill", "calendar": {"workingDays": ["mon"]}}]
    pool = PurePool()
    for name in "abcd":
        pool.add(name, job(20, enterprises=weekly), commit=None)

    assert max(end for _, _, end in cuts(pool.rebalance()).values()) == 7 * 79 + 1


@pytest.mark.parametrize("seed", range(3))
def test_one_mill_gets_the_best_of_all_sequences(seed):
    random, pool = Random(seed), PurePool()
    jobs = [(random.randint(1, 9), random.randint(3, 20), random.randint(0, 1)) for _ in range(6)]
    for number, (duration, deadline, priority) in enumerate(jobs):
        pool.add(f"o{number}", job(duration, deadline), priority=priority, commit=None)

    def lateness(sequence):
        end, late = 0, [0, 0]
        for duration, deadline, priority in sequence:
            end += duration
            late[1 - priority] += max(0, end - deadline)
        return late

    assert by_priority(pool.rebalance(), "after", (1, 0)) == min(map(lateness, permutations(jobs)))


def by_priority(result, side, priorities):
    seconds = {"minute": 60, "hour": 3600, "day": 86400}
    late = [
        (each.priority, getattr(each, side).lateness * seconds[each.time_unit] / seconds[result.time_unit])
        for each in result.orders
        if each.before and each.after
    ]
    return [round(sum(time for own, time in late if own == priority), 4) for priority in priorities]


def unlike_pool(seed):
    """Chains under every rule, which disagree on their units, origins and enterprises."""
    random, pool = Random(seed), PurePool()
    for number in range(random.randint(2, 5)):
        problem = random_problem(100 * seed + number, random.randint(2, 8))
        start = datetime.fromisoformat(problem["startTime"]) + timedelta(minutes=random.choice((0, 0, 7, 600)))
        problem |= {
            "timeUnit": random.choice(("hour", "hour", "hour", "minute", "day")),
            "startTime": start.isoformat(),
        }
        commit = random.choice(("recommended", "fastest", None))
        pool.add(f"o{number}", problem, priority=random.randint(0, 1), commit=commit)
    return pool.refresh()


@pytest.mark.parametrize("seed", range(8))
def test_unlike_chains_get_valid_plans_that_hold_once_committed(seed):
    pool = unlike_pool(seed)
    result = pool.rebalance()
    pool.commit()

    for order in result.orders:
        if order.after and not any("cannot be kept" in note for note in order.notes):
            assert pool.states[order.chain].chain.plan_set.committed_plan_holds is not False, order.chain
    is_free = not any(
        each.problem.frozen_for or any(t.pinned_start is not None for t in each.problem.tasks) for each in result.orders
    )
    if is_free and result.before.unplanned_order_count == result.after.unplanned_order_count:
        assert by_priority(result, "after", (1, 0)) <= by_priority(result, "before", (1, 0))


def test_the_same_pool_gives_the_same_rebalance():
    pool = unlike_pool(3)

    assert pool.rebalance().id == pool.rebalance().id


def two_sources():
    pool = PurePool().add("a", job(5, 5, other=(5, 4))).add("b", job(5, 10, other=(8, 4)), commit="cheapest")
    return pool.add("sole", job(1, 30))


def what_if(pool, *documents):
    events = [event_from_document(each, hypothetical=True) for each in documents]
    result = hypothetical.what_if("plant", pool.states.values(), events, TODAY, NO_OUTAGES, PoolSolver(), 60)
    assert not list(faults(result))
    return result


def test_a_what_if_lets_the_orders_compete_for_what_is_left():
    result = what_if(two_sources(), outage("mill", None, end=20))

    assert cuts(result) == {"a": ("shop", 0, 5), "b": ("shop", 5, 13), "sole": ("mill", 20, 21)}
    assert (result.before.lateness, result.after.lateness, result.after.cost - result.before.cost) == (0, 3, 6)


def test_a_what_if_does_not_take_credit_for_the_rebalance():
    pool = PurePool().add("a", job(5, 20)).add("b", job(5, 6))
    result = what_if(pool, outage("mill", None, start=50, end=51))

    assert (result.before.lateness, result.after.lateness) == (0, 0)


def test_a_what_if_names_each_event_that_no_chain_takes():
    with pytest.raises(InvalidInputError) as refusal:
        what_if(two_sources(), outage("nobody", None), event("deadline.changed", None, chain="x", deadline=1))

    assert [fault.field for fault in refusal.value.violations] == ["events[0]", "events[1].data.chain"]


def test_exposure_adds_up_a_loss_over_all_orders():
    pool = two_sources().send(started("cut", "mill", 0, "a"))
    (loss,) = hypothetical.exposures(pool.states.values(), TODAY, PoolSolver(), lambda: 60)

    assert (loss.dependent_chains, loss.chains_without_plan, loss.later_chains) == (
        ("a", "b", "sole"),
        ("sole",),
        ("b",),
    )
    assert (loss.enterprise, loss.extra_lateness, loss.extra_cost) == ("mill", 3, 6)


@pytest.mark.parametrize(("deadline", "is_offered"), [(20, True), (5, False)])
def test_a_rebalance_is_a_remedy_only_if_it_helps_the_chain(deadline, is_offered):
    pool = PurePool().add("a", job(5, deadline)).add("b", job(5, 6))
    late = pool.states["b"].chain
    remedies = with_rebalance(late, (), pool.rebalance())

    assert might_gain(late) and not might_gain(pool.states["a"].chain)
    assert [(each.plan.lateness, each.rebalance_id) for each in remedies] == [
        (0, pool.proposal.rebalance.id)
    ] * is_offered
