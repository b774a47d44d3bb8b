"""Searches one assembly: several starts, then ruin and recreate from the best."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.random_state import new_random_state
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.rebalancing.arrays import (
    ANY_OFFER,
    PRICE,
    STYLE,
    VIOLATION,
    PoolSchedule,
)
from chainplan.rebalancing.assembly import Assembly
from chainplan.rebalancing.moves import improve
from chainplan.rebalancing.parameters import POOL_SEARCH
from chainplan.rebalancing.placing import place_all
from chainplan.rebalancing.scoring import deciding_place
from chainplan.timing.arrays import Reals, Records, Rows

_BATCH = 10_000
"""Placements between two looks at the clock."""
_KEPT_PLAN_WEIGHT = 1e6
"""No order loses its plan so that another may get one."""


class Trial(NamedTuple):
    schedule: PoolSchedule
    totals: Reals

    def copy(self) -> "Trial":
        return Trial(PoolSchedule._make(part.copy() for part in self.schedule), self.totals.copy())

    def beats(self, other: "Trial") -> bool:
        gain = other.totals - self.totals
        return bool(gain[deciding_place(gain)] > EPSILON)


class PoolSearch:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._pool = assembly, assembly.instance
        self._random = new_random_state(np.random.default_rng(0))
        self._wishes, self._own = assembly.present(), self._pool.orders[self._pool.tasks["order"]]
        orders, holds = self._pool.orders, np.array([each.source.holds for each in assembly.orders])
        self._queue = np.argsort(~holds, kind="stable")
        # Plans that hold go by their starts, so that a slight slip delays the next task and does not overtake it.
        turns = np.where(holds, -1, np.arange(len(holds)))[self._pool.tasks["order"]]
        keys = np.lexsort((self._in_pool_time(self._wishes["key"]), turns)).argsort().astype(float)
        scores = self._built(self._wishes, keys).schedule.scores
        is_committed = [not np.isnan(each.tasks["committed_start"]).all() for each in assembly.orders]
        orders["least_cost"] = scores["cost"] * is_committed
        self._is_committed = not np.isnan(self._pool.tasks["committed_start"]).any()
        orders["violation_weight"] = np.where(scores["violation"], 1.0, _KEPT_PLAN_WEIGHT)
        self.present = self._built(self._wishes, keys)
        """The plans that hold, and behind them the others, first come first served."""
        self._best = self.present

    def run(self, placements: int, budget: Budget, *, until_valid: bool = False) -> Trial:
        """Never worse than an earlier run or `present`, and the same each time unless the budget cuts it short."""
        if not self.present.totals[: PRICE + 1].any() and self._is_committed:
            return self.present
        first, hot = POOL_SEARCH.repair_share, POOL_SEARCH.annealing_share
        best = self._improved(_best([self._best, *self._near_starts()]), int(first * placements), budget.share(first))
        if best.totals[: VIOLATION + 1 if until_valid else PRICE].any():
            start = _best([best, *self._fresh_starts(budget)])
            best = _best(
                [best, self._improved(start, int(hot * placements), budget.share(hot / (1 - first)), hot=True)]
            )
        self._best = _best([self._best, self._improved(best, int((1 - first - hot) * placements), budget)])
        return self._best

    def _near_starts(self) -> list[Trial]:
        """The present plans by claim alone; and the committed ones in their order of work, delayed or drawn forward."""
        tasks, committed = self._pool.tasks, self._wishes.copy()
        stays = tasks["committed_offer"] != ANY_OFFER
        committed["offer"][stays] = tasks["committed_offer"][stays]
        committed["floor"][stays] = committed["key"][stays] = tasks["committed_start"][stays]
        early = committed.copy()
        early["floor"] = -FOREVER
        by_claim = self._in_turn(np.arange(len(self._queue)), self._wishes)
        return [by_claim, *(self._built(wishes, self._in_pool_time(wishes["key"])) for wishes in (committed, early))]

    def _fresh_starts(self, budget: Budget) -> list[Trial]:
        """With every offer open: the higher priorities first, and among equals the earlier dates."""
        tasks, orders, wishes = self._pool.tasks, self._pool.orders, self._wishes.copy()
        wishes["offer"], wishes["floor"], wishes["key"] = ANY_OFFER, -FOREVER, -tasks["tail"]
        dates = np.minimum.reduceat(self._in_pool_time(tasks["needed_by"]), orders["first_task"])
        queue = np.lexsort((dates, orders["level"]))
        return [
            self._in_turn(queue, wishes, end_price, end_price * duration_price)
            for end_price in (3.0, 100.0)
            for duration_price in (0.0, 1.0, 3.0, 8.0)
            if not budget.interruption()
        ]

    def _in_pool_time(self, times: Reals) -> Reals:
        moments: Reals = self._own["offset"] + times * self._own["factor"]
        return moments

    def _in_turn(self, queue: Rows, wishes: Records, end_price: float = 1.0, duration_price: float = 0.0) -> Trial:
        """Order by order."""
        places = np.lexsort((wishes["key"], queue.argsort()[self._pool.tasks["order"]])).argsort()
        return self._built(wishes, places.astype(float), end_price, duration_price, queue)

    def _built(
        self,
        wishes: Records,
        keys: Reals,
        end_price: float = 1.0,
        duration_price: float = 0.0,
        queue: Rows | None = None,
    ) -> Trial:
        """The prices are multiples of an order's usual cost per time."""
        orders, rebuild, schedule = self._pool.orders, self._assembly.new_rebuild(), self._assembly.empty_schedule()
        rebuild.orders[:], rebuild.wishes[:] = self._queue if queue is None else queue, wishes
        rebuild.wishes["key"] = keys
        styles, price_of_time = np.zeros(len(orders), STYLE), orders["usual_cost"] / orders["usual_duration"]
        styles["end_price"], styles["duration_price"] = end_price * price_of_time, duration_price * price_of_time
        styles["change_price"] = orders["change_cost"]
        place_all(self._pool, schedule, rebuild._replace(styles=styles), self._random)
        return Trial(schedule, rebuild.gain)

    def _improved(self, start: Trial, placements: int, budget: Budget, *, hot: bool = False) -> Trial:
        """A hot search cools as the placements or the time run out, and ends once nothing is late."""
        orders, rebuild = self._pool.orders, self._assembly.new_rebuild()
        best, trial, seconds = start, start.copy(), max(budget.seconds_left, EPSILON)
        usual = float(np.mean(orders["usual_duration"] * orders["weight"]))
        batch = max(1, min(_BATCH, placements // 50))
        for done in range(0, placements, batch):
            if budget.interruption() or (hot and not best.totals[VIOLATION:PRICE].any()):
                break
            # The first half of the time does not count, so that an unhurried search repeats exactly.
            progress = max(done / placements, 1 - 2 * budget.seconds_left / seconds)
            temperature = hot * usual * POOL_SEARCH.first_temperature * POOL_SEARCH.cooling**progress
            improve(self._pool, trial.schedule, rebuild, trial.totals, batch, temperature, self._random)
            trial.totals[np.abs(trial.totals) <= EPSILON] = 0.0
            if hot and trial.beats(best):
                best = trial.copy()
        return best if hot else trial


def _best(trials: list[Trial]) -> Trial:
    """The first among equals."""
    best = trials[0]
    for trial in trials[1:]:
        best = trial if trial.beats(best) else best
    return best
