"""Create, commit, update and what-if, and the revisions that they make."""

from dataclasses import replace

import pytest

from chainplan import chains
from chainplan.formats.chain_state import state_to_bytes
from chainplan.formats.cloudevents import event_from_document
from chainplan.model.chain import ChainSettings, Clock, Outlook
from chainplan.model.errors import InvalidInputError, NotFoundError, PreconditionError, StaleRevisionError
from chainplan.model.options import SolveOptions
from chainplan.model.problem import Actual, Commitment, Offer
from chainplan.planning import find_plans
from tests.support.chains import OPTIONS, TODAY, PureChain
from tests.support.documents import chain_to_document
from tests.support.events import capacity, day, finished, offered, outage, restored, stamp, started
from tests.support.problems import LADDER_FRONT, as_problem, document, ladder, task


def cheapest_committed(problem=None, **more):
    chain = PureChain(problem or ladder(), **more).replan()
    return chain.commit(chain.plan_set.plans[-1])


def as_fetched(chain):
    return chain_to_document(chain.state.chain)["problem"]


def what_if(chain, *documents):
    events = [event_from_document(item, hypothetical=True) for item in documents]
    return chains.what_if(chain.state, events, TODAY, find_plans)


class TestCreate:
    def test_every_fault_of_the_request_is_reported_at_once(self):
        problem, settings = replace(as_problem(ladder()), deadline=-1), ChainSettings(options=SolveOptions(threads=0))
        with pytest.raises(InvalidInputError) as refusal:
            chains.create("my order\n", problem, settings, now=TODAY)
        assert [fault.field for fault in refusal.value.violations] == ["chainId", "deadline", "options.threads"]

    def test_a_start_too_long_ago_for_calendars_is_refused(self):
        enterprises = [{"id": "E1", "calendar": {"workingDays": ["mon"]}}]
        with pytest.raises(InvalidInputError, match="50 years"):
            PureChain(ladder(startTime="1970-01-01T00:00:00Z", enterprises=enterprises), clock=Clock.WALL)

    def test_the_first_revision_is_planned_and_commits_nothing(self):
        chain = PureChain(ladder(deadline=20)).replan()
        summary = chains.summarize(chain.state)
        assert [(plan.makespan, plan.cost) for plan in summary.plans] == LADDER_FRONT
        assert (summary.revision, summary.committed_plan_id, summary.outlook) == (1, "", Outlook.ON_TIME)
        assert summary.deadline_slack == 20 - chain.plan_set.recommended.makespan
        assert [cause.type for cause in summary.causes] == ["CreateChain"]


class TestCommit:
    def test_the_plan_in_force_holds_and_is_recommended(self):
        chain = cheapest_committed()
        assert [task.committed for task in chain.problem.tasks] == [Commitment("E1", start) for start in (0, 2, 4, 6)]
        assert chain.plan_set.committed_plan_holds
        assert chain.plan_set.recommended_plan_id == chain.state.chain.committed_plan.id

    def test_since_moves_only_for_tasks_that_change_enterprise(self):
        chain = cheapest_committed().apply(outage("E1", 1, start=7)).replan()
        chain.commit(chain.plan_set.least_change)
        places = [(task.committed.enterprise, task.committed.since) for task in chain.problem.tasks]
        assert places == [("E1", 0), ("E1", 0), ("E1", 0), ("E2", 1)]

    def test_a_shipment_to_a_sole_bidder_is_not_called_back_by_the_first_commit(self):
        tasks = task("A", offers={"E1": (2, 1)}), task("B", "A", offers={"E2": (1, 1)})
        chain = PureChain(document(*tasks, defaultRoute={"duration": 5}))
        chain.apply(finished("A", "E1", 2), offered("B", "E2", 4, cost=1)).replan()
        assert chain.commit(chain.plan_set.plans[0]).front == [(8, 2)]

    def test_a_stale_revision_an_unknown_plan_and_no_plan_are_refused(self):
        chain = cheapest_committed()
        plan = chain.plan_set.plans[0]
        with pytest.raises(StaleRevisionError, match="at revision 2, not 1"):
            chain.commit(plan, revision=1)
        with pytest.raises(NotFoundError, match="no plan 'beef'"):
            chain.commit(replace(plan, id="beef"))
        with pytest.raises(PreconditionError, match="no plan to commit"):
            chain.apply(outage("E1", 0), outage("E2", 0)).replan().commit(plan)

    def test_a_request_id_is_remembered_for_a_day(self):
        chain = PureChain(ladder(), request_id="first").replan()
        chain.commit(chain.plan_set.plans[0], now=day(101), request_id="second")
        assert chains.earlier_revision(chain.state, chains.CallKind.CREATE, "first") == 1
        assert chains.earlier_revision(chain.state, chains.CallKind.COMMIT, "second") == 2
        assert chains.earlier_revision(chain.state, chains.CallKind.COMMIT, "first") is None
        chain.update(ladder(), now=day(101.5))
        assert chains.earlier_revision(chain.state, chains.CallKind.CREATE, "first") is None
        assert chains.earlier_revision(chain.state, chains.CallKind.UPDATE, "") is None

    def test_on_the_wall_clock_a_plan_holds_until_its_drift_is_more_than_a_trifle(self):
        chain = PureChain(ladder(), clock=Clock.WALL, now=day(0)).replan()
        chain.commit(chain.plan_set.plans[-1], now=day(0.01))
        assert chains.summarize(chain.state).outlook is Outlook.ON_TIME
        assert chain.apply(started("T1", "E1", None), received=day(0.03)).replan().plan_set.committed_plan_holds
        chain.apply(offered("T1", "E1", None, duration=2.03), received=day(1)).replan()
        assert chain.plan_set.committed_plan_holds is False

    def test_a_trifle_that_makes_the_plan_late_is_not_forgiven(self):
        chain = PureChain(document(task("A", offers={"E1": (2, 1)}), deadline=2), clock=Clock.WALL, now=day(0)).replan()
        assert chain.commit(chain.plan_set.plans[0], now=day(0.01)).plan_set.committed_plan_holds is False

    def test_a_broken_commitment_puts_the_chain_at_risk_and_stays_in_force(self):
        chain = cheapest_committed().apply(outage("E1", 0)).replan()
        assert chains.summarize(chain.state).outlook is Outlook.AT_RISK
        assert {task.committed.enterprise for task in chain.problem.tasks} == {"E1"}


