"""A stateless search on a worker, fitted into the call's deadline and the service's limits."""

from collections.abc import Callable
from dataclasses import dataclass

from chainplan.api.limits import CallLimits
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet
from chainplan.model.population import Population
from chainplan.model.problem import Problem
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import search_within_limits
from chainplan.runtime.workers import Workers, effort_of


@dataclass(frozen=True, slots=True)
class Search:
    problem: Problem
    options: SolveOptions
    warm_start: Population | None


class Searches:
    def __init__(self, workers: Workers, metrics: Metrics, limits: CallLimits) -> None:
        self._workers = workers
        self._metrics = metrics
        self._limits = limits

    async def run(
        self, search: Search, budget: Callable[[], float], on_progress: Callable[[PlanSet], None] | None = None
    ) -> PlanSet:
        """`budget` gives the seconds that are left, and is asked once the wait in the queue is over."""
        async with self._workers.worker(effort_of(search.problem, search.options)) as worker:
            seconds = min(budget(), self._limits.max_time_limit)
            arguments = (seconds, self._limits.threads, search.problem, search.options, search.warm_start)
            result = await worker.run(lambda stop: search_within_limits(*arguments, stop, on_progress))
        self._metrics.record_solve(result.plan_set)
        return result.plan_set
