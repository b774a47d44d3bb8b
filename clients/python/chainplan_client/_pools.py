"""Chains that share their enterprises."""

from collections.abc import Iterable

from chainplan.v1 import pool_service_pb2 as rpc
from chainplan.v1.chain_pb2 import ChainSettings
from chainplan.v1.events_pb2 import Event
from chainplan.v1.pool_pb2 import Pool, PoolSummary
from chainplan.v1.problem_pb2 import Problem
from chainplan.v1.rebalance_pb2 import PoolExposure, Rebalance
from chainplan_client._base import AnyProblem, ClientBase, Json, as_message
from chainplan_client._chains import hypothetical_event, plan_view
from chainplan_client._operation import operation
from chainplan_client._steps import Steps


class PoolMethods(ClientBase):
    @operation
    def list_pools(self, *, limit: int | None = None) -> Steps[list[PoolSummary]]:
        """In order of id."""
        return (yield from self._list(rpc.ListPoolsRequest(), rpc.ListPoolsResponse, "pools", limit))

    @operation
    def get_pool(self, pool_id: str, *, bookings: bool = True) -> Steps[Pool]:
        """The pool's chains, each enterprise's load, the conflicts and the bottlenecks."""
        request = rpc.GetPoolRequest(pool_id=pool_id, omit_bookings=not bookings)
        return (yield from self._call(request, rpc.GetPoolResponse)).pool

    @operation
    def quote(
        self,
        pool_id: str,
        problem: AnyProblem,
        settings: ChainSettings | Json | None = None,
        *,
        assignments: bool = True,
    ) -> Steps[rpc.QuoteResponse]:
        """The front for a new order against the pool's present bookings. Nothing is stored, and no slot is held."""
        request = rpc.QuoteRequest(
            pool_id=pool_id,
            problem=as_message(problem, Problem, "problem"),
            settings=as_message(settings, ChainSettings, "settings"),
            view=plan_view(assignments),
        )
        return (yield from self._call(request, rpc.QuoteResponse))

    @operation
    def preview_rebalance(
        self, pool_id: str, *, time_limit: float | None = None, assignments: bool = True
    ) -> Steps[Rebalance]:
        """Plans all the pool's unstarted work as one, with each order's figures before and after. Nothing is stored."""
        request = rpc.PreviewRebalanceRequest(pool_id=pool_id, time_limit=time_limit, view=plan_view(assignments))
        return (yield from self._call(request, rpc.PreviewRebalanceResponse)).rebalance

    @operation
    def commit_rebalance(
        self, pool_id: str, rebalance_id: str = "", *, time_limit: float | None = None, assignments: bool = True
    ) -> Steps[Rebalance]:
        """Commits the preview with that id, or else a fresh rebalance, for all its chains or for none."""
        request = rpc.CommitRebalanceRequest(
            pool_id=pool_id, rebalance_id=rebalance_id, time_limit=time_limit, view=plan_view(assignments)
        )
        return (yield from self._call(request, rpc.CommitRebalanceResponse)).rebalance

    @operation
    def what_if_pool(
        self, pool_id: str, events: Iterable[Event | Json], *, time_limit: float | None = None, assignments: bool = True
    ) -> Steps[Rebalance]:
        """Each order's figures without the events and with them. Events are as in `what_if`."""
        request = rpc.WhatIfPoolRequest(
            pool_id=pool_id, events=map(hypothetical_event, events), time_limit=time_limit, view=plan_view(assignments)
        )
        return (yield from self._call(request, rpc.WhatIfPoolResponse)).rebalance

    @operation
    def analyze_pool_exposure(self, pool_id: str, *, time_limit: float | None = None) -> Steps[list[PoolExposure]]:
        """What losing each enterprise would do to all the pool's orders, worst first."""
        request = rpc.AnalyzePoolExposureRequest(pool_id=pool_id, time_limit=time_limit)
        return list((yield from self._call(request, rpc.AnalyzePoolExposureResponse)).exposures)
