"""The routes of pools."""

from dataclasses import replace

from aiohttp import web

from chainplan.formats.json_text import to_document
from chainplan.formats.messages import to_message
from chainplan.model.chain import ChainSettings
from chainplan.model.rebalance import Rebalance
from chainplan.runtime.chains import Chains
from chainplan.v1 import pool_pb2, rebalance_pb2
from chainplan.web.exchange import hypothetical_events, respond, uploaded_problem, whole_number
from chainplan.web.pool_views import pool_view, proposal_view
from chainplan.web.reads import unstored_view

_FIRST_POOL = "orders"


class PoolRoutes:
    def __init__(self, chains: Chains) -> None:
        self._chains = chains

    async def pools(self, request: web.Request) -> web.Response:
        """With the pool that a new chain is offered."""
        pools = await self._chains.pools()
        largest = max(pools, key=lambda pool: pool.chain_count).id if pools else _FIRST_POOL
        documents = [to_document(to_message(pool, pool_pb2.PoolSummary)) for pool in pools]
        return web.json_response({"pools": documents, "proposed": self._chains.default_pool or largest})

    async def pool(self, request: web.Request) -> web.Response:
        pool = await self._chains.pool(request.match_info["pool"])
        clock = await self._chains.pool_clock(pool.id)
        return await respond(lambda: pool_view(pool, clock))

    async def join(self, request: web.Request) -> web.Response:
        """With no pool, the chain leaves its own. The revision guards the other settings, which are sent back."""
        chain = await self._chains.get(request.match_info["chain"])
        await self._chains.update(chain.id, None, with_membership(chain.settings, request), revision=chain.revision)
        return web.json_response({})

    async def quote(self, request: web.Request) -> web.Response:
        problem, _ = await uploaded_problem(request)
        settings = ChainSettings(priority=whole_number(request, "priority", signed=True))
        copy = await self._chains.quote(request.match_info["pool"], problem, settings)
        return await respond(lambda: unstored_view(copy))

    async def rebalance(self, request: web.Request) -> web.Response:
        return await self._proposal(await self._chains.rebalance(request.match_info["pool"]))

    async def commit_rebalance(self, request: web.Request) -> web.Response:
        pool, rebalance = request.match_info["pool"], request.match_info["rebalance"]
        await self._chains.rebalance(pool, commit=True, rebalance_id=rebalance)
        return web.json_response({})

    async def what_if(self, request: web.Request) -> web.Response:
        events = await hypothetical_events(request)
        return await self._proposal(await self._chains.pool_what_if(request.match_info["pool"], events))

    async def exposure(self, request: web.Request) -> web.Response:
        exposures = await self._chains.pool_exposure(request.match_info["pool"])
        documents = [to_document(to_message(exposure, rebalance_pb2.PoolExposure)) for exposure in exposures]
        return web.json_response({"exposures": documents})

    async def _proposal(self, proposal: Rebalance) -> web.Response:
        pool = await self._chains.pool(proposal.pool)
        return await respond(lambda: proposal_view(pool, proposal))


def with_membership(settings: ChainSettings, request: web.Request) -> ChainSettings:
    """The page shows the default pool in its form, so a request without a pool means none."""
    return replace(
        settings, pool=request.query.get("pool", ""), priority=whole_number(request, "priority", signed=True)
    )
