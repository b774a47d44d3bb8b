"""Solving a problem once, with nothing stored."""

from collections.abc import Callable

import grpc

from chainplan.v1 import solver_service_pb2 as rpc
from chainplan.v1.analysis_pb2 import PlanAnalysis
from chainplan.v1.plan_pb2 import Plan, PlanSet, SolveOptions
from chainplan.v1.problem_pb2 import Problem
from chainplan_client._base import AnyProblem, ClientBase, Json, as_message
from chainplan_client._errors import NoAnswerError
from chainplan_client._operation import operation
from chainplan_client._steps import OpenStream, ReadStream, Retries, Steps


class SolverMethods(ClientBase):
    @operation
    def solve(
        self,
        problem: AnyProblem,
        options: SolveOptions | Json | None = None,
        *,
        warm_start: PlanSet | Json | None = None,
        on_progress: Callable[[PlanSet], object] | None = None,
        timeout: float | None = None,
    ) -> Steps[PlanSet]:
        """The front, with every assignment. `on_progress` sees it improve; the search ends in time for `timeout`."""
        request = rpc.StreamSolveRequest(
            problem=as_message(problem, Problem, "problem"),
            options=as_message(options, SolveOptions, "options"),
            warm_start=as_message(warm_start, PlanSet, "warmStart"),
        )
        retries = Retries(self.server, self._retry_for)
        while True:
            try:
                yield OpenStream(request, timeout)
                return (yield from _gather_plans(on_progress))
            except grpc.RpcError as failure:
                yield retries.after(failure)

    @operation
    def validate(self, problem: AnyProblem, options: SolveOptions | Json | None = None) -> Steps[None]:
        """Raises InvalidInputError unless the service would accept the problem."""
        request = rpc.SolveRequest(
            problem=as_message(problem, Problem, "problem"),
            options=as_message(options, SolveOptions, "options"),
            validate_only=True,
        )
        yield from self._call(request, rpc.SolveResponse)

    @operation
    def analyze_plan(self, problem: AnyProblem, plan: Plan | Json) -> Steps[PlanAnalysis]:
        """Slack, critical path, costs, loads and shipments of a plan that `solve` returned."""
        request = rpc.AnalyzePlanRequest(
            problem=as_message(problem, Problem, "problem"), plan=as_message(plan, Plan, "plan")
        )
        return (yield from self._call(request, rpc.AnalyzePlanResponse)).analysis


def _gather_plans(on_progress: Callable[[PlanSet], object] | None) -> Steps[PlanSet]:
    result: PlanSet | None = None
    while (update := (yield ReadStream())) is not None:
        if update.HasField("result"):
            result = update.result
        elif update.HasField("plan") and result is not None:
            for plan in (*result.plans, result.least_change, result.just_in_time):
                if plan.id == update.plan.id:
                    plan.assignments.extend(() if plan.assignments else update.plan.assignments)
        elif update.HasField("progress") and on_progress is not None:
            on_progress(update.progress)
    if result is None:
        raise NoAnswerError("the solve ended without a result")
    return result
