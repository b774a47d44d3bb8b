"""What find_plans adds to the search: the recommendation, changes, warnings, risk and the reason for lateness."""

from dataclasses import replace

import pytest

from benchmarks.generator import with_uncertainty
from chainplan import engine, planning
from chainplan.analysis.changes import measured_against
from chainplan.analysis.explain import explain
from chainplan.analysis.review import Review
from chainplan.formats.plans import plan_set_to_document
from chainplan.model.chain import PlanFigures
from chainplan.model.errors import InvalidInputError
from chainplan.model.options import SolveOptions
from chainplan.model.plan import ChangeSummary, Risk, Status
from tests.support.checker import check
from tests.support.problems import as_problem, document, example, ladder, task

OPTIONS = SolveOptions(generations=5, threads=1)
EITHER = {"E1": (10, 1), "E2": (10, 2)}


def solved(problem_document):
    problem = as_problem(problem_document)
    plan_set = planning.solve(problem, OPTIONS)
    check(problem_document, plan_set_to_document(problem, plan_set))
    return plan_set


def committed_ladder(**fields):
    """The cheapest plan is in force."""
    problem = ladder(**fields)
    for number, step in enumerate(problem["tasks"]):
        step["committed"] = {"enterprise": "E1", "start": 2 * number}
    return problem


def test_solve_validates_first():
    with pytest.raises(InvalidInputError, match="maxPlans"):
        planning.solve(as_problem(ladder()), SolveOptions(max_plans=0))


def test_without_a_commitment_the_knee_is_recommended_and_nothing_is_a_change():
    plan_set = solved(ladder())
    assert (plan_set.recommended.makespan, plan_set.recommended.change, plan_set.warnings) == (6, None, ())
    assert plan_set.recommended.risk == Risk(1, 6, 6, 6, 6)


def test_late_with_a_reason():
    route = {"origin": "E1", "destination": "E2", "duration": 3}
    steps = task("A", offers={"E1": (4, 1)}), task("B", "A", offers={"E2": (4, 1)})
    plan_set = solved(document(*steps, routes=[route], deadline=10))
    assert (plan_set.status, plan_set.plans[0].risk.on_time_probability) == (Status.PROVEN_LATE, 0)
    assert plan_set.reason == (
        "No plan can be on time: none can end before day 11. The plan ends at day 11, 1 day after the deadline. "
        "The deciding path is A at E1 → B at E2: 8 days of work and 3 days of transport."
    )


def test_an_overloaded_enterprise_is_named_as_the_cause():
    plan_set = solved(document(*(task(name, offers={"E1": (4, 1)}) for name in "ABC"), deadline=10))
    assert [(plan.makespan, plan.lateness) for plan in plan_set.plans] == [(12, 2)]
    assert "2 days after the deadline" in plan_set.reason
    assert plan_set.reason.endswith("E1 is the bottleneck: waiting for its slots takes 8 days.")


def test_a_short_task_starts_at_once_and_shows_its_slack():
    problem = document(task("long", offers={"E1": (10, 1)}), task("short", offers={"E2": (1, 1)}))
    plan = solved(problem).recommended
    assert (plan.starts[1], explain(as_problem(problem), plan).slacks[1].slack) == (0, 9)


def test_a_committed_plan_that_holds_is_recommended_unchanged():
    plan_set = solved(committed_ladder())
    assert (plan_set.recommended_plan_id, plan_set.least_change.change) == (plan_set.least_change.id, ChangeSummary())
    assert plan_set.plans[0].change == ChangeSummary(tasks_reassigned=4, cost_change=4, makespan_change=-4)


def test_the_delay_from_an_outage_is_a_change():
    outage = {"id": "E1", "capacityWindows": [{"start": 0, "end": 3, "slots": 0}]}
    change = solved(committed_ladder(enterprises=[outage])).recommended.change
    assert change == ChangeSummary(starts_shifted=4, total_shift=12, makespan_change=3)


