"""/healthz, /readyz and /metrics."""

from collections.abc import Callable, Iterable

from aiohttp import hdrs, web
from prometheus_client.exposition import choose_encoder

from chainplan.api.auth import Authenticator
from chainplan.runtime.metrics import Metrics
from chainplan.web.failures import RefusalError
from chainplan.web.guards import Guard


def probe_routes(
    unready_reason: Callable[[], str], metrics: Metrics, authenticator: Authenticator, allowed_hosts: Iterable[str]
) -> list[web.RouteDef]:
    """Health checks answer under any host name, because they tell nothing but their status."""
    guard = Guard(authenticator, allowed_hosts)

    async def alive(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(request: web.Request) -> web.Response:
        reason = unready_reason()
        if reason and refusal(request):
            # The reason may name the broker's address.
            reason = "the log says why, and so does this page to a caller who may read /metrics"
        return web.Response(status=503, text=f"not ready: {reason}\n") if reason else web.Response(text="ready\n")

    async def scrape(request: web.Request) -> web.Response:
        """The metrics name chains and their costs, so they are guarded like any other read."""
        if error := refusal(request):
            headers = {hdrs.WWW_AUTHENTICATE: "Bearer"} if error.status == 401 else None
            return web.Response(status=error.status, text=f"{error}\n", headers=headers)
        encode, content_type = choose_encoder(request.headers.get(hdrs.ACCEPT, ""))
        return web.Response(body=encode(metrics.registry), headers={hdrs.CONTENT_TYPE: content_type})

    def refusal(request: web.Request) -> RefusalError | None:
        try:
            guard.check_scraper(request)
        except RefusalError as error:
            return error
        return None

    return [web.get("/healthz", alive), web.get("/readyz", ready), web.get("/metrics", scrape)]
