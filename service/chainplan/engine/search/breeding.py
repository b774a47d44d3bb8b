"""Makes the children of a round: each gets a time target along the front, and parents near that target."""

import numpy as np

from chainplan.engine.context import Context
from chainplan.engine.instance import INVALID, LATE, ON_TIME, Individuals
from chainplan.engine.parameters import ANNEALING, HYBRID, PUBLISHED
from chainplan.engine.population import selection, variation
from chainplan.engine.population.individuals import join, loose_makespan, positions, take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.scales import Scales
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.annealing import ANNEALING_STATE, Annealer
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Numbers, Reals, Records, Rows


class Breeder:
    """Keeps NSGA-II's population. An `archive` is always a front, sorted by time."""

    def __init__(self, context: Context, scales: Scales, first: Individuals) -> None:
        self.context, self.scales, self.random = context, scales, context.random
        options = context.options
        self.size = options.population_size or HYBRID.population
        self.crossover_rate = HYBRID.crossover_rate if options.crossover_rate is None else options.crossover_rate
        self.mutation_rate = PUBLISHED.mutation_rate if options.mutation_rate is None else options.mutation_rate
        self.population = take(first, slice(0))
        self.select(first)
        self._now = float(context.offer_bounds.starts.min())
        self._has_closed_routes = context.has_closed_routes
        self._previous: list[Annealer] = []
        self._previous_targets: Reals = np.zeros(0)

    def select(self, newcomers: Individuals) -> None:
        """Leaves the population sorted best first."""
        group = join([self.population, newcomers])
        distinct = np.unique(selection.objectives(group.figures) @ [1, 1j], return_index=True)[1]
        standing = selection.rank(group.figures[distinct])
        ratio = self.context.options.elite_ratio or PUBLISHED.elite_ratio
        self.population = take(group, distinct[selection.survivors(standing, self.size, ratio)])

    def spread_targets(self, front: Records, count: int) -> Reals:
        """From the fastest plan to beyond the slowest, closest where a gap would cost the most hypervolume."""
        times, costs = positions(front), front["cost"]
        along = np.concatenate([[0.0], np.cumsum(np.sqrt(np.diff(times) * -np.diff(costs)))])
        inner = (np.arange(max(count - 2, 0)) + self.random.random()) / max(count - 2, 1) * along[-1]
        targets = np.array([times[0], *np.interp(inner, along, times), self.loosest_target(front)][:count])
        if front["grade"][0] == LATE:
            targets[1:2] = front["time"][0]  # the cheapest of the least late plans
        return targets

    def loosest_target(self, front: Records) -> float:
        return float(front["time"][-1] * 1.2 + self.scales.time)

    def children(self, archive: Individuals, targets: Reals, *, crosses: bool) -> list[Annealer]:
        """The mother is the cheapest plan that meets the target, and gives the order."""
        mothers = (np.searchsorted(positions(archive.figures), targets, side="right") - 1).clip(min=0)
        fathers = self.population.choices[self._fathers(archive.figures["cost"][mothers])]
        choices = variation.cross(archive.choices[mothers], fathers, self.crossover_rate * crosses, self.random)[
            : len(targets)
        ]
        variation.mutate(self.context.instance.forward, choices, self.mutation_rate, self.random)
        if self._has_closed_routes:
            choices = self._valid_or_mothers(choices, take(archive, mothers))
        annealers = [
            self._annealer(choice, archive.orders[mother].copy(), archive.figures["makespan"][mother], target)
            for choice, mother, target in zip(choices, mothers, targets, strict=True)
        ]
        self.aim(annealers, archive.figures, targets)
        self._previous, self._previous_targets = annealers, targets
        return annealers

    def aim(self, annealers: list[Annealer], front: Records, targets: Reals) -> None:
        """Targets lie on the axis of `positions`."""
        loose, rank, least = loose_makespan(front) + self.scales.time, front["grade"][0], float(front["time"][0])
        first, could_be_less_late = float(positions(front)[0]), least > self.context.bounds.lateness + EPSILON
        for row, (annealer, target) in enumerate(zip(annealers, targets.tolist(), strict=True)):
            if rank == ON_TIME:
                aim = min(target, self.context.instance.goals.deadline), 0.0
            elif rank == INVALID:
                aim = loose, loose * self.context.tasks
            elif target < first and could_be_less_late and (row == 0 or self.random.random() < HYBRID.less_late_share):
                aim = loose, max(least - (first - target), 0.0)
            else:
                aim = (loose, target) if target >= least else (loose_makespan(front) - (least - target), least)
            annealer.state["makespan"], annealer.state["lateness"] = aim

    def _valid_or_mothers(self, choices: Numbers, mothers: Individuals) -> Numbers:
        """Sweeps keep clear of closed routes, but are slow to get off one."""
        children = Individuals(choices, mothers.orders, mothers.figures.copy())
        evaluate(self.context.instance, children, self.context.threads.workspaces[0])
        invalid = (children.figures["grade"] == INVALID) & (mothers.figures["grade"] != INVALID)
        return np.where(invalid[:, np.newaxis], mothers.choices, choices)

    def _fathers(self, costs: Reals) -> Rows:
        """For each cost, the winner of a tournament among the individuals nearest to it."""
        distances = np.abs(self.population.figures["cost"] - costs[:, np.newaxis])
        neighbours = np.sort(np.argsort(distances, axis=1, kind="stable")[:, : HYBRID.neighbours])
        winners = selection.tournament(np.arange(neighbours.shape[1]), len(costs), self.random)
        return neighbours[np.arange(len(costs)), winners]

    def _annealer(self, choice: Numbers, order: Numbers, makespan: float, target: float) -> Annealer:
        """It takes over the prices that the last round's annealer with the nearest target had arrived at."""
        scales, state = self.scales, np.zeros(1, ANNEALING_STATE)
        price = scales.price_of_time
        state["least_penalty"], state["most_penalty"] = price / ANNEALING.penalty_range, price * ANNEALING.penalty_range
        state["margin"] = scales.contention * min(
            ANNEALING.margin * scales.time, ANNEALING.most_margin * (makespan - self._now)
        )
        state["reassignment_cost"] = ANNEALING.reassignment_cost * scales.cost
        # With no cost to save, prefer short offers: less work leaves more room.
        state["least_duration_weight"] = 0.0 if scales.has_costs else price
        state["penalty"], duration_weights = price, np.full(len(choice), state["least_duration_weight"][0])
        if self._previous:
            nearest = self._previous[np.abs(self._previous_targets - target).argmin()]
            state["penalty"], duration_weights = nearest.state["penalty"], nearest.duration_weights.copy()
        if len(rates := self.context.instance.goals.priced_dues["rate"]):
            # Each child prices time no lower than one of the late penalties.
            rate = self.random.choice(rates) * 2 ** self.random.uniform(-1, 1)
            state["least_penalty"] = np.maximum(state["least_penalty"], rate)
            state["most_penalty"] = np.maximum(state["most_penalty"], rate)
            state["penalty"] = np.maximum(state["penalty"], rate)
        return Annealer(choice, order, duration_weights, np.zeros(0), state, new_random_state(self.random))
