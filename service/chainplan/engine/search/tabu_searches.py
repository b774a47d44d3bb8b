"""Keeps a few tabu searches going at the fast end, and restarts those that have stalled."""

import numpy as np

from chainplan.engine.context import Context
from chainplan.engine.instance import ON_TIME, Individuals
from chainplan.engine.parameters import TABU
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.annealing import Annealer
from chainplan.engine.search.tabu import TabuSearch, new_tabu_search
from chainplan.timing.arrays import Numbers


class TabuSearches:
    def __init__(self, context: Context, size: int) -> None:
        self.context, self.size = context, size
        self.searches: list[TabuSearch] = []

    def restart_stalled(self, archive: Individuals, fastest_children: list[Annealer]) -> None:
        """A stalled search goes on from a cross of its own best plan with the fastest one, or from an annealer's."""
        random = self.context.random
        while len(self.searches) < self.size:
            self.searches.append(self._start(archive, archive.choices[0].copy(), archive.orders[0].copy()))
        for index, search in enumerate(self.searches):
            state = search.state[0]
            if state["step"] - state["improved_at"] < TABU.patience:
                continue
            if fastest_children and random.random() < TABU.annealed_restarts:
                annealer = fastest_children[random.integers(len(fastest_children))]
                self.searches[index] = self._start(archive, annealer.choice.copy(), annealer.order.copy())
                continue
            choice = np.where(random.random(len(search.choice)) < 0.5, search.best_choice, archive.choices[0])
            # A blend of two orders' positions respects precedence, since both do.
            positions = np.argsort(search.best_order) + np.argsort(archive.orders[0])
            self.searches[index] = self._start(archive, choice, np.argsort(positions, kind="stable").astype(np.uint32))

    def _start(self, archive: Individuals, choice: Numbers, order: Numbers) -> TabuSearch:
        """The target only weighs the makespan against due dates and closings."""
        fastest = archive.figures[0]
        target = fastest["makespan"] * 0.98
        if fastest["grade"] != ON_TIME and self.context.has_dues:
            target = min(self.context.instance.goals.deadline, 2 * fastest["makespan"])
        return new_tabu_search(
            self.context.instance.forward, choice, order, target, new_random_state(self.context.random)
        )
