import nats
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc

from chainplan.server.service import running_service
from chainplan.server.settings import ServerSettings
from chainplan.v1.chain_service_pb2 import ListChainsRequest
from chainplan.v1.solver_service_pb2 import SolveRequest
from tests.support import broker as brokers
from tests.support.calls import Stubs, eventually, http_get, problem_message, refusal
from tests.support.nats_jwt import operator_setup
from tests.support.problems import ladder
from tests.support.service import ServiceProcess, on_free_ports, service_in_loop

PASSWORD = "correct-horse-0123456789"


def test_with_its_broker_away_the_service_is_alive_solves_and_recovers_and_logs_no_password(tmp_path):
    broker = brokers.Broker(tmp_path / "broker", authorization={"user": "chainplan", "password": PASSWORD})
    url = broker.url.replace("//", f"//chainplan:{PASSWORD}@")
    service = ServiceProcess(tmp_path, nats_url=url, log_level="debug")
    try:
        service.wait_until_listening()
        with Stubs(service.grpc_address) as stubs:

            def serving(name=""):
                answer = health_pb2_grpc.HealthStub(stubs.channel).Check(health_pb2.HealthCheckRequest(service=name))
                return answer.status == answer.SERVING

            assert stubs.solver.Solve(SolveRequest(problem=problem_message(ladder()))).plan_set.plans
            error = refusal(stubs.chains.ListChains, ListChainsRequest())
            status, reason = http_get(f"{service.http_url}/readyz")
            assert (error.code(), status, serving()) == (StatusCode.UNAVAILABLE, 503, False)
            assert "broker" in reason
            assert (http_get(f"{service.http_url}/healthz")[0], serving("chainplan.v1.SolverService")) == (200, True)
            with broker:
                eventually(serving)
                assert http_get(f"{service.http_url}/readyz")[0] == 200
                assert not stubs.chains.ListChains(ListChainsRequest()).chains
            eventually(lambda: not serving())
    finally:
        assert service.stop() == 0
    assert "--nats-password-file" in service.log
    assert PASSWORD not in service.log + reason + error.details()


async def test_the_service_reaches_a_broker_over_mutual_tls_with_a_token(tmp_path, keys, monkeypatch):
    monkeypatch.setenv("CHAINPLAN_NATS_TOKEN", PASSWORD)
    tls = {
        "cert_file": str(keys.server_cert),
        "key_file": str(keys.server_key),
        "ca_file": str(keys.ca),
        "verify": True,
    }
    identity = {"nats_ca_file": keys.ca, "nats_cert_file": keys.client_cert, "nats_key_file": keys.client_key}
    with brokers.Broker(tmp_path, tls=tls, authorization={"token": PASSWORD}) as broker:
        async with service_in_loop(None, nats_url=broker.url.replace("nats:", "tls:"), **identity) as service:
            assert await service.chains.list() == []


async def test_the_service_logs_in_with_a_creds_file(tmp_path):
    with brokers.Broker(tmp_path, **operator_setup(tmp_path / "user.creds")) as broker:
        async with service_in_loop(None, nats_url=broker.url, nats_creds_file=tmp_path / "user.creds") as service:
            assert await service.chains.list() == []


async def test_a_broker_without_tls_is_not_used_when_tls_was_asked_for(tmp_path, keys):
    with brokers.Broker(tmp_path) as broker:
        settings = ServerSettings(**on_free_ports(None, nats_url=broker.url, nats_ca_file=keys.ca))
        async with running_service(settings) as service:
            await brokers.eventually(lambda: "cannot connect" in service.unready_reason or not service.unready_reason)
            assert service.unready_reason


async def test_the_embedded_broker_takes_a_password(tmp_path, monkeypatch):
    monkeypatch.setenv("CHAINPLAN_NATS_PASSWORD", PASSWORD)
    async with service_in_loop(tmp_path, nats_user="plant") as service:
        await (await nats.connect(service.nats_url, user="plant", password=PASSWORD)).close()
        stranger = nats.NATS()
        with pytest.raises(nats.errors.Error, match="Authorization Violation"):
            await stranger.connect(service.nats_url, allow_reconnect=False)
        await stranger.close()
