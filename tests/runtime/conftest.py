import pytest
from structlog.testing import capture_logs

from chainplan import planning
from tests.support.broker import Broker, plain_client
from tests.support.replicas import Searches, replica


@pytest.fixture(autouse=True)
def logs():
    with capture_logs() as captured:
        yield captured


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture
async def chains(broker):
    async with replica(broker.url) as running:
        yield running


@pytest.fixture
async def producer(broker, chains):
    async with plain_client(broker.url) as client:
        yield client


@pytest.fixture
def searches(monkeypatch):
    planning.warm_up()
    return Searches(monkeypatch)


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr("chainplan.runtime.replica._POLL_SECONDS", 0.2)
    monkeypatch.setattr("chainplan.runtime.replica._RECONNECT_SECONDS", 0.05)
    monkeypatch.setattr("chainplan.runtime.dispatcher._MAX_RETRY_SECONDS", 0.25)
