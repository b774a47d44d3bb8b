"""Stock gRPC stubs with default limits, and ways to read what a service answered."""

import time
import urllib.error
import urllib.request

import grpc
import pytest
from google.protobuf.json_format import MessageToDict, ParseDict
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from prometheus_client.parser import text_string_to_metric_families

from chainplan.v1 import chain_service_pb2_grpc, event_service_pb2_grpc, solver_service_pb2_grpc
from chainplan.v1.problem_pb2 import Problem
from tests.support.service import PATIENCE


class Stubs:
    def __init__(self, address, credentials=None):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        self.channel = (
            grpc.secure_channel(address, credentials, options)
            if credentials
            else grpc.insecure_channel(address, options)
        )
        self.solver = solver_service_pb2_grpc.SolverServiceStub(self.channel)
        self.chains = chain_service_pb2_grpc.ChainServiceStub(self.channel)
        self.events = event_service_pb2_grpc.EventServiceStub(self.channel)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.channel.close()


def problem_message(problem_document):
    return ParseDict(problem_document, Problem())


def as_document(message):
    return MessageToDict(message, always_print_fields_with_no_presence=True)


def refusal(method, request, **call_options):
    """The error that a call, streamed or not, ends with."""
    with pytest.raises(grpc.RpcError) as caught:
        answer = method(request, **{"timeout": PATIENCE, **call_options})
        list(answer if isinstance(answer, grpc.Call) else ())
    return caught.value


def detail(error, kind):
    found = kind()
    assert any(packed.Unpack(found) for packed in rpc_status.from_call(error).details)
    return found


def violations(error):
    assert error.code() is grpc.StatusCode.INVALID_ARGUMENT, error
    return [(item.field, item.description) for item in detail(error, error_details_pb2.BadRequest).field_violations]


def http_get(url, token=None, context=None):
    """The status and the text."""
    request = urllib.request.Request(url, headers={"Authorization": f"Bearer {token}"} if token else {})
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context))
    try:
        with opener.open(request, timeout=PATIENCE) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


def metric(service, name, **labels):
    """The sum of the samples that have these labels."""
    _, text = http_get(f"{service.http_url}/metrics")
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return sum(sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items())


def eventually(condition):
    give_up = time.monotonic() + PATIENCE / 2
    while not (result := condition()):
        assert time.monotonic() < give_up, "the condition never held"
        time.sleep(0.05)
    return result
