"""Compiles the kernels, or loads them from the cache, before any search is timed."""

import threading

from chainplan.engine import annealing, compaction, exhaustive, greedy, jit, spea2, steadying
from chainplan.engine.solver import Request, answer
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.problem import Commitment, Enterprise, Offer, Problem, Task

_lock = threading.Lock()
_ready = threading.Event()


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    return jit.is_cached(
        annealing.anneal,
        exhaustive.explore,
        greedy.construct,
        steadying.steady,
        compaction._insert_all,
        spea2._assign_fitness,
    )


def warm_up() -> None:
    """Solves toy problems that between them reach every kernel."""
    with _lock:
        if not _ready.is_set():
            for tasks, algorithm in (
                (3, Algorithm.HYBRID),
                (25, Algorithm.HYBRID),
                (8, Algorithm.SPEA2),
                (3, Algorithm.NSGA2),
            ):
                options = SolveOptions(algorithm=algorithm, generations=2, threads=1, max_plans=2, population_size=4)
                answer(Request(_ladder(tasks, committed=tasks == 3), options))
            _ready.set()


def _ladder(length: int, *, committed: bool) -> Problem:
    offers = (Offer("slow", 2.0, 1.0), Offer("fast", 1.0, 2.0))
    commitment = Commitment("slow") if committed else None
    tasks = tuple(
        Task(str(step), predecessors=(str(step - 1),) if step else (), offers=offers, committed=commitment)
        for step in range(length)
    )
    return Problem(enterprises=(Enterprise("slow"), Enterprise("fast")), tasks=tasks)
