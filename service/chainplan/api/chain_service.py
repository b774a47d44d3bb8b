"""ChainService: the live chains."""

import contextlib
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from chainplan.analysis.explain import explain
from chainplan.api.conversion import ResponseCache, offload, read_request
from chainplan.api.deadlines import time_left
from chainplan.api.interceptor import Context
from chainplan.api.limits import CallLimits
from chainplan.api.paging import Pager
from chainplan.api.requests import RequestReader, View
from chainplan.formats.chains import chain_to_message
from chainplan.formats.messages import from_message, to_message
from chainplan.formats.plans import plan_to_message
from chainplan.formats.remedies import remedies_to_message
from chainplan.model.analysis import PlanChoice
from chainplan.model.chain import Chain, ChainSettings
from chainplan.model.events import Event
from chainplan.model.plan import Plan
from chainplan.model.problem import Problem
from chainplan.runtime.chains import Chains
from chainplan.v1 import analysis_pb2, chain_pb2
from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1.chain_service_pb2_grpc import ChainServiceServicer

_MESSAGES_PER_TASK = 8


class ChainService(ChainServiceServicer):
    def __init__(self, chains: Chains, limits: CallLimits) -> None:
        self._chains = chains
        self._limits = limits
        self._responses = ResponseCache()

    async def CreateChain(self, request: rpc.CreateChainRequest, context: Context) -> rpc.CreateChainResponse:
        problem, settings, view = await read_request(request, partial(self._read_creation, request))
        chain = await self._chains.create(
            request.chain_id,
            problem,
            settings,
            request_id=request.request_id,
            validate_only=request.validate_only,
            time_left=time_left(context.time_remaining(), summary_only=view.summary_only),
        )
        return rpc.CreateChainResponse(chain=await _changed_chain(chain, view))

    async def GetChain(self, request: rpc.GetChainRequest, context: Context) -> rpc.GetChainResponse:
        with RequestReader(request, self._limits) as reader:
            view = reader.view(request.view)
        chain = await self._chains.get_refreshed(request.chain_id, request.revision)
        items, write = _chain_builder(chain, view, omit_problem=request.omit_problem)
        key = (*_cache_key(chain), "chain", view, request.omit_problem)
        return await self._responses.get(key, items, lambda: rpc.GetChainResponse(chain=write()))

    async def ListChains(self, request: rpc.ListChainsRequest, context: Context) -> rpc.ListChainsResponse:
        pager = Pager(request, "chains", first=("",))
        summaries = await self._chains.list(after=pager.after[0], limit=pager.limit)
        page, token = await pager.page(summaries, chain_pb2.RevisionSummary, lambda summary: (summary.chain,))
        return rpc.ListChainsResponse(chains=page, next_page_token=token)

    async def UpdateChain(self, request: rpc.UpdateChainRequest, context: Context) -> rpc.UpdateChainResponse:
        problem, settings, view = await read_request(request, partial(self._read_update, request))
        if settings is not None and request.settings.clock == chain_pb2.CLOCK_UNSPECIFIED:
            settings = replace(settings, clock=(await self._chains.get(request.chain_id)).settings.clock)
        chain = await self._chains.update(
            request.chain_id,
            problem,
            settings,
            revision=request.revision,
            request_id=request.request_id,
            validate_only=request.validate_only,
            time_left=time_left(context.time_remaining(), summary_only=view.summary_only),
        )
        return rpc.UpdateChainResponse(chain=await _changed_chain(chain, view))

    async def DeleteChain(self, request: rpc.DeleteChainRequest, context: Context) -> rpc.DeleteChainResponse:
        await self._chains.delete(request.chain_id, revision=request.revision, request_id=request.request_id)
        return rpc.DeleteChainResponse()

    async def GetPlan(self, request: rpc.GetPlanRequest, context: Context) -> rpc.GetPlanResponse:
        choice = from_message(request.choice, PlanChoice)
        chain, plan = await self._chains.get_plan(request.chain_id, choice, request.revision)
        items = len(chain.problem.tasks) * (_MESSAGES_PER_TASK if request.include_analysis else 1)
        key = (*_cache_key(chain), "plan", plan.id, request.include_analysis)
        return await self._responses.get(key, items, partial(_plan_response, chain, plan, request.include_analysis))

    async def CommitPlan(self, request: rpc.CommitPlanRequest, context: Context) -> rpc.CommitPlanResponse:
        buffer = request.just_in_time if request.HasField("just_in_time") else None
        summary = await self._chains.commit(
            request.chain_id, request.plan_id, revision=request.revision, request_id=request.request_id, buffer=buffer
        )
        return rpc.CommitPlanResponse(summary=to_message(summary, chain_pb2.RevisionSummary))

    async def WatchChain(
        self, request: rpc.WatchChainRequest, context: Context
    ) -> AsyncIterator[rpc.WatchChainResponse]:
        after = request.after_revision if request.HasField("after_revision") else None
        async with contextlib.aclosing(self._chains.watch(request.chain_id, after)) as summaries:
            async for summary in summaries:
                yield rpc.WatchChainResponse(summary=to_message(summary, chain_pb2.RevisionSummary))

    async def ListRevisions(self, request: rpc.ListRevisionsRequest, context: Context) -> rpc.ListRevisionsResponse:
        pager = Pager(request, f"revisions/{request.chain_id}", first=(0,))
        summaries = await self._chains.revisions(request.chain_id, before=pager.after[0], limit=pager.limit)
        page, token = await pager.page(summaries, chain_pb2.RevisionSummary, lambda summary: (summary.revision,))
        return rpc.ListRevisionsResponse(revisions=page, next_page_token=token)

    async def WhatIf(self, request: rpc.WhatIfRequest, context: Context) -> rpc.WhatIfResponse:
        events, view = await read_request(request, partial(self._read_what_if, request))
        chain = await self._chains.what_if(
            request.chain_id, events, time_left(context.time_remaining(), summary_only=view.summary_only)
        )
        return rpc.WhatIfResponse(chain=await offload(*_chain_builder(chain, view)))

    async def AnalyzeExposure(
        self, request: rpc.AnalyzeExposureRequest, context: Context
    ) -> rpc.AnalyzeExposureResponse:
        with RequestReader(request, self._limits) as reader:
            seconds = reader.search_seconds(request, context.time_remaining())
        choice = from_message(request.choice, PlanChoice)
        chain, plan, exposures = await self._chains.exposure(request.chain_id, choice, seconds)
        messages = [to_message(exposure, analysis_pb2.Exposure) for exposure in exposures]
        return rpc.AnalyzeExposureResponse(exposures=messages, plan_id=plan.id, revision=chain.revision)

    async def FindRemedies(self, request: rpc.FindRemediesRequest, context: Context) -> rpc.FindRemediesResponse:
        with RequestReader(request, self._limits) as reader:
            seconds, view = reader.search_seconds(request, context.time_remaining()), reader.view(request.view)
        chain, remedies = await self._chains.remedies(request.chain_id, seconds)
        write = partial(
            remedies_to_message, remedies, chain.revision, summary_only=view.summary_only, max_bytes=view.max_bytes
        )
        return await offload(len(remedies) * len(chain.problem.tasks), write)

    def _read_creation(self, request: rpc.CreateChainRequest) -> tuple[Problem, ChainSettings, View]:
        with RequestReader(request, self._limits) as reader:
            problem = reader.problem(request.problem, datetime.now(UTC))
            return problem, reader.settings(request.settings), reader.view(request.view)

    def _read_update(self, request: rpc.UpdateChainRequest) -> tuple[Problem | None, ChainSettings | None, View]:
        with RequestReader(request, self._limits) as reader:
            problem = reader.problem(request.problem, datetime.now(UTC)) if request.HasField("problem") else None
            settings = reader.settings(request.settings) if request.HasField("settings") else None
            return problem, settings, reader.view(request.view)

    def _read_what_if(self, request: rpc.WhatIfRequest) -> tuple[list[Event], View]:
        with RequestReader(request, self._limits) as reader:
            return reader.hypothetical_events(request.events), reader.view(request.view)


