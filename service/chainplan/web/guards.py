"""Host, origin and token checks for the HTTP routes."""

import ipaddress
from collections.abc import Iterable
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from chainplan.api.auth import Authenticator, Role, bearer_token
from chainplan.web.failures import RefusalError, failure_response

_SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, authenticator: Authenticator, allowed_hosts: Iterable[str]) -> None:
        self._authenticator = authenticator
        self._names = {"localhost", *(_host_name(host) for host in allowed_hosts)}

    def page(self, handler: Handler) -> Handler:
        """For routes that hold no data: they need no token, and other sites may link to them."""

        async def guarded(request: web.Request) -> web.StreamResponse:
            try:
                self._check_host(request)
                response = await handler(request)
            except web.HTTPException:
                raise
            except Exception as error:
                response = failure_response(request, error)
            response.headers.update(_SECURITY_HEADERS)
            response.headers.setdefault(hdrs.CACHE_CONTROL, "no-store")
            return response

        return guarded

    def api(self, handler: Handler, needed: Role | None) -> Handler:
        """With no role needed, the handler looks at the token itself."""

        async def guarded(request: web.Request) -> web.StreamResponse:
            _check_origin(request)
            if needed is not None:
                self._check_role(request, needed)
            return await handler(request)

        return self.page(guarded)

    async def session(self, request: web.Request) -> web.Response:
        role = self._role_of(request)
        return web.json_response({"signedIn": role is not None, "canWrite": role is Role.READ_WRITE})

    def check_scraper(self, request: web.Request) -> None:
        """Scrapers use whatever name their discovery found, so the host is checked only if a page could be calling."""
        if self._authenticator.enabled:
            self._check_role(request, Role.READ_ONLY)
        elif not _is_prometheus(request):
            self._check_host(request)

    def _check_host(self, request: web.Request) -> None:
        """Stops DNS rebinding: a site that points its own name at this machine would count as the same origin."""
        name = _host_name(request.host)
        if not (name and (name in self._names or "*" in self._names or _is_address(name))):
            raise RefusalError(403, f"the host name {name!r} is not allowed; add it to --allowed-hosts")

    def _role_of(self, request: web.Request) -> Role | None:
        return self._authenticator.role_of(bearer_token(request.headers.get(hdrs.AUTHORIZATION)))

    def _check_role(self, request: web.Request, needed: Role) -> None:
        role = self._role_of(request)
        if role is None:
            raise RefusalError(401, "a valid bearer token is needed")
        if not role.allows(needed):
            raise RefusalError(403, "this token may only read")


def _check_origin(request: web.Request) -> None:
    """Only browsers send these headers. The scheme is not compared, because a proxy may end TLS."""
    origin = request.headers.get(hdrs.ORIGIN)
    foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    if foreign or request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        raise RefusalError(403, "requests from another site are refused; a proxy must pass the Host header on")


def _is_prometheus(request: web.Request) -> bool:
    """A page can add Prometheus's header. It cannot set Accept-Encoding, in which no browser offers gzip alone."""
    encodings = request.headers.get(hdrs.ACCEPT_ENCODING, "gzip")
    return "X-Prometheus-Scrape-Timeout-Seconds" in request.headers and encodings == "gzip"


def _host_name(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
