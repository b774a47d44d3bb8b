from datetime import timedelta

import pytest

from chainplan import chains
from chainplan.formats.chain_state import outages_from_bytes, outages_to_bytes
from chainplan.model.chain import Clock, Outcome
from chainplan.model.plan import Status
from chainplan.model.validation import problem_violations
from chainplan.timing.started import fixed_spans
from tests.support.chains import TODAY, PureChain, delivery
from tests.support.events import capacity, day, event, outage, restored, stamp, started
from tests.support.problems import document, ladder, task


def with_windows(*windows):
    return ladder(enterprises=[{"id": "E1", "capacityWindows": list(windows)}])


def known_outages(*documents, received=TODAY, outages=None):
    outages = outages or chains.Outages()
    for item in documents:
        outages = outages_from_bytes(outages_to_bytes(chains.remember_outage(outages, delivery(item, 1, received))))
    return outages


def test_a_window_starts_at_the_events_time_unless_it_says_otherwise():
    chain = PureChain(ladder()).apply(outage("E1", 2, end=4), capacity("E1", 3, slots=2, start=6, reason="new line"))
    assert chain.windows("E1") == [(2, 4, 0), (6, None, 2)]
    assert chain.causes[-1].description == "E1 has 2 slots from 2026-03-08 00:00Z until further notice (new line)."


def test_timestamps_are_counted_in_the_chains_own_unit_and_origin():
    chain = PureChain(ladder(timeUnit="hour", startTime=stamp(1))).apply(outage("E1", 2, end=2.5))
    assert chain.windows("E1") == [(24, 36, 0)]


def test_a_window_that_began_before_the_chain_counts_from_zero_and_one_that_ended_is_left_out():
    chain = PureChain(ladder()).apply(outage("E1", -5, end=2), outage("E1", -4, end=-1))
    assert chain.windows("E1") == [(0, 2, 0)]


def test_back_up_ends_the_failure_and_leaves_the_maintenance():
    chain = PureChain(document(task("A", offers={"E1": (10, 1)})))
    chain.apply(started("A", "E1", 0), outage("E1", 1, start=20, end=25), outage("E1", 3), restored("E1", 4))
    assert chain.windows("E1") == [(20, 25, 0), (3, 4, 0)]
    assert fixed_spans(chain.problem)["A"].end == 11


def test_restored_leaves_an_open_ended_shutdown_that_has_not_begun():
    chain = PureChain(ladder()).apply(outage("E1", 1, start=9), restored("E1", 4))
    assert chain.windows("E1") == [(9, None, 0)]


def test_restored_also_ends_an_outage_that_came_with_the_problem():
    chain = PureChain(with_windows({"start": 1, "slots": 0}, {"start": 8, "slots": 0})).apply(restored("E1", 4))
    assert chain.windows("E1") == [(1, 4, 0), (8, None, 0)]


def test_a_restoration_that_arrives_before_its_outage_still_ends_it():
    chain = PureChain(ladder()).apply(restored("E1", 4)).apply(outage("E1", 3))
    assert chain.windows("E1") == [(3, 4, 0)]


def test_windows_are_ordered_by_their_events_time_and_ties_by_arrival():
    chain = PureChain(ladder())
    chain.apply(capacity("E1", 2, slots=3, start=5), capacity("E1", 1, slots=0, start=5))
    chain.apply(capacity("E1", 2, slots=2, start=5))
    assert [slots for _, _, slots in chain.windows("E1")] == [0, 3, 2]


def test_a_known_window_id_corrects_the_window_and_cancelled_removes_it():
    chain = PureChain(with_windows({"id": "service", "start": 1, "end": 3, "slots": 0}))
    chain.apply(outage("E1", 1, start=2, end=6, windowId="service"))
    assert chain.windows("E1") == [(2, 6, 0)]
    chain.apply(capacity("E1", 3, cancelled=True, windowId="service"))
    assert chain.windows("E1") == []
    assert "later event" in chain.refusal(outage("E1", 2, windowId="service"), Outcome.IGNORED)


def test_a_window_that_ends_before_it_begins_is_rejected():
    assert "give a startTime" in PureChain(ladder()).refusal(outage("E1", 5, end=4))


def test_an_end_in_the_far_future_leaves_a_chain_with_calendars_valid():
    chain = PureChain(ladder(enterprises=[{"id": "E1", "calendar": {"workingDays": ["mon"]}}]))
    chain.apply(event("capacity.changed", 1, enterprise="E1", slots=0, endTime="9999-12-31T00:00:00Z"))
    assert chain.windows("E1")[0][0] == 1
    assert problem_violations(chain.problem) == []


