"""Tasks added and cancelled, and deadlines."""

import pytest

from chainplan.model import limits
from chainplan.model.chain import Outcome
from chainplan.model.validation import problem_violations
from tests.support.chains import PureChain
from tests.support.events import event, outage, stamp, started
from tests.support.problems import ladder, task

OFFERS = {"E1": (1, 1)}
ROUTE = {"origin": "E1", "destination": "E2"}


def added(*tasks, at=1, **data):
    return event("tasks.added", at, chain="order", tasks=list(tasks), **data)


def cancelled(*tasks, at=1):
    return event("tasks.cancelled", at, chain="order", tasks=list(tasks))


def deadline(at, **data):
    return event("deadline.changed", at, chain="order", **data)


def arc(predecessor, successor):
    return {"predecessor": predecessor, "successor": successor}


def test_rework_is_put_between_two_tasks_and_planned_from_the_old_population():
    chain = PureChain(ladder()).replan()
    chain.apply(added(task("fix", "T1", offers=OFFERS), at=0, precedences=[arc("fix", "T2")])).replan()
    assert chain.task("T2").predecessors == ("T1", "fix")
    assert chain.front[0] == (5, 9)
    assert chain.plan_set.stats.warm_start is not None


def test_a_new_enterprise_hears_the_events_that_follow_in_the_same_burst():
    news = added(task("paint", "T4", offers={"E3": (1, 1)}), enterprises=[{"id": "E3"}, {"id": "E1"}])
    chain = PureChain(ladder()).apply(news, outage("E3", 2), started("paint", "E3", 3))
    assert chain.windows("E3") == [(2, None, 0)]
    assert chain.task("T1").finished


def test_the_first_route_leaves_the_other_pairs_free():
    routes = [{"origin": "E2", "destination": "E3", "cost": 4}]
    chain = PureChain(ladder()).apply(added(enterprises=[{"id": "E3"}], routes=routes))
    assert problem_violations(chain.problem) == []


@pytest.mark.parametrize(
    ("news", "reason"),
    [
        (added(task("T2", offers=OFFERS)), 'data.tasks["T2"]: the chain already has it'),
        (added(task("X", offers=OFFERS), task("X", offers=OFFERS)), "duplicate id 'X'"),
        (added(task("X", "T9", offers=OFFERS)), """data.tasks["X"].predecessors: unknown task 'T9'"""),
        (added(task("X", offers={"E9": (1, 1)})), "unknown enterprise 'E9'"),
        (added(task("X", offers={})), "at least one offer"),
        (added(task("X", offers={"E1": (-1, 1)})), "must not be negative"),
        (added(task("X", "T3", offers=OFFERS), precedences=[arc("X", "T2")]), "cycle: X -> T2 -> T3 -> X"),
        (added(task("X", offers=OFFERS), precedences=[arc("X", "T1")]), "'T1' has started"),
        (added(precedences=[arc("T9", "T2")]), "data.precedences[0].predecessor: the chain has no task 'T9'"),
        (added(task("X", "T2", offers=OFFERS, actual={"enterprise": "E1"})), "'T2' has no actual"),
        (added(task("X", "T4", offers={"E3": (1, 1)}), enterprises=[{"id": "E3"}]), "no route between 'E1' and 'E3'"),
        (added(enterprises=[{"id": "E1", "slots": 3}]), 'data.enterprises["E1"]: the chain already has it'),
        (added(routes=[ROUTE]), "the chain already has it"),
        (cancelled("T2", "T9"), "no task 'T9'"),
        (cancelled("T2", "T1"), "work has started on T1"),
        (deadline(1, deadlineTime=stamp(-1)), "before the chain's start"),
        (deadline(1, task="T9", deadline=3), "no task 'T9'"),
    ],
)
def test_an_event_that_would_spoil_the_problem_is_rejected_and_changes_nothing(news, reason):
    assert reason in PureChain(ladder(routes=[ROUTE])).apply(started("T1", "E1", 0)).refusal(news)


@pytest.mark.parametrize(
    ("limit", "most", "news"),
    [
        ("MAX_TASKS", 4, added(task("X", offers=OFFERS))),
        ("MAX_OFFERS", 8, added(task("X", offers=OFFERS))),
        ("MAX_ARCS", 3, added(precedences=[arc("T1", "T4")])),
        ("MAX_ENTERPRISES", 2, added(enterprises=[{"id": "E3"}])),
    ],
)
def test_additions_cannot_take_a_chain_past_the_limits_of_a_problem(monkeypatch, limit, most, news):
    chain = PureChain(ladder())
    monkeypatch.setattr(limits, limit, most)
    assert f"more than the limit of {most}" in chain.refusal(news)


def test_a_calendar_cannot_join_a_chain_whose_times_are_too_long_for_one():
    chain = PureChain(ladder()).apply(added(task("age", offers={"E1": (1e9, 1)})))
    assert "at most" in chain.refusal(added(enterprises=[{"id": "E3", "calendar": {"workingDays": ["mon"]}}]))


def test_successors_inherit_the_predecessors_of_cancelled_tasks():
    chain = PureChain(ladder()).replan().apply(cancelled("T3", "T2", at=0)).replan()
    assert chain.task("T4").predecessors == ("T1",)
    assert chain.front == [(2, 4), (3, 3), (4, 2)]


def test_the_last_task_cannot_be_cancelled():
    assert "at least one task" in PureChain(ladder()).refusal(cancelled("T1", "T2", "T3", "T4"))


def test_an_addition_that_was_overtaken_by_its_cancellation_does_not_bring_the_task_back():
    chain = PureChain(ladder()).apply(cancelled("T4", at=5))
    chain.refusal(added(task("T4", offers=OFFERS), at=4), Outcome.IGNORED)
    chain.apply(added(task("T4", offers=OFFERS), at=6)).refusal(cancelled("T4", at=5.5), Outcome.IGNORED)


def test_deadlines_and_due_dates_are_set_by_number_or_moment_and_lifted():
    chain = PureChain(ladder(deadline=9)).apply(deadline(1, deadlineTime=stamp(7)), deadline(0, task="T2", deadline=0))
    assert (chain.problem.deadline, chain.task("T2").due) == (7, 0)
    assert chain.apply(deadline(3, cleared=True)).problem.deadline is None
    chain.refusal(deadline(2, deadline=5), Outcome.IGNORED)
