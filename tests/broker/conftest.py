import pytest

from tests.support.broker import Broker, opened_store


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture
async def store(broker):
    async with opened_store(broker.url) as opened:
        yield opened
