"""Who may read /metrics and the reason of /readyz. tests/deploy has the same with a real Prometheus."""

import aiohttp

from chainplan.server.service import running_service
from chainplan.server.settings import ServerSettings
from tests.support.broker import free_ports
from tests.support.service import on_free_ports

TOKEN = "reader-0123456789abcdef"
OTHER_SITE = {"Host": "other.example:8080", "Accept-Encoding": "gzip, deflate"}
AS_PROMETHEUS = {"X-Prometheus-Scrape-Timeout-Seconds": "10"}


async def statuses(*requests):
    """Of /metrics, from a service whose broker is away. /readyz gives its reason to the same callers."""
    nowhere = f"nats://127.0.0.1:{free_ports(1)[0]}"
    settings = ServerSettings(**on_free_ports(None, nats_url=nowhere, allowed_hosts="plans.example"))
    async with running_service(settings) as service, aiohttp.ClientSession(service.http_url) as client:
        found = []
        for headers in requests:
            async with (
                client.get("/metrics", headers=headers) as metrics,
                client.get("/readyz", headers=headers) as ready,
            ):
                assert ("chainplan_ready" in await metrics.text()) == (metrics.status == 200)
                assert (ready.status, "the log says why" in await ready.text()) == (503, metrics.status != 200)
                found.append(metrics.status)
        return found


async def test_without_tokens_a_page_of_another_site_cannot_read_metrics_even_as_prometheus():
    prometheus = OTHER_SITE | AS_PROMETHEUS | {"Accept-Encoding": "gzip"}

    found = await statuses({}, {"Host": "plans.example"}, prometheus, OTHER_SITE, OTHER_SITE | AS_PROMETHEUS)

    assert found == [200, 200, 200, 403, 403]


async def test_with_tokens_the_token_decides_under_any_name(monkeypatch):
    monkeypatch.setenv("CHAINPLAN_READ_TOKENS", TOKEN)

    found = await statuses(
        OTHER_SITE | {"Authorization": f"Bearer {TOKEN}"}, {"Accept-Encoding": "gzip"} | AS_PROMETHEUS
    )

    assert found == [200, 401]
