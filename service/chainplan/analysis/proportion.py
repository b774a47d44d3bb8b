"""Weighs one plan against another. docs/algorithm.md states the rule.

Each difference is divided by a figure of the problem itself and taken as ln(1 + share), so that units do not matter.
Swapping the two plans only swaps gains and losses, so neither can oust the other in turn.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from chainplan.analysis.changes import CommittedPlan
from chainplan.analysis.slack import date_overruns
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arrays import NO_SITE, Flags, Reals
from chainplan.timing.encoding import Encoding

FAR_BETTER = math.log(1.2)
"""A smaller gain moves nothing."""
LOSS_WEIGHT = 6.0
"""A plan is hardly worse while it loses less than a sixth of what it gains."""
UPHEAVAL_WEIGHT = 0.2
"""With this, one reassignment needs a gain of 38% in all, and ten need 94%."""
SHIFT_WEIGHT = 0.1
"""A shifted start, in reassignments."""

LONG_WAIT = 3.0
"""An order with no date waits long once it takes this many times as long from now as it was to take."""

_LEAST_BASE = 0.01
"""Where one plan takes no time or money, a difference is set against this share of the other's."""


class Verdict(NamedTuple):
    gain: float
    loss: float
    hurdle: float
    """What the gain must reach when nothing is lost. It is at most 0 for the least change."""

    @property
    def margin(self) -> float:
        """Positive when the challenger wins."""
        return self.gain - LOSS_WEIGHT * self.loss - self.hurdle


