"""The searches that chains need. They block, and run on a worker's thread."""

import dataclasses
import functools
import threading
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from chainplan import chains, planning
from chainplan.chains.outages import KnownOutages
from chainplan.chains.pools import Occupancy
from chainplan.chains.pools.quotes import quote
from chainplan.chains.state import ChainState, Change
from chainplan.model.analysis import Exposure
from chainplan.model.chain import Chain, ChainSettings
from chainplan.model.events import Event
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan, PlanSet, StopReason
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.model.remedy import Remedy
from chainplan.runtime.error_ids import log_with_id
from chainplan.runtime.metrics import Metrics

TimeLeft = Callable[[int], float]
"""The seconds that a call has left for a search whose plans hold so many assignments."""

_USUAL_TRIALS = 12


def search_within_limits(
    seconds: float,
    most_threads: int | None,
    problem: Problem,
    options: SolveOptions,
    warm_start: Population | None,
    stop: threading.Event,
    on_progress: Callable[[PlanSet], None] | None = None,
) -> Solution:
    """A time limit would steer a search by generations and spoil its repeatability, so a timer stops that one."""
    options, limit = _with_threads_capped(options, most_threads), options.time_limit
    if limit is None and options.generations is None:
        limit = planning.default_time_limit(problem)
    if limit is not None and limit > seconds:
        options = dataclasses.replace(options, time_limit=seconds)
    timer = threading.Timer(seconds, stop.set)
    if options.time_limit is None and options.generations is not None:
        timer.start()
    try:
        solution = planning.find_plans(problem, options, warm_start, on_progress=on_progress, stop=stop)
    finally:
        timer.cancel()
    stats = solution.plan_set.stats
    # A caller who cancelled gets no answer, so a result that is read was stopped by the timer.
    if stats.stop_reason is StopReason.CANCELLED:
        stats = dataclasses.replace(stats, stop_reason=StopReason.TIME_LIMIT)
    return dataclasses.replace(solution, plan_set=dataclasses.replace(solution.plan_set, stats=stats))


@dataclasses.dataclass
class Planner:
    _metrics: Metrics
    _threads: int | None
    max_time_limit: float
    _time_left: TimeLeft | None = None

    def for_call(self, time_left: TimeLeft | None) -> "Planner":
        """One whose searches end in time for the caller."""
        return dataclasses.replace(self, _time_left=time_left)

    def replan(self, change: Change, stop: threading.Event) -> ChainState:
        """A search that fails is tried again without the old population, which may be what it failed on."""
        state, search = change.state, functools.partial(self._search, stop)
        try:
            return chains.replan(
                state, change.causes, datetime.now(UTC), search, has_freed_capacity=change.has_freed_capacity
            )
        except Exception as error:
            self._metrics.solve_failures.inc()
            log_with_id("a search failed", error, chain=state.chain.id)
        with self._metrics.solve_failures.count_exceptions():
            return chains.replan(dataclasses.replace(state, population=None), change.causes, datetime.now(UTC), search)

    def what_if(
        self, state: ChainState, events: Sequence[Event], outages: KnownOutages, stop: threading.Event
    ) -> Chain:
        return chains.what_if(state, events, datetime.now(UTC), functools.partial(self._search, stop), outages)

    def quote(
        self,
        problem: Problem,
        settings: ChainSettings,
        occupancy: Occupancy,
        outages: KnownOutages,
        stop: threading.Event,
    ) -> Chain:
        replan = functools.partial(self.replan, stop=stop)
        return quote(problem, settings, occupancy, outages, datetime.now(UTC), replan)

    def exposures(
        self, state: ChainState, plan: Plan, options: SolveOptions, stop: threading.Event
    ) -> tuple[Exposure, ...]:
        chain, options = state.chain, _with_threads_capped(options, self._threads)
        return planning.analyze_exposure(
            chain.problem, chain.plan_set, plan, state.population, options, stop, most_seconds=self.max_time_limit
        )

    def remedies(
        self, state: ChainState, outages: KnownOutages, seconds: float, stop: threading.Event
    ) -> tuple[Remedy, ...]:
        """`seconds` is for all the searches together. What has not been tried by then is left out."""
        seconds = min(seconds, self.max_time_limit)
        ends, each = time.monotonic() + seconds, seconds / _USUAL_TRIALS

        def search(problem: Problem, options: SolveOptions, warm_start: Population | None) -> Solution:
            # The timer that ends one search by generations must not end the others.
            own_stop = threading.Event() if options.time_limit is None else stop
            return search_within_limits(each, self._threads, problem, options, warm_start, own_stop)

        return chains.find_remedies(
            state, datetime.now(UTC), search, outages, lambda: not stop.is_set() and time.monotonic() < ends
        )

    def _search(
        self, stop: threading.Event, problem: Problem, options: SolveOptions, warm_start: Population | None
    ) -> Solution:
        seconds = self.max_time_limit
        if self._time_left:
            seconds = min(seconds, self._time_left(len(problem.tasks) * options.max_plans))
        solution = search_within_limits(seconds, self._threads, problem, options, warm_start, stop)
        self._metrics.record_solve(solution.plan_set)
        return solution


def _with_threads_capped(options: SolveOptions, most: int | None) -> SolveOptions:
    return options if most is None else dataclasses.replace(options, threads=min(options.threads or most, most))
