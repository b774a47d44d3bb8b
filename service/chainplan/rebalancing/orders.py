"""One order as arrays, in its own time; and its schedule as a plan."""

import copy
from typing import Self

import numpy as np

from chainplan.engine.prepare.started import fold_started
from chainplan.engine.results import clean
from chainplan.model.plan import Plan, PlanIds, rounded_times
from chainplan.model.pool_search import PoolOrder
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.rebalancing.arrays import ANY_OFFER, ORDER, TASK, WISH
from chainplan.timing.arrays import NO_SITE, NO_TASK, NOISE, OFFER, TIMING, Records, Rows
from chainplan.timing.capacity import slot_profile
from chainplan.timing.encoding import Encoding
from chainplan.timing.shipments import all_legs
from chainplan.timing.timetables import Timetable, apply_timetables, timetables_of

_NO_TIMING = np.zeros(0, TIMING)


class EncodedOrder:
    """Its tasks are those that can still move, each after its predecessors."""

    def __init__(self, source: PoolOrder, horizon: float, pool_tasks: int) -> None:
        """Calendars are laid out to `horizon`, and no task of the order may end after it."""
        self.source, self.encoding = source, (encoding := Encoding(source.problem))
        self.columns = encoding.precedence_order(~encoding.started)
        numbers = np.full(len(encoding.started), NO_TASK)
        numbers[self.columns] = np.arange(len(self.columns))
        started, task_of = fold_started(encoding), numbers[encoding.offer_tasks]
        usable = encoding.allowed & (task_of != NO_TASK)
        usable[list(started.blocked)] = False
        offers, task_of = started.offers[usable], task_of[usable]
        self.timetables = self._timetables(offers, horizon, pool_tasks)
        pins, own = encoding.pins, self.columns[task_of]
        frozen = pins.sites[own] == offers["site"]
        offers["ready"][frozen] = np.maximum(offers["ready"], pins.earliest[own])[frozen]
        kept = np.flatnonzero(offers["ready"] + offers["duration"] <= offers["closes"] + NOISE)
        kept = kept[np.argsort(task_of[kept], kind="stable")]
        sources, targets = numbers[encoding.sources], numbers[encoding.targets]
        inner = np.flatnonzero((sources != NO_TASK) & (targets != NO_TASK))
        inner = inner[np.argsort(targets[inner], kind="stable")]
        self.sources, self.targets, self.lags = sources[inner], targets[inner], encoding.arcs["lag"][inner]
        self.is_committed = not np.isnan(encoding.committed_starts[self.columns]).all()
        self.has_calendar = any(enterprise.calendar for enterprise in source.problem.enterprises)
        self.horizon = horizon if self.has_calendar else FOREVER
        self._ids = PlanIds(tuple(encoding.task_numbers), tuple(encoding.site_numbers))
        self._plans: dict[bytes, Plan] = {}
        self._keep(offers[kept], task_of[kept])
        if not self.unplaceable:
            self.tasks, self.figures = self._tasks(), self._figures(started.cost)

    def _keep(self, offers: Records, tasks: Rows) -> None:
        self.offers, self.offer_tasks = offers, tasks
        self.offer_counts = np.bincount(tasks, minlength=len(self.columns))
        lacking = self.columns[self.offer_counts == 0].tolist()
        self.unplaceable = tuple(self.source.problem.tasks[task].id for task in lacking)
        self.committed_offers = self._offers_at(self.encoding.committed_sites[self.columns].astype(np.intp))

    def for_search(self, source: PoolOrder, without: str) -> Self:
        """For another order with the same problem, and with no offer from the enterprise `without`."""
        other = copy.copy(self)
        other.source = source
        if without in self.encoding.site_numbers:
            kept = self.offers["site"] != self.encoding.site_numbers[without]
            other._keep(self.offers[kept], self.offer_tasks[kept])
        return other

    def _timetables(self, offers: Records, horizon: float, pool_tasks: int) -> list[Timetable]:
        """Those that the offers use. Started work takes no slot here, since it is among the pool's loads."""
        problem, used = self.source.problem, np.unique(offers["site"])
        if not len(offers):
            return []
        # A timetable counts no more slots than there are bids, so the other orders' work bids too.
        most = [max(slots for _, slots in slot_profile(problem.enterprises[site])) for site in used.tolist()]
        sites = np.repeat(used, np.minimum(most, pool_tasks))
        bids = np.zeros(len(sites), OFFER)
        bids["site"], bids["duration"] = sites, 1.0
        timetables = timetables_of(problem, bids, (), horizon, set(offers["timetable"].tolist()))
        apply_timetables(problem, offers, timetables)
        wanted, offers["timetable"] = np.unique(offers["timetable"], return_inverse=True)
        return [timetables[number] for number in wanted.tolist()]

    def _offers_at(self, sites: Rows) -> Rows:
        """For each task, its offer from the given site, or ANY_OFFER."""
        numbers, matching = np.full(len(self.columns), ANY_OFFER), self.offers["site"] == sites[self.offer_tasks]
        numbers[self.offer_tasks[matching]] = np.flatnonzero(matching)
        return numbers

    def _tasks(self) -> Records:
        encoding, columns, problem = self.encoding, self.columns, self.source.problem
        tasks, dates = np.zeros(len(columns), TASK), encoding.dates
        rates = np.zeros(len(encoding.started))
        rates[dates.priced_dues["task"]] = dates.priced_dues["rate"]
        tasks["due"], tasks["priced_due"], tasks["rate"] = (
            dates.dues[columns],
            dates.all_dues()[columns],
            rates[columns],
        )
        tasks["committed_start"] = encoding.committed_starts[columns]
        tasks["pin"], tasks["pin_site"] = encoding.pins.latest[columns], encoding.pins.sites[columns]
        tasks["free_from"] = np.where(tasks["pin_site"] == NO_SITE, FOREVER, problem.now + problem.frozen_for)
        usual = np.bincount(self.offer_tasks, self.offers["duration"], len(columns)) / self.offer_counts
        transport = float(encoding.route_matrix["duration"].mean())
        needed_by = np.minimum(tasks["priced_due"], min(dates.deadline, dates.priced_deadline))
        needed, tails = np.minimum(needed_by, tasks["pin"] + usual).tolist(), [0.0] * len(columns)
        gaps = np.maximum(self.lags + transport + usual[self.targets], 0.0)
        for source, target, gap in reversed(list(zip(self.sources, self.targets, gaps.tolist(), strict=True))):
            tail = tails[target] + gap
            if (needed[target] - tail, -tail) < (needed[source] - tails[source], -tails[source]):
                needed[source], tails[source] = needed[target], tail
        tasks["needed_by"], tasks["tail"] = needed, tails
        return tasks

    def _figures(self, started_cost: float) -> Records:
        encoding, figures, offers = self.encoding, np.zeros(1, ORDER), self.offers
        dates, ends = encoding.dates, np.where(encoding.started, encoding.fixed_ends, -FOREVER)
        usual_cost = float(offers["cost"].sum()) / max(len(offers), 1) or 1.0
        values = {
            "route_stride": encoding.route_stride,
            "deadline": dates.deadline,
            "priced_deadline": dates.priced_deadline,
            "deadline_rate": dates.deadline_rate,
            "fixed_cost": started_cost,
            "fixed_lateness": np.maximum(ends - dates.dues, 0.0).sum(),
            "fixed_makespan": ends.max(),
            "closed_cost": encoding.closed_cost,
            "change_cost": usual_cost if self.source.change_cost is None else self.source.change_cost,
            "violation_weight": 1.0,
            "usual_cost": usual_cost,
            "usual_duration": max(float(offers["duration"].sum()) / max(len(offers), 1), EPSILON),
        }
        for name, value in values.items():
            figures[name] = value
        return figures

    def present_wishes(self) -> Records:
        """The wishes that give the present plan, where there is room for it. Keys are in the order's own time."""
        wishes, tasks, sites = np.zeros(len(self.columns), WISH), self.source.problem.tasks, self.encoding.site_numbers
        places = [self.source.places.get(tasks[column].id) for column in self.columns.tolist()]
        wishes["offer"] = self._offers_at(np.array([sites[at.enterprise] if at else NO_SITE for at in places], np.intp))
        wishes["key"] = [at.start if at else self.source.problem.now for at in places]
        wishes["floor"] = np.where(wishes["offer"] == ANY_OFFER, -FOREVER, wishes["key"])
        return wishes

    def plan(self, timing: Records = _NO_TIMING) -> Plan:
        key = timing["site"].tobytes() + timing["start"].tobytes()
        if key not in self._plans:
            self._plans[key] = self._plan(timing)
        return self._plans[key]

    def _plan(self, timing: Records) -> Plan:
        encoding, dates = self.encoding, self.encoding.dates
        sites, starts, ends = encoding.fixed_sites.copy(), encoding.fixed_starts.copy(), encoding.fixed_ends.copy()
        sites[self.columns], starts[self.columns], ends[self.columns] = timing["site"], timing["start"], timing["end"]
        starts, ends = rounded_times(starts), rounded_times(ends)
        makespan, penalty = float(ends.max()), dates.penalty(ends)
        cost = encoding.production(sites).cost.sum() + all_legs(encoding, sites).terms.cost.sum()
        lateness = np.maximum(ends - dates.dues, 0.0).sum() + max(0.0, makespan - dates.deadline)
        return Plan(
            self._ids.of(sites, starts, ends),
            makespan,
            clean(cost + encoding.problem.sunk_cost + penalty),
            clean(lateness) if lateness > EPSILON else 0.0,
            sites,
            starts,
            ends,
            penalty=clean(penalty),
        )

    def lifted_pins(self, plan: Plan) -> tuple[str, ...]:
        broken = self.encoding.pins.broken_by(plan.enterprises, plan.starts)
        return tuple(self.source.problem.tasks[task].id for task in np.flatnonzero(broken).tolist())