def test_closing_the_only_enterprise_gives_no_plan_until_it_is_back():
    chain = PureChain(document(task("A", offers={"E1": (2, 1)}))).replan()
    chain.apply(outage("E1", 0)).replan()
    assert chain.plan_set.status is Status.NO_PLAN
    assert "E1" in chain.plan_set.reason
    assert chain.apply(restored("E1", 3)).replan().front == [(5, 1)]
    assert chain.plan_set.stats.warm_start is not None


def test_old_windows_are_forgotten_once_there_are_thousands_unless_work_has_run_since():
    chain = PureChain(ladder()).apply(started("T1", "E1", 1.5))
    chain.apply(*(outage("E1", index / 1000, end=(index + 0.5) / 1000) for index in range(1999)), received=day(3))
    chain.apply(outage("E1", 5), received=day(5))
    assert len(chain.windows("E1")) == 500
    assert chain.windows("E1")[0][0] == 1.5


def test_the_problems_own_windows_do_not_return_when_the_events_that_ended_them_are_forgotten():
    chain = PureChain(with_windows({"start": 0, "slots": 0}, {"id": "works", "start": 30, "end": 40, "slots": 0}))
    chain.apply(restored("E1", 1), capacity("E1", 1, windowId="works", cancelled=True), received=day(3))
    chain.apply(*(outage("E1", 2 + index / 4000, end=2.9) for index in range(1997)), received=day(3))
    chain.apply(outage("E1", 4, end=4.5), received=day(4.1)).apply(outage("E1", 5, end=6), received=day(5))
    assert (0, 1, 0) in chain.windows("E1")
    assert (30, 40, 0) not in chain.windows("E1")


class TestInheritance:
    def test_a_chain_created_during_an_outage_has_it_and_sees_it_end(self):
        chain = PureChain(ladder(), outages={"E1": known_outages(outage("E1", -2))})
        assert chain.windows("E1") == [(0, None, 0)]
        assert chain.problem.now == 0
        assert chain.apply(restored("E1", 3)).windows("E1") == [(0, 3, 0)]

    def test_an_inherited_event_that_is_also_delivered_counts_once(self):
        failure = outage("E1", 1)
        chain = PureChain(ladder(), outages={"E1": known_outages(failure, failure)})
        chain.refusal(failure, Outcome.IGNORED)
        assert chain.windows("E1") == [(1, None, 0)]

    def test_an_earlier_restoration_ends_a_late_outage_but_not_the_problems_own(self):
        chain = PureChain(with_windows({"start": 0, "slots": 2}), outages={"E1": known_outages(restored("E1", 4))})
        assert chain.apply(outage("E1", 3)).windows("E1") == [(0, None, 2), (3, 4, 0)]

    def test_an_outage_dated_in_the_future_is_not_remembered(self):
        assert known_outages(outage("E1", 101)).facts == ()

    def test_expired_windows_are_forgotten_after_a_day_and_the_others_never(self):
        old = known_outages(outage("E1", 1), restored("E1", 2), outage("E1", 3, start=300, end=301), outage("E1", 4))
        later = known_outages(outage("E1", 101, end=102), received=day(102), outages=old)
        assert len(later.facts) == 3
        chain = PureChain(ladder(), clock=Clock.WALL, now=day(200), outages={"E1": later})
        assert chain.windows("E1") == [(300, 301, 0), (4, None, 0)]

    def test_a_window_stays_ended_when_its_restoration_is_forgotten(self):
        known = known_outages(restored("E1", 4), received=TODAY - timedelta(hours=20))
        known = known_outages(outage("E1", 3), outages=known)
        chain = PureChain(ladder(), now=TODAY + timedelta(hours=10), outages={"E1": known})
        assert chain.windows("E1") == [(3, 4, 0)]

    def test_an_event_that_follows_an_enterprises_addition_in_one_burst_is_applied_and_not_inherited(self):
        closed = {"id": "E3", "capacityWindows": [{"start": 0, "slots": 0}]}
        burst = [event("tasks.added", 1, chain="order", enterprises=[closed]), restored("E3", 2)]
        deliveries = [delivery(item, number, day(5 + number)) for number, item in enumerate(burst, start=1)]
        outages = {"E3": known_outages(burst[1], received=deliveries[1].receive_time)}
        change, records = chains.apply_events(PureChain(ladder()).state, deliveries, outages)
        assert [record.outcome for record in records] == [Outcome.APPLIED] * 2
        assert change.state.chain.problem.enterprises[2].capacity_windows[0].end == 2

    @pytest.mark.parametrize("by_event", [True, False])
    def test_an_enterprise_that_joins_later_brings_its_outage(self, by_event):
        chain, outages = PureChain(ladder()), {"E3": known_outages(outage("E3", 1))}
        if by_event:
            chain.apply(event("tasks.added", 2, chain="order", enterprises=[{"id": "E3"}]), outages=outages)
        else:
            chain.update(ladder(enterprises=[{"id": "E3"}]), outages=outages)
        assert chain.windows("E3") == [(1, None, 0)]
