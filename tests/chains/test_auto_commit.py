"""What autoCommit leaves to a person."""

import pytest

from chainplan.chains.summary import summarize
from chainplan.model.chain import Outlook
from tests.support.chains import PureChain
from tests.support.events import about, event, finished, outage, restored, started, withdrawn
from tests.support.problems import document, task

EITHER = {"north": (10, 100), "south": (8, 900)}
TICK = task("tick", offers={"clock": (1, 1)})


def chain_of(*tasks, **fields):
    """The cheapest plan is in force."""
    chain = PureChain(document(*tasks, **fields), auto_commit=True).replan()
    return chain.commit(chain.plan_set.plans[-1])


def place(chain, name):
    return chain.task(name).committed.enterprise


def warnings(chain):
    return " ".join(chain.plan_set.warnings)


def test_stranded_work_waits_for_a_person_while_other_news_is_still_acted_on():
    other = task("other", offers={"east": (1, 1), "west": (1, 2)}, release=12)
    chain = chain_of(task("bore", offers=EITHER), task("pack", "bore", offers=EITHER), other, deadline=50)
    in_force = chain.state.chain.committed_plan
    chain.apply(started("bore", "north", 0), outage("north", 9), withdrawn("other", "east", 9)).replan()
    assert [place(chain, name) for name in ("bore", "pack", "other")] == ["north", "north", "west"]
    assert (chain.task("bore").actual.start, chain.state.chain.committed_plan) == (0, in_force)
    assert "does not give up started work" in warnings(chain)
    assert summarize(chain.state).outlook is Outlook.AT_RISK
    chain.apply(restored("north", 9.5)).replan()
    assert (chain.plan_set.recommended.makespan, chain.plan_set.committed_plan_holds) == (20.5, True)


@pytest.mark.parametrize(
    "news",
    [
        [finished("cast", "foundry", 2), finished("tick", "clock", 5)],
        [finished("cast", "foundry", 2.1), finished("tick", "clock", 5)],
        [finished("tick", "clock", 5)],
        [finished("cast", "foundry", 2), outage("north", 5, end=5.1)],
        [finished("cast", "foundry", 2), outage("north", 5)],
        [started("cast", "foundry", 0), outage("north", 5)],
        [
            started("cast", "foundry", 0),
            event("uncertainty.changed", 3, enterprise="foundry", timeUncertainty=1),
            outage("north", 3),
        ],
    ],
    ids=[
        "silent",
        "after a late input",
        "after a silent input",
        "a short stop",
        "a stop with no end",
        "after an input with no finish",
        "after an input that may have overrun",
    ],
)
def test_work_that_may_have_started_is_not_sent_elsewhere(news):
    chain = chain_of(task("cast", offers={"foundry": (2, 1)}), task("bore", "cast", offers=EITHER), TICK, deadline=14)
    chain.apply(*news).replan()
    assert place(chain, "bore") == "north"
    assert "moves nothing for want of a report" in warnings(chain)
    assert summarize(chain.state).outlook is Outlook.AT_RISK


def test_a_job_with_no_reported_finish_does_not_keep_the_next_one_from_having_started():
    first = task("first", offers={"north": (2, 1)}, due=2)
    chain = chain_of(first, task("bore", offers=EITHER), deadline=14)
    assert place(chain.apply(started("first", "north", 0), outage("north", 5)).replan(), "bore") == "north"


def test_work_whose_input_is_known_to_be_unfinished_is_moved():
    chain = chain_of(task("cast", offers={"foundry": (2, 1)}), task("bore", "cast", offers=EITHER), deadline=14)
    chain.apply(about("task.progressed", "cast", "foundry", 5, remaining=1)).replan()
    assert place(chain, "bore") == "south"


@pytest.mark.parametrize("news", [outage("north", 3, start=0, end=50), withdrawn("bore", "north", 3)])
def test_work_that_cannot_have_started_is_moved(news):
    assert place(chain_of(task("bore", offers=EITHER), deadline=14).apply(news).replan(), "bore") == "south"


def test_moving_frozen_work_is_still_warned_of():
    chain = chain_of(task("bore", offers=EITHER, release=2), frozenFor=5).apply(outage("north", 1)).replan()
    assert place(chain, "bore") == "south"
    assert "Frozen work cannot keep its committed place" in warnings(chain)


@pytest.mark.parametrize("start", [[started("bore", "north", 0)], []], ids=["reported", "unreported"])
def test_a_stop_is_a_risk_until_resuming_at_once_would_be_late_too(start):
    chain = chain_of(task("bore", offers=EITHER), TICK, deadline=12)
    chain.apply(*start, finished("tick", "clock", 1), outage("north", 9.5)).replan()
    assert chain.plan_set.recommended.lateness == 5.5
    assert "can still be kept if capacity returns soon" in warnings(chain)
    for time, outlook in ((11.5, Outlook.AT_RISK), (11.6, Outlook.LATE)):
        chain.apply(outage("clock", time, end=time + 1)).replan()
        assert (summarize(chain.state).outlook, place(chain, "bore")) == (outlook, "north")


def test_a_stop_does_not_hide_lateness_that_has_another_cause():
    chain = chain_of(task("bore", offers=EITHER), task("other", offers={"east": (1, 1)}, release=12), deadline=12)
    chain.apply(started("bore", "north", 0), outage("north", 9.5)).replan()
    assert summarize(chain.state).outlook is Outlook.LATE


def test_a_stop_does_not_hide_a_date_that_has_passed_with_no_report():
    chain = chain_of(task("bore", offers=EITHER), task("other", offers={"east": (1, 1)}, due=2), deadline=12)
    chain.apply(started("bore", "north", 0), outage("north", 9.5)).replan()
    assert summarize(chain.state).outlook is Outlook.LATE
