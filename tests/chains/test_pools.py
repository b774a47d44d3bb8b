"""The rules of a pool, on chains that are planned in the test's own process."""

from dataclasses import replace
from random import Random

import pytest

from chainplan import chains, planning
from chainplan.chains.pools import Occupancy, member_of, refresh
from chainplan.chains.pools.commits import check_commit
from chainplan.chains.pools.overview import describe_pool
from chainplan.chains.pools.replanning import after_change, after_commit
from chainplan.chains.pools.slots import to_microseconds
from chainplan.chains.state import Change
from chainplan.formats.cloudevents import event_from_document
from chainplan.formats.pool_state import member_from_bytes, member_to_bytes
from chainplan.model.chain import Cause, Clock
from chainplan.model.errors import OverbookedError
from chainplan.model.events import Delivery
from chainplan.model.timeline import UNIT_SECONDS
from tests.support.events import about, capacity, day, event, outage, stamp, started
from tests.support.problems import as_problem, document, task
from tests.support.replicas import QUICK

NOW = day(100)
OFFICE = {"workingDays": ["mon", "tue", "wed", "thu", "fri"], "workingHours": [{"start": "08:00", "end": "16:00"}]}


def replan(change):
    return chains.replan(change.state, change.causes, NOW, planning.find_plans)


class Plant:
    """A pool without a broker. A chain hears of the others only when `refresh` says so."""

    def __init__(self):
        self.states, self.occupancy = {}, Occupancy()

    def create(self, name, problem=None, *, commit=True, **settings):
        stated = as_problem({"startTime": stamp(0)} | (problem or order()))
        change = chains.create(name, stated, replace(QUICK, pool="plant", **settings), now=NOW)
        self._keep(after_change(change, self.occupancy, NOW, replan))
        return self.commit(name) if commit else self.states[name].chain

    def commit(self, name, plan=None):
        state = self.states[name]
        change = chains.commit(state, (plan or state.chain.plan_set.recommended).id, now=NOW)
        return self._keep(after_commit(change, state, self.occupancy, NOW, replan))

    def send(self, sent, *names):
        for name in names or list(self.states):
            state = self.states[name]
            change, _ = chains.apply_events(state, [Delivery(state.cursor + 1, NOW, event_from_document(sent))])
            if change.causes:
                self._keep(after_change(change, self.occupancy, NOW, replan))

    def delete(self, name):
        del self.states[name]
        self.occupancy = self.occupancy.changed({name: None})

    def reason(self, name):
        return refresh.reason_to_refresh(self.states[name], self.occupancy, NOW)

    def refresh(self, name, *causes):
        return self._keep(after_change(Change(self.states[name], causes), self.occupancy, NOW, replan))

    def holding(self):
        return [name for name in self.states if self.refresh(name).plan_set.committed_plan_holds]

    def overview(self):
        return describe_pool("plant", self.occupancy, (), 0)

    def _keep(self, replanned):
        state = replanned.state
        if replanned.commit:
            check_commit(*replanned.commit, self.occupancy)
        self.states[state.chain.id] = state
        self.occupancy = self.occupancy.with_member(member_from_bytes(member_to_bytes(member_of(state))))
        return state.chain


@pytest.fixture
def plant():
    planning.warm_up()
    return Plant()


def order(duration=8, mill=None, **fields):
    return document(task("cut", offers={"mill": (duration, 1)}), enterprises=[{"id": "mill", **(mill or {})}], **fields)


def start_of(chain):
    return chain.plan_set.recommended.starts[0]


@pytest.mark.parametrize(
    ("second", "settings", "kept"),
    [({}, {}, "a"), ({}, {"priority": 1}, "b"), ({"frozenFor": 2}, {"priority": -1}, "b")],
    ids=["the earlier commit", "the higher priority", "frozen work"],
)
@pytest.mark.parametrize("told", ["ab", "ba"])
def test_when_an_enterprise_loses_a_slot_one_order_keeps_its_place(plant, second, settings, kept, told):
    plant.create("a", order(mill={"slots": 2}))
    plant.create("b", order(mill={"slots": 2}, **second), **settings)
    plant.send(capacity("mill", 0, slots=1, end=20), *told)

    assert plant.holding() == [kept]
    (conflict,) = plant.overview().conflicts
    assert (conflict.other_chains, conflict.start_time, conflict.end_time) == ((kept,), day(0), day(8))


def test_displaced_work_does_not_win_its_slot_back_by_entering_the_frozen_zone(plant):
    late = order(frozenFor=2)
    late["tasks"][0]["release"] = 5
    plant.create("a", late)
    assert plant.create("b", priority=1, commit=False).plan_set.recommended.displaces == ("a",)
    plant.commit("b")
    assert "mill is booked by task cut of chain b" in plant.reason("a")
    plant.refresh("a")
    plant.send(event("deadline.changed", 4, chain="a", deadline=99))

    assert plant.holding() == ["b"]


def test_a_higher_priority_displaces_nobody_while_a_slot_is_free_and_no_pinned_work(plant):
    plant.create("a", order(mill={"slots": 2}))
    assert plant.create("b", order(mill={"slots": 2}), priority=1, commit=False).plan_set.recommended.displaces == ()
    plant.delete("a"), plant.delete("b")
    pinned = order()
    pinned["tasks"][0]["pinnedStart"] = 0
    plant.create("a", pinned)
    assert start_of(plant.create("b", priority=1)) == 8


