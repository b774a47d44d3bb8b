import ssl
import urllib.error

import grpc
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc

from chainplan.api.server import SERVICES
from chainplan.v1.chain_service_pb2 import CreateChainRequest, ListChainsRequest
from tests.support.calls import Stubs, http_get, problem_message, refusal
from tests.support.problems import ladder
from tests.support.service import ServiceProcess

WRITER, NEXT_WRITER, READER = "writer-0123456789abcdef", "writer-fedcba9876543210", "reader-0123456789abcdef"
CHANGING = {"CreateChain", "UpdateChain", "DeleteChain", "CommitPlan", "CommitRebalance", "PublishEvent"}
METHODS = [method for service in SERVICES for method in service.methods]


@pytest.fixture(scope="module")
def service(tmp_path_factory, keys):
    folder = tmp_path_factory.mktemp("secured")
    (folder / "writers").write_text(f"# two, as during a rotation\n{WRITER}\r\n\n{NEXT_WRITER}\n")
    with ServiceProcess(
        folder,
        environment={"CHAINPLAN_READ_TOKENS": READER, "CHAINPLAN_TLS_CLIENT_CA_FILE": str(keys.ca)},
        write_token_file=folder / "writers",
        tls_cert_file=keys.server_cert,
        tls_key_file=keys.server_key,
        log_level="debug",
    ) as running:
        yield running


@pytest.fixture(scope="module")
def stubs(service, keys):
    with Stubs(service.grpc_address, credentials(keys.ca, keys.client_key, keys.client_cert)) as connected:
        yield connected


@pytest.fixture
def get(service, keys):
    context = ssl.create_default_context(cafile=keys.ca)
    return lambda path, token=None: http_get(service.http_url + path, token, context)[0]


def credentials(*files):
    return grpc.ssl_channel_credentials(*(path.read_bytes() for path in files))


def bearing(token):
    return [("authorization", f"Bearer {token}")]


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_method_needs_a_token_and_changing_ones_a_writers(stubs, method):
    call = stubs.channel.unary_stream(f"/{method.containing_service.full_name}/{method.name}")

    def code(metadata):
        """The request is no message, so a caller who is let in changes nothing."""
        return refusal(call, b"\xff", metadata=metadata).code()

    for metadata in ([], bearing(WRITER[:-1]), bearing(""), [("authorization", WRITER)]):
        assert code(metadata) is StatusCode.UNAUTHENTICATED
    for_reader = StatusCode.PERMISSION_DENIED if method.name in CHANGING else StatusCode.INVALID_ARGUMENT
    assert code(bearing(READER)) is for_reader
    assert code(bearing(WRITER)) is StatusCode.INVALID_ARGUMENT


def test_a_writer_writes_and_a_reader_reads_and_no_token_is_logged(stubs, service):
    request = CreateChainRequest(chain_id="guarded", problem=problem_message(ladder()))
    stubs.chains.CreateChain(request, metadata=bearing(NEXT_WRITER))
    listed = stubs.chains.ListChains(ListChainsRequest(), metadata=bearing(READER)).chains
    assert [summary.chain for summary in listed] == ["guarded"]
    service.wait_for(lambda: any(record["method"] == "CreateChain" for record in service.records("call")))
    assert not any(token in service.log + service.output for token in (WRITER, NEXT_WRITER, READER))


def test_a_token_in_a_malformed_header_is_not_logged(get, service):
    assert get("/metrics", f"{READER}\x7f") == 400
    service.wait_for(lambda: "malformed HTTP request" in service.log or READER in service.log)
    assert READER not in service.log


def test_probes_need_no_token(stubs, get):
    health = health_pb2_grpc.HealthStub(stubs.channel).Check(health_pb2.HealthCheckRequest())
    assert (health.status, get("/healthz"), get("/readyz")) == (health.SERVING, 200, 200)


@pytest.mark.parametrize("path", ["/metrics", "/api/chains"])
def test_http_shows_chains_only_with_a_token(get, path):
    assert [get(path, token) for token in (None, WRITER[:-1], READER, WRITER)] == [401, 401, 200, 200]


def test_grpc_needs_tls_and_a_certificate_from_the_authority(service, keys):
    for offered in (None, credentials(keys.ca), credentials(keys.ca, keys.stranger_key, keys.stranger_cert)):
        with Stubs(service.grpc_address, offered) as outsider:
            error = refusal(outsider.chains.ListChains, ListChainsRequest(), metadata=bearing(WRITER))
        assert error.code() is StatusCode.UNAVAILABLE


def test_http_does_not_answer_in_the_clear(service):
    assert service.http_url.startswith("https://")
    with pytest.raises((urllib.error.URLError, ConnectionError)):
        http_get(service.http_url.replace("https", "http") + "/healthz")
