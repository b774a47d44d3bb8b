import itertools

import pytest

from chainplan.v1.chain_service_pb2 import CreateChainRequest
from tests.support.calls import Stubs, problem_message
from tests.support.problems import ladder
from tests.support.service import service_in_thread

_numbers = itertools.count()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """With limits so low that a test can reach them."""
    limits = {"workers": 1, "max_queue": 1, "max_watchers": 3, "max_message_mib": 8, "max_time_limit": 200}
    with service_in_thread(tmp_path_factory.mktemp("store"), **limits) as running:
        yield running


@pytest.fixture
def stubs(service):
    with Stubs(service.grpc_address) as connected:
        yield connected


@pytest.fixture
def chain_id():
    return f"chain-{next(_numbers):03}"


@pytest.fixture
def chain(stubs, chain_id):
    """The ladder on the events clock. Events reach every chain with their enterprise, so each has its own names."""
    problem = problem_message(ladder(startTime="2020-01-01T00:00:00Z"))
    for enterprise in problem.enterprises:
        enterprise.id = f"{chain_id}/{enterprise.id}"
    for offer in (offer for task in problem.tasks for offer in task.offers):
        offer.enterprise = f"{chain_id}/{offer.enterprise}"
    request = CreateChainRequest(chain_id=chain_id, problem=problem, settings={"clock": "CLOCK_EVENTS"})
    return stubs.chains.CreateChain(request).chain
