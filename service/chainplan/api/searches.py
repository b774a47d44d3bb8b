"""A stateless search on the pool, fitted into the call's deadline and the service's limits."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from chainplan.api.limits import CallLimits
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet
from chainplan.model.population import Population
from chainplan.model.problem import Problem
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import search_within_limits
from chainplan.runtime.pool import SolverPool, effort_of


@dataclass(frozen=True, slots=True)
class Search:
    problem: Problem
    options: SolveOptions
    warm_start: Population | None


class Searches:
    def __init__(self, pool: SolverPool, metrics: Metrics, limits: CallLimits) -> None:
        self._pool = pool
        self._metrics = metrics
        self._limits = limits

    async def run(
        self, search: Search, budget: Callable[[], float], on_progress: Callable[[PlanSet], None] | None = None
    ) -> PlanSet:
        """`budget` gives the seconds that are left, and is asked once the wait in the queue is over."""
        async with self._pool.worker(effort_of(search.problem, search.options)) as worker:
            seconds = min(budget(), self._limits.max_time_limit)
            plan_set = await worker.run(partial(self._search, search, seconds, on_progress))
        self._metrics.record_solve(plan_set)
        return plan_set

    def _search(
        self, search: Search, seconds: float, on_progress: Callable[[PlanSet], None] | None, stop: threading.Event
    ) -> PlanSet:
        return search_within_limits(
            seconds, self._limits.threads, search.problem, search.options, search.warm_start, stop, on_progress
        ).plan_set
