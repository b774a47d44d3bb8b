"""Runs the exhaustive search beside the others, on problems that are small enough for it to have a chance."""

import numpy as np

from chainplan.engine.context import Context
from chainplan.engine.exact.branch_and_bound import explore, new_tree
from chainplan.engine.instance import Individuals, Workspace, new_individuals
from chainplan.engine.parameters import EXACT
from chainplan.engine.population.individuals import take
from chainplan.timing.arrays import Records


class Proof:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._branches = np.diff(context.instance.forward.first_offer).tolist()
        self._tree = new_tree(context.instance.forward, context.offer_bounds.tails, context.bounds.makespan)
        self._turns = 0

    @staticmethod
    def is_worth_trying(context: Context) -> bool:
        offers = np.diff(context.instance.forward.first_offer)
        return (
            context.can_prove
            and context.tasks <= EXACT.most_tasks
            and bool(offers.prod(dtype=np.float64) <= EXACT.most_choices)
        )

    @property
    def is_complete(self) -> bool:
        return bool(self._tree.position[0] < 0)

    @property
    def nodes(self) -> int:
        return int(self._tree.position[1])

    def advance(self, front: Records, work: Workspace) -> Individuals:
        """Searches on for a turn, and returns the plans that `front` does not beat."""
        context, finds = self._context, new_individuals(EXACT.finds, self._context.tasks)
        self._turns += 1
        return take(
            finds,
            slice(explore(context.instance, self._tree, EXACT.work_per_turn // context.tasks, front, finds, work)),
        )

    def turns_left(self) -> float:
        """An estimate, from the share of the choices that has been searched."""
        searched, share = 0.0, 1.0
        for tried, branches in zip(
            self._tree.tried[: self._tree.position[0] + 1].tolist(), self._branches, strict=False
        ):
            share /= branches
            searched += share * max(tried - 1, 0)
        return self._turns * (1 - searched) / max(searched, share / 100)
