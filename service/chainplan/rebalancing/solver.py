"""From a pool's orders to their plans."""

import threading
import time
from collections.abc import Sequence

from chainplan.engine.budget import Budget
from chainplan.model.plan import Plan
from chainplan.model.pool_search import BookedWork, OrderPlans, PoolOrder
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.rebalancing.assembly import Assembly, PoolFrame
from chainplan.rebalancing.orders import EncodedOrder
from chainplan.rebalancing.parameters import POOL_SEARCH
from chainplan.rebalancing.search import PoolEffort, PoolSearch

_DAY = 1e6 * UNIT_SECONDS["day"]
_FIRST_REACH, _LONGEST_REACH = 180 * _DAY, 300 * 366 * _DAY
"""How far calendars are laid out, in pool time. It grows until it is twice what the present plans need."""


class PoolSolver:
    """Keeps each problem's arrays, so that a further search of nearly the same orders begins at once."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop, self._reach = stop, _FIRST_REACH
        self._encoded: dict[int, EncodedOrder] = {}

    def __call__(self, orders: Sequence[PoolOrder], seconds: float, without: str = "") -> list[OrderPlans]:
        """No unstarted task goes to the enterprise `without`.

        An order for which no plan is found is left as it is, and the others plan around what it has booked.
        """
        budget = Budget(time.perf_counter() + seconds, None, self._stop)
        frame, tasks = PoolFrame(orders), sum(len(order.problem.tasks) for order in orders)
        placements = int(min(POOL_SEARCH.placements_per_second * seconds, POOL_SEARCH.placements_per_task * tasks))
        stuck: dict[PoolOrder, tuple[str, ...]] = {order: () for order in orders if order.lacks_offers}
        before: dict[PoolOrder, Plan] = {}
        after: dict[PoolOrder, Plan] = {}
        while True:
            encoded = {order: self._encode(frame, order, tasks, without) for order in orders if order not in stuck}
            stuck |= {order: each.unplaceable for order, each in encoded.items() if each.unplaceable}
            encoded = {order: each for order, each in encoded.items() if order not in stuck}
            if not (moving := [each for each in encoded.values() if len(each.columns)]):
                break
            assembly = Assembly(frame, moving, _facts(orders, encoded))
            search = PoolSearch(assembly)
            last_end = float(assembly.in_pool_time(search.present.schedule.timing["end"]).max())
            if self._widen(last_end - frame.now, moving):
                continue
            if search.present.schedule.scores["violation"].any():
                scores = search.run(PoolEffort(placements // 8, budget.share(0.2)), until_valid=True).schedule.scores
                if scores["violation"].any():
                    stuck |= {moving[number].source: () for number in scores["violation"].nonzero()[0].tolist()}
                    continue
            before = assembly.plans(search.present.schedule)
            after = assembly.plans(search.run(PoolEffort(placements, budget)).schedule)
            break
        before |= (settled := {order: each.plan() for order, each in encoded.items() if not len(each.columns)})
        after |= settled
        return [
            OrderPlans(None, None, unplaceable=stuck[order])
            if order in stuck
            else OrderPlans(before.get(order), after[order], encoded[order].lifted_pins(after[order]))
            for order in orders
        ]

    def _encode(self, frame: PoolFrame, order: PoolOrder, tasks: int, without: str) -> EncodedOrder:
        if id(order.problem) not in self._encoded:
            offset, factor = frame.scale(order)
            self._encoded[id(order.problem)] = EncodedOrder(order, (frame.now + self._reach - offset) / factor, tasks)
        return self._encoded[id(order.problem)].for_search(order, without)

    def _widen(self, needed: float, orders: Sequence[EncodedOrder]) -> bool:
        if 2 * needed <= self._reach or self._reach == _LONGEST_REACH or not any(each.has_calendar for each in orders):
            return False
        self._reach, self._encoded = min(3 * needed, _LONGEST_REACH), {}
        return True


def _facts(orders: Sequence[PoolOrder], encoded: dict[PoolOrder, EncodedOrder]) -> list[tuple[PoolOrder, BookedWork]]:
    facts = [(order, work) for order in orders if order not in encoded for work in order.booked()]
    for order, each in encoded.items():
        running, spans = {task.id for task in order.problem.tasks if not task.finished}, each.encoding.spans.items()
        under_way = (span for name, span in spans if name in running or span.end > order.problem.now)
        facts += [(order, BookedWork(*span, firm=True)) for span in under_way]
    return facts
