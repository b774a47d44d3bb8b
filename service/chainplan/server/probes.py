"""/healthz, /readyz and /metrics."""

from collections.abc import Callable

from aiohttp import hdrs, web
from prometheus_client.exposition import choose_encoder

from chainplan.api.auth import Authenticator, bearer_token
from chainplan.runtime.metrics import Metrics


def probe_routes(
    unready_reason: Callable[[], str], metrics: Metrics, authenticator: Authenticator
) -> list[web.RouteDef]:
    async def alive(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(request: web.Request) -> web.Response:
        reason = unready_reason()
        if reason and not is_authorized(request):
            # The reason may name the broker's address.
            reason = "the log says why, and so does this page with a token"
        return web.Response(status=503, text=f"not ready: {reason}\n") if reason else web.Response(text="ready\n")

    async def scrape(request: web.Request) -> web.Response:
        """The metrics name chains and their costs, so they need a token like any other read."""
        if not is_authorized(request):
            return web.Response(status=401, text="a token is needed\n", headers={hdrs.WWW_AUTHENTICATE: "Bearer"})
        encode, content_type = choose_encoder(request.headers.get(hdrs.ACCEPT, ""))
        return web.Response(body=encode(metrics.registry), headers={hdrs.CONTENT_TYPE: content_type})

    def is_authorized(request: web.Request) -> bool:
        return authenticator.role_of(bearer_token(request.headers.get(hdrs.AUTHORIZATION))) is not None

    return [web.get("/healthz", alive), web.get("/readyz", ready), web.get("/metrics", scrape)]
