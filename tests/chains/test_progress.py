import pytest

from chainplan.model.chain import Outcome
from chainplan.model.problem import Actual
from chainplan.model.validation import problem_violations
from tests.support.chains import PureChain
from tests.support.events import aborted, finished, outage, restored, started, withdrawn
from tests.support.problems import document, ladder, task


def stranded_chain():
    chain = PureChain(document(task("A", offers={"E1": (10, 1), "E2": (10, 5)})))
    return chain.apply(started("A", "E1", 0), outage("E1", 3))


def test_a_start_and_a_finish_become_the_tasks_actual():
    chain = PureChain(ladder()).apply(started("T1", "E1", 1))
    assert chain.task("T1").actual == Actual("E1", 1)
    assert chain.apply(finished("T1", "E1", 4)).task("T1").actual == Actual("E1", 1, 4)


def test_a_finish_with_no_start_gets_it_from_the_planned_duration_until_the_start_arrives():
    chain = PureChain(ladder(enterprises=[{"id": "E1", "timeUncertainty": 0.5}])).apply(finished("T1", "E1", 5))
    assert chain.task("T1").actual == Actual("E1", 2, 5)
    assert chain.apply(started("T1", "E1", 1)).task("T1").actual == Actual("E1", 1, 5)


def test_a_start_dated_after_the_finish_does_not_reopen_the_task():
    chain = PureChain(ladder()).apply(finished("T1", "E1", 5), started("T1", "E1", 6))
    assert chain.task("T1").actual == Actual("E1", 3, 5)
    assert "stays finished" in chain.causes[-1].description


def test_work_that_took_no_time_keeps_its_start_whichever_report_arrives_first():
    chain = PureChain(ladder()).apply(finished("T1", "E1", 5), started("T1", "E1", 5))
    assert chain.task("T1").actual == Actual("E1", 5, 5)


def test_a_finish_completes_work_that_the_problem_stated_as_running():
    chain = PureChain(document(task("A", offers={"E1": (2, 1)}, actual={"enterprise": "E1", "start": 1})))
    assert chain.apply(finished("A", "E1", 7)).task("A").actual == Actual("E1", 1, 7)


def test_work_from_before_the_chains_start_keeps_its_times():
    chain = PureChain(ladder()).apply(started("T1", "E1", -3), finished("T1", "E1", -1))
    assert chain.task("T1").actual == Actual("E1", -3, -1)
    inferred = PureChain(ladder()).apply(started("T2", "E1", -3)).task("T1").actual
    assert inferred == Actual("E1", -5, -3, inferred=True)


def test_the_same_report_under_another_id_is_passed_over():
    PureChain(ladder()).apply(started("T1", "E1", 1)).refusal(started("T1", "E1", 1), Outcome.IGNORED)


def test_an_abort_clears_the_actual_and_outlasts_a_start_that_arrives_late():
    chain = PureChain(ladder()).apply(started("T1", "E1", 1), aborted("T1", "E1", 3))
    assert chain.task("T1").actual is None
    assert chain.apply(started("T1", "E1", 2)).task("T1").actual is None


def test_an_abort_at_one_enterprise_leaves_the_run_at_another():
    chain = PureChain(ladder()).apply(started("T1", "E1", 1), started("T1", "E2", 2), aborted("T1", "E1", 3))
    assert chain.task("T1").actual == Actual("E2", 2)


def test_a_task_cannot_be_aborted_under_a_successor_that_has_started():
    chain = PureChain(ladder()).apply(finished("T1", "E1", 2), started("T2", "E1", 3))
    assert "'T2' has started" in chain.refusal(aborted("T1", "E1", 4))
    assert chain.apply(aborted("T2", "E1", 4), aborted("T1", "E1", 5)).task("T1").actual is None


def test_reports_of_unknown_tasks_and_bidders_are_rejected_by_name():
    chain = PureChain(ladder(enterprises=[{"id": "E3"}]))
    assert chain.refusal(started("t1", "E1", 1)) == "data.task: the chain has no task 't1'; did you mean 'T1'?"
    assert "'E3' has no offer for 'T1'" in chain.refusal(finished("T1", "E3", 1))
    assert "no enterprise 'mill'" in chain.refusal(aborted("T1", "mill", 1))


def test_a_start_against_the_pin_is_a_fact():
    chain = PureChain(document(task("A", offers={"E1": (2, 1), "E2": (1, 2)}, pinnedEnterprise="E1")))
    assert chain.apply(withdrawn("A", "E1", 0), started("A", "E2", 1)).replan().front == [(2, 2)]


def test_a_start_that_would_need_a_route_which_the_chain_lacks_is_rejected():
    first = task("A", offers={"E1": (2, 1), "E3": (1, 2)}, pinnedEnterprise="E1")
    routes = [{"origin": "E1", "destination": "E2"}]
    chain = PureChain(document(first, task("B", "A", offers={"E2": (1, 1)}), routes=routes))
    assert "no route between 'E3' and 'E2'" in chain.refusal(started("A", "E3", 1))


