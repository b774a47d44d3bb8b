"""What time alone does to a chain. The days are those after START, on the wall clock."""

from datetime import timedelta

import pytest

from chainplan import chains
from chainplan.model.chain import Clock, Outlook
from chainplan.planning import find_plans
from tests.support.chains import PureChain
from tests.support.events import day, event, finished, started
from tests.support.problems import document, ladder, task

MINUTE = timedelta(minutes=1)
MOST_LOOKS = 60


def live(problem, **options):
    return PureChain(problem, clock=Clock.WALL, now=day(0), **options).replan(day(0))


def committed(problem, **options):
    chain = live(problem, **options)
    return chain.commit(chain.plan_set.recommended, day(0))


def look(state, now):
    """The chain planned anew, and the revision that this makes, if any."""
    change = chains.clock_change(chains.at_present(state, now), now)
    looked = chains.replan(change.state, change.causes, now, find_plans)
    return looked, chains.clock_revision(state.chain, looked)


def silence(chain, days):
    """Wakes the chain as the service does. Returns each revision's time and cause, and the number of looks."""
    wake, revisions, looks = chains.next_wake(chain.state.chain), [], 0
    while wake is not None and wake < day(days) and looks < MOST_LOOKS:
        looked, revision = look(chain.state, wake)
        if revision:
            chain.state = revision
            revisions.append((wake, *(cause.description for cause in revision.chain.causes)))
        wake, looks = chains.next_wake(looked.chain), looks + 1
    return revisions, looks


def job(duration=2, **fields):
    return document(task("job", offers={"E1": (duration, 1)}), **fields)


def with_site(problem, **fields):
    return problem | {"enterprises": [{"id": "E1", **fields}]}


@pytest.mark.parametrize(
    "chain",
    [
        lambda: live(ladder()),
        lambda: PureChain(ladder(deadline=5)).replan(),
        lambda: live(job(deadline=1)),
        lambda: live(job(deadline=5, latePenalty=1)),
        lambda: live(job(deadline=5)).apply(finished("job", "E1", 2), received=day(2)).replan(day(2)),
    ],
    ids=["no dates", "events clock", "proven late", "priced date", "finished"],
)
def test_a_chain_that_time_cannot_change_is_never_woken(chain):
    assert chains.next_wake(chain().state.chain) is None


def test_a_chain_turns_late_in_the_minute_after_its_fastest_plan_runs_out_of_room():
    assert silence(live(ladder(deadline=10)), 100) == (
        [(day(6) + MINUTE, "With time, the outlook has gone from on time to late.")],
        1,
    )


def test_room_ends_where_the_work_would_no_longer_fit_before_a_closure():
    problem = with_site(job(deadline=20), capacityWindows=[{"start": 5, "end": 19, "slots": 0}])

    assert [time for time, _ in silence(live(problem), 100)[0]] == [day(3) + MINUTE]


def test_a_chain_with_no_date_loses_its_plan_when_its_only_enterprise_is_about_to_close():
    problem = with_site(job(), capacityWindows=[{"start": 5, "slots": 0}])

    assert silence(live(problem), 100)[0] == [
        (day(3) + MINUTE, "With time, the outlook has gone from on time to no plan.")
    ]


def test_goods_that_wait_for_a_commit_use_up_the_room():
    made = task("make", offers={"E1": (1, 1)})
    used = task("use", "make", offers={"E2": (1, 1), "E3": (1, 2)})
    chain = live(document(made, used, deadline=10, defaultRoute={"duration": 4}))
    chain.apply(finished("make", "E1", 1), received=day(1)).replan(day(1))

    assert [time for time, _ in silence(chain, 100)[0]] == [day(5) + MINUTE]


def test_a_sinking_chance_puts_the_chain_at_risk_before_it_is_late():
    chain = live(with_site(job(10, deadline=40), timeUncertainty=0.3))

    (at_risk, late), looks = silence(chain, 100)

    assert "to at risk" in at_risk[1] and "to late" in late[1]
    assert at_risk[0] < late[0] == day(27) + MINUTE
    assert looks < MOST_LOOKS
    assert not look(live(with_site(job(10, deadline=40), timeUncertainty=0.3)).state, at_risk[0] - timedelta(0.5))[1]


@pytest.mark.parametrize("fields", [{}, {"frozenFor": 3}])
def test_a_missing_start_is_told_once_and_auto_commit_moves_nothing(fields):
    chain = live(job(deadline=10, **fields), auto_commit=True)
    before = chain.task("job").committed

    revisions, looks = silence(chain, 100)

    assert revisions[0][0] == day(0) + MINUTE
    assert revisions[0][1].startswith("The start of job is overdue.")
    assert revisions[-1] == (day(8) + MINUTE, "With time, the outlook has gone from at risk to late.")
    assert len(revisions) <= looks <= 4
    assert chain.task("job").committed == before


def test_a_pin_that_is_lifted_already_causes_no_looks():
    pinned = task("second", "first", offers={"E1": (2, 1)}, pinnedStart=1)

    revisions, looks = silence(live(document(task("first", offers={"E1": (2, 1)}), pinned, deadline=10)), 100)

    assert ([time for time, _ in revisions], looks) == ([day(6) + MINUTE], 1)


def test_running_work_is_overdue_then_at_risk_then_late():
    chain = committed(job(deadline=10)).apply(started("job", "E1", 0), received=day(0)).replan(day(0))

    assert silence(chain, 100)[0] == [
        (day(2) + MINUTE, "The end of job is overdue."),
        (day(2) + 61 * MINUTE, "With time, the outlook has gone from on time to at risk."),
        (day(10) + MINUTE, "With time, the outlook has gone from at risk to late."),
    ]
    assert "Overdue, with no finish reported: job at E1 since day 2" in " ".join(chain.plan_set.warnings)
    assert chains.summarize(chain.state).overdue_task_count == 1


def test_a_report_of_what_is_left_ends_the_worry():
    chain = PureChain(job(deadline=10)).apply(started("job", "E1", 0))
    chain.apply(event("deadline.changed", 5, chain="order", deadline=11)).replan()
    assert chains.summarize(chain.state).outlook is Outlook.AT_RISK

    chain.apply(event("task.progressed", 5, chain="order", task="job", enterprise="E1", remaining=1)).replan()

    assert (chains.summarize(chain.state).outlook, chain.plan_set.warnings) == (Outlook.ON_TIME, ())


def test_a_wake_up_leaves_a_fresh_revision_alone():
    late_in_the_minute = day(0) + timedelta(seconds=50)
    chain = live(job(deadline=2)).replan(late_in_the_minute)

    assert chains.next_wake(chain.state.chain) >= late_in_the_minute + timedelta(seconds=30)


@pytest.mark.parametrize(("slots", "warned"), [(1, True), (2, False)])
def test_more_running_jobs_than_slots_are_named(slots, warned):
    problem = with_site(document(*(task(name, offers={"E1": (5, 1)}) for name in "ab")), slots=slots)
    chain = PureChain(problem).apply(started("a", "E1", 0), started("b", "E1", 1)).replan()

    assert ("E1 has 1 for a and b" in " ".join(chain.plan_set.warnings)) is warned


@pytest.mark.parametrize(("end", "warnings"), [(3, ()), (4.5, ("Finished late: job by 1.5 days.",))])
def test_an_order_that_finished_late_is_named(end, warnings):
    chain = PureChain(document(task("job", offers={"E1": (2, 1)}, due=3))).apply(finished("job", "E1", end)).replan()

    assert chain.plan_set.warnings == warnings
    assert chains.summarize(chain.state).finished_late_task_count == len(warnings)
