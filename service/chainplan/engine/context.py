"""What every search method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chainplan.engine.exact.bounds import LowerBounds, lower_bounds
from chainplan.engine.instance import Individuals, Instance
from chainplan.engine.prepare.pruning import OfferBounds
from chainplan.engine.threads import ThreadPool, default_threads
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

    @property
    def has_task_dates(self) -> bool:
        """Due dates with a price count too."""
        return self.has_dues or len(self.instance.goals.priced_dues) > 0


def new_context(
    instance: Instance,
    offer_bounds: OfferBounds,
    options: SolveOptions,
    *,
    can_prove: bool,
    report: Callable[[Individuals], None] = lambda _: None,
) -> Context:
    """The caller closes its threads."""
    bounds, random = lower_bounds(instance, offer_bounds, supported=can_prove), np.random.default_rng(options.seed)
    threads = ThreadPool(instance.forward, options.threads or default_threads())
    return Context(instance, offer_bounds, bounds, can_prove, options, threads, random, Counters(), report)


class SearchResult(NamedTuple):
    best: Individuals
    """The answer is the front of these."""
    population: Individuals
    stop_reason: StopReason
