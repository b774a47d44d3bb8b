import pytest
from google.rpc.error_details_pb2 import RetryInfo
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc

from chainplan.v1 import plan_pb2
from chainplan.v1.solver_service_pb2 import AnalyzePlanRequest, SolveRequest, StreamSolveRequest
from tests.support.calls import as_document, detail, eventually, metric, problem_message, refusal, violations
from tests.support.checker import check
from tests.support.problems import LADDER_FRONT, document, example, ladder, task

LADDER = problem_message(ladder())
NETWORK = problem_message(example("network-100"))
ENDLESS = {"generations": 2**31 - 1, "threads": 1}
# Its time limit puts it in the same lane as the endless search, though it is done at once.
BEHIND_THE_ENDLESS = SolveRequest(problem=LADDER, options={"time_limit": 100})


def front(plan_set):
    return [(plan.makespan, plan.cost) for plan in plan_set.plans]


@pytest.fixture
def busy(stubs):
    """A search that holds the only worker for long searches."""
    call = stubs.solver.StreamSolve(StreamSolveRequest(problem=NETWORK, options=ENDLESS))
    assert next(call).HasField("progress")
    yield call
    call.cancel()


def test_solve_returns_the_front_with_every_assignment(stubs):
    plan_set = stubs.solver.Solve(SolveRequest(problem=LADDER)).plan_set
    assert front(plan_set) == LADDER_FRONT
    assert not plan_set.truncated
    check(ladder(), as_document(plan_set))


def test_a_summary_has_no_assignments(stubs):
    plan_set = stubs.solver.Solve(SolveRequest(problem=LADDER, view={"summary_only": True})).plan_set
    assert front(plan_set) == LADDER_FRONT
    assert not any(plan.assignments for plan in plan_set.plans)


def test_a_response_stays_within_the_size_asked_for_and_keeps_the_recommended_plan(stubs):
    request = SolveRequest(problem=NETWORK, options={"generations": 1}, view={"max_response_bytes": 20_000})
    response = stubs.solver.Solve(request)
    assert response.ByteSize() <= 20_000
    assert response.plan_set.truncated
    assert response.plan_set.recommended_plan_id in {plan.id for plan in response.plan_set.plans if plan.assignments}


def test_a_warm_start_is_used(stubs):
    options = {"generations": 1}
    earlier = stubs.solver.Solve(SolveRequest(problem=NETWORK, options=options)).plan_set
    later = stubs.solver.Solve(SolveRequest(problem=NETWORK, options=options, warm_start=earlier)).plan_set
    assert not earlier.stats.HasField("warm_start")
    assert later.stats.warm_start.kept > 0


def test_validate_only_needs_no_worker(stubs, busy):
    request = SolveRequest(problem=NETWORK, options=ENDLESS, validate_only=True)
    assert not stubs.solver.Solve(request).HasField("plan_set")


def test_every_fault_of_a_request_is_reported_at_once(stubs):
    offers = {"E1": (1, 1)}
    faulty = document(
        task("cast", "grind", offers=offers, pinnedEnterprise="E9"), task("grind", "cast", "cats", offers=offers)
    )
    request = SolveRequest(problem=problem_message(faulty), options={"threads": 0}, view={"max_response_bytes": -1})
    request.problem.tasks[0].MergeFromString(b"\xf8\x07\x01")
    found = violations(refusal(stubs.solver.Solve, request))
    assert {'problem.tasks["cast"].pinnedEnterprise', "options.threads", "view.maxResponseBytes"} <= dict(found).keys()
    for expected in ("unknown field number 127", "did you mean 'cast'", "cycle"):
        assert sum(expected in description for _, description in found) == 1


def test_thousands_of_long_faults_keep_their_status_code(stubs):
    name = "铸" * 400
    faulty = document(*(task(f"{number}{name}", offers={name: (-1, -1)}) for number in range(1000)))
    request = SolveRequest(problem=problem_message(faulty))
    # Oversized details fail only now and then.
    for _ in range(5):
        *listed, (_, last) = violations(refusal(stubs.solver.Solve, request))
        assert last == f"and {2000 - len(listed)} more"


def test_a_time_limit_above_the_services_is_refused_by_name(stubs):
    ((field, description),) = violations(
        refusal(stubs.solver.Solve, SolveRequest(problem=LADDER, options={"time_limit": 201}))
    )
    assert field == "options.timeLimit"
    assert "--max-time-limit" in description


