"""Whom an event reaches, and what it does to the clock."""

from dataclasses import replace
from datetime import timedelta

import pytest

from chainplan import chains
from chainplan.chains.apply import HANDLERS
from chainplan.model.chain import Clock, Outcome
from chainplan.model.events import EVENT_TYPES
from chainplan.v1 import events_pb2
from tests.support.chains import PureChain, delivery
from tests.support.events import day, event, outage, started
from tests.support.problems import ladder

MINUTE = 1 / (24 * 60)


def test_every_event_in_the_protos_has_a_type_and_a_handler():
    in_protos = {field.message_type.name for field in events_pb2.Event.DESCRIPTOR.oneofs_by_name["data"].fields}
    assert {model.__name__ for model in HANDLERS} == {model.__name__ for model in EVENT_TYPES} == in_protos


@pytest.mark.parametrize(
    ("news", "reaches"),
    [
        (outage("E1", 1), True),
        (outage("E3", 1), False),
        (event("uncertainty.changed", 1, enterprise="E3", costUncertainty=1), False),
        (event("route.changed", 1, origin="E2", destination="E1", cost=1), True),
        (event("route.changed", 1, origin="E1", destination="E3", cost=1), False),
        (started("T1", "E1", 1), True),
        (started("T1", "E1", 1, chain="other"), False),
    ],
)
def test_an_event_reaches_the_chains_that_it_concerns_and_moves_every_cursor(news, reaches):
    chain = PureChain(ladder())
    assert len(chain.send(news)) == reaches
    assert (chain.state.cursor, chain.problem.now) == (1, reaches)


def test_what_lies_before_the_cursor_is_not_applied_again():
    change, records = chains.apply_events(replace(PureChain(ladder()).state, cursor=7), [delivery(outage("E1", 1), 7)])
    assert (change.causes, records) == ((), ())


def test_a_bad_event_does_not_hold_up_the_ones_behind_it():
    records = PureChain(ladder()).send(started("T9", "E1", 1), outage("E1", 1))
    assert [record.outcome for record in records] == [Outcome.REJECTED, Outcome.APPLIED]


def test_the_events_clock_shows_the_latest_time_and_never_goes_back():
    assert PureChain(ladder()).apply(outage("E1", 4.25), outage("E2", 2)).problem.now == 4.25


def test_the_wall_clock_shows_the_latest_receipt_in_whole_minutes():
    chain = PureChain(ladder(timeUnit="minute"), clock=Clock.WALL, now=day(2.5 * MINUTE))
    assert chain.problem.now == 2
    assert chain.apply(outage("E1", 0), received=day(7.9 * MINUTE)).problem.now == 7
    assert chain.apply(outage("E1", 0), received=day(5 * MINUTE)).problem.now == 7
    assert chain.update(ladder(timeUnit="minute"), now=day(9.5 * MINUTE)).problem.now == 9


def test_a_chain_with_no_start_time_starts_at_its_creation():
    chain = PureChain(ladder(startTime=None), clock=Clock.WALL, now=day(3) + timedelta(seconds=40))
    assert (chain.problem.start_time, chain.problem.now) == (day(3), 0)


def test_an_undated_event_happened_at_its_receipt():
    assert PureChain(ladder()).apply(outage("E1", None), received=day(6)).windows("E1") == [(6, None, 0)]


@pytest.mark.parametrize("clock", Clock)
def test_an_event_dated_over_five_minutes_after_its_receipt_is_rejected(clock):
    chain = PureChain(ladder(), clock=clock, now=day(0))
    assert "five minutes" in chain.refusal(started("T1", "E1", 1 + 5.1 * MINUTE), received=day(1))
    chain.apply(started("T1", "E1", 1 + 5 * MINUTE), received=day(1))