def test_a_committed_plan_under_a_calendar_is_unchanged_too():
    site = {"id": "E1", "calendar": {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}}
    job = task("A", offers=EITHER, committed={"enterprise": "E1", "start": 0})
    plan_set = solved(document(job, enterprises=[site], startTime="2027-03-01T00:00:00Z"))
    assert (plan_set.least_change.makespan, plan_set.least_change.change) == (12, ChangeSummary())


def test_a_withdrawn_offer_is_measured_against_the_figures_at_the_commit():
    plan_set = solved(
        document(task("A", offers={"E2": (3, 9)}, committed={"enterprise": "E1"}), enterprises=[{"id": "E1"}])
    )
    restated = measured_against(plan_set, PlanFigures(id="former", makespan=2, cost=5, lateness=0))
    assert restated.least_change.change == ChangeSummary(tasks_reassigned=1, cost_change=4, makespan_change=1)


def test_stranded_work_is_warned_of():
    closed = {"id": "E1", "capacityWindows": [{"start": 3, "slots": 0}]}
    running = task("A", offers=EITHER, actual={"enterprise": "E1", "start": 0})
    (warning,) = solved(document(running, enterprises=[closed], now=3)).warnings
    assert warning.startswith("Stranded by a closure with no end: A at E1. Every plan starts that work again")


def test_a_committed_start_that_passed_unreported_is_warned_of():
    (warning,) = solved(committed_ladder(now=3)).warnings
    assert "no start reported: T1 at E1 and T2 at E1." in warning


@pytest.mark.parametrize(
    ("fields", "waits"),
    [({}, True), ({"pinnedEnterprise": "E2"}, False), ({"committed": {"enterprise": "E1", "start": 5}}, False)],
)
def test_finished_goods_wait_until_their_destination_is_chosen(fields, waits):
    done = task("A", offers={"E0": (1, 1)}, actual={"enterprise": "E0", "start": 0, "end": 1})
    warnings = solved(document(done, task("B", "A", offers=EITHER, **fields), now=2)).warnings
    assert ["wait for a commit: the output of A" in warning for warning in warnings] == [True] * waits


@pytest.mark.parametrize(
    ("unit", "shifts", "warns"), [("day", True, True), ("hour", True, False), ("day", False, False)]
)
def test_shifts_with_durations_in_days_are_warned_of(unit, shifts, warns):
    calendar = {"workingDays": ["mon"], "workingHours": [{"start": "08:00", "end": "16:00"}] * shifts}
    problem = ladder(enterprises=[{"id": "E1", "calendar": calendar}], timeUnit=unit, startTime="2027-03-01T00:00:00Z")
    assert ["a day of work means 24 open hours" in warning for warning in solved(problem).warnings] == [True] * warns


def test_with_no_plan_there_is_a_reason_and_no_recommendation():
    plan_set = solved(
        document(task("A", offers={"E1": (1, 1)}), enterprises=[{"id": "E1", "slots": 0, "timeUncertainty": 1}])
    )
    assert (plan_set.status, plan_set.recommended_plan_id) == (Status.NO_PLAN, "")


def test_plans_nearer_the_deadline_are_riskier():
    plans = solved(example("diesel-engine")).plans
    assert plans[0].risk.on_time_probability == 1 > plans[-1].risk.on_time_probability > 0
    assert all(plan.risk.makespan_p90 > plan.makespan and plan.risk.cost_p90 > plan.cost for plan in plans)


def test_time_for_the_analysis_is_kept_back_from_the_search(monkeypatch):
    limits, search = [], engine.solve

    def spy(problem, options, *arguments, **keywords):
        limits.append(options.time_limit)
        return search(problem, options, *arguments, **keywords)

    monkeypatch.setattr(engine, "solve", spy)
    planning.find_plans(
        as_problem(with_uncertainty(example("network-100"))), replace(OPTIONS, time_limit=60, generations=0)
    )
    assert limits[0] < 60 - 0.1


def test_a_front_too_large_to_assess_in_the_time_is_thinned():
    options = SolveOptions(time_limit=0.2)
    large, small = (as_problem(with_uncertainty(example(name))) for name in ("network-1000", "network-30"))
    assert 5 <= Review(large, options, 0.2).leave_room(options, 0).max_plans < 100
    assert Review(small, options, 0.2).leave_room(options, 0).max_plans == 100