class TestAutoCommit:
    def test_each_revision_commits_its_recommended_plan(self):
        chain = PureChain(ladder(), auto_commit=True).replan()
        assert chain.front == LADDER_FRONT
        chain.apply(outage("E1", 0)).replan()
        summary = chains.summarize(chain.state)
        assert {task.committed.enterprise for task in chain.problem.tasks} == {"E2"}
        assert (summary.revision, summary.committed_plan_holds) == (2, True)
        assert summary.committed_plan_id == summary.recommended_plan_id
        assert summary.causes[-1].type == "AutoCommit"

    def test_plans_that_counted_on_the_old_commitments_shipment_are_worked_out_again(self):
        done = task("A", offers={"E0": (1, 1)}, actual={"enterprise": "E0", "start": 0, "end": 1})
        waiting = task("B", "A", offers={"E1": (9, 1), "E2": (1, 2)}, committed={"enterprise": "E1", "start": 4})
        waiting["offers"].append({"enterprise": "E0", "duration": 99, "cost": 9})
        routes = [{"origin": "E0", "destination": "E1", "duration": 3}]
        problem = document(done, waiting, now=4, deadline=12, routes=routes, defaultRoute={"duration": 1})
        chain = PureChain(problem, auto_commit=True).replan()
        assert chain.task("B").committed == Commitment("E2", 5, since=4)

    def test_a_plan_that_is_committed_by_hand_is_not_overruled_at_once(self):
        chain = PureChain(ladder(deadline=1), auto_commit=True).replan()
        chosen = chain.plan_set.plans[-1]
        assert chain.commit(chosen).state.chain.committed_plan.id == chosen.id


class TestRevisions:
    def test_a_long_burst_lists_its_first_causes_and_counts_all(self):
        chain = PureChain(ladder()).replan().apply(*(offered("T1", "E1", 0, cost=cost) for cost in range(150)))
        summary = chains.summarize(chain.replan().state)
        assert (len(summary.causes), summary.cause_count) == (100, 150)

    @pytest.mark.parametrize(("own_limit", "limits"), [(None, [None, 0.04]), (0.01, [0.01, 0.01])])
    def test_a_replan_has_a_short_budget_unless_the_chain_sets_its_own(self, own_limit, limits):
        asked = []

        def noting_planner(problem, options, warm_start):
            asked.append(options.time_limit)
            return find_plans(problem, OPTIONS, warm_start)

        settings = ChainSettings(options=SolveOptions(time_limit=own_limit))
        state = chains.create("order", as_problem(ladder()), settings, now=TODAY).state
        chains.replan(chains.replan(state, (), TODAY, noting_planner), (), TODAY, noting_planner)
        assert asked == limits


