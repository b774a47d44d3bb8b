"""Whole schedules for a search to start from. Each is one pass over all the tasks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chainplan.engine.random_state import RandomState
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.rebalancing.arrays import ANY_OFFER, STYLE, PoolSchedule
from chainplan.rebalancing.assembly import Assembly
from chainplan.rebalancing.parameters import Urging
from chainplan.rebalancing.placing import place_all
from chainplan.rebalancing.scoring import deciding_place
from chainplan.timing.arrays import Flags, Reals, Records, Rows

_KEPT_PLAN_WEIGHT = 1e6
"""No order loses its plan so that another may get one."""


class ScoredSchedule(NamedTuple):
    schedule: PoolSchedule
    totals: Reals

    def copy(self) -> "ScoredSchedule":
        return ScoredSchedule(PoolSchedule._make(part.copy() for part in self.schedule), self.totals.copy())

    def beats(self, other: "ScoredSchedule") -> bool:
        gain = other.totals - self.totals
        return bool(gain[deciding_place(gain)] > EPSILON)


class Starts:
    def __init__(self, assembly: Assembly, random: RandomState) -> None:
        self._assembly, self._pool, self._random = assembly, assembly.instance, random
        orders, self._owners = self._pool.orders, self._pool.tasks["order"]
        self._wishes, holds = assembly.present_wishes(), np.array([each.source.holds for each in assembly.orders])
        self._queue = np.argsort(~holds, kind="stable")
        # Plans that hold go by their starts, so that a slight slip delays the next task and does not overtake it.
        turns = np.where(holds, -1, np.arange(len(holds)))
        tasks, booked = self._pool.tasks, self._wishes.copy()
        self._wishes["reserved"] = is_held = tasks["pin"] < FOREVER
        self._wishes["floor"][is_held] = tasks["pin"][is_held]
        booked["reserved"] = is_held & (booked["floor"] == tasks["committed_start"])
        scores = self._built(booked, turns).schedule.scores
        orders["least_cost"] = scores["cost"] * [each.is_committed for each in assembly.orders]
        orders["violation_weight"] = np.where(scores["violation"], 1.0, _KEPT_PLAN_WEIGHT)
        self.present = self._built(booked, turns)
        """The plans that hold, and behind them the others, first come first served."""

    def near(self) -> Iterator[ScoredSchedule]:
        """The present plans by claim alone; and the committed ones in their order of work, delayed where need be."""
        yield self._built(self._wishes, np.arange(len(self._queue)))
        tasks, committed = self._pool.tasks, self._wishes.copy()
        stays = tasks["committed_offer"] != ANY_OFFER
        committed["offer"][stays] = tasks["committed_offer"][stays]
        committed["floor"][stays] = committed["key"][stays] = tasks["committed_start"][stays]
        yield self._built(committed)

    def urged(
        self, start: ScoredSchedule, urging: Urging, reference: ScoredSchedule | None = None
    ) -> Iterator[ScoredSchedule]:
        """Squeaky wheel: after each pass, the late orders go earlier in the next, and pay more for time.

        The others keep their commitments where those are free and early enough. The orders that are late even in
        `reference` keep the places they have there. Ends when no other order is late.
        """
        orders, owners, latest = self._pool.orders, self._owners, start.schedule
        urgency, leads, usual = np.zeros(len(orders)), np.zeros(len(orders)), orders["usual_duration"]
        timing, given_up = latest.timing.copy(), np.zeros(len(orders), np.bool_)
        if reference is not None:
            given_up = reference.schedule.scores["lateness"] > 0
            timing[given_up[owners]] = reference.schedule.timing[given_up[owners]]
        is_open = self._beside(given_up | (latest.scores["lateness"] > 0), timing) | (not urging.is_local)
        while latest is start.schedule or latest.scores["lateness"][~given_up].any():
            lateness = latest.scores["lateness"] / orders["weight"] * ~given_up
            urgency += lateness > 0
            leads += urging.lead * np.minimum(lateness + usual, 3 * usual) * (lateness > 0)
            wishes, stays = self._open_wishes(), given_up | ~(is_open | (urgency > 0))
            wishes["reserved"] = kept = stays[owners] | wishes["reserved"]
            wishes["offer"][kept], wishes["floor"][kept] = timing["offer"][kept], timing["start"][kept]
            wishes["key"] = timing["start"] - leads[owners]
            styles = self._styles(
                urging.price * urgency, 3 * urging.price * (urgency + 1 + urging.thrift), overrun=10.0
            )
            styles["stretch"] = 1 + 0.1 * urgency
            yield (
                built := self._built(wishes, self._earliest_by_order(wishes["key"]) if urging.in_turn else None, styles)
            )
            latest = built.schedule

    def fresh(self) -> Iterator[ScoredSchedule]:
        """As fast as can be: the higher priorities first, and among equals the earlier dates."""
        tasks, wishes = self._pool.tasks, self._open_wishes()
        wishes["key"] = -tasks["tail"]
        turns = np.lexsort((self._earliest_by_order(tasks["needed_by"]), self._pool.orders["level"])).argsort()
        for end in (3.0, 100.0):
            for duration in (1.0, 3.0, 0.0, 8.0):
                yield self._built(wishes, turns, self._styles(end, end * duration))

    def _open_wishes(self) -> Records:
        """Every offer is open, except to pinned and frozen tasks."""
        wishes, is_free = self._wishes.copy(), ~self._wishes["reserved"]
        wishes["offer"][is_free], wishes["floor"][is_free] = ANY_OFFER, -FOREVER
        return wishes

    def _earliest_by_order(self, times: Reals) -> Reals:
        """By order, the earliest of its tasks' times, in pool time."""
        firsts: Reals = np.minimum.reduceat(self._assembly.in_pool_time(times), self._pool.orders["first_task"])
        return firsts

    def _beside(self, chosen: Flags, timing: Records) -> Flags:
        """The orders that are under way at the same time as one of the chosen."""
        begins = self._earliest_by_order(timing["start"])
        ends = np.maximum.reduceat(self._assembly.in_pool_time(timing["end"]), self._pool.orders["first_task"])
        return np.asarray(((begins[:, None] < ends[chosen]) & (begins[chosen] < ends[:, None])).any(axis=1))

    def _styles(self, end: Reals | float = 1.0, duration: Reals | float = 0.0, overrun: float = 0.0) -> Records:
        """The prices are multiples of each order's usual cost per time."""
        orders = self._pool.orders
        styles, rate = np.zeros(len(orders), STYLE), orders["usual_cost"] / orders["usual_duration"]
        styles["end_price"], styles["duration_price"] = end * rate, duration * rate
        styles["overrun_price"], styles["change_price"] = overrun * rate, orders["change_cost"]
        return styles

    def _built(
        self, wishes: Records, turns: Rows | Reals | None = None, styles: Records | None = None
    ) -> ScoredSchedule:
        """Orders go by rising turn. The tasks of one turn go by their keys, which are in each order's own time."""
        rebuild, schedule = self._assembly.new_rebuild(), self._assembly.empty_schedule()
        rebuild.orders[:], rebuild.wishes[:] = self._queue, wishes
        keys = self._assembly.in_pool_time(wishes["key"])
        rebuild.wishes["key"] = keys if turns is None else np.lexsort((keys, turns[self._owners])).argsort()
        rebuild.styles[:] = self._styles() if styles is None else styles
        place_all(self._pool, schedule, rebuild, self._random)
        return ScoredSchedule(schedule, rebuild.gain)
