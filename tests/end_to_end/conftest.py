import pytest

from tests.support.live import connected
from tests.support.service import service_in_loop


@pytest.fixture
async def live(tmp_path):
    """A service of its own for each test, since an outage reaches every chain and outlives them."""
    async with service_in_loop(tmp_path) as service, connected(service) as live:
        yield live
