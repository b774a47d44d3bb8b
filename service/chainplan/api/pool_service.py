"""PoolService: chains that share their enterprises."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from chainplan.api.conversion import offload, read_request
from chainplan.api.deadlines import seconds_to_search
from chainplan.api.interceptor import Context
from chainplan.api.limits import CallLimits
from chainplan.api.paging import Pager
from chainplan.api.requests import RequestReader, View
from chainplan.formats.chains import chain_to_message
from chainplan.formats.messages import to_message
from chainplan.model.chain import ChainSettings
from chainplan.model.problem import Problem
from chainplan.runtime.chains import Chains
from chainplan.v1 import chain_pb2, pool_pb2
from chainplan.v1 import pool_service_pb2 as rpc
from chainplan.v1.pool_service_pb2_grpc import PoolServiceServicer


class PoolService(PoolServiceServicer):
    def __init__(self, chains: Chains, limits: CallLimits) -> None:
        self._chains = chains
        self._limits = limits

    async def ListPools(self, request: rpc.ListPoolsRequest, context: Context) -> rpc.ListPoolsResponse:
        pager = Pager(request, "pools", first=("",))
        summaries = await self._chains.pools(after=pager.after[0], limit=pager.limit)
        page, token = await pager.page(summaries, pool_pb2.PoolSummary, lambda summary: (summary.id,))
        return rpc.ListPoolsResponse(pools=page, next_page_token=token)

    async def GetPool(self, request: rpc.GetPoolRequest, context: Context) -> rpc.GetPoolResponse:
        pool = await self._chains.pool(request.pool_id)
        if request.omit_bookings:
            pool = replace(pool, enterprises=tuple(replace(each, bookings=()) for each in pool.enterprises))
        items = len(pool.chains) + sum(len(enterprise.bookings) for enterprise in pool.enterprises)
        return rpc.GetPoolResponse(pool=await offload(items, partial(to_message, pool, pool_pb2.Pool)))

    async def Quote(self, request: rpc.QuoteRequest, context: Context) -> rpc.QuoteResponse:
        problem, settings, view = await read_request(request, partial(self._read_quote, request))
        chain = await self._chains.quote(
            request.pool_id,
            problem,
            settings,
            keeps_clock=request.settings.clock != chain_pb2.CLOCK_UNSPECIFIED,
            most_seconds=seconds_to_search(context.time_remaining()),
        )
        write = partial(chain_to_message, chain, summary_only=view.summary_only, max_bytes=view.max_bytes)
        message = await offload(len(chain.plan_set.plans) * len(problem.tasks), write)
        return rpc.QuoteResponse(problem=message.problem, plan_set=message.plan_set)

    def _read_quote(self, request: rpc.QuoteRequest) -> tuple[Problem, ChainSettings, View]:
        with RequestReader(request, self._limits) as reader:
            problem = reader.problem(request.problem, datetime.now(UTC))
            return problem, reader.settings(request.settings), reader.view(request.view)
