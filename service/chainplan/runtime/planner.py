"""The searches that chains need. They block, and run on a worker's thread."""

import dataclasses
import functools
import threading
from collections.abc import Sequence
from datetime import UTC, datetime

import structlog

from chainplan import chains, planning
from chainplan.chains.state import ChainState, Change
from chainplan.model.analysis import Exposure
from chainplan.model.chain import Chain
from chainplan.model.events import Event
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.runtime.metrics import Metrics

log = structlog.get_logger()


class Planner:
    def __init__(self, metrics: Metrics, threads: int | None) -> None:
        self._metrics = metrics
        self._threads = threads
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
        solution = planning.find_plans(problem, self._within_limits(options), warm_start, stop=stop)
        self._metrics.record_solve(solution.plan_set)
        return solution

    def _within_limits(self, options: SolveOptions) -> SolveOptions:
        if self._threads is None:
            return options
        return dataclasses.replace(options, threads=min(options.threads or self._threads, self._threads))
