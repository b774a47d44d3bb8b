"""Searches one assembly. It tries the gentlest means first, and goes further only while something is late."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.random_state import new_random_state
from chainplan.model.timeline import EPSILON
from chainplan.rebalancing.arrays import PRICE, VIOLATION
from chainplan.rebalancing.assembly import Assembly
from chainplan.rebalancing.moves import improve
from chainplan.rebalancing.parameters import POOL_SEARCH
from chainplan.rebalancing.starts import ScoredSchedule, Starts

_BATCH = 5_000
"""Placements between two looks at the clock."""


@dataclass
class PoolEffort:
    placements: int
    budget: Budget

    def take(self, share: float) -> "PoolEffort":
        """That part of the placements that are left. It may take more than its part of the time, if it must."""
        part = PoolEffort(int(share * self.placements), self.budget.share(min(1.0, 2 * share, (1 + share) / 2)))
        self.placements -= part.placements
        return part


class PoolSearch:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._pool = assembly, assembly.instance
        self._random = new_random_state(np.random.default_rng(0))
        self._starts = Starts(assembly, self._random)
        self._best = self.present = self._starts.present
        orders = self._pool.orders
        self._usual_duration = float(np.mean(orders["usual_duration"] * orders["weight"]))
        self._change_cost = float(np.mean(np.maximum(orders["change_cost"], 0.1 * orders["usual_cost"])))

    def run(self, effort: PoolEffort, *, until_valid: bool = False) -> ScoredSchedule:
        """Never worse than an earlier run or `present`, and the same each time unless the clock cuts it short."""
        if not self.present.totals[: PRICE + 1].any() and not np.isnan(self._pool.tasks["committed_start"]).any():
            return self.present

        def is_troubled(found: ScoredSchedule) -> bool:
            return bool(found.totals[: VIOLATION + 1 if until_valid else PRICE].any())

        share = POOL_SEARCH.trial_share
        best = near = self._improved(_best([self._best, *self._starts.near()]), effort.take(share))
        if is_troubled(best):
            best = self._annealed(near, effort.take(share))
        if is_troubled(best):
            best = _best([best, self._annealed(self._urged(near, effort.take(3 * share)), effort.take(share))])
        # A fresh start changes nearly everything, so it is taken only where the gentler means have had a fair try.
        if is_troubled(best) and effort.placements >= POOL_SEARCH.most_passes * len(self._pool.tasks):
            fresh = self._starts.fresh()
            start = self._best_of(next(fresh), fresh, effort.take(share))
            best = _best([best, self._annealed(start, effort.take(share))])
        if is_troubled(best):
            best = self._annealed(best, effort.take(POOL_SEARCH.annealing_share))
            # The least lateness may have come with changes everywhere, of which it needs only some.
            if not effort.budget.interruption():
                best = _best([best, self._urged(near, effort.take(0.4), best)])
        self._best = self._improved(self._improved(best, effort.take(0.85), POOL_SEARCH.settling_temperature), effort)
        return self._best

    def _urged(
        self, start: ScoredSchedule, effort: PoolEffort, reference: ScoredSchedule | None = None
    ) -> ScoredSchedule:
        """A few passes prove little, so a small effort goes into fewer runs, and the first ignores the clock."""
        least = POOL_SEARCH.least_passes
        first, *others = POOL_SEARCH.urgings[: max(1, effort.placements // (least * len(self._pool.tasks)))]
        passes = self._starts.urged(start, first, reference)
        best = _best([start, *islice(passes, least)])
        runs = [passes, *(self._starts.urged(start, urging, reference) for urging in others)]
        for done, run in enumerate(runs):
            best = self._best_of(best, run, effort.take(1 / (len(runs) - done)))
        return best

    def _best_of(self, first: ScoredSchedule, others: Iterable[ScoredSchedule], effort: PoolEffort) -> ScoredSchedule:
        passes = min(POOL_SEARCH.most_passes, 1 + effort.placements // len(self._pool.tasks))
        for other in islice(others, passes):
            first = _best([first, other])
            if effort.budget.interruption():
                break
        return first

    def _annealed(self, start: ScoredSchedule, effort: PoolEffort) -> ScoredSchedule:
        return self._improved(start, effort, POOL_SEARCH.price_temperature, POOL_SEARCH.lateness_temperature)

    def _improved(
        self, start: ScoredSchedule, effort: PoolEffort, price: float = 0.0, lateness: float = 0.0
    ) -> ScoredSchedule:
        """Ruin and recreate, cooling from those temperatures. One for lateness ends it once nothing is late."""
        (placements, budget), rebuild = (effort.placements, effort.budget), self._assembly.new_rebuild()
        best, current, seconds = start, start.copy(), max(budget.seconds_left, EPSILON)
        batch = max(1, min(_BATCH, placements // 50))
        for done in range(0, placements, batch):
            if budget.interruption() or (lateness and not best.totals[:PRICE].any()):
                break
            # The first half of the time does not count, so that an unhurried search repeats exactly.
            heat = POOL_SEARCH.cooling ** max(done / placements, 1 - 2 * budget.seconds_left / seconds)
            temperatures = heat * lateness * self._usual_duration, heat * price * self._change_cost
            improve(self._pool, current.schedule, rebuild, current.totals, batch, *temperatures, self._random)
            current.totals[np.abs(current.totals) <= EPSILON] = 0.0
            if current.beats(best):
                best = current.copy()
        return best


def _best(found: list[ScoredSchedule]) -> ScoredSchedule:
    """The first among equals."""
    best = found[0]
    for other in found[1:]:
        best = other if other.beats(best) else best
    return best
