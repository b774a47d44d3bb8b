"""A run: one long anneal from hot to cold, which goes on across generations and rounds.

Its work is counted in *steps* of a few dozen nanoseconds, so that it does not depend on the clock.
"""

from abc import ABC, abstractmethod

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.instance import Individuals, Workspace, new_individuals
from chainplan.engine.parameters import RUNS
from chainplan.engine.population.scoring import evaluate
from chainplan.timing.arrays import Numbers


class Run(ABC):
    """It is cold after `length` steps, or shortly before the time is up."""

    def __init__(self, context: Context, budget: Budget, length: float) -> None:
        self.context, self.length, self.steps = context, max(1.0, length), 0.0
        self._budget, self._cooling = budget, budget.share(RUNS.last_share)
        self._seconds = self._cooling.seconds_left

    @property
    def progress(self) -> float:
        by_time = 1 - self._cooling.seconds_left / self._seconds if 0 < self._seconds < np.inf else self._seconds <= 0
        return max(self.steps / self.length, by_time)

    def advance(self, steps: float, work: Workspace) -> tuple[Individuals, int]:
        """Returns its best plan so far, and how many sweeps would have been as much work."""
        began = self.steps
        while self.steps < began + steps and (progress := self.progress) < 1 and not self._budget.interruption():
            self.steps += self._anneal(progress, min(RUNS.steps_per_call, self.length / 8, steps), work)
        return self.best(work), int((self.steps - began) / (self.context.tasks * RUNS.steps_per_swept_task))

    def best(self, work: Workspace) -> Individuals:
        single = new_individuals(1, self.context.tasks)
        single.choices[0], single.orders[0] = self._best_plan()
        evaluate(self.context.instance, single, work)
        return single

    @abstractmethod
    def _anneal(self, progress: float, steps: float, work: Workspace) -> float:
        """Makes about so many steps, at least one, and returns how many."""

    @abstractmethod
    def _best_plan(self) -> tuple[Numbers, Numbers]:
        """Its choice and order."""


def cooled(hot: float, cold: float, progress: float) -> float:
    return float(max(hot, cold) ** (1 - progress) * cold**progress)


def heat_for(steps_per_task: float, enough: float) -> float:
    """1 for a run that has enough steps. A shorter one starts cooler, since it could not regain what heat destroys."""
    return min(1.0, float(np.sqrt(steps_per_task / enough)))
