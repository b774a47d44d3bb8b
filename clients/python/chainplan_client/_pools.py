"""Chains that share their enterprises."""

from chainplan.v1 import pool_service_pb2 as rpc
from chainplan.v1.chain_pb2 import ChainSettings
from chainplan.v1.pool_pb2 import Pool, PoolSummary
from chainplan.v1.problem_pb2 import Problem
from chainplan_client._base import AnyProblem, ClientBase, Json, as_message
from chainplan_client._chains import _view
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
            view=_view(assignments),
        )
        return (yield from self._call(request, rpc.QuoteResponse))
