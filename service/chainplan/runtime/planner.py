"""The searches that chains need. They block, and run on a worker's thread."""

import dataclasses
import functools
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import structlog

from chainplan import chains, planning
from chainplan.chains.state import ChainState, Change
from chainplan.model.analysis import Exposure
from chainplan.model.chain import Chain
from chainplan.model.events import Event
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan, PlanSet, StopReason
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.runtime.metrics import Metrics

log = structlog.get_logger()


def search_for_at_most(
    seconds: float,
    problem: Problem,
    options: SolveOptions,
    warm_start: Population | None,
    stop: threading.Event,
    on_progress: Callable[[PlanSet], None] | None = None,
) -> Solution:
    """A time limit would steer a search by generations and spoil its repeatability, so a timer stops that one."""
    if options.time_limit is not None and options.time_limit > seconds:
        options = dataclasses.replace(options, time_limit=seconds)
    timer = threading.Timer(seconds, stop.set)
    if options.time_limit is None and options.generations is not None:
        timer.start()
    try:
        solution = planning.find_plans(problem, options, warm_start, on_progress=on_progress, stop=stop)
    finally:
        timer.cancel()
    stats = solution.plan_set.stats
    # A caller who cancelled gets no answer, so for anyone who reads this, the time ran out.
    if stats.stop_reason is StopReason.CANCELLED:
        stats = dataclasses.replace(stats, stop_reason=StopReason.TIME_LIMIT)
    return dataclasses.replace(solution, plan_set=dataclasses.replace(solution.plan_set, stats=stats))


class Planner:
    def __init__(self, metrics: Metrics, threads: int | None, max_time_limit: float) -> None:
        self._metrics = metrics
        self._threads = threads
        self._max_time_limit = max_time_limit
        self.fault = "the engine is being compiled"
        """Why no search can run yet, or nothing."""

    def start_warming_up(self) -> None:
        """On a daemon thread, so that the process can be stopped in the middle of a compilation."""
        threading.Thread(target=self._warm_up, name="warm-up", daemon=True).start()

    def replan(self, change: Change, stop: threading.Event) -> ChainState:
        return chains.replan(change.state, change.causes, datetime.now(UTC), functools.partial(self._search, stop))

    def what_if(self, state: ChainState, events: Sequence[Event], stop: threading.Event) -> Chain:
        return chains.what_if(state, events, datetime.now(UTC), functools.partial(self._search, stop))

    def exposures(
        self, state: ChainState, plan: Plan, options: SolveOptions, stop: threading.Event
    ) -> tuple[Exposure, ...]:
        chain = state.chain
        if options.time_limit is None and options.generations is not None:
            options = dataclasses.replace(options, time_limit=self._max_time_limit)
        return planning.analyze_exposure(
            chain.problem, chain.plan_set, plan, state.population, self._within_limits(options), stop
        )

    def _warm_up(self) -> None:
        try:
            planning.warm_up()
        except Exception:
            log.exception("the engine could not be compiled")
            self.fault = "the engine could not be compiled; the log says why"
        else:
            self.fault = ""

    def _search(
        self, stop: threading.Event, problem: Problem, options: SolveOptions, warm_start: Population | None
    ) -> Solution:
        solution = search_for_at_most(self._max_time_limit, problem, self._within_limits(options), warm_start, stop)
        self._metrics.record_solve(solution.plan_set)
        return solution

    def _within_limits(self, options: SolveOptions) -> SolveOptions:
        if self._threads is None:
            return options
        return dataclasses.replace(options, threads=min(options.threads or self._threads, self._threads))