def test_work_that_an_outage_rules_out_does_not_push_the_queue_but_work_that_pauses_does(plant):
    plant.create("a"), plant.create("b")
    plant.send(outage("mill", 0, start=2, end=4))
    assert (plant.holding(), start_of(plant.states["a"].chain)) == (["b"], 16)

    plant = Plant()
    plant.create("a", order(interruptible=True)), plant.create("b")
    plant.send(outage("mill", 0, start=2, end=4))
    assert (plant.holding(), start_of(plant.states["b"].chain)) == (["a"], 10)


@pytest.mark.parametrize(("has_started", "free_from"), [(True, 12), (False, 8)])
def test_overdue_work_stays_booked_for_a_chain_whose_clock_is_behind(plant, has_started, free_from):
    plant.create("a")
    if has_started:
        plant.send(started("cut", "mill", 0, "a"), "a")
    plant.send(event("deadline.changed", 12, chain="a", deadline=99), "a")

    assert start_of(plant.create("b")) == free_from


def test_an_outage_outside_working_hours_is_no_conflict(plant):
    plant.create("a", order(2, mill={"calendar": OFFICE}))
    plant.send(outage("mill", 0, start=5, end=6.5))

    overview = plant.overview()
    assert (overview.conflicts, overview.enterprises[0].utilization) == ((), 1)


@pytest.mark.parametrize("start", [0, 0.001])
def test_an_outage_that_leaves_almost_no_open_time_shows_as_overbooked(plant, start):
    plant.create("a")
    plant.send(outage("mill", 0, start=start))

    assert plant.overview().enterprises[0].utilization == 2


def test_a_commit_is_checked_by_the_chains_own_figures_and_the_difference_is_warned_of(plant):
    plant.create("a")
    plant.create("b", order(mill={"slots": 2}))

    assert "figures for an enterprise changed" in plant.reason("a")
    assert plant.holding() == ["a", "b"]
    for warnings in (*(state.chain.plan_set.warnings for state in plant.states.values()), plant.overview().warnings):
        assert any("describe mill differently: the slots are" in warning for warning in warnings)
    assert plant.reason("a") == ""


def test_auto_commit_displaces_another_chain_to_be_on_time_but_not_to_save_money(plant):
    plant.create("low")
    choice = document(task("cut", offers={"mill": (8, 900), "shop": (8, 100)}), deadline=10)
    plant.create("high", choice, priority=1, auto_commit=True, commit=False)
    plant.send(about("offer.changed", "cut", "mill", 0, "high", cost=1), "high")
    assert plant.holding() == ["low", "high"]

    plant.send(outage("shop", 0, end=5), "high")
    assert plant.holding() == ["high"]


def test_in_a_large_pool_only_a_change_that_touches_a_chain_is_worth_a_revision(plant, monkeypatch):
    monkeypatch.setattr(refresh, "SMALL_POOL", 0)
    plant.create("a"), plant.create("b"), plant.create("waiting", commit=False), plant.create("c")
    assert [bool(plant.reason(name)) for name in plant.states] == [False, False, True, False]

    plant.refresh("a"), plant.delete("b")
    assert [plant.reason(name) for name in "ac"] == ["", "Another chain has freed capacity."]


def test_a_revision_for_a_reader_commits_nothing(plant):
    plant.create("a"), plant.create("b", auto_commit=True, commit=False), plant.delete("a")
    read = Cause(type=refresh.BOOKINGS_CHANGED, description=refresh.FOR_A_READER)

    assert plant.refresh("b", read).problem.tasks[0].committed.start == 8
    assert plant.refresh("b").problem.tasks[0].committed.start == 0


def test_the_bottleneck_is_the_shared_enterprise_with_the_longest_queue(plant):
    for name in "ab":
        plant.create(name, document(task("cut", offers={"mill": (8, 1)}), task("pack", "cut", offers={"dock": (1, 1)})))
    plant.send(started("cut", "mill", 0, "a"), "a")

    overview = plant.overview()
    assert overview.bottlenecks == ("mill",)
    assert [(each.id, each.utilization, each.booked_until) for each in overview.enterprises] == [
        ("dock", pytest.approx(2 / 17, abs=1e-6), day(17)),
        ("mill", 1, day(16)),
    ]


def test_an_order_that_starts_next_month_does_not_move_the_pools_present(plant):
    plant.create("later", order(startTime=stamp(130)), clock=Clock.WALL)

    assert describe_pool("plant", plant.occupancy, (), to_microseconds(NOW)).time == NOW


@pytest.mark.parametrize("seed", [2, 11, 14])
def test_whatever_the_units_every_plan_on_offer_can_be_committed_and_none_disturbs_another(plant, seed):
    random = Random(seed)
    sites = [{"id": "mill", "slots": 2}, {"id": "shop"}, {"id": "office", "calendar": OFFICE}]
    for number in range(8):
        unit = random.choice(list(UNIT_SECONDS))
        per_day = 86_400 / UNIT_SECONDS[unit]
        tasks = [
            task(f"T{n}", *[f"T{n - 1}"][:n], offers={site["id"]: (random.random() * per_day, n) for site in sites})
            for n in range(3)
        ]
        problem = document(*tasks, enterprises=sites, timeUnit=unit, startTime=stamp(random.random()))
        plant.create(f"order-{number}", problem)

    assert plant.holding() == list(plant.states)
    assert plant.overview().conflicts == ()


def test_a_stale_plan_is_refused_for_a_single_minute_of_overlap(plant):
    later = order(timeUnit="minute", startTime=stamp(8 - 1 / 1440))
    plant.create("a", commit=False), plant.create("b", later)

    with pytest.raises(OverbookedError, match="from 2026-03-09 23:59Z to 2026-03-10 00:00Z"):
        plant.commit("a")
