"""One solve, from a problem to a plan set."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from chainplan.engine.budget import Budget, default_time_limit
from chainplan.engine.construct.seeds import committed_seed, greedy_seeds, inherit
from chainplan.engine.context import Context, Counters, SearchResult, new_context
from chainplan.engine.exact.pricing import least_on_time_cost, rules_out_on_time, seconds_to_price
from chainplan.engine.exact.support import can_prove
from chainplan.engine.instance import INVALID, Individuals, new_individuals
from chainplan.engine.no_plan import why_no_plan
from chainplan.engine.parameters import BUDGET, PUBLISHED
from chainplan.engine.population.individuals import join, take
from chainplan.engine.prepare.movable import BeyondHorizonError, MovableWork, movable_work
from chainplan.engine.prepare.pruning import NoPlanError, prune
from chainplan.engine.published.evolution import PublishedSearch
from chainplan.engine.repair import climbing, least_change
from chainplan.engine.repair.lifting import lift_pins
from chainplan.engine.results import PlanWriter, clean
from chainplan.engine.resuming import resume_repair, resume_search, within
from chainplan.engine.search.hybrid import HybridSearch
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.plan import Bounds, Plan, PlanSet, SearchStats, Status, StopReason, WarmStartReport
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.model.resumption import Resumption
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.encoding import Encoding


@dataclass(frozen=True, slots=True)
class SolveRequest:
    problem: Problem
    options: SolveOptions
    warm_start: Population | None = None
    on_progress: Callable[[PlanSet], None] | None = None
    stop: threading.Event | None = None
    encoding: Encoding | None = None
    published: type[PublishedSearch] = PublishedSearch
    began: float = field(default_factory=time.perf_counter)

    def budget(self) -> Budget:
        seconds, generations = self.options.time_limit, self.options.generations
        if seconds is None and generations is None:
            if self.options.algorithm is Algorithm.HYBRID:
                seconds = default_time_limit(self.problem)
            else:
                generations = PUBLISHED.generations
        return Budget(self.began + (FOREVER if seconds is None else seconds), generations, self.stop)


def answer(request: SolveRequest) -> Solution:
    problem, horizon, reached = request.problem, 0.0, None
    encoding = request.encoding or Encoding(problem)
    while True:
        try:
            lifting = lift_pins(encoding, horizon, request.options.seed, request.budget().share(BUDGET.lifting_share))
            movable = movable_work(encoding, horizon, held=(lifting.pins, lifting.ends))
            with contextlib.closing(_Solve(request, movable)) as attempt:
                return attempt.run(reached, lifting.example)
        except NoPlanError as error:
            if can_prove(problem):
                return _no_plan(request, encoding, str(error), StopReason.PROVEN, Counters())
            return _no_plan(request, encoding, f"No plan was found. {error}", StopReason.CONVERGED, Counters())
        except BeyondHorizonError as error:
            horizon, reached = problem.now + 3 * (error.end - problem.now), error.reached or reached


def _stranded(encoding: Encoding) -> tuple[str, ...]:
    return tuple(task.id for task in encoding.problem.tasks if task.actual and task.id not in encoding.spans)


def _is_committed(problem: Problem) -> bool:
    return any(task.committed for task in problem.tasks)


def _no_plan(
    request: SolveRequest, encoding: Encoding, reason: str, stop_reason: StopReason, counters: Counters
) -> Solution:
    """The warm start is handed on, for when capacity returns."""
    problem, warm_start = request.problem, request.warm_start
    report = None if warm_start is None else WarmStartReport(dropped=len(warm_start.enterprises))
    plan_set = PlanSet(
        status=Status.NO_PLAN,
        task_ids=tuple(encoding.task_numbers),
        enterprise_ids=tuple(encoding.site_numbers),
        committed_plan_holds=False if _is_committed(problem) else None,
        reason=reason,
        stranded_tasks=_stranded(encoding),
        stats=SearchStats(
            time.perf_counter() - request.began, counters.generations, counters.evaluations, stop_reason, report
        ),
    )
    return Solution(plan_set, warm_start or Population.of_plans(plan_set))


class _Solve:
    def __init__(self, request: SolveRequest, movable: MovableWork) -> None:
        self.request, (self.movable, offer_bounds) = request, prune(movable)
        self.writer = PlanWriter(self.movable)
        self.context = new_context(
            self.movable.instance,
            offer_bounds,
            request.options,
            can_prove=can_prove(request.problem),
            report=self._report,
        )
        self.threads = self.context.threads
        self.earlier = request.warm_start if isinstance(request.warm_start, Resumption) else None
        self.warm_report: WarmStartReport | None = None
        self.next_report, self.reported = 0.0, b""

    def close(self) -> None:
        self.threads.close()

    def run(self, reached: Population | None, within_pins: Population | None) -> Solution:
        context, request, most = self.context, self.request, self.request.options.max_plans
        if not context.tasks:
            return self._all_started()
        budget = request.budget()
        # Routine news closes nothing, so no time goes to detours.
        is_routine = self.earlier is not None and self.earlier.news.is_routine
        seeds = self._seeds(reached, budget.share(0.0 if is_routine else BUDGET.warm_start_share))
        if within_pins is not None:
            seeds = join([seeds, inherit(context, self.movable, within_pins, budget)[0]])
        committed = committed_seed(context) if _is_committed(request.problem) else None
        writing = min(most, 400) * (BUDGET.seconds_per_plan + BUDGET.seconds_per_assignment * context.tasks)
        pricing = seconds_to_price(context, budget)
        budget = budget.less(pricing)
        searching = budget.less(min(writing, 0.4 * budget.seconds_left))
        if committed is not None:
            seeds = join([committed, seeds])
            candidate = least_change.as_committed(context, committed)
            if candidate is None or candidate.score[climbing.LATENESS]:
                searching = searching.share(BUDGET.search_share)
        result = self._search(seeds, searching)
        front = self.writer.front(result.best, most, self.threads)
        if not front.plans:
            reason = why_no_plan(self.movable, result.best, proven=result.stop_reason is StopReason.PROVEN)
            return _no_plan(request, self.movable.encoding, reason, result.stop_reason, context.counters)
        nearest = holds = None
        if committed is not None:
            candidate, finds = self._repair(committed, front.group, budget)
            front = self.writer.front(finds, most, self.threads, front)
            nearest = self.writer.plan(
                candidate.timing, candidate.score[climbing.COST], candidate.score[climbing.LATENESS]
            )
            holds = least_change.is_unchanged(context, candidate)
        plans = [*front.plans, *filter(None, [nearest])]
        spare = max(0, len(result.population.figures) - len(front.plans))
        population = self.writer.population(join([front.group, take(result.population, slice(spare))]))
        self.movable.check_horizon(max(plan.makespan for plan in plans), population)
        plan_set = replace(
            self._plan_set(front.plans, result.stop_reason),
            least_change=nearest,
            committed_plan_holds=holds,
            lifted_pins=self._lifted(plans),
        )
        budget = budget.less(-pricing)
        # A proof of lateness is not given up to save time, or the status would come and go.
        if self.earlier and self.earlier.plan_set.status is not Status.PROVEN_LATE:
            budget = within(budget, pricing / 2)
        return Solution(self._priced(plan_set, budget), population)

    def _repair(self, committed: Individuals, front: Individuals, budget: Budget) -> least_change.LeastChange:
        if self.earlier:
            return resume_repair(self.context, self.movable, committed, front, budget, self.earlier)
        return least_change.find_least_change(self.context, committed, front, budget)

    def _priced(self, plan_set: PlanSet, budget: Budget) -> PlanSet:
        """With what capacity adds to the bounds."""
        if plan_set.status is Status.LATE and rules_out_on_time(self.context, budget):
            return replace(plan_set, status=Status.PROVEN_LATE)
        if plan_set.status is not Status.ON_TIME or plan_set.proven or plan_set.lower_bounds is None:
            return plan_set
        cheapest = plan_set.plans[-1].cost
        cost = least_on_time_cost(self.context, cheapest, budget)
        cost = cheapest if abs(cheapest - cost) <= EPSILON else clean(cost)
        return replace(plan_set, lower_bounds=replace(plan_set.lower_bounds, cost=cost))

    def _seeds(self, reached: Population | None, budget: Budget) -> Individuals:
        context, seeds = self.context, new_individuals(0, self.context.tasks)
        if self.movable.horizon < FOREVER:
            ends = greedy_seeds(context, Budget(0.0, None, None))
            self.movable.check_horizon(1.5 * float(ends.figures["makespan"].max()) - 0.5 * self.request.problem.now)
        if self.request.warm_start is not None:
            seeds, self.warm_report = inherit(context, self.movable, self.request.warm_start, budget)
        return seeds if reached is None else inherit(context, self.movable, reached, budget)[0]

    def _search(self, seeds: Individuals, budget: Budget) -> SearchResult:
        if self.earlier:
            return resume_search(self.context, budget, seeds, self.earlier)
        if self.request.options.algorithm is Algorithm.HYBRID:
            return HybridSearch(self.context, budget, seeds).run()
        result = self.request.published(self.context, budget).run(seeds)
        if result.best.figures["grade"].min() == INVALID:
            # Blind variation may never find its way past closed routes; that must not be taken for "no plan".
            rescue = HybridSearch(self.context, replace(budget, generations=10), seeds).run()
            return result._replace(best=rescue.best)
        return result

    def _lifted(self, plans: Iterable[Plan]) -> tuple[str, ...]:
        broken = np.any([self.movable.encoding.pins.broken_by(plan.enterprises, plan.starts) for plan in plans], axis=0)
        return tuple(self.writer.task_ids[task] for task in np.flatnonzero(broken).tolist())

    def _all_started(self) -> Solution:
        single = new_individuals(1, 0)
        plan = self.writer.finish(single, self.threads.workspaces[0])
        if self.request.warm_start is not None:
            self.warm_report = WarmStartReport(kept=len(self.request.warm_start.enterprises))
        plan_set = self._plan_set((plan,), StopReason.PROVEN)
        plan_set = replace(plan_set, lower_bounds=Bounds(plan.makespan, plan.cost))
        if _is_committed(self.request.problem):
            plan_set = replace(plan_set, least_change=plan, committed_plan_holds=True)
        return Solution(plan_set, self.writer.population(single))

    def _report(self, group: Individuals) -> None:
        """Tells the caller of a changed front, seldom enough that doing so takes a small part of the time."""
        began = time.perf_counter()
        if self.request.on_progress is None or began < self.next_report or group.figures.tobytes() == self.reported:
            return
        plans = self.writer.front(group, self.request.options.max_plans, self.threads).plans
        if plans and max(plan.makespan for plan in plans) <= self.movable.horizon:
            self.request.on_progress(self._plan_set(plans, None))
        ended = time.perf_counter()
        self.next_report = ended + max(BUDGET.report_seconds, 15 * (ended - began))
        self.reported = group.figures.tobytes()

    def _plan_set(self, plans: tuple[Plan, ...], stop_reason: StopReason | None) -> PlanSet:
        context, proven = self.context, stop_reason is StopReason.PROVEN
        status = Status.ON_TIME
        if plans[0].lateness > 0:
            status = Status.PROVEN_LATE if proven or context.bounds.lateness > EPSILON else Status.LATE
        seconds = time.perf_counter() - self.request.began
        return PlanSet(
            status=status,
            task_ids=self.writer.task_ids,
            enterprise_ids=self.writer.enterprise_ids,
            plans=plans,
            stranded_tasks=_stranded(self.movable.encoding),
            lifted_pins=self._lifted(plans),
            proven=proven,
            lower_bounds=_bounds(context, plans, proven=proven),
            stats=SearchStats(
                seconds, context.counters.generations, context.counters.evaluations, stop_reason, self.warm_report
            ),
        )


def _bounds(context: Context, plans: tuple[Plan, ...], *, proven: bool) -> Bounds:
    """A proven front gives an end exactly, unless plans that it leaves out for being late could lie beyond it."""
    fastest, cheapest = min(plan.makespan for plan in plans), plans[-1].cost
    makespan, cost = context.bounds.makespan, context.bounds.cost
    leaves_none_out = plans[0].lateness > 0 or not (context.has_dues or context.instance.goals.deadline < FOREVER)
    ranks_by_makespan = not (context.has_dues or context.instance.goals.fixed_lateness)
    return Bounds(
        fastest if (proven and ranks_by_makespan) or abs(fastest - makespan) <= EPSILON else clean(makespan),
        cheapest if (proven and leaves_none_out) or abs(cheapest - cost) <= EPSILON else clean(cost),
    )
