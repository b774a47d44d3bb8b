"""Turns individuals back into plans over all of the problem's tasks, and into a population for the next search."""

from functools import partial
from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import INVALID, LATE, Individuals, Workspace
from chainplan.engine.population.individuals import front_of, front_rows, join, take
from chainplan.engine.prepare.movable import MovableWork
from chainplan.engine.search.compaction import compact
from chainplan.engine.threads import ThreadPool
from chainplan.model.plan import Plan, PlanIds
from chainplan.model.population import Population
from chainplan.timing.arrays import Records

_TIME_DECIMALS = 9


def clean(figure: float) -> float:
    """Without the noise that adding up leaves, so that 0.1 + 0.2 prints as 0.3."""
    return float(f"{round(float(figure), 8):.14g}")


class Front(NamedTuple):
    plans: tuple[Plan, ...]
    group: Individuals
    """The individuals behind them."""


class PlanWriter:
    def __init__(self, movable: MovableWork) -> None:
        encoding, self.instance, self.columns = movable.encoding, movable.instance, movable.columns
        self.task_ids, self.enterprise_ids = tuple(encoding.task_numbers), tuple(encoding.site_numbers)
        self._ids = PlanIds(self.task_ids, self.enterprise_ids)
        self._sites, self._starts, self._ends = encoding.fixed_sites, encoding.fixed_starts, encoding.fixed_ends

    def plan(self, timing: Records, cost: float, lateness: float) -> Plan:
        sites, starts, ends = self._sites.copy(), self._starts.copy(), self._ends.copy()
        sites[self.columns], starts[self.columns], ends[self.columns] = timing["site"], timing["start"], timing["end"]
        for times in (starts, ends):
            # Larger times have no decimals to spare, and rounding would only disturb them.
            np.copyto(times, times.round(_TIME_DECIMALS), where=times < 1e6)
        identity = self._ids.of(sites, starts, ends)
        return Plan(identity, float(ends.max()), clean(cost), clean(lateness), sites, starts, ends)

    def front(self, group: Individuals, most: int, threads: ThreadPool, earlier: Front | None = None) -> Front:
        """The valid Pareto plans among the individuals, with their gaps closed, and of an earlier front."""
        group = front_of(take(group, group.figures["grade"] != INVALID), most)
        plans = threads.run(
            [partial(self.finish, take(group, slice(row, row + 1))) for row in range(len(group.figures))]
        )
        if earlier is not None:
            plans, group = [*earlier.plans, *plans], join([earlier.group, group])
        rows = front_rows(group.figures, most)
        return Front(tuple(plans[row] for row in rows), take(group, rows))

    def finish(self, single: Individuals, work: Workspace) -> Plan:
        """Also sets the individual's figures to those of the plan, as printed."""
        compact(self.instance, single, work)
        figures = single.figures[0]
        late = figures["grade"] == LATE
        plan = self.plan(work.early, figures["cost"], figures["time"] if late else 0.0)
        figures["time"], figures["cost"] = plan.lateness if late else plan.makespan, plan.cost
        return plan

    def population(self, group: Individuals) -> Population:
        """Started tasks rank first, in case one is aborted later."""
        size, movable = group.orders.shape
        sites = np.tile(self._sites, (size, 1))
        sites[:, self.columns] = self.instance.forward.offers["site"][group.choices]
        ranks = np.tile(np.argsort(self._starts, kind="stable").argsort().astype(np.int32), (size, 1))
        positions = np.arange(len(self._sites) - movable, len(self._sites), dtype=np.int32)
        for row in range(size):
            ranks[row, self.columns[group.orders[row]]] = positions
        return Population(self.task_ids, self.enterprise_ids, sites, ranks)
