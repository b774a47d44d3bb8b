"""Rules that hold for every method, so a new method is covered by being added to the protos."""

import re
import struct

import pytest
import structlog
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2

from chainplan.api.server import SERVICES
from chainplan.formats.chain_state import state_from_bytes
from chainplan.v1.chain_service_pb2 import GetChainRequest, ListChainsRequest
from tests.support.calls import eventually, metric, refusal, violations

METHODS = [method for service in SERVICES for method in service.methods]
ON_ONE_CHAIN = [
    method
    for method in METHODS
    if method.name not in ("CreateChain", "ListEvents") and "chain_id" in method.input_type.fields_by_name
]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def raw(stubs, method):
    return stubs.channel.unary_stream(f"/{method.containing_service.full_name}/{method.name}")


@every_method
def test_an_unknown_field_is_refused(stubs, method):
    found = violations(refusal(raw(stubs, method), b"\xf8\x07\x01"))
    assert ("", f"unknown field number 127 in {method.input_type.name}") in found


@every_method
def test_bytes_that_are_no_message_are_refused(stubs, method):
    assert violations(refusal(raw(stubs, method), b"\xff\xff\xff"))


@pytest.mark.parametrize("method", ON_ONE_CHAIN, ids=lambda method: method.name)
def test_an_unknown_chain_is_named(stubs, method):
    request = GetMessageClass(method.input_type)(chain_id="absent")
    error = refusal(raw(stubs, method), request.SerializeToString())
    assert error.code() is StatusCode.NOT_FOUND
    assert "absent" in error.details()


def test_an_internal_error_reaches_the_caller_as_an_id_that_the_log_explains(stubs, service, monkeypatch):
    async def broken(*arguments, **keywords):
        raise KeyError("a private matter")

    monkeypatch.setattr(service.chains, "list", broken)
    with structlog.testing.capture_logs() as records:
        error = refusal(stubs.chains.ListChains, ListChainsRequest())
    assert error.code() is StatusCode.INTERNAL
    assert "private" not in str(error)
    (record,) = [record for record in records if record["event"] == "internal error"]
    assert record["error_id"] == re.search("[0-9a-f]{16}", error.details())[0]
    assert "a private matter" in str(record["exc_info"])


def test_a_chain_that_a_newer_release_stored_is_refused_by_name(stubs, service, monkeypatch):
    async def read_newer(*arguments, **keywords):
        return state_from_bytes(struct.pack("<4sHII", b"CHNP", 99, 0, 0))

    monkeypatch.setattr(service.chains, "get", read_newer)
    error = refusal(stubs.chains.GetChain, GetChainRequest(chain_id="newer"))
    assert error.code() is StatusCode.INTERNAL
    assert re.search("format version 99.*upgrade chainplan", error.details())


def test_calls_are_counted_by_method_and_code(stubs, service):
    def counts():
        return [
            metric(service, "chainplan_calls_total", method="ListChains", code=code)
            for code in ("OK", "INVALID_ARGUMENT")
        ]

    answered, refused = counts()
    stubs.chains.ListChains(ListChainsRequest())
    refusal(stubs.chains.ListChains, ListChainsRequest(page_size=-1))
    eventually(lambda: counts() == [answered + 1, refused + 1])


def test_health_is_reported_for_each_service(stubs):
    health = health_pb2_grpc.HealthStub(stubs.channel)
    for name in ("", *(service.full_name for service in SERVICES)):
        assert (
            health.Check(health_pb2.HealthCheckRequest(service=name)).status == health_pb2.HealthCheckResponse.SERVING
        )
    assert refusal(health.Check, health_pb2.HealthCheckRequest(service="other")).code() is StatusCode.NOT_FOUND


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_lists_the_services(stubs, version):
    reflect = stubs.channel.stream_stream(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")
    (answer,) = reflect(iter([reflection_pb2.ServerReflectionRequest(list_services="").SerializeToString()]))
    listed = reflection_pb2.ServerReflectionResponse.FromString(answer).list_services_response.service
    assert {service.full_name for service in SERVICES} <= {service.name for service in listed}
