"""What events and updates do to lags, shipments, sunk cost and remaining work."""

from chainplan.model.chain import ChainSettings, Clock
from chainplan.model.options import SolveOptions
from chainplan.model.problem import Actual, Lag, RecordedShipment
from tests.support.chains import PureChain
from tests.support.events import aborted, event, finished, stamp, started
from tests.support.problems import document, task

ANYWHERE = {"E1": (2, 1), "E2": (2, 1)}
DONE = {"enterprise": "E1", "start": 0, "end": 2}
SHIPPED = {"predecessor": "A", "destination": "E2", "arrival": 3, "cost": 7}


def three_in_a_row(first=None, second=None, third=None, **fields):
    first, second, third = (more or {} for more in (first, second, third))
    tasks = task("A", offers=ANYWHERE, **first), task("B", "A", offers=ANYWHERE, **second)
    return document(*tasks, task("C", "B", offers=ANYWHERE, **third), **fields)


def shipped_chain(**fields):
    return PureChain(three_in_a_row({"actual": DONE}, {"shipments": [SHIPPED]}, **fields))


def cancelled(*names):
    return event("tasks.cancelled", 3, chain="order", tasks=list(names))


def lag(predecessor, duration):
    return {"lags": [{"predecessor": predecessor, "duration": duration}]}


def test_a_successor_inherits_a_cancelled_tasks_waiting_time_but_not_its_overlap():
    curing = PureChain(three_in_a_row(second=lag("A", 3), third=lag("B", 1))).apply(cancelled("B"))
    assert curing.task("C").lags == (Lag("A", 3),)
    assert PureChain(three_in_a_row(second=lag("A", -1))).apply(cancelled("B")).task("C").lags == ()


def test_goods_sent_to_a_cancelled_task_pass_to_its_successor_or_else_become_sunk_cost():
    chain = shipped_chain().apply(cancelled("B"))
    assert (chain.task("C").shipments, chain.problem.sunk_cost) == ((RecordedShipment("A", "E2", 3, 7),), 0)
    assert chain.apply(cancelled("C")).problem.sunk_cost == 7


def test_aborting_finished_work_takes_back_its_shipments_and_their_cost_stays_spent():
    chain = shipped_chain(sunkCost=1).apply(aborted("A", "E1", 4))
    assert (chain.task("B").shipments, chain.problem.sunk_cost) == ((), 8)
    assert chain.update(three_in_a_row(sunkCost=1)).problem.sunk_cost == 8


def test_an_update_corrects_a_sunk_cost_that_no_event_has_added_to():
    assert PureChain(three_in_a_row(sunkCost=900)).update(three_in_a_row(sunkCost=90)).problem.sunk_cost == 90


def test_an_update_keeps_shipments_in_its_own_unit_unless_it_states_them_or_they_no_longer_fit():
    assert shipped_chain().update(three_in_a_row(timeUnit="hour")).task("B").shipments[0].arrival == 72
    restated = three_in_a_row({"actual": DONE}, {"shipments": [SHIPPED | {"arrival": 5}]})
    assert shipped_chain().update(restated).task("B").shipments == (RecordedShipment("A", "E2", 5, 7),)
    apart = document(task("A", offers=ANYWHERE), task("B", offers=ANYWHERE))
    assert shipped_chain().update(apart).task("B").shipments == ()


def test_remaining_work_lasts_until_the_run_is_over():
    running = {"enterprise": "E1", "start": 1}
    chain = PureChain(three_in_a_row({"actual": running | {"remaining": 4, "asOf": 2}})).apply(started("A", "E1", 1.5))
    assert chain.task("A").actual == Actual("E1", 1.5, remaining=4, as_of=2)
    chain.update(three_in_a_row({"actual": running | {"start": -12}}, timeUnit="hour", startTime=stamp(2)))
    assert chain.task("A").actual == Actual("E1", -12, remaining=96, as_of=0)
    assert chain.apply(finished("A", "E1", 3)).task("A").actual == Actual("E1", -12, 24)


def test_a_kept_buffer_follows_a_new_unit_and_a_given_one_is_taken_as_it_is():
    settings = ChainSettings(clock=Clock.EVENTS, options=SolveOptions(just_in_time=2))
    chain = PureChain(three_in_a_row()).update(None, settings).update(three_in_a_row(timeUnit="hour"))
    assert chain.state.chain.settings.options.just_in_time == 48
    assert chain.update(three_in_a_row(), settings).state.chain.settings.options.just_in_time == 2


def test_added_tasks_are_checked_by_the_same_rules():
    def added(**fields):
        return event("tasks.added", 3, chain="order", tasks=[task("D", "A", "B", offers=ANYWHERE, **fields)])

    chain = shipped_chain()
    assert "'B' has not finished" in chain.refusal(added(shipments=[SHIPPED | {"predecessor": "B"}]))
    assert chain.apply(added(shipments=[SHIPPED], **lag("B", -1))).task("D").lags == (Lag("B", -1),)
