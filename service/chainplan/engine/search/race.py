"""Where only the makespan counts, ways to anneal it race each other, and the one that gains most gets the time.

In each *stage* every entrant makes one run from the fastest plan. The better half goes on to a longer stage, as long
as they shorten the makespan and keep up with the tabu searches. After the last stage, ejection searches polish.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.instance import INVALID, Individuals, Workspace
from chainplan.engine.parameters import EJECTION_RUNS, RACE, RUNS
from chainplan.engine.population.individuals import take
from chainplan.engine.prepare.scales import Scales
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.ejection_runs import Aim, EjectionRun
from chainplan.engine.search.job_order import new_job_order, reorder_jobs
from chainplan.engine.search.melting import new_melt, sweep_melt
from chainplan.engine.search.runs import Run, cooled, heat_for
from chainplan.engine.threads import Job
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Numbers


class MeltRun(Run):
    def __init__(
        self, context: Context, scales: Scales, budget: Budget, start: Individuals, length: float, *, weight: float
    ) -> None:
        super().__init__(context, budget, length)
        self.scales, self.melt = scales, new_melt(start.choices[0], start.orders[0], new_random_state(context.random))
        self.melt.duration_weights[:], self.melt.state["margin"] = weight, RACE.margin * scales.time

    def _anneal(self, progress: float, steps: float, work: Workspace) -> float:
        state, heat = self.melt.state[0], heat_for(self.length / self.context.tasks, RACE.melting_steps_per_task)
        state["order_noise"] = self.scales.time * cooled(heat * RACE.order_noise[0], RACE.order_noise[1], progress)
        state["offer_noise"] = self.scales.time * cooled(heat * RACE.offer_noise[0], RACE.offer_noise[1], progress)
        each = 4 * self.context.tasks + len(self.context.instance.forward.offers)
        sweep_melt(self.context.instance, self.melt, pairs := max(1, int(steps / each)), work)
        return pairs * each

    def _best_plan(self) -> tuple[Numbers, Numbers]:
        return self.melt.best_choice, self.melt.best_order


class JobOrderRun(Run):
    def __init__(self, context: Context, scales: Scales, budget: Budget, start: Individuals, length: float) -> None:
        super().__init__(context, budget, length)
        network, random = context.instance.forward, new_random_state(context.random)
        self.scales, self.search = scales, new_job_order(network, start.choices[0], start.orders[0], random)
        self.search.state["softness"] = RACE.softness * scales.time

    def _anneal(self, progress: float, steps: float, work: Workspace) -> float:
        hot, cold = RACE.job_temperature
        self.search.state["temperature"] = self.scales.time * cooled(hot, cold, progress)
        each = (self.context.tasks + len(self.context.instance.forward.offers)) * 0.4
        reorder_jobs(self.context.instance, self.search, moves := max(1, int(steps / each)), work)
        return moves * each

    def _best_plan(self) -> tuple[Numbers, Numbers]:
        return self.search.best_choice, self.search.best_order


def _polish(context: Context, scales: Scales, budget: Budget, start: Individuals, length: float) -> Run:
    makespan = float(start.figures["makespan"][0])
    target = makespan - RACE.polishing_gain * (makespan - float(context.offer_bounds.starts.min()))
    return EjectionRun(
        context, scales, budget, start, length, Aim(makespan=target, insists=False), EJECTION_RUNS.for_polishing, 1.0
    )


Entrant = Callable[[Context, Scales, Budget, Individuals, float], Run]


class Race:
    def __init__(self, context: Context, scales: Scales, budget: Budget) -> None:
        self.context, self.scales, self.budget = context, scales, budget
        has_choice = len(context.instance.forward.offers) > context.tasks
        weights = RACE.duration_weights if has_choice else RACE.duration_weights[:1]
        self.entrants: list[Entrant] = [JobOrderRun, *(partial(MeltRun, weight=weight) for weight in weights)]
        self.runs: list[Run] = []
        self.stage, self.to_beat = 0, np.inf

    def jobs(self, archive: Individuals, steps: float, generations_left: float) -> list[Job[tuple[Individuals, int]]]:
        """They share the steps. There are none once the race is over."""
        if self.runs and all(run.progress >= 1 for run in self.runs):
            self.entrants, self.runs = self._survivors(archive), []
            if self.stage == len(RACE.stage_shares) - 1:
                self.entrants = [_polish]
        if self.entrants and not self.runs:
            self._begin_stage(archive, steps * generations_left)
        return [partial(run.advance, steps / len(self.runs)) for run in self.runs]

    def _begin_stage(self, archive: Individuals, steps_left: float) -> None:
        count = max(len(self.entrants), RUNS.side_by_side)
        share = RACE.stage_shares[min(self.stage, len(RACE.stage_shares) - 1)]
        length = min(
            share * steps_left / count, RACE.first_steps_per_task * self.context.tasks * RUNS.growth**self.stage
        )
        self.runs = [
            self.entrants[index % len(self.entrants)](
                self.context, self.scales, self.budget, take(archive, [0]), length
            )
            for index in range(count)
        ]
        self.stage, self.to_beat = self.stage + 1, _makespan(archive)

    def _survivors(self, archive: Individuals) -> list[Entrant]:
        results = [_makespan(run.best(self.context.threads.workspaces[0])) for run in self.runs]
        best = [min(results[index :: len(self.entrants)]) for index in range(len(self.entrants))]
        fastest = _makespan(archive)
        close = fastest + RACE.tolerance / self.stage * (fastest - float(self.context.offer_bounds.starts.min()))
        ranking = np.argsort(best, kind="stable")[: (len(best) + 1) // 2].tolist()
        # An early run is too short to be sure of a gain, so there it is enough that nothing else is ahead.
        needed = max(self.to_beat - EPSILON, fastest + EPSILON if self.stage < len(RACE.stage_shares) - 1 else -np.inf)
        return [self.entrants[index] for index in ranking if best[index] < min(needed, close)]


def _makespan(group: Individuals) -> float:
    """Of the first plan; infinite if it breaks a rule."""
    return float(group.figures["makespan"][0]) if group.figures["grade"][0] != INVALID else np.inf