def _cache_key(chain: Chain) -> tuple[str, int, datetime]:
    """A chain that is deleted and created again counts its revisions anew, so the time is part of it."""
    return chain.id, chain.revision, chain.update_time


def _chain_builder(
    chain: Chain, view: View, *, omit_problem: bool = False
) -> tuple[int, Callable[[], chain_pb2.Chain]]:
    """How much work the chain's message is, and the function that builds it."""
    per_task = (0 if view.summary_only else len(chain.plan_set.plans)) + (0 if omit_problem else _MESSAGES_PER_TASK)
    write = partial(
        chain_to_message, chain, summary_only=view.summary_only, max_bytes=view.max_bytes, omit_problem=omit_problem
    )
    return len(chain.problem.tasks) * per_task, write


async def _changed_chain(chain: Chain | None, view: View) -> chain_pb2.Chain | None:
    """Omits the problem if the response would be too large, so that a successful change does not look failed."""
    if chain is None:
        return None
    message = await offload(*_chain_builder(chain, view))
    if message.ByteSize() > view.max_bytes:
        return await offload(*_chain_builder(chain, view, omit_problem=True))
    return message


def _plan_response(chain: Chain, plan: Plan, include_analysis: bool) -> rpc.GetPlanResponse:
    analysis = to_message(explain(chain.problem, plan), analysis_pb2.PlanAnalysis) if include_analysis else None
    message = plan_to_message(chain.problem, chain.plan_set, plan)
    return rpc.GetPlanResponse(plan=message, revision=chain.revision, analysis=analysis)
