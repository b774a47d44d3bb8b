"""Finding a slot, on cases that can be checked on paper. The primitives run as plain Python here."""

import math

import pytest

from chainplan.timing.slots import hold_slot, obstacle, place, take_slot
from tests.support.instances import networks_of
from tests.support.problems import document, task

WEEKDAYS = {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}


def shop(duration=4, **enterprise):
    """Both networks of three like tasks at one enterprise, in days from a Monday."""
    tasks = (task(name, offers={"E1": (duration, 1)}) for name in "ABC")
    return networks_of(document(*tasks, enterprises=[{"id": "E1", **enterprise}], startTime="2027-03-01T00:00:00Z"))


def placed(network, ready, taken=()):
    slot_ends, offer = [-math.inf] * 4, network.offers[0]
    for end in taken:
        hold_slot(slot_ends, offer, end)
    return place(network, slot_ends, offer, max(ready, offer.ready))


def window(start, end, slots):
    return {"start": start, "end": end, "slots": slots}


@pytest.mark.parametrize(("slots", "taken", "start"), [(1, [5], 5), (2, [5], 1), (2, [5, 3], 3), (2, [9, 3, 5], 5)])
def test_a_task_waits_for_the_slot_that_frees_first(slots, taken, start):
    assert placed(shop(slots=slots)[0], 1, taken) == (start, start + 4)


def test_a_task_of_no_duration_needs_no_slot():
    assert placed(shop(0, capacityWindows=[window(0, 9, 0)])[0], 1, [5]) == (1, 1)


@pytest.mark.parametrize(("ready", "start"), [(0, 0), (2, 2), (2.5, 8), (7, 8)])
def test_a_task_runs_wholly_before_a_closure_or_after_it(ready, start):
    assert placed(shop(capacityWindows=[window(6, 8, 0)])[0], ready) == (start, start + 4)


def test_an_extra_slot_serves_only_a_task_that_fits_within_it():
    assert placed(shop(capacityWindows=[window(2, 6, 2)])[0], 0, [20]) == (2, 6)
    assert placed(shop(capacityWindows=[window(2, 5, 2)])[0], 0, [20]) == (20, 24)


def test_work_stretches_over_the_weekend_and_does_not_start_in_it():
    network = shop(calendar=WEEKDAYS)[0]
    assert [placed(network, ready) for ready in (1, 3, 5.5)] == [(1, 5), (3, 9), (7, 11)]


def test_the_backward_network_gives_the_latest_place():
    assert placed(shop(capacityWindows=[window(6, 8, 0)])[1], -11) == (-6, -2)
    assert placed(shop(calendar=WEEKDAYS)[1], -6.5) == (-5, -1)


def test_closures_at_either_end_become_the_offers_limits():
    offer = shop(capacityWindows=[window(0, 3, 0), {"start": 9, "slots": 0}])[0].offers[0]
    assert (offer.ready, offer.closes, offer.steady) == (3, 9, True)


def test_the_first_obstacle_is_named_with_the_slots_of_its_step():
    network = shop(capacityWindows=[window(6, 8, 0)])[0]
    offer, idle = network.offers[0], [-math.inf] * 2
    assert obstacle(network, idle, offer, 3, 7) == (8, 0)
    assert obstacle(network, [-math.inf, 2], offer, 1, 5) == (2, 1)
    assert obstacle(network, idle, offer, 1, 5) is None


def test_the_latest_ends_are_kept_in_falling_order():
    offer, slot_ends = shop(slots=2)[0].offers[0], [-math.inf] * 3
    for end in (4, 9, 6):
        take_slot(slot_ends, offer, end)
    assert slot_ends[1:] == [9, 6]
