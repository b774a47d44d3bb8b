"""PoolService: chains that share their enterprises."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from chainplan.api.conversion import offload, read_request
from chainplan.api.deadlines import time_left
from chainplan.api.interceptor import Context
from chainplan.api.limits import CallLimits
from chainplan.api.paging import Pager
from chainplan.api.requests import RequestReader, View
from chainplan.formats.chains import chain_to_message
from chainplan.formats.messages import to_message
from chainplan.formats.rebalance import rebalance_to_message
from chainplan.model.chain import ChainSettings
from chainplan.model.events import Event
from chainplan.model.problem import Problem
from chainplan.model.rebalance import Rebalance
from chainplan.runtime.chains import Chains
from chainplan.v1 import chain_pb2, pool_pb2, rebalance_pb2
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
            time_left=time_left(context.time_remaining(), summary_only=view.summary_only),
        )
        write = partial(chain_to_message, chain, summary_only=view.summary_only, max_bytes=view.max_bytes)
        message = await offload(len(chain.plan_set.plans) * len(problem.tasks), write)
        return rpc.QuoteResponse(problem=message.problem, plan_set=message.plan_set)

    async def PreviewRebalance(
        self, request: rpc.PreviewRebalanceRequest, context: Context
    ) -> rpc.PreviewRebalanceResponse:
        with RequestReader(request, self._limits) as reader:
            seconds, view = reader.search_seconds(request, context.time_remaining()), reader.view(request.view)
        result = await self._chains.rebalance(request.pool_id, time_limit=seconds)
        return rpc.PreviewRebalanceResponse(rebalance=await _rebalance_message(result, view))

    async def CommitRebalance(
        self, request: rpc.CommitRebalanceRequest, context: Context
    ) -> rpc.CommitRebalanceResponse:
        with RequestReader(request, self._limits) as reader:
            seconds, view = reader.search_seconds(request, context.time_remaining()), reader.view(request.view)
        result = await self._chains.rebalance(
            request.pool_id, commit=True, rebalance_id=request.rebalance_id, time_limit=seconds
        )
        return rpc.CommitRebalanceResponse(rebalance=await _rebalance_message(result, view))

    async def WhatIfPool(self, request: rpc.WhatIfPoolRequest, context: Context) -> rpc.WhatIfPoolResponse:
        read = partial(self._read_what_if, request, context.time_remaining())
        events, seconds, view = await read_request(request, read)
        result = await self._chains.pool_what_if(request.pool_id, events, seconds)
        return rpc.WhatIfPoolResponse(rebalance=await _rebalance_message(result, view))

    async def AnalyzePoolExposure(
        self, request: rpc.AnalyzePoolExposureRequest, context: Context
    ) -> rpc.AnalyzePoolExposureResponse:
        with RequestReader(request, self._limits) as reader:
            seconds = reader.search_seconds(request, context.time_remaining())
        exposures = await self._chains.pool_exposure(request.pool_id, seconds)
        return rpc.AnalyzePoolExposureResponse(
            exposures=[to_message(each, rebalance_pb2.PoolExposure) for each in exposures]
        )

    def _read_what_if(
        self, request: rpc.WhatIfPoolRequest, remaining: float | None
    ) -> tuple[list[Event], float | None, View]:
        with RequestReader(request, self._limits) as reader:
            events = reader.hypothetical_events(request.events)
            return events, reader.search_seconds(request, remaining), reader.view(request.view)

    def _read_quote(self, request: rpc.QuoteRequest) -> tuple[Problem, ChainSettings, View]:
        with RequestReader(request, self._limits) as reader:
            problem = reader.problem(request.problem, datetime.now(UTC))
            return problem, reader.settings(request.settings), reader.view(request.view)


async def _rebalance_message(rebalance: Rebalance, view: View) -> rebalance_pb2.Rebalance:
    write = partial(rebalance_to_message, rebalance, summary_only=view.summary_only, max_bytes=view.max_bytes)
    return await offload(sum(len(order.problem.tasks) for order in rebalance.orders), write)
