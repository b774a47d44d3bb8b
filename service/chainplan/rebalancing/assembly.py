"""Joins encoded orders into one instance, with the work that cannot move among its loads."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from chainplan.model.plan import Plan
from chainplan.model.pool_search import BookedWork, PoolOrder
from chainplan.model.timeline import EPSILON, UNIT_SECONDS
from chainplan.rebalancing.arrays import (
    ANY_OFFER,
    FIRST_LEVEL,
    LOAD,
    NO_TIMETABLE,
    ORDER,
    PRICE,
    SCORE,
    SPAN,
    STYLE,
    TASK,
    WISH,
    PoolInstance,
    PoolSchedule,
    Rebuild,
    margin,
    to_pool,
)
from chainplan.rebalancing.orders import EncodedOrder
from chainplan.timing.arrays import ARC, NO_SITE, NO_TASK, OFFER, ROUTE, TIMING, Network, Numbers, Reals, Records, Rows
from chainplan.timing.timetables import packed


class PoolTimeScale(NamedTuple):
    offset: float
    factor: float


class PoolFrame:
    """What the orders share: pool time, the levels of priority and the numbers of the enterprises."""

    def __init__(self, orders: Sequence[PoolOrder]) -> None:
        self._origin = min(order.problem.start_time for order in orders if order.problem.start_time)
        self.finest = 1e6 * min(UNIT_SECONDS[order.problem.time_unit] for order in orders)
        priorities = sorted({order.priority for order in orders}, reverse=True)
        self.levels = {priority: level for level, priority in enumerate(priorities)}
        names = dict.fromkeys(enterprise.id for order in orders for enterprise in order.problem.enterprises)
        self.enterprises = {name: number for number, name in enumerate(names)}
        scales = map(self.scale, orders)
        self.now = max(
            offset + order.problem.now * factor for order, (offset, factor) in zip(orders, scales, strict=True)
        )

    def scale(self, order: PoolOrder) -> PoolTimeScale:
        """What turns the order's time into pool time."""
        assert order.problem.start_time is not None, "every chain is given a start time at its creation"
        offset = (order.problem.start_time - self._origin) / timedelta(microseconds=1)
        return PoolTimeScale(offset, 1e6 * UNIT_SECONDS[order.problem.time_unit])


