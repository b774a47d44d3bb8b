"""The dashboard's routes, each with the role that it needs."""

from collections.abc import Sequence
from pathlib import Path

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from chainplan.api.auth import Authenticator, Role
from chainplan.model import limits
from chainplan.model.errors import NotFoundError
from chainplan.runtime.chains import Chains
from chainplan.runtime.metrics import Metrics
from chainplan.web import STATIC
from chainplan.web.actions import ActionRoutes
from chainplan.web.guards import Guard
from chainplan.web.live import LiveUpdates
from chainplan.web.pools import PoolRoutes
from chainplan.web.preview import check_file
from chainplan.web.reads import ReadRoutes
from chainplan.web.work_lists import WorkListRoutes

_CHAIN = "/api/chains/{chain}"
_PLAN = _CHAIN + "/plans/{plan}"
_POOL = "/api/pools/{pool}"


def create_app(
    chains: Chains, authenticator: Authenticator, metrics: Metrics, *, allowed_hosts: Sequence[str] = ()
) -> web.Application:
    """Routes that are added later, such as the probes, must guard themselves."""
    guard = Guard(authenticator, allowed_hosts)
    reads, actions, live = ReadRoutes(chains), ActionRoutes(chains), LiveUpdates(chains, authenticator, metrics)
    work_lists, pools = WorkListRoutes(chains), PoolRoutes(chains)
    page = guard.page(_files({"": STATIC / "index.html"}))
    assets = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*.*")}
    app = web.Application(client_max_size=limits.MAX_FILE_BYTES)
    app.add_routes(
        [
            web.get("/", page),
            web.get("/chains/{chain}", page),
            web.get("/pools/{pool}", page),
            web.get("/static/{name:.+}", guard.page(_files(assets))),
            web.get("/api/session", guard.api(guard.session, None)),
            # A browser cannot give a WebSocket a header, so the token is its first message.
            web.get("/api/live", guard.api(live.follow, None)),
            web.get("/api/chains", guard.api(reads.chains, Role.READ_ONLY)),
            web.get("/api/events", guard.api(reads.events, Role.READ_ONLY)),
            web.get(_CHAIN, guard.api(reads.chain, Role.READ_ONLY)),
            web.get(_CHAIN + "/remedies", guard.api(reads.remedies, Role.READ_ONLY)),
            web.get(_PLAN, guard.api(reads.schedule, Role.READ_ONLY)),
            web.get(_PLAN + "/exposure", guard.api(reads.exposure, Role.READ_ONLY)),
            web.get(_PLAN + "/export", guard.api(reads.export, Role.READ_ONLY)),
            web.get(_PLAN + "/work-lists", guard.api(work_lists.show, Role.READ_ONLY)),
            web.get(_PLAN + "/work-lists/export", guard.api(work_lists.download, Role.READ_ONLY)),
            web.post(_CHAIN + "/what-if", guard.api(actions.what_if, Role.READ_ONLY)),
            web.post(_CHAIN + "/commit", guard.api(actions.commit, Role.READ_WRITE)),
            web.post(_CHAIN, guard.api(actions.create, Role.READ_WRITE)),
            web.post("/api/events", guard.api(actions.publish, Role.READ_WRITE)),
            web.post("/api/files/check", guard.api(check_file, Role.READ_ONLY)),
            web.get("/api/pools", guard.api(pools.pools, Role.READ_ONLY)),
            web.get(_POOL, guard.api(pools.pool, Role.READ_ONLY)),
            web.get(_POOL + "/exposure", guard.api(pools.exposure, Role.READ_ONLY)),
            web.post(_POOL + "/quote", guard.api(pools.quote, Role.READ_ONLY)),
            web.post(_POOL + "/what-if", guard.api(pools.what_if, Role.READ_ONLY)),
            web.post(_POOL + "/rebalance", guard.api(pools.rebalance, Role.READ_ONLY)),
            web.post(_POOL + "/rebalances/{rebalance}/commit", guard.api(pools.commit_rebalance, Role.READ_WRITE)),
            web.post(_CHAIN + "/pool", guard.api(pools.join, Role.READ_WRITE)),
        ]
    )
    app.on_shutdown.append(live.close)
    return app


def _files(paths: dict[str, Path]) -> Handler:
    async def serve(request: web.Request) -> web.StreamResponse:
        path = paths.get(request.match_info.get("name", ""))
        if path is None:
            raise NotFoundError("there is no such file")
        # The browser asks again each time, so an upgrade never mixes old and new modules.
        return web.FileResponse(path, headers={hdrs.CACHE_CONTROL: "no-cache"})

    return serve
