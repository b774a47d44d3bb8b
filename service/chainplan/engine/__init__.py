"""The search for Pareto plans. NumPy and Numba; no I/O, protobuf or asyncio. docs/algorithm.md explains it."""

import threading
from collections.abc import Callable

from chainplan.engine.budget import default_time_limit
from chainplan.engine.prepare.pruning import earliest_ends
from chainplan.engine.solver import SolveRequest, answer
from chainplan.engine.startup import is_compiled, warm_up
from chainplan.model.options import SolveOptions
from chainplan.model.plan import PlanSet
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.timing.encoding import Encoding

__all__ = ["default_time_limit", "earliest_ends", "is_compiled", "solve", "warm_up"]


def solve(
    problem: Problem,
    options: SolveOptions,
    warm_start: Population | None = None,
    *,
    on_progress: Callable[[PlanSet], None] | None = None,
    stop: threading.Event | None = None,
    encoding: Encoding | None = None,
) -> Solution:
    """The front of a validated problem. Safe to call from several threads at once.

    `on_progress` is called on the caller's thread as the front improves. Setting `stop` ends the search early, with
    the plans found so far. The time limit covers everything but compiling.
    """
    warm_up()
    return answer(SolveRequest(problem, options, warm_start, on_progress, stop, encoding))