def test_a_problem_past_a_size_limit_is_refused_for_that_alone(stubs):
    request = SolveRequest(problem={"tasks": [{}] * 50_001}, options={"threads": 0})
    expected = ("problem.tasks", "50,001 tasks are more than the limit of 50,000")
    assert violations(refusal(stubs.solver.Solve, request)) == [expected]


def test_a_request_above_the_size_limit_is_refused(stubs):
    error = refusal(stubs.solver.Solve, SolveRequest(problem={"name": "x" * 9 * 2**20}))
    assert error.code() is StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("options", [{"time_limit": 200, "threads": 1}, ENDLESS])
def test_a_search_ends_in_time_for_the_calls_deadline(stubs, options):
    request = SolveRequest(problem=NETWORK, options=options, view={"summary_only": True})
    plan_set = stubs.solver.Solve(request, timeout=4).plan_set
    assert plan_set.plans
    assert plan_set.stats.stop_reason == plan_pb2.STOP_REASON_TIME_LIMIT


def test_a_generous_deadline_leaves_a_seeded_search_repeatable(stubs):
    request = SolveRequest(problem=NETWORK, options={"generations": 2, "seed": 7})
    without, within = (stubs.solver.Solve(request, timeout=timeout).plan_set for timeout in (None, 150))
    assert [plan.id for plan in without.plans] == [plan.id for plan in within.plans]


def test_a_cancelled_call_frees_its_worker(stubs, service, busy):
    busy.cancel()
    assert front(stubs.solver.Solve(BEHIND_THE_ENDLESS, timeout=100).plan_set) == LADDER_FRONT
    eventually(lambda: metric(service, "chainplan_calls_total", method="StreamSolve", code="CANCELLED"))


def test_a_full_queue_refuses_and_says_when_to_retry_while_health_checks_answer(stubs, service, busy):
    waiting = stubs.solver.Solve.future(BEHIND_THE_ENDLESS)
    eventually(lambda: metric(service, "chainplan_queue_depth") == 1)
    error = refusal(stubs.solver.Solve, BEHIND_THE_ENDLESS)
    assert error.code() is StatusCode.RESOURCE_EXHAUSTED
    assert detail(error, RetryInfo).retry_delay.seconds > 0
    health = health_pb2_grpc.HealthStub(stubs.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    busy.cancel()
    assert front(waiting.result().plan_set) == LADDER_FRONT


def test_a_call_that_expires_in_the_queue_gives_up_its_place(stubs, service, busy):
    assert refusal(stubs.solver.Solve, BEHIND_THE_ENDLESS, timeout=1).code() is StatusCode.DEADLINE_EXCEEDED
    eventually(lambda: metric(service, "chainplan_queue_depth") == 0)


def test_a_stock_client_gets_every_plan_of_the_largest_example_by_streaming(stubs):
    problem = example("network-1000") | {"startTime": "2026-01-01T00:00:00.5Z"}
    request = StreamSolveRequest(problem=problem_message(problem), options={"generations": 2})
    updates = list(stubs.solver.StreamSolve(request))
    (result,) = [update.result for update in updates if update.HasField("result")]
    plans = [update.plan for update in updates if update.HasField("plan")]
    kinds = [update.WhichOneof("update") for update in updates]
    assert kinds == sorted(kinds, key=["progress", "result", "plan"].index)
    assert [plan.id for plan in plans] == [plan.id for plan in result.plans]
    assert {len(plan.assignments) for plan in plans} == {1000}


def test_a_plan_is_explained(stubs):
    plan = stubs.solver.Solve(SolveRequest(problem=LADDER)).plan_set.plans[0]
    analysis = stubs.solver.AnalyzePlan(AnalyzePlanRequest(problem=LADDER, plan=plan)).analysis
    assert [step.task for step in analysis.critical_path] == ["T1", "T2", "T3", "T4"]
    assert analysis.production_cost == 8


def test_a_plan_of_another_problem_is_not_explained(stubs):
    plan = {"assignments": [{"task": "T9", "enterprise": "E1"}]}
    found = dict(violations(refusal(stubs.solver.AnalyzePlan, AnalyzePlanRequest(problem=LADDER, plan=plan))))
    assert "unknown task" in found['plan.assignments["T9"].task']