class TestMissingReports:
    def test_ancestors_are_taken_from_the_committed_plan(self):
        chain = PureChain(ladder()).replan()
        chain.commit(chain.plan_set.plans[-1]).apply(started("T3", "E2", 5)).replan()
        assert chain.task("T1").actual == Actual("E1", 0, 2, inferred=True)
        assert chain.task("T2").actual == Actual("E1", 2, 4, inferred=True)
        assert chain.task("T4").actual is None

    def test_without_a_commit_they_are_taken_from_the_recommended_plan(self):
        chain = PureChain(ladder()).replan()
        planned = list(chain.plan_set.assignments(chain.plan_set.recommended))[:3]
        chain.apply(finished("T4", "E1", 20))
        assert [task.actual for task in chain.problem.tasks[:3]] == [Actual(*item[1:], True) for item in planned]

    def test_they_end_before_the_reported_start_even_if_that_is_ahead_of_the_plan(self):
        chain = PureChain(ladder()).replan()
        chain.commit(chain.plan_set.plans[-1]).apply(started("T3", "E1", 3))
        assert [(task.actual.start, task.actual.end) for task in chain.problem.tasks[:2]] == [(0, 1), (1, 3)]

    def test_a_running_ancestor_keeps_its_start_and_is_taken_as_finished(self):
        chain = PureChain(ladder()).apply(started("T1", "E2", 1), started("T2", "E1", 5))
        assert chain.task("T1").actual == Actual("E2", 1, 2, inferred=True)

    def test_real_reports_replace_what_was_inferred(self):
        chain = PureChain(ladder()).apply(started("T2", "E1", 5), started("T1", "E2", 0.5))
        assert chain.task("T1").actual == Actual("E2", 0.5, 1.5, inferred=True)
        assert chain.apply(finished("T1", "E2", 4)).task("T1").actual == Actual("E2", 0.5, 4)

    def test_an_ancestor_whose_offers_were_all_withdrawn_is_still_inferred(self):
        chain = PureChain(ladder()).apply(withdrawn("T1", "E1", 0), withdrawn("T1", "E2", 0), started("T2", "E1", 5))
        assert chain.task("T1").finished
        assert problem_violations(chain.problem) == []

    def test_a_start_implies_its_ancestor_even_when_that_was_aborted_later(self):
        chain = PureChain(ladder()).apply(aborted("T1", "E1", 4), started("T2", "E1", 3))
        assert chain.task("T1").actual == Actual("E1", 1, 3, inferred=True)

    def test_a_run_that_a_late_abort_uncovers_implies_its_ancestors_too(self):
        chain = PureChain(ladder()).apply(finished("T2", "E2", 1), started("T2", "E1", 3), aborted("T2", "E2", 4))
        chain.apply(aborted("T1", "E1", 5), aborted("T2", "E2", 2))
        assert chain.task("T2").actual == Actual("E1", 3)
        assert problem_violations(chain.problem) == []

    def test_a_chain_thousands_deep_is_inferred_from_its_last_task(self):
        steps = [task(f"T{n}", *([f"T{n - 1}"] if n else []), offers={"E1": (0.01, 1)}) for n in range(2000)]
        chain = PureChain(document(*steps)).apply(finished("T1999", "E1", 30))
        assert all(task.finished for task in chain.problem.tasks)


class TestStrandedWork:
    def test_every_plan_restarts_it_elsewhere_while_its_actual_is_kept(self):
        chain = stranded_chain().replan()
        assert chain.front == [(13, 5)]
        assert chain.plan_set.stranded_tasks == ("A",)
        assert chain.task("A").actual == Actual("E1", 0)

    def test_it_resumes_when_capacity_returns(self):
        assert stranded_chain().replan().apply(restored("E1", 5)).replan().front == [(12, 1)]

    def test_committing_the_restart_gives_it_up_for_good(self):
        chain = stranded_chain().replan()
        chain.commit(chain.plan_set.plans[0])
        assert chain.task("A").actual is None
        assert chain.plan_set.stranded_tasks == ()
        assert chain.apply(restored("E1", 5)).replan().front == [(15, 1)]

    def test_a_late_report_that_it_was_finished_in_time_still_counts(self):
        chain = stranded_chain().replan()
        chain.commit(chain.plan_set.plans[0]).apply(finished("A", "E1", 2.5))
        assert chain.task("A").actual == Actual("E1", 0, 2.5)

    def test_the_other_bidders_may_withdraw_as_from_work_that_has_not_started(self):
        chain = stranded_chain().apply(withdrawn("A", "E2", 4))
        assert [offer.enterprise for offer in chain.task("A").offers] == ["E1"]


def overlapping_chain():
    """Drilling may start 4 days before the cutting ends."""
    cut = task("cut", offers={"saw": (10, 1)}, committed={"enterprise": "saw", "start": 2})
    drill = task("drill", "cut", offers={"press": (5, 1)}, lags=[{"predecessor": "cut", "duration": -4}])
    return PureChain(document(cut, drill, task("other", offers={"saw": (1, 1)})))


@pytest.mark.parametrize(
    ("news", "start", "end"),
    [
        ([started("drill", "press", 8)], 2, None),
        ([started("drill", "press", 7)], 1, None),
        ([started("drill", "press", 13)], 2, 12),
        ([finished("drill", "press", 13)], 2, 12),
        ([started("drill", "press", 8), finished("drill", "press", 13)], 2, 12),
        ([finished("drill", "press", 13), started("drill", "press", 8)], 2, 12),
        ([started("drill", "press", 8), finished("drill", "press", 11)], 1, 11),
    ],
)
def test_an_unreported_predecessor_is_inferred_with_its_overlap(news, start, end):
    assert overlapping_chain().apply(*news).task("cut").actual == Actual("saw", start, end, inferred=True)


def test_an_inferred_overlap_keeps_the_machine_until_a_real_report():
    chain = overlapping_chain().apply(started("drill", "press", 8)).replan()
    assert chain.plan_set.recommended.ends.tolist() == [12, 13, 13]
    assert chain.apply(started("cut", "saw", 1)).task("cut").actual == Actual("saw", 1)
