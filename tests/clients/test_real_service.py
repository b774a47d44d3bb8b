import subprocess
import sys
import uuid

import pytest
from google.protobuf.json_format import MessageToDict

import chainplan_client as sdk
from chainplan.v1.event_service_pb2 import OUTCOME_APPLIED
from chainplan.v1.events_pb2 import Event
from tests.support.checker import check
from tests.support.problems import LADDER_FRONT, as_problem, example, ladder
from tests.support.service import service_in_thread

ON_EVENTS_CLOCK = {"clock": "CLOCK_EVENTS"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with service_in_thread(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture
def client(service, connect):
    return connect(service.grpc_address)


def front(plans):
    return [(plan.makespan, plan.cost) for plan in plans]


def new_deadline(chain_id, deadline):
    return Event(source="tests", deadline_changed={"chain": chain_id, "deadline": deadline})


def test_a_streamed_solve_fills_in_the_just_in_time_plan(client):
    problem = ladder(deadline=100)
    plan_set = client.solve(problem, {"justInTime": 5})
    check(problem, MessageToDict(plan_set), buffer=5)
    assert plan_set.just_in_time.assignments[-1].end == 95


def test_a_problem_that_the_library_read_can_be_sent(client):
    assert front(client.solve(as_problem(ladder())).plans) == LADDER_FRONT


def test_a_solve_reports_progress_and_returns_every_plan_in_full(client):
    problem, fronts = example("network-100"), []
    plan_set = client.solve(problem, {"generations": 3, "maxPlans": 5}, on_progress=fronts.append)
    check(problem, MessageToDict(plan_set, always_print_fields_with_no_presence=True))
    assert len(plan_set.plans) == 5
    assert fronts
    assert client.analyze_plan(problem, plan_set.plans[0]).critical_path


def test_a_solve_warm_starts_from_an_earlier_one(client):
    again = client.solve(ladder(), {"generations": 0}, warm_start=client.solve(ladder()))
    assert (front(again.plans), again.stats.warm_start.kept) == (LADDER_FRONT, 5)


@pytest.mark.parametrize("method", ["solve", "validate"])
def test_errors_carry_every_field_path(client, method):
    problem = ladder()
    problem["tasks"][0]["pinnedEnterprise"] = "E9"
    problem["tasks"][1]["offers"][0]["cost"] = -1
    with pytest.raises(sdk.InvalidInputError) as caught:
        getattr(client, method)(problem)
    fields = {violation.field for violation in caught.value.violations}
    assert fields == {'problem.tasks["T1"].pinnedEnterprise', 'problem.tasks["T2"].offers["E1"].cost'}
    with pytest.raises(sdk.InvalidInputError, match=r"problem\.dedline.*did you mean 'deadline'"):
        getattr(client, method)(ladder(dedline=5))


def test_the_life_of_a_chain(client):
    name = uuid.uuid4().hex
    created = client.create_chain(name, ladder(), ON_EVENTS_CLOCK)
    assert front(created.plan_set.plans) == LADDER_FRONT
    with pytest.raises(sdk.AlreadyExistsError):
        client.create_chain(name, ladder())

    plan = client.get_plan(name, {"fastestWithin": 4}).plan
    assert client.commit_plan(name, plan.id, revision=1).committed_plan_id == plan.id
    with pytest.raises(sdk.StaleRevisionError):
        client.update_chain(name, ladder(deadline=9), revision=1)
    assert [exposure.enterprise for exposure in client.analyze_exposure(name).exposures] == ["E1"]

    supposed = {"type": "chainplan.capacity.changed.v1", "data": {"enterprise": "E1", "slots": 0}}
    assert front(client.what_if(name, [supposed]).plan_set.plans) == [(4, 8)]

    stored = client.publish_event(new_deadline(name, 6), request_id=name)
    assert [record.outcome for record in client.wait_for_event(stored.sequence, chain_id=name)] == [OUTCOME_APPLIED]
    assert client.publish_event(new_deadline(name, 6), request_id=name).duplicate
    assert [summary.revision for summary in client.list_revisions(name)] == [3, 2, 1]

    revisions = client.watch(name)
    assert next(revisions).committed_plan_holds is False
    client.delete_chain(name)
    with pytest.raises(sdk.NotFoundError):
        next(revisions)


def test_a_watch_outlives_a_restart_of_the_service(connect, tmp_path):
    losses = []
    with service_in_thread(tmp_path) as first:
        address = first.grpc_address
        client = connect(address)
        client.create_chain("kept", ladder(), ON_EVENTS_CLOCK)
        revisions = client.watch("kept", on_disconnect=losses.append, timeout=200)
        assert next(revisions).revision == 1
    with service_in_thread(tmp_path, grpc=address):
        for deadline in (7, 6):
            client.update_chain("kept", ladder(deadline=deadline))
        assert [next(revisions).revision for _ in range(2)] == [2, 3]
    assert len(losses) == 1


def test_the_client_is_light_and_its_public_names_are_marked():
    loaded = "import sys, chainplan_client; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", loaded], capture_output=True, text=True, check=True).stdout.split()
    assert "grpc" in modules
    assert not {"numba", "numpy"} & set(modules)
    assert sorted(name for name in vars(sdk) if not name.startswith("_")) == sdk.__all__
