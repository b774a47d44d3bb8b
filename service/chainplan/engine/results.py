"""Turns individuals back into plans over all of the problem's tasks, and into a population for the next search."""

from functools import partial
from typing import NamedTuple

import numpy as np

from chainplan.engine.compaction import compact
from chainplan.engine.crew import Crew
from chainplan.engine.encoding import Encoding
from chainplan.engine.layout import INVALID, LATE, Pool, Records, Workspace
from chainplan.engine.pools import front_of, front_rows, join, take
from chainplan.model.plan import Plan, PlanIds
from chainplan.model.population import Population

_TIME_DECIMALS = 9


def clean(figure: float) -> float:
    """Without the noise that adding up leaves, so that 0.1 + 0.2 prints as 0.3."""
    return float(f"{round(float(figure), 8):.14g}")


class Front(NamedTuple):
    plans: tuple[Plan, ...]
    pool: Pool
    """The individuals behind them."""


class PlanWriter:
    def __init__(self, encoding: Encoding) -> None:
        problem, spans = encoding.problem, encoding.started.spans
        self.instance, self.columns = encoding.instance, np.array(encoding.columns, np.intp)
        self.task_ids = tuple(task.id for task in problem.tasks)
        self.enterprise_ids = tuple(enterprise.id for enterprise in problem.enterprises)
        self._ids = PlanIds(self.task_ids, self.enterprise_ids)
        site_of = {name: site for site, name in enumerate(self.enterprise_ids)}
        started = [spans.get(name) for name in self.task_ids]
        self._sites = np.array([site_of[span.enterprise] if span else -1 for span in started], np.int32)
        self._starts = np.array([span.start if span else np.inf for span in started], np.float64)
        self._ends = np.array([span.end if span else np.inf for span in started], np.float64)

    def plan(self, timing: Records, cost: float, lateness: float) -> Plan:
        sites, starts, ends = self._sites.copy(), self._starts.copy(), self._ends.copy()
        sites[self.columns], starts[self.columns], ends[self.columns] = timing["site"], timing["start"], timing["end"]
        for times in (starts, ends):
            # Larger times have no decimals to spare, and rounding would only disturb them.
            np.copyto(times, times.round(_TIME_DECIMALS), where=times < 1e6)
        identity = self._ids.of(sites, starts, ends)
        return Plan(identity, float(ends.max()), clean(cost), clean(lateness), sites, starts, ends)

    def front(self, pool: Pool, most: int, crew: Crew, earlier: Front | None = None) -> Front:
        """The valid Pareto plans of the pool, with their gaps closed, and of an earlier front."""
        pool = front_of(take(pool, pool.figures["grade"] != INVALID), most)
        plans = crew.run([partial(self._finish, take(pool, slice(row, row + 1))) for row in range(len(pool.figures))])
        if earlier is not None:
            plans, pool = [*earlier.plans, *plans], join([earlier.pool, pool])
        rows = front_rows(pool.figures, most)
        return Front(tuple(plans[row] for row in rows), take(pool, rows))

    def _finish(self, single: Pool, work: Workspace) -> Plan:
        """Also sets the individual's figures to those of the plan, as printed."""
        compact(self.instance, single, work)
        figures = single.figures[0]
        late = figures["grade"] == LATE
        plan = self.plan(work.early, figures["cost"], figures["time"] if late else 0.0)
        figures["time"], figures["cost"] = plan.lateness if late else plan.makespan, plan.cost
        return plan

    def population(self, pool: Pool) -> Population:
        """Started tasks rank first, in case one is aborted later."""
        size, movable = pool.orders.shape
        sites = np.tile(self._sites, (size, 1))
        sites[:, self.columns] = self.instance.forward.offers["site"][pool.choices]
        ranks = np.tile(np.argsort(self._starts, kind="stable").argsort().astype(np.int32), (size, 1))
        positions = np.arange(len(self._sites) - movable, len(self._sites), dtype=np.int32)
        for row in range(size):
            ranks[row, self.columns[pool.orders[row]]] = positions
        return Population(self.task_ids, self.enterprise_ids, sites, ranks)
