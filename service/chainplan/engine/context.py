"""What every search method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chainplan.engine.exact.bounds import LowerBounds
from chainplan.engine.instance import Individuals, Instance
from chainplan.engine.prepare.pruning import OfferBounds
from chainplan.engine.threads import ThreadPool
from chainplan.model.options import SolveOptions
from chainplan.model.plan import StopReason


@dataclass(slots=True)
class Counters:
    generations: int = 0
    evaluations: int = 0


@dataclass(frozen=True, slots=True)
class Context:
    instance: Instance
    offer_bounds: OfferBounds
    bounds: LowerBounds
    can_prove: bool
    options: SolveOptions
    threads: ThreadPool
    random: np.random.Generator
    counters: Counters
    report: Callable[[Individuals], None]
    """Is given the individuals that the search would answer with, whenever they may have improved."""

    @property
    def tasks(self) -> int:
        return len(self.instance.goals.dues)

    @property
    def has_closed_routes(self) -> bool:
        return bool(self.instance.forward.routes["cost"].max() >= self.instance.goals.closed_cost)

    @property
    def has_dues(self) -> bool:
        return bool((self.instance.goals.dues < np.inf).any())


class SearchResult(NamedTuple):
    best: Individuals
    """The answer is the front of these."""
    population: Individuals
    stop_reason: StopReason
