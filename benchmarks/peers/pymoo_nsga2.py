"""pymoo's NSGA-II on one thread, with random keys and a NumPy decoder."""

import time
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover

from benchmarks.peers.greedy import greedy_plans
from benchmarks.peers.instance import Instance, Plan, answer, non_dominated

Keys = NDArray[np.float64]

_POPULATION = 100
_KEYS_REDRAWN = 2


class Chain(Problem):
    def __init__(self, instance: Instance) -> None:
        super().__init__(n_var=2 * len(instance.task_ids), n_obj=2, xl=0.0, xu=1.0)
        self.instance = instance
        self.archive: list[Plan] = []

    def keys_of(self, plan: Plan) -> Keys:
        return np.append((plan.choices + 0.5) / self.instance.offer_counts, plan.starts / plan.makespan)

    def _evaluate(self, keys: Keys, out: dict[str, Any], *_: object, **__: object) -> None:
        instance = self.instance
        offer_keys, priorities = np.split(keys.copy(), 2, axis=1)
        for task in instance.order:
            for before in instance.predecessors[task]:
                np.maximum(priorities[:, task], priorities[:, before] + 1e-9, out=priorities[:, task])
        plans = instance.decode((offer_keys * instance.offer_counts).astype(np.int64), priorities.argsort(1))
        self.archive = non_dominated(self.archive + plans)
        out["F"] = np.array([plan[:2] for plan in plans], dtype=float)


class Redraw(Mutation):
    def _do(self, problem: Problem, keys: Keys, *_: object, random_state: np.random.Generator, **__: object) -> Keys:
        redrawn = random_state.random(keys.shape) < _KEYS_REDRAWN / problem.n_var
        return np.where(redrawn, random_state.random(keys.shape), keys)


def search(instance: Instance, limits: list[float], _threads: int) -> list[list[Plan]]:
    chain = Chain(instance)
    first = np.random.default_rng(0).random((_POPULATION, chain.n_var))
    for row, plan in enumerate(greedy_plans(instance)):
        first[row] = chain.keys_of(plan)
    algorithm = NSGA2(_POPULATION, sampling=first, crossover=UniformCrossover(), mutation=Redraw())
    algorithm.setup(chain, termination=NoTermination(), seed=0)
    began, fronts = time.perf_counter(), []
    for limit in limits:
        while not chain.archive or time.perf_counter() - began < limit:
            algorithm.next()
        fronts.append(chain.archive)
    return fronts


if __name__ == "__main__":
    answer(f"pymoo {version('pymoo')} NSGA-II", search)