class Assembly:
    def __init__(
        self, frame: PoolFrame, moving: Sequence[EncodedOrder], facts: Sequence[tuple[PoolOrder, BookedWork]]
    ) -> None:
        """Each of `moving` has a task that can move. `facts` is the booked work that cannot."""
        self._frame, self.orders = frame, moving
        first_task, first_offer = (
            _offsets([len(each.tasks) for each in moving]),
            _offsets([len(each.offers) for each in moving]),
        )
        tasks = np.concatenate([each.tasks for each in moving], dtype=TASK)
        tasks["order"] = np.repeat(np.arange(len(moving)), np.diff(first_task))
        self._offer_base = first_offer[tasks["order"]]
        tasks["committed_offer"] = self._renumbered(np.concatenate([each.committed_offers for each in moving]))
        network = self._network(first_task)
        enterprises = np.concatenate([self._enterprises(each) for each in moving])
        self.instance = PoolInstance(network, self._figures(first_task), tasks, enterprises)
        self._loads, self._spans = self._with_facts(facts)

    def _renumbered(self, offers: Rows) -> Rows:
        return np.where(offers == ANY_OFFER, ANY_OFFER, offers + self._offer_base)

    def _enterprises(self, order: EncodedOrder) -> Rows:
        numbers = np.array([self._frame.enterprises[name] for name in order.encoding.site_numbers])
        return np.where(order.offers["duration"] > EPSILON, numbers[order.offers["site"]], NO_SITE)

    def _network(self, first_task: Rows) -> Network:
        orders, counts = self.orders, [len(each.offers) for each in self.orders]
        offers = np.concatenate([each.offers for each in orders], dtype=OFFER)
        first_timetable = _offsets([len(each.timetables) for each in orders])
        offers["timetable"] = offers["timetable"] + np.repeat(first_timetable[:-1], counts)
        offers["closes"] = np.minimum(offers["closes"], np.repeat([each.horizon for each in orders], counts))
        first_offer = _offsets(np.concatenate([each.offer_counts for each in orders]).tolist()).astype(np.uint32)
        base = np.repeat(first_task[:-1], [len(each.lags) for each in orders])
        sources = np.concatenate([each.sources for each in orders]) + base
        targets = np.concatenate([each.targets for each in orders]) + base
        lags = np.concatenate([each.lags for each in orders])

        def arcs(own: Rows, other: Rows) -> tuple[Numbers, Records]:
            rows, records = np.argsort(own, kind="stable"), np.zeros(len(own), ARC)
            records["task"], records["lag"] = other[rows], lags[rows]
            return np.searchsorted(own[rows], np.arange(first_task[-1] + 1)).astype(np.uint32), records

        routes = np.concatenate([each.encoding.route_matrix for each in orders], dtype=ROUTE)
        timetables = packed([timetable for each in orders for timetable in each.timetables], backward=False)
        linked = *arcs(targets, sources), *arcs(sources, targets)
        return Network(first_offer, offers, *linked, routes, 0, 1, 0, bool((lags < 0).any()), *timetables)

    def _figures(self, first_task: Rows) -> Records:
        frame, figures = self._frame, np.concatenate([each.figures for each in self.orders], dtype=ORDER)
        figures["first_task"], figures["last_task"] = first_task[:-1], first_task[1:]
        figures["first_route"] = _offsets([len(each.encoding.route_matrix) for each in self.orders])[:-1]
        figures["level"] = [frame.levels[each.source.priority] for each in self.orders]
        figures["offset"], figures["factor"] = np.array([frame.scale(each.source) for each in self.orders]).T
        figures["weight"] = figures["factor"] / frame.finest
        return figures

    def _with_facts(self, facts: Sequence[tuple[PoolOrder, BookedWork]]) -> tuple[Records, Records]:
        frame, enterprises, rows = self._frame, self.instance.enterprises, []
        for order, work in facts:
            scale = frame.scale(order)
            start, end = to_pool(scale, work.start) + margin(scale), to_pool(scale, work.end)
            if work.end - work.start > EPSILON:
                level = 0 if work.firm else frame.levels[order.priority]
                rows.append((frame.enterprises[work.enterprise], start, end, level))
        sites = np.array([row[0] for row in rows], np.intp)
        room = np.bincount(np.append(sites, enterprises[enterprises != NO_SITE]), minlength=len(frame.enterprises))
        loads, spans = np.zeros(len(room), LOAD), np.zeros(room.sum(), SPAN)
        loads["first"] = loads["last"] = room.cumsum() - room
        for site, start, end, level in sorted(rows):
            load = loads[site]
            spans[load["last"]] = (start, end, 0.0, NO_TASK, NO_TASK, NO_TIMETABLE, level)
            load["last"], load["longest"] = load["last"] + 1, max(load["longest"], end - start)
        return loads, spans

    def empty_schedule(self) -> PoolSchedule:
        tasks = len(self.instance.tasks)
        timing, scores = np.zeros(tasks, TIMING), np.zeros(len(self.orders), SCORE)
        return PoolSchedule(timing, np.zeros(tasks, np.bool_), self._loads.copy(), self._spans.copy(), scores)

    def new_rebuild(self) -> Rebuild:
        orders, tasks = len(self.orders), len(self.instance.tasks)
        return Rebuild(
            orders=np.arange(orders, dtype=np.uint32),
            sequence=np.zeros(tasks, np.uint32),
            wishes=np.zeros(tasks, WISH),
            styles=np.zeros(orders, STYLE),
            former_timing=np.zeros(tasks, TIMING),
            former_scores=np.zeros(orders, SCORE),
            gain=np.zeros(FIRST_LEVEL + len(self._frame.levels) - PRICE),
        )

    def present_wishes(self) -> Records:
        wishes = np.concatenate([each.present_wishes() for each in self.orders], dtype=WISH)
        wishes["offer"] = self._renumbered(wishes["offer"])
        return wishes

    def in_pool_time(self, times: Reals) -> Reals:
        """Takes a time for each task."""
        orders, owners = self.instance.orders, self.instance.tasks["order"]
        moments: Reals = orders["offset"][owners] + times * orders["factor"][owners]
        return moments

    def plans(self, schedule: PoolSchedule) -> dict[PoolOrder, Plan]:
        """Of the orders whose schedule is valid."""
        return {
            each.source: each.plan(schedule.timing[figures["first_task"] : figures["last_task"]])
            for each, figures, score in zip(self.orders, self.instance.orders, schedule.scores, strict=True)
            if not score["violation"]
        }


def _offsets(sizes: Sequence[int]) -> Rows:
    """Where each part begins when they are joined, and last the size of the whole."""
    return np.cumsum([0, *sizes])
