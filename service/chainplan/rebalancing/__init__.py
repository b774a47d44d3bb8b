"""Plans all the orders of a pool as one. NumPy and Numba; docs/rebalancing.md explains it."""

from datetime import UTC, datetime
from functools import cache

from chainplan.engine.jit import is_cached
from chainplan.model.pool_search import PoolOrder
from chainplan.model.problem import Enterprise, Offer, Problem, Task
from chainplan.rebalancing.moves import improve
from chainplan.rebalancing.placing import place_all
from chainplan.rebalancing.solver import PoolSolver

__all__ = ["PoolSolver", "is_compiled", "warm_up"]


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    return is_cached(place_all, improve)


@cache
def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    task, start = Task("job", offers=(Offer("maker", 1.0, 1.0),)), datetime(2000, 1, 1, tzinfo=UTC)
    order = PoolOrder(problem=Problem(start_time=start, enterprises=(Enterprise("maker"),), tasks=(task,)))
    PoolSolver()([order], 3600.0)
