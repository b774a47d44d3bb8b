"""SolverService: plans a problem once, and stores nothing."""

import asyncio
import time
from collections.abc import AsyncIterator
from functools import partial

from chainplan.analysis.explain import explain
from chainplan.api.conversion import offload, read_request
from chainplan.api.deadlines import seconds_to_search, write_in_time
from chainplan.api.interceptor import Context
from chainplan.api.limits import CallLimits
from chainplan.api.requests import RequestReader, View
from chainplan.api.searches import Search, Searches
from chainplan.formats import plans
from chainplan.formats.messages import to_message
from chainplan.model.plan import PlanSet
from chainplan.v1 import solver_service_pb2 as rpc
from chainplan.v1.analysis_pb2 import PlanAnalysis
from chainplan.v1.plan_pb2 import PlanView
from chainplan.v1.solver_service_pb2_grpc import SolverServiceServicer

_SECONDS_BETWEEN_PROGRESS = 0.05


class SolverService(SolverServiceServicer):
    def __init__(self, searches: Searches, limits: CallLimits) -> None:
        self._searches = searches
        self._limits = limits

    async def Solve(self, request: rpc.SolveRequest, context: Context) -> rpc.SolveResponse:
        search, view = await read_request(request, partial(self._read, request, request.view))
        if request.validate_only:
            return rpc.SolveResponse()
        plan_set = await self._searches.run(search, partial(_budget, search, context, view.summary_only))
        if view.summary_only:
            return rpc.SolveResponse(plan_set=plans.plan_set_summary(plan_set))
        remaining = context.time_remaining()
        deadline = None if remaining is None else time.monotonic() + remaining
        write = partial(
            write_in_time, deadline, partial(plans.plan_set_to_message, search.problem, plan_set), view.max_bytes
        )
        return rpc.SolveResponse(plan_set=await offload(len(plan_set.plans) * len(plan_set.task_ids), write))

    async def StreamSolve(
        self, request: rpc.StreamSolveRequest, context: Context
    ) -> AsyncIterator[rpc.StreamSolveResponse]:
        search, _ = await read_request(request, partial(self._read, request, PlanView()))
        progress = _LatestFront()
        solving = asyncio.create_task(self._searches.run(search, partial(_budget, search, context), progress.offer))
        solving.add_done_callback(lambda _: progress.end())
        try:
            while (front := await progress.next()) is not None:
                yield rpc.StreamSolveResponse(progress=plans.plan_set_summary(front))
                await asyncio.wait([solving], timeout=_SECONDS_BETWEEN_PROGRESS)
            plan_set = await solving
        finally:
            solving.cancel()
        yield rpc.StreamSolveResponse(result=plans.plan_set_summary(plan_set))
        for plan in {plan.id: plan for plan in plan_set.all_plans}.values():
            write = partial(plans.plan_to_message, search.problem, plan_set, plan)
            yield rpc.StreamSolveResponse(plan=await offload(len(plan_set.task_ids), write))

    async def AnalyzePlan(self, request: rpc.AnalyzePlanRequest, context: Context) -> rpc.AnalyzePlanResponse:
        return await read_request(request, partial(self._analyze, request))

    def _read(self, request: rpc.SolveRequest | rpc.StreamSolveRequest, view: PlanView) -> tuple[Search, View]:
        with RequestReader(request, self._limits) as reader:
            problem, options, warm_start = reader.problem(request.problem), reader.options(request.options), None
            if plans.plan_messages(request.warm_start):
                with reader.under(""):
                    warm_start = plans.warm_start_from_message(request.warm_start)
            return Search(problem, options, warm_start), reader.view(view)

    def _analyze(self, request: rpc.AnalyzePlanRequest) -> rpc.AnalyzePlanResponse:
        with RequestReader(request, self._limits) as reader:
            problem = reader.problem(request.problem)
        analysis = explain(problem, plans.plan_from_message(problem, request.plan))
        return rpc.AnalyzePlanResponse(analysis=to_message(analysis, PlanAnalysis))


def _budget(search: Search, context: Context, summary_only: bool = False) -> float:
    assignments = 0 if summary_only else len(search.problem.tasks) * search.options.max_plans
    return seconds_to_search(context.time_remaining(), assignments)


class _LatestFront:
    """Passes the newest front from the search thread to the event loop. A slow reader skips fronts."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self._newest: PlanSet | None = None
        self._ended = False

    def offer(self, front: PlanSet) -> None:
        if not self._ended:
            self._loop.call_soon_threadsafe(self._keep, front)

    def end(self) -> None:
        self._ended = True
        self._changed.set()

    async def next(self) -> PlanSet | None:
        """None once the search has ended."""
        await self._changed.wait()
        if self._ended:
            return None
        self._changed.clear()
        return self._newest

    def _keep(self, front: PlanSet) -> None:
        self._newest = front
        self._changed.set()
