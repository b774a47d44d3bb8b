"""Progress, corrections, shipments and planned shutdowns are facts, and an update keeps them."""

import pytest

from tests.support.chains import PureChain
from tests.support.events import about, capacity, event, finished, offered, outage, restored, stamp, started
from tests.support.problems import document, task

WEEKDAYS = {"id": "north", "calendar": {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}}
ROUTES = [{"origin": "foundry", "destination": name, "duration": 1, "cost": 50} for name in ("north", "south")]


def plant(mill=None, **fields):
    steps = task("cast", offers={"foundry": (2, 100)}), task("mill", "cast", offers={"north": (4, 200)}, **mill or {})
    return document(*steps, startTime=stamp(0), routes=ROUTES, enterprises=[WEEKDAYS, {"id": "south"}], **fields)


def progressed(at, **data):
    return about("task.progressed", "mill", "north", at, **data)


def shipped(at, **data):
    return event("shipment.changed", at, chain="order", task="mill", predecessor="cast", **data)


def rerouted(at, **data):
    return event("route.changed", at, origin="foundry", destination="north", **data)


def shipments(chain):
    return [(item.destination, item.arrival, item.cost) for item in chain.task("mill").shipments]


@pytest.mark.parametrize(
    ("data", "left"),
    [
        ({"remaining": 2}, 2),
        ({"remaining": 12, "timeUnit": "hour"}, 0.5),
        ({"percentComplete": 25}, 3),
        ({"expectedEndTime": stamp(8)}, 2),
    ],
)
def test_progress_is_kept_as_the_working_time_that_is_left(data, left):
    actual = PureChain(plant()).apply(started("mill", "north", 3), progressed(4, **data)).task("mill").actual
    assert (actual.start, actual.remaining, actual.as_of) == (3, left, 4)


def test_a_correction_replaces_a_report_that_is_dated_later_and_a_plain_report_does_not():
    chain = PureChain(plant()).apply(finished("cast", "foundry", 3), finished("cast", "foundry", 2.5))
    assert chain.task("cast").actual.end == 3
    chain.apply(about("task.finished", "cast", "foundry", 2, correction=True))
    assert (chain.task("cast").actual.end, shipments(chain)) == (2, [("north", 3, 50)])


def test_an_aborts_cost_is_sunk_once_and_can_be_corrected():
    chain = PureChain(plant(sunkCost=5)).apply(started("cast", "foundry", 0))
    chain.send(*(about("task.aborted", "cast", "foundry", 1, cost=30) for _ in range(2)))
    assert chain.problem.sunk_cost == 35
    assert chain.apply(about("task.aborted", "cast", "foundry", 1, cost=20, correction=True)).problem.sunk_cost == 25


def test_a_shipment_is_recorded_when_it_leaves_after_its_lag_and_no_later_route_change_touches_it():
    chain = PureChain(plant({"lags": [{"predecessor": "cast", "duration": 3}]}))
    assert shipments(chain.apply(finished("cast", "foundry", 2), rerouted(3, cost=80))) == []
    assert shipments(chain.apply(rerouted(5.5, cost=800, duration=9, timeUnit="day"))) == [("north", 6, 80)]


def test_news_of_a_shipment_changes_only_what_it_names():
    chain = PureChain(plant()).apply(finished("cast", "foundry", 2), shipped(2.5, arrivalTime=stamp(7)))
    assert shipments(chain) == [("north", 7, 50)]
    assert shipments(chain.apply(shipped(3, cost=70))) == [("north", 7, 70)]


def test_a_running_ancestor_is_not_ended_before_its_time_until_its_successor_has_finished():
    chain = PureChain(plant()).apply(started("cast", "foundry", 0), started("mill", "north", 1))
    assert chain.task("cast").actual.end is None
    actual = chain.apply(finished("mill", "north", 1.5)).task("cast").actual
    assert (actual.start, actual.end, actual.inferred) == (0, 1.5, True)
    assert not chain.apply(finished("cast", "foundry", 1.25)).task("cast").actual.inferred


def test_only_a_predecessor_with_no_other_successor_inherits_a_due_date():
    job = {"offers": {"north": (1, 1)}}
    tasks = task("a", **job), task("b", **job), task("c", "b", **job), task("pack", "a", "b", **job, due=9)
    chain = PureChain(document(*tasks)).apply(event("tasks.cancelled", 0, chain="order", tasks=["pack"]))
    assert [item.due for item in chain.problem.tasks] == [9, None, None]
    assert chain.update(document(*tasks[:3])).task("a").due == 9


def test_restored_ends_a_fault_and_leaves_an_expansion_and_a_shutdown():
    chain = PureChain(plant()).apply(outage("south", 0, start=20, end=30), capacity("south", 1, slots=3))
    chain.apply(capacity("south", 2, slots=1), restored("south", 4))

    def slots(time):
        return [count for start, end, count in chain.windows("south") if start <= time < (end or 1e9)][-1]

    assert [slots(time) for time in (1, 3, 5, 25, 35)] == [3, 1, 3, 0, 3]


def test_an_update_from_the_first_file_keeps_what_events_have_told():
    chain = PureChain(plant()).apply(
        about("task.aborted", "cast", "foundry", 0, cost=30),
        finished("cast", "foundry", 2),
        shipped(2.5, cost=70),
        progressed(4, remaining=3),
        outage("north", 4, start=8, end=9),
    )
    before = chain.problem
    assert (before.sunk_cost, shipments(chain), chain.task("mill").actual.remaining) == (30, [("north", 3, 70)], 3)
    assert chain.update(plant()).problem == before


@pytest.mark.parametrize(
    ("news", "reason"),
    [
        (capacity("north", 3, slots=3, start=5, end=7), "outside its working hours"),
        (capacity("north", 3, slots=1), "its slots stay as they were"),
        (restored("north", 3), "no window without an end had lowered its capacity"),
        (outage("north", 3, start=0, end=1), "over before any unfinished work began"),
        (outage("foundry", 3), "no unfinished task has an offer from foundry"),
        (offered("mill", "south", 3, duration=1, cost=1), "mill is pinned to north"),
        (offered("mill", "north", 3, cost=200), "that was so before"),
        (rerouted(3, cost=50), "that was so before"),
        (event("uncertainty.changed", 3, enterprise="north", timeUncertainty=0), "that was so before"),
        (event("deadline.changed", 3, chain="order", deadline=30), "that was so before"),
        (event("deadline.changed", 3, chain="order", task="cast", deadline=1), "cast is finished"),
    ],
)
def test_an_event_that_is_applied_but_can_have_no_effect_says_so(news, reason):
    chain = PureChain(plant({"pinnedEnterprise": "north"}, deadline=30)).apply(finished("cast", "foundry", 2))
    said = chain.apply(news).causes[-1].description
    assert "It has no effect" in said
    assert reason in said
    assert "no effect" not in chain.apply(outage("north", 3, end=4)).causes[-1].description
