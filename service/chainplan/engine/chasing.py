"""Keeps a few tabu searches going at the fast end, and restarts those that have stalled."""

import numpy as np

from chainplan.engine.annealing import Walker
from chainplan.engine.chance import new_dice
from chainplan.engine.context import Context
from chainplan.engine.layout import ON_TIME, Numbers, Pool
from chainplan.engine.tabu import Chaser, new_chaser

_PATIENCE = 3_000
"""Steps without a gain, after which a search has stalled."""
_WALKER_SHARE = 0.5


class Pack:
    def __init__(self, context: Context, size: int) -> None:
        self.context, self.size = context, size
        self.chasers: list[Chaser] = []

    def regroup(self, archive: Pool, rushing: list[Walker]) -> None:
        """A stalled search goes on from a cross of its own best plan with the fastest one, or with a walker's."""
        random = self.context.random
        while len(self.chasers) < self.size:
            self.chasers.append(self._start(archive, archive.choices[0].copy(), archive.orders[0].copy()))
        for index, chaser in enumerate(self.chasers):
            state = chaser.chase[0]
            if state["step"] - state["improved_at"] < _PATIENCE:
                continue
            if rushing and random.random() < _WALKER_SHARE:
                walker = rushing[random.integers(len(rushing))]
                self.chasers[index] = self._start(archive, walker.choice.copy(), walker.order.copy())
                continue
            choice = np.where(random.random(len(chaser.choice)) < 0.5, chaser.best_choice, archive.choices[0])
            # A blend of two orders' positions respects precedence, since both do.
            positions = np.argsort(chaser.best_order) + np.argsort(archive.orders[0])
            self.chasers[index] = self._start(archive, choice, np.argsort(positions, kind="stable").astype(np.uint32))

    def _start(self, archive: Pool, choice: Numbers, order: Numbers) -> Chaser:
        """The target only weighs the makespan against due dates and closings."""
        fastest = archive.figures[0]
        target = fastest["makespan"] * 0.98
        if fastest["grade"] != ON_TIME and self.context.has_dues:
            target = min(self.context.instance.goals.deadline, 2 * fastest["makespan"])
        return new_chaser(self.context.instance.forward, choice, order, target, new_dice(self.context.random))
