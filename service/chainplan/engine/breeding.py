"""Makes the children of a round: each gets a time target along the front, and parents near that target."""

import numpy as np

from chainplan.engine import selection, variation
from chainplan.engine.annealing import COURSE, Walker
from chainplan.engine.chance import new_dice
from chainplan.engine.context import Context
from chainplan.engine.layout import INVALID, LATE, ON_TIME, Numbers, Pool, Reals, Records
from chainplan.engine.pools import Rows, join, take
from chainplan.engine.published import ELITE_RATIO, MUTATION_RATE
from chainplan.engine.scales import Scales
from chainplan.engine.scoring import evaluate

_POPULATION = 32
_CROSSOVER_RATE = 0.3
_NEIGHBOURS = 4
_PENALTY_RANGE = 100.0
_LOYALTY = 1e-3
_MARGIN = 0.6
"""Of a typical duration, where enterprises are contended. Elsewhere plans can be cut to fit without one."""
_MOST_MARGIN = 0.025
"""Of the plan's remaining time."""


class Breeder:
    """Keeps NSGA-II's population. An `archive` is always a front, sorted by time."""

    def __init__(self, context: Context, scales: Scales, first: Pool) -> None:
        self.context, self.scales, self.random = context, scales, context.random
        options = context.options
        self.size = options.population_size or _POPULATION
        self.crossover_rate = _CROSSOVER_RATE if options.crossover_rate is None else options.crossover_rate
        self.mutation_rate = MUTATION_RATE if options.mutation_rate is None else options.mutation_rate
        self.population = take(first, slice(0))
        self.select(first)
        self._now = float(context.reach.starts.min())
        self._has_closed_routes = context.has_closed_routes
        self._elders: list[Walker] = []
        self._elder_targets: Reals = np.zeros(0)

    def select(self, newcomers: Pool) -> None:
        """Leaves the population sorted best first."""
        pool = join([self.population, newcomers])
        distinct = np.unique(selection.objectives(pool.figures) @ [1, 1j], return_index=True)[1]
        standing = selection.rank(pool.figures[distinct])
        ratio = self.context.options.elite_ratio or ELITE_RATIO
        self.population = take(pool, distinct[selection.survivors(standing, self.size, ratio)])

    def spread_targets(self, front: Records, count: int) -> Reals:
        """From the fastest plan to beyond the slowest, closest where a gap would cost the most hypervolume."""
        times, costs = front["time"], front["cost"]
        along = np.concatenate([[0.0], np.cumsum(np.sqrt(np.diff(times) * -np.diff(costs)))])
        inner = (np.arange(max(count - 2, 0)) + self.random.random()) / max(count - 2, 1) * along[-1]
        return np.array([times[0], *np.interp(inner, along, times), self.loosest_target(front)][:count])

    def loosest_target(self, front: Records) -> float:
        return float(front["time"][-1] * 1.2 + self.scales.time)

    def children(self, archive: Pool, targets: Reals) -> list[Walker]:
        """The mother is the cheapest plan that meets the target, and gives the order."""
        mothers = (np.searchsorted(archive.figures["time"], targets, side="right") - 1).clip(min=0)
        fathers = self.population.choices[self._fathers(archive.figures["cost"][mothers])]
        choices = variation.cross(archive.choices[mothers], fathers, self.crossover_rate, self.random)[: len(targets)]
        variation.mutate(self.context.instance.forward, choices, self.mutation_rate, self.random)
        if self._has_closed_routes:
            choices = self._valid_or_maternal(choices, take(archive, mothers))
        walkers = [
            self._walker(choice, archive.orders[mother].copy(), archive.figures["makespan"][mother], target)
            for choice, mother, target in zip(choices, mothers, targets, strict=True)
        ]
        self.aim(walkers, archive.figures, targets)
        self._elders, self._elder_targets = walkers, targets
        return walkers

    def aim(self, walkers: list[Walker], front: Records, targets: Reals) -> None:
        """A target is a makespan while the front is on time, and a lateness while it is not."""
        loose = float(front["makespan"].max() * 1.2 + self.scales.time)
        for walker, target in zip(walkers, targets.tolist(), strict=True):
            walker.course["makespan"], walker.course["lateness"] = {
                ON_TIME: (min(target, self.context.instance.goals.deadline), 0.0),
                LATE: (loose, max(target, 0.0)),
                INVALID: (loose, loose * self.context.tasks),
            }[front["grade"][0]]

    def _valid_or_maternal(self, choices: Numbers, mothers: Pool) -> Numbers:
        """Sweeps keep clear of closed routes, but are slow to get off one."""
        children = Pool(choices, mothers.orders, mothers.figures.copy())
        evaluate(self.context.instance, children, self.context.crew.workspaces[0])
        spoilt = (children.figures["grade"] == INVALID) & (mothers.figures["grade"] != INVALID)
        return np.where(spoilt[:, np.newaxis], mothers.choices, choices)

    def _fathers(self, costs: Reals) -> Rows:
        """For each cost, the winner of a tournament among the individuals nearest to it."""
        distances = np.abs(self.population.figures["cost"] - costs[:, np.newaxis])
        neighbours = np.sort(np.argsort(distances, axis=1, kind="stable")[:, :_NEIGHBOURS])
        winners = selection.tournament(np.arange(neighbours.shape[1]), len(costs), self.random)
        return neighbours[np.arange(len(costs)), winners]

    def _walker(self, choice: Numbers, order: Numbers, makespan: float, target: float) -> Walker:
        """It takes over the prices that the last round's walker with the nearest target had arrived at."""
        scales, course = self.scales, np.zeros(1, COURSE)
        price = scales.price_of_time
        course["least_penalty"], course["most_penalty"] = price / _PENALTY_RANGE, price * _PENALTY_RANGE
        course["margin"] = scales.contention * min(_MARGIN * scales.time, _MOST_MARGIN * (makespan - self._now))
        course["loyalty"] = _LOYALTY * scales.cost
        # With nothing to save, prefer short offers: less work leaves more room.
        course["least_rent"] = 0.0 if scales.has_costs else price
        course["penalty"], rents = price, np.full(len(choice), course["least_rent"][0])
        if self._elders:
            elder = self._elders[np.abs(self._elder_targets - target).argmin()]
            course["penalty"], rents = elder.course["penalty"], elder.rents.copy()
        return Walker(choice, order, rents, np.zeros(0), course, new_dice(self.random))
