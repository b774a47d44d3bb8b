"""One solve, from a problem to a plan set."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from chainplan.engine import least_change, published, steadying
from chainplan.engine.bounds import Limits, find_limits
from chainplan.engine.budget import Budget, default_time_limit
from chainplan.engine.context import Context, Outcome, Tally
from chainplan.engine.crew import Crew, default_threads
from chainplan.engine.encoding import Encoding, encode
from chainplan.engine.hybrid import HybridSearch
from chainplan.engine.layout import INVALID, ON_TIME, Pool, new_pool
from chainplan.engine.pools import front_of, join, take
from chainplan.engine.published import PublishedSearch, Trial
from chainplan.engine.reach import NoPlanError, prune
from chainplan.engine.results import PlanWriter, clean
from chainplan.engine.scoring import evaluate
from chainplan.engine.seeds import committed_seed, greedy_seeds, inherit
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.plan import Bounds, Plan, PlanSet, SearchStats, Status, StopReason, WarmStartReport
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, FOREVER

_WRITING_SECONDS = 2.5e-7
"""Per task and plan: the time set aside for turning the front into plans."""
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
        context, request = self.context, self.request
        budget = request.budget()
        writing = _WRITING_SECONDS * context.tasks * min(request.options.max_plans, 400)
        budget = budget.less(min(writing, 0.4 * budget.seconds_left))
        if not context.tasks:
            return self._all_started()
        seeds = self._seeds(reached)
        committed = committed_seed(context) if _is_committed(request.problem) else None
        if committed is None:
            return self._conclude(self._search(seeds, budget), None)
        draft = least_change.as_committed(context, committed)
        holds = draft is not None and not draft.score[steadying.LATENESS]
        outcome = self._search(join([committed, seeds]), budget if holds else budget.share(_SEARCH_SHARE))
        if outcome.best.figures["grade"].min() == INVALID:
            return self._conclude(outcome, None)
        if draft is None or (not holds and outcome.best.figures["grade"].min() == ON_TIME):
            known = front_of(outcome.best, request.options.max_plans)
            calm = least_change.fewest_reassigned(context, committed, known, budget.share(0.6))
            draft = least_change.least_shifted(context, join([committed, calm, take(known, [0])]), budget)
            outcome = outcome._replace(best=join([outcome.best, calm, self._individual(draft)]))
        return self._conclude(outcome, draft)

    def _seeds(self, reached: Population | None) -> Pool:
        context, seeds = self.context, new_pool(0, self.context.tasks)
        if self.encoding.horizon < FOREVER:
            ends = greedy_seeds(context, Budget(0.0, None, None))
            self._check_horizon(1.5 * ends.figures["makespan"].max() - 0.5 * self.request.problem.now, None)
        if self.request.warm_start is not None:
            seeds, self.warm_report = inherit(context, self.encoding, self.request.warm_start)
        return seeds if reached is None else inherit(context, self.encoding, reached)[0]

    def _search(self, seeds: Pool, budget: Budget) -> Outcome:
        if self.request.options.algorithm is Algorithm.HYBRID:
            return HybridSearch(self.context, budget).run(seeds)
        outcome = PublishedSearch(self.context, budget, self.request.trial).run(seeds)
        if outcome.best.figures["grade"].min() == INVALID:
            # Blind variation may never find its way past closed routes; that must not be taken for "no plan".
            rescue = HybridSearch(self.context, replace(budget, generations=10)).run(seeds)
            return outcome._replace(best=rescue.best)
        return outcome

    def _individual(self, draft: steadying.Draft) -> Pool:
        single = new_pool(1, self.context.tasks)._replace(
            choices=draft.choice[np.newaxis], orders=draft.order[np.newaxis]
        )
        evaluate(self.context.instance, single, self.crew.workspaces[0])
        return single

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

    def _conclude(self, outcome: Outcome, draft: steadying.Draft | None) -> Solution:
        plans, front = self.writer.front(outcome.best, self.request.options.max_plans, self.crew)
        if not plans:
            reason = why_no_plan(self.encoding, outcome)
            return _no_plan(self.request, self.encoding, reason, outcome.stop_reason, self.context.tally)
        self._check_horizon(max(plan.makespan for plan in plans), front)
        spare = max(0, len(outcome.population.figures) - len(plans))
        population = self.writer.population(join([front, take(outcome.population, slice(spare))]))
        plan_set = self._plan_set(plans, outcome.stop_reason)
        if draft is not None:
            score = draft.score
            nearest = self.writer.plan(draft.timing, score[steadying.COST], score[steadying.LATENESS])
            self._check_horizon(nearest.makespan, front)
            complete = not np.isnan(self.context.instance.goals.committed_starts).any()
            holds = complete and not score[steadying.MOVED] and not score[steadying.SHIFT]
            plan_set = replace(plan_set, least_change=nearest, committed_plan_holds=bool(holds))
        return Solution(plan_set, population)

    def _report(self, pool: Pool) -> None:
        """Tells the caller of a changed front, seldom enough that doing so takes a small part of the time."""
        began = time.perf_counter()
        if self.request.on_progress is None or began < self.next_report or pool.figures.tobytes() == self.reported:
            return
        plans, _ = self.writer.front(pool, self.request.options.max_plans, self.crew)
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
    limits: Limits = context.limits
    makespan, cost = min(limits.makespan, *(plan.makespan for plan in plans)), min(limits.cost, plans[-1].cost)
    if proven and not context.has_dues:
        makespan = plans[0].makespan
    if proven and (plans[0].lateness > 0 or not (context.has_dues or context.instance.goals.deadline < FOREVER)):
        cost = plans[-1].cost
    return Bounds(min(clean(makespan), plans[0].makespan), clean(cost))


def why_no_plan(encoding: Encoding, outcome: Outcome) -> str:
    """Names what the least faulty individual could not get past."""
    from chainplan.engine.layout import NOISE, new_workspace

    network, names = encoding.instance.forward, [enterprise.id for enterprise in encoding.problem.enterprises]
    work = new_workspace(network)
    evaluate(encoding.instance, take(front_of(outcome.best, 2), [0]), work)
    opening = "No plan exists" if outcome.stop_reason is StopReason.PROVEN else "No plan was found"
    for task, entry in zip(encoding.tasks, work.early, strict=True):
        if entry["end"] > (closes := network.offers["closes"][entry["offer"]]) + NOISE:
            return (
                f"{opening}: {names[entry['site']]!r} has no slot from {closes:g} on, "
                f"and task {task.id!r} does not fit before then beside the other work."
            )
    for number, task in enumerate(encoding.tasks):
        for before in network.before[network.first_before[number] : network.first_before[number + 1]]:
            origin, destination = work.early["site"][[before, number]].tolist()
            if network.routes["cost"][origin * network.origin_stride + destination] >= encoding.instance.goals.barred:
                return (
                    f"{opening} that avoids the closed routes: the nearest ships the output of task "
                    f"{encoding.tasks[before].id!r} to task {task.id!r} from {names[origin]!r} to {names[destination]!r}."
                )
    raise AssertionError("an individual without a fault is a plan")