class Proportions:
    """A problem's own figures. Plans that are compared must carry their `change` when tasks are committed."""

    def __init__(self, encoding: Encoding, options: SolveOptions, committed: CommittedPlan | None) -> None:
        self.encoding, self.options, problem = encoding, options, encoding.problem
        self._open = ~encoding.started
        self._committed, self.is_committed = committed, committed is not None
        costs = np.where(encoding.allowed, encoding.offer_terms.cost, FOREVER)
        self.least_prices = np.minimum.reduceat(costs, encoding.first_offer[:-1].astype(np.intp))
        prices = np.sort(self.least_prices[self._open])
        self.usual_price = float(prices[(len(prices) - 1) // 2]) if len(prices) else 0.0
        taken = encoding.offers["site"] == encoding.fixed_sites[encoding.offer_tasks]
        self._spent = problem.sunk_cost + float(encoding.offer_terms.cost[taken].sum())
        is_last = np.ones_like(self._open)
        is_last[encoding.sources] = False
        dues = encoding.dates.all_dues()[is_last & ~encoding.finished]
        self._last_date = min(FOREVER if problem.deadline is None else problem.deadline, dues.max(initial=-FOREVER))
        self._prices: dict[str, Reals] = {}
        is_undated = is_last & ~encoding.finished & (encoding.dates.all_dues() == FOREVER) & (problem.deadline is None)
        is_watched = (
            is_undated & (encoding.committed_sites != NO_SITE) & bool(options.pull_forward and is_last.sum() > 1)
        )
        durations = np.where(encoding.allowed, encoding.offer_terms.duration, FOREVER)
        work = np.minimum.reduceat(durations, encoding.first_offer[:-1].astype(np.intp))
        expected = np.maximum(encoding.committed_starts - problem.now, 0.0) + work
        self.expected_times = np.where(is_watched & (expected > EPSILON), expected, FOREVER)
        """By task, how long from now a committed order with no date was to take. FOREVER for all other tasks."""

    def long_waits(self, plan: Plan) -> Reals:
        """By task, how far an order with no date passes a long wait. A longer order hides that in the makespan."""
        return np.maximum(plan.ends - self.encoding.problem.now - LONG_WAIT * self.expected_times, 0.0)

    def missed_dates(self, plan: Plan) -> Flags:
        """By task, and then for the deadline."""
        return date_overruns(self.encoding.dates, plan) > EPSILON

    def broken_promises(self, plan: Plan) -> Flags:
        """The missed dates that the plan in force was to keep."""
        return self.missed_dates(plan) & (self._committed.promises if self._committed else False)

    def misses(self, plan: Plan) -> tuple[int, int]:
        """How many dates it misses, and how many of those were promised. Fewer is better, in that order."""
        return int(self.missed_dates(plan).sum()), int(self.broken_promises(plan).sum())

    def given_up_before(self) -> Flags:
        """The dates of committed work that the plan in force misses."""
        has_place = np.append(self.encoding.committed_sites != NO_SITE, self.is_committed)
        return has_place & ~self._committed.promises if self._committed else has_place

    def weigh(self, holder: Plan, challenger: Plan, front: Sequence[Plan], *, is_least_change: bool = False) -> Verdict:
        """A rate that the options state turns its figure into money, where any gain counts."""
        options, now = self.options, self.encoding.problem.now
        sooner, less_late = self._time_gained(holder, challenger, front), holder.lateness - challenger.lateness
        changes = upheaval(challenger) - upheaval(holder)
        saving = holder.cost - challenger.cost - (options.change_cost or 0.0) * changes
        waits = self.long_waits(holder) - self.long_waits(challenger)
        less_waiting, terms = float(waits.sum()), []
        if options.value_of_time is None:
            time_left = _base(holder.makespan - now, challenger.makespan - now)
            room = max(time_left, self._last_date - now) if self._last_date < FOREVER else time_left
            ends = np.minimum(holder.ends, challenger.ends)[np.abs(waits) > EPSILON]
            order_time = min(time_left, float(np.maximum(ends - now, EPSILON).sum()))
            waiting_share = _share(less_waiting, math.sqrt(time_left * order_time))
            terms.append(_together(_share(sooner, math.sqrt(time_left * room)), waiting_share))
            terms.append(_share(less_late, math.sqrt(time_left * _base(holder.lateness, challenger.lateness))))
            if terms[0] * less_late > 0:  # a late last order must not count twice
                terms = [max(terms, key=abs)]
        else:
            saving += options.value_of_time * (_together(sooner, less_waiting) + less_late)
        terms.append(_share(saving, self._money_at_stake(holder, challenger)))
        gain, loss = _total(terms), _total(-term for term in terms)
        return Verdict(gain, loss, self._hurdle(changes, saving, is_least_change=is_least_change and changes <= 0))

    def saving_verdict(self, plan: Plan, saving: float, least_price: float) -> Verdict:
        """For giving one task of the plan to a cheaper enterprise, if nothing else were to change."""
        at_stake = max(least_price, self.usual_price, _LEAST_BASE * saving)
        base = math.sqrt(at_stake * max(at_stake, plan.cost - self._spent - saving))
        saving -= self.options.change_cost or 0.0
        return Verdict(_share(saving, base), 0.0, self._hurdle(1.0, saving))

    def prices(self, plan: Plan) -> Reals:
        if plan.id not in self._prices:
            self._prices[plan.id] = self.encoding.production(plan.enterprises).cost
        return self._prices[plan.id]

    def _hurdle(self, changes: float, saving: float, *, is_least_change: bool = False) -> float:
        if self.options.change_cost is not None and self.is_committed:
            is_priced = saving > EPSILON and (changes != 0 or self.options.value_of_time is not None)
            return 0.0 if is_priced or is_least_change else FAR_BETTER
        if not self.is_committed:
            return FAR_BETTER if self.options.value_of_time is None else 0.0
        price = UPHEAVAL_WEIGHT * math.log1p(abs(changes))
        return -price if is_least_change else FAR_BETTER + math.copysign(price, changes)

    def _time_gained(self, holder: Plan, challenger: Plan, front: Sequence[Plan]) -> float:
        """Nothing where the deadline is missed, since lateness counts that.

        A plan that waits on purpose counts as fast as its price allows, or any slower plan would seem a free saving.
        """
        own, other = holder.makespan, challenger.makespan
        if holder.change is not None and not self.options.pull_forward:
            committed_end = own - holder.change.makespan_change
            if max(own, other) <= committed_end + EPSILON and holder not in front:
                own = min([own, other, *(plan.makespan for plan in front if plan.cost <= holder.cost + EPSILON)])
            else:
                own, other = max(own, committed_end), max(other, committed_end)
        deadline = self.encoding.dates.deadline
        return min(own, deadline) - min(other, deadline)

    def _money_at_stake(self, one: Plan, other: Plan) -> float:
        """Between the price of the work that the plans place differently, and that of all the work left.

        The first alone would let one task decide for a thousand; the second would hide any price in a large chain.
        """
        whole = _base(one.cost - self._spent, other.cost - self._spent)
        differs = one.enterprises != other.enterprises
        part = min(float(self.prices(plan)[differs].sum()) for plan in (one, other))
        other_costs = whole - min(float(self.prices(plan)[self._open].sum()) for plan in (one, other))
        least = max(self.usual_price, other_costs / max(1, int(self._open.sum())))
        return math.sqrt(whole * min(whole, max(part, least) or whole))


def upheaval(plan: Plan) -> float:
    """In reassignments."""
    return plan.change.tasks_reassigned + SHIFT_WEIGHT * plan.change.starts_shifted if plan.change else 0.0


def _base(one: float, other: float) -> float:
    lesser = min(one, other)
    return lesser if lesser > EPSILON else max(_LEAST_BASE * max(one, other), EPSILON)


def _share(difference: float, base: float) -> float:
    return 0.0 if abs(difference) <= EPSILON else math.copysign(math.log1p(abs(difference) / base), difference)


def _together(one: float, other: float) -> float:
    """Two measures of time gained. Where they agree, they may well tell of the same order."""
    return max(one, other, key=abs) if one * other > 0 else one + other


def _total(terms: Iterable[float]) -> float:
    return sum(term for term in terms if term > 0)
