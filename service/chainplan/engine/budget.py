"""When a search has to stop."""

import threading
import time
from dataclasses import dataclass, replace
from typing import Self

from chainplan.model.plan import StopReason
from chainplan.model.problem import Problem
from chainplan.model.timeline import FOREVER


def default_time_limit(problem: Problem) -> float:
    """Seconds for a search that is given no limit. A small problem is proven or converges long before."""
    return min(10.0, max(2.0, len(problem.tasks) / 200))


@dataclass(frozen=True, slots=True)
class Budget:
    ends: float
    """On the `time.perf_counter` clock."""
    generations: int | None
    stop: threading.Event | None

    @property
    def seconds_left(self) -> float:
        return self.ends - time.perf_counter()

    def interruption(self) -> StopReason | None:
        if self.stop is not None and self.stop.is_set():
            return StopReason.CANCELLED
        return StopReason.TIME_LIMIT if self.seconds_left <= 0 else None

    def exhaustion(self, generation: int) -> StopReason | None:
        reached = self.generations is not None and generation >= self.generations
        return self.interruption() or (StopReason.GENERATIONS if reached else None)

    def generations_left(self, generation: int, seconds_each: float) -> float:
        counted = FOREVER if self.generations is None else self.generations - generation
        return min(counted, self.seconds_left / seconds_each)

    def share(self, fraction: float) -> Self:
        """The first part of the time that is left."""
        return replace(self, ends=time.perf_counter() + fraction * self.seconds_left)

    def less(self, seconds: float) -> Self:
        return replace(self, ends=self.ends - seconds)