class TestUpdate:
    def test_progress_commitments_and_the_population_are_kept(self):
        chain = cheapest_committed().apply(started("T1", "E1", 0), finished("T1", "E1", 2)).replan()
        chain.update(ladder(deadline=30)).replan()
        assert (chain.problem.deadline, chain.problem.now, chain.problem.start_time) == (30, 2, day(0))
        assert chain.task("T1").actual == Actual("E1", 0, 2)
        assert chain.task("T4").committed == Commitment("E1", 6)
        assert chain.plan_set.stats.warm_start.kept

    def test_outages_that_events_told_of_are_kept_once(self):
        chain = PureChain(ladder()).apply(outage("E1", 1), outage("E1", 1, start=9, end=10, windowId="service"))
        for problem in (ladder(), as_fetched(chain)):
            assert chain.update(problem).windows("E1") == [(1, None, 0), (9, 10, 0)]
        chain.apply(restored("E1", 2), capacity("E1", 2, cancelled=True, windowId="service"))
        assert chain.windows("E1") == [(1, 2, 0)]

    def test_a_stated_window_takes_over_its_id_and_is_not_ended_by_an_earlier_restoration(self):
        chain = PureChain(ladder()).apply(outage("E1", 1, windowId="fire"), restored("E1", 2))
        chain.update(ladder(enterprises=[{"id": "E1", "capacityWindows": [{"id": "fire", "start": 1, "slots": 0}]}]))
        assert chain.windows("E1") == [(1, None, 0)]

    def test_progress_is_converted_to_a_new_unit_and_origin(self):
        chain = PureChain(ladder()).apply(started("T1", "E1", 2), outage("E2", 3))
        chain.update(ladder(timeUnit="hour", startTime=stamp(1))).apply(finished("T1", "E1", 2.5))
        assert (chain.task("T1").actual, chain.problem.now) == (Actual("E1", 24, 36), 48)
        assert chain.windows("E2") == [(48, None, 0)]

    def test_the_plan_in_force_and_the_offer_behind_started_work_are_converted_too(self):
        chain = cheapest_committed(ladder(deadline=1)).apply(started("T1", "E1", 0))
        hourly = document(task("T1", offers={"E2": (24, 1)}), enterprises=[{"id": "E1"}], timeUnit="hour")
        in_force = chain.update(hourly | {"startTime": stamp(-1)}).state.chain.committed_plan
        assert (in_force.makespan, in_force.lateness, in_force.cost) == (9 * 24, 7 * 24, 4)
        assert chain.task("T1").offer_from("E1") == Offer("E1", 48, 1)

    def test_a_stated_actual_corrects_the_stored_one_unless_it_knows_less(self):
        chain = PureChain(ladder()).apply(started("T1", "E1", 1))
        stale = as_fetched(chain)
        assert chain.apply(finished("T1", "E1", 3)).update(stale).task("T1").actual == Actual("E1", 1, 3)
        stale["tasks"][0]["actual"]["end"] = 2.5
        assert chain.update(stale).task("T1").actual == Actual("E1", 1, 2.5)

    def test_the_offer_behind_started_work_is_kept(self):
        chain = PureChain(ladder()).apply(started("T1", "E1", 1))
        chain.update(document(task("T1", offers={"E2": (1, 1)}), enterprises=[{"id": "E1"}]))
        assert chain.task("T1").offer_from("E1") == Offer("E1", 2, 1)

    def test_a_problem_that_contradicts_the_progress_is_refused(self):
        chain = PureChain(ladder()).apply(started("T1", "E1", 1))
        with pytest.raises(InvalidInputError, match=r"'T0' has no actual \(with the chain's progress"):
            chain.update(document(task("T0", offers={"E1": (1, 1)}), task("T1", "T0", offers={"E1": (1, 1)})))

    def test_settings_change_but_for_the_clock(self):
        chain = PureChain(ladder())
        with pytest.raises(InvalidInputError, match=r"settings\.clock: cannot be changed"):
            chain.update(None, ChainSettings(clock=Clock.WALL))
        chain.update(None, ChainSettings(clock=Clock.EVENTS, options=replace(OPTIONS, max_plans=2)))
        assert chain.replan().front == [(4, 8), (8, 4)]


class TestWhatIf:
    def test_the_copy_is_planned_and_neither_committed_nor_stored(self):
        chain = PureChain(ladder(), auto_commit=True).replan()
        before = state_to_bytes(chain.state)
        copy = what_if(chain, outage("E1", None))
        assert [(plan.makespan, plan.cost) for plan in copy.plan_set.plans] == [(4, 8)]
        assert (copy.revision, copy.problem.tasks) == (1, chain.problem.tasks)
        assert state_to_bytes(chain.state) == before

    def test_events_may_lie_in_the_future(self):
        assert what_if(PureChain(ladder()).replan(), outage("E1", 500)).problem.now == 500

    def test_an_undated_event_is_not_overtaken_by_the_one_that_set_the_clock(self):
        chain = PureChain(ladder()).apply(offered("T1", "E1", 1 / 7, cost=5)).replan()
        assert what_if(chain, offered("T1", "E1", None, cost=6)).problem.tasks[0].offers[0].cost == 6

    def test_every_event_that_does_not_apply_is_named(self):
        with pytest.raises(InvalidInputError) as refusal:
            what_if(PureChain(ladder()), outage("E9", 1), outage("E1", 1), started("T1", "E1", 1, chain="other"))
        fields = [fault.field for fault in refusal.value.violations]
        assert fields == ["events[0].data.enterprise", "events[2].data.chain"]
