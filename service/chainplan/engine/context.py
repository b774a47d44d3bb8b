"""What every search method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chainplan.engine.bounds import Limits
from chainplan.engine.crew import Crew
from chainplan.engine.layout import Instance, Pool
from chainplan.engine.reach import Reach
from chainplan.model.options import SolveOptions
from chainplan.model.plan import StopReason


@dataclass(slots=True)
class Tally:
    generations: int = 0
    evaluations: int = 0


@dataclass(frozen=True, slots=True)
class Context:
    instance: Instance
    reach: Reach
    limits: Limits
    options: SolveOptions
    crew: Crew
    random: np.random.Generator
    tally: Tally
    report: Callable[[Pool], None]
    """Hears of the individuals that the search would answer with, whenever they may have improved."""

    @property
    def tasks(self) -> int:
        return len(self.instance.goals.dues)

    @property
    def has_closed_routes(self) -> bool:
        return bool(self.instance.forward.routes["cost"].max() >= self.instance.goals.barred)

    @property
    def has_dues(self) -> bool:
        return bool((self.instance.goals.dues < np.inf).any())


class Outcome(NamedTuple):
    best: Pool
    """The answer is the front of these."""
    population: Pool
    stop_reason: StopReason
