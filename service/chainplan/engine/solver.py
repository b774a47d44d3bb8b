"""One solve, from a problem to a plan set."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from chainplan.engine import least_change, published, steadying
from chainplan.engine.bounds import find_limits
from chainplan.engine.budget import Budget, default_time_limit
from chainplan.engine.context import Context, Outcome, Tally
from chainplan.engine.crew import Crew, default_threads
from chainplan.engine.encoding import Encoding, encode
from chainplan.engine.hybrid import HybridSearch
from chainplan.engine.layout import INVALID, Pool, new_pool
from chainplan.engine.no_plan import why_no_plan
from chainplan.engine.pools import join, take
from chainplan.engine.published import PublishedSearch, Trial
from chainplan.engine.reach import NoPlanError, prune
from chainplan.engine.results import PlanWriter, clean
from chainplan.engine.seeds import committed_seed, greedy_seeds, inherit
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.plan import Bounds, Plan, PlanSet, SearchStats, Status, StopReason, WarmStartReport
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER

_SECONDS_PER_PLAN, _SECONDS_PER_ASSIGNMENT = 2.5e-4, 3e-7
"""The time set aside for turning the front into plans."""
_SEARCH_SHARE = 0.7
"""Of the time, when the rest is needed for the least change."""
_REPORT_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class Request:
    problem: Problem
    options: SolveOptions
    warm_start: Population | None = None
    on_progress: Callable[[PlanSet], None] | None = None
    stop: threading.Event | None = None
    trial: Trial = field(default_factory=Trial)
    began: float = field(default_factory=time.perf_counter)

    def budget(self) -> Budget:
        seconds, generations = self.options.time_limit, self.options.generations
        if seconds is None and generations is None:
            if self.options.algorithm is Algorithm.HYBRID:
                seconds = default_time_limit(self.problem)
            else:
                generations = published.GENERATIONS
        return Budget(self.began + (FOREVER if seconds is None else seconds), generations, self.stop)


class _BeyondHorizonError(Exception):
    """A plan ends where the calendars are not laid out yet."""

    def __init__(self, makespan: float, reached: Population | None) -> None:
        self.makespan, self.reached = makespan, reached


def answer(request: Request) -> Solution:
    problem, horizon, reached = request.problem, 0.0, None
    while True:
        encoding = encode(problem, horizon)
        try:
            with contextlib.closing(_Solve(request, encoding)) as attempt:
                return attempt.run(reached)
        except NoPlanError as error:
            return _no_plan(request, encoding, str(error), StopReason.PROVEN, Tally())
        except _BeyondHorizonError as error:
            horizon, reached = problem.now + 3 * (error.makespan - problem.now), error.reached or reached


def _stranded(encoding: Encoding) -> tuple[str, ...]:
    return tuple(task.id for task in encoding.problem.tasks if task.actual and task.id not in encoding.started.spans)


def _is_committed(problem: Problem) -> bool:
    return any(task.committed for task in problem.tasks)


def _no_plan(request: Request, encoding: Encoding, reason: str, stop_reason: StopReason, tally: Tally) -> Solution:
    """The warm start is handed on, for when capacity returns."""
    problem, warm_start = request.problem, request.warm_start
    report = None if warm_start is None else WarmStartReport(dropped=len(warm_start.enterprises))
    plan_set = PlanSet(
        status=Status.NO_PLAN,
        task_ids=tuple(task.id for task in problem.tasks),
        enterprise_ids=tuple(enterprise.id for enterprise in problem.enterprises),
        committed_plan_holds=False if _is_committed(problem) else None,
        reason=reason,
        stranded_tasks=_stranded(encoding),
        stats=SearchStats(
            time.perf_counter() - request.began, tally.generations, tally.evaluations, stop_reason, report
        ),
    )
    return Solution(plan_set, warm_start or Population.of_plans(plan_set))


class _Solve:
    def __init__(self, request: Request, encoding: Encoding) -> None:
        self.request, options = request, request.options
        self.encoding, reach = prune(encoding)
        instance = self.encoding.instance
        self.writer = PlanWriter(self.encoding)
        self.crew = Crew(instance.forward, options.threads or default_threads())
        random = np.random.default_rng(options.seed)
        self.context = Context(
            instance, reach, find_limits(instance, reach), options, self.crew, random, Tally(), self._report
        )
        self.warm_report: WarmStartReport | None = None
        self.next_report, self.reported = 0.0, b""

    def close(self) -> None:
        self.crew.close()

    def run(self, reached: Population | None) -> Solution:
        context, request, most = self.context, self.request, self.request.options.max_plans
        if not context.tasks:
            return self._all_started()
        budget = request.budget()
        seeds = self._seeds(reached, budget.share(0.2))
        committed = committed_seed(context) if _is_committed(request.problem) else None
        writing = min(most, 400) * (_SECONDS_PER_PLAN + _SECONDS_PER_ASSIGNMENT * context.tasks)
        searching = budget.less(min(writing, 0.4 * budget.seconds_left))
        if committed is not None:
            seeds = join([committed, seeds])
            draft = least_change.as_committed(context, committed)
            if draft is None or draft.score[steadying.LATENESS]:
                searching = searching.share(_SEARCH_SHARE)
        outcome = self._search(seeds, searching)
        front = self.writer.front(outcome.best, most, self.crew)
        if not front.plans:
            reason = why_no_plan(self.encoding, outcome.best, proven=outcome.stop_reason is StopReason.PROVEN)
            return _no_plan(request, self.encoding, reason, outcome.stop_reason, context.tally)
        nearest = holds = None
        if committed is not None:
            draft, finds = least_change.find_least_change(context, committed, front.pool, budget)
            front = self.writer.front(finds, most, self.crew, front)
            nearest = self.writer.plan(draft.timing, draft.score[steadying.COST], draft.score[steadying.LATENESS])
            holds = least_change.is_unchanged(context, draft)
        self._check_horizon(max(plan.makespan for plan in (*front.plans, nearest) if plan), front.pool)
        plan_set = replace(
            self._plan_set(front.plans, outcome.stop_reason), least_change=nearest, committed_plan_holds=holds
        )
        spare = max(0, len(outcome.population.figures) - len(front.plans))
        return Solution(plan_set, self.writer.population(join([front.pool, take(outcome.population, slice(spare))])))

    def _seeds(self, reached: Population | None, budget: Budget) -> Pool:
        context, seeds = self.context, new_pool(0, self.context.tasks)
        if self.encoding.horizon < FOREVER:
            ends = greedy_seeds(context, Budget(0.0, None, None))
            self._check_horizon(1.5 * ends.figures["makespan"].max() - 0.5 * self.request.problem.now, None)
        if self.request.warm_start is not None:
            seeds, self.warm_report = inherit(context, self.encoding, self.request.warm_start, budget)
        return seeds if reached is None else inherit(context, self.encoding, reached, budget)[0]

    def _search(self, seeds: Pool, budget: Budget) -> Outcome:
        if self.request.options.algorithm is Algorithm.HYBRID:
            return HybridSearch(self.context, budget, seeds).run()
        outcome = PublishedSearch(self.context, budget, self.request.trial).run(seeds)
        if outcome.best.figures["grade"].min() == INVALID:
            # Blind variation may never find its way past closed routes; that must not be taken for "no plan".
            rescue = HybridSearch(self.context, replace(budget, generations=10), seeds).run()
            return outcome._replace(best=rescue.best)
        return outcome

    def _check_horizon(self, makespan: float, reached: Pool | None) -> None:
        if makespan > self.encoding.horizon:
            raise _BeyondHorizonError(float(makespan), None if reached is None else self.writer.population(reached))

    def _all_started(self) -> Solution:
        limits, single = self.context.limits, new_pool(1, 0)
        lateness = limits.lateness if limits.lateness > EPSILON else 0.0
        plan = self.writer.plan(self.crew.workspaces[0].early, limits.cost, lateness)
        if self.request.warm_start is not None:
            self.warm_report = WarmStartReport(kept=len(self.request.warm_start.enterprises))
        plan_set = self._plan_set((plan,), StopReason.PROVEN)
        if _is_committed(self.request.problem):
            plan_set = replace(plan_set, least_change=plan, committed_plan_holds=True)
        return Solution(plan_set, self.writer.population(single))

    def _report(self, pool: Pool) -> None:
        """Tells the caller of a changed front, seldom enough that doing so takes a small part of the time."""
        began = time.perf_counter()
        if self.request.on_progress is None or began < self.next_report or pool.figures.tobytes() == self.reported:
            return
        plans = self.writer.front(pool, self.request.options.max_plans, self.crew).plans
        if plans and max(plan.makespan for plan in plans) <= self.encoding.horizon:
            self.request.on_progress(self._plan_set(plans, None))
        ended = time.perf_counter()
        self.next_report, self.reported = ended + max(_REPORT_SECONDS, 15 * (ended - began)), pool.figures.tobytes()

    def _plan_set(self, plans: tuple[Plan, ...], stop_reason: StopReason | None) -> PlanSet:
        context, proven = self.context, stop_reason is StopReason.PROVEN
        status = Status.ON_TIME
        if plans[0].lateness > 0:
            status = Status.PROVEN_LATE if proven or context.limits.lateness > EPSILON else Status.LATE
        seconds = time.perf_counter() - self.request.began
        return PlanSet(
            status=status,
            task_ids=self.writer.task_ids,
            enterprise_ids=self.writer.enterprise_ids,
            plans=plans,
            stranded_tasks=_stranded(self.encoding),
            proven=proven,
            lower_bounds=_bounds(context, plans, proven=proven),
            stats=SearchStats(
                seconds, context.tally.generations, context.tally.evaluations, stop_reason, self.warm_report
            ),
        )


def _bounds(context: Context, plans: tuple[Plan, ...], *, proven: bool) -> Bounds:
    """A proven front gives an end exactly, unless plans that it leaves out for being late could lie beyond it."""
    fastest, cheapest = min(plan.makespan for plan in plans), plans[-1].cost
    makespan, cost = context.limits.makespan, context.limits.cost
    leaves_none_out = plans[0].lateness > 0 or not (context.has_dues or context.instance.goals.deadline < FOREVER)
    ranks_by_makespan = not (context.has_dues or context.instance.goals.fixed_lateness)
    return Bounds(
        fastest if (proven and ranks_by_makespan) or abs(fastest - makespan) <= EPSILON else clean(makespan),
        cheapest if (proven and leaves_none_out) or abs(cheapest - cost) <= EPSILON else clean(cost),
    )
