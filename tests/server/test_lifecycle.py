import os
import signal
import socket
from urllib.parse import urlsplit

import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc

from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1.solver_service_pb2 import StreamSolveRequest
from tests.support.calls import Stubs, http_get, problem_message
from tests.support.problems import example, ladder
from tests.support.service import PATIENCE, ServiceProcess

CREATE = rpc.CreateChainRequest(chain_id="kept", problem=problem_message(ladder()))
NETWORK = problem_message(example("network-100"))


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex((urlsplit(url).hostname, urlsplit(url).port)) == 0


def started_search(stubs, **options):
    call = stubs.solver.StreamSolve(StreamSolveRequest(problem=NETWORK, options={"threads": 1, **options}))
    next(call)
    return call


def test_sigterm_lets_a_search_finish_ends_watches_and_keeps_the_chains(tmp_path):
    # A drain that waited for the watches would outlast this test.
    with ServiceProcess(tmp_path, drain_seconds=3600) as service, Stubs(service.grpc_address) as stubs:
        created = stubs.chains.CreateChain(CREATE).chain
        revisions = stubs.chains.WatchChain(rpc.WatchChainRequest(chain_id="kept"))
        health = health_pb2_grpc.HealthStub(stubs.channel).Watch(health_pb2.HealthCheckRequest())
        assert next(revisions) and next(health)
        search = started_search(stubs, time_limit=2)
        service.process.terminate()
        assert any(update.HasField("plan") for update in list(search))
        assert service.process.wait(PATIENCE) == 0
        assert revisions.code() is StatusCode.UNAVAILABLE
    assert not is_listening(service.nats_url)
    assert "Traceback" not in service.log

    with ServiceProcess(tmp_path, drain_seconds=0) as service, Stubs(service.grpc_address) as stubs:
        assert stubs.chains.GetChain(rpc.GetChainRequest(chain_id="kept")).chain == created
        endless = started_search(stubs, generations=2**31 - 1)
        assert service.stop() == 0
        with pytest.raises(type(endless)):
            list(endless)
        assert endless.code() is StatusCode.UNAVAILABLE


def test_a_second_ctrl_c_does_not_wait_for_the_drain(tmp_path):
    with ServiceProcess(tmp_path, drain_seconds=3600) as service, Stubs(service.grpc_address) as stubs:
        endless = started_search(stubs, generations=2**31 - 1)
        # A terminal signals the whole process group.
        os.killpg(service.process.pid, signal.SIGINT)
        service.wait_for(lambda: service.records("stopping"))
        assert http_get(f"{service.http_url}/readyz")[0] == 503
        assert is_listening(service.nats_url)
        os.killpg(service.process.pid, signal.SIGINT)
        assert service.process.wait(PATIENCE) == 0
        endless.cancel()
    assert not is_listening(service.nats_url)
    assert "Traceback" not in service.log


def test_a_first_start_says_that_it_compiles_is_not_ready_and_can_be_interrupted(tmp_path):
    service = ServiceProcess(tmp_path, environment={"CHAINPLAN_CACHE_DIR": str(tmp_path / "empty")})
    try:
        service.wait_until_listening()
        service.wait_for(lambda: "compiling" in service.log)
        assert http_get(f"{service.http_url}/healthz")[0] == 200
        status, text = http_get(f"{service.http_url}/readyz")
        assert (status, "engine" in text) == (503, True)
    finally:
        assert service.stop(signal.SIGINT) == 0
    assert not service.records("ready")
    assert not is_listening(service.nats_url)
