"""Compiles the kernels, or loads them from the cache, before any search is timed."""

import threading
from collections.abc import Callable
from dataclasses import replace

from chainplan.engine import jit
from chainplan.engine.solver import SolveRequest, answer
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.problem import Commitment, Enterprise, Offer, Problem, Task

_lock = threading.Lock()
_ready = threading.Event()


def kernels() -> list[Callable[..., object]]:
    return [each for each in jit.KERNELS if each.__module__.startswith("chainplan.engine.")]


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    return jit.is_cached(*kernels())


def warm_up() -> None:
    """Solves toy problems that between them reach every kernel."""
    with _lock:
        if _ready.is_set():
            return
        for tasks, algorithm in ((2, Algorithm.HYBRID), (25, Algorithm.HYBRID), (25, Algorithm.SPEA2)):
            options = SolveOptions(algorithm=algorithm, generations=1, threads=1, max_plans=2, population_size=2)
            answer(SolveRequest(_toy(tasks), options))
        answer(SolveRequest(_toy_shop(), replace(options, algorithm=Algorithm.HYBRID)))
        _ready.set()


def _toy(tasks: int) -> Problem:
    """Its bounds cannot be met, so every search runs."""
    offers = (Offer("slow", 2.3, 1.0), Offer("fast", 1.0, 2.0))
    commitment = Commitment("slow") if tasks == 2 else None
    listed = tuple(Task(str(number), offers=offers, committed=commitment, due=99.0) for number in range(tasks))
    return Problem(enterprises=(Enterprise("slow"), Enterprise("fast")), tasks=listed, deadline=1.5 * tasks)


def _toy_shop() -> Problem:
    """With no costs and no dates, and an odd task that keeps the makespan above its bound."""
    offers = (Offer("one", 2.0, 0.0), Offer("other", 2.0, 0.0))
    listed = tuple(Task(str(number), offers=offers) for number in range(25))
    return Problem(enterprises=(Enterprise("one"), Enterprise("other")), tasks=listed)
