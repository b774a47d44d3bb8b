"""The threads of one search."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from chainplan.engine.budget import Budget
from chainplan.engine.instance import Workspace, new_workspace
from chainplan.timing.arrays import Network

Result = TypeVar("Result")
Job = Callable[[Workspace], Result]

_MOST_DEFAULT_THREADS = 8
_MOST_THREADS = 32
"""A generation has no more jobs than this."""


def default_threads() -> int:
    processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(processors, _MOST_DEFAULT_THREADS)


class ThreadPool:
    """Runs jobs that share nothing but read-only data, so which thread takes which makes no difference."""

    def __init__(self, network: Network, threads: int) -> None:
        self.workspaces = [new_workspace(network) for _ in range(min(threads, _MOST_THREADS))]
        self._executor = ThreadPoolExecutor(len(self.workspaces), thread_name_prefix="chainplan-search")

    def close(self) -> None:
        self._executor.shutdown()

    def run(self, jobs: Sequence[Job[Result]], budget: Budget | None = None) -> list[Result]:
        """The results in the jobs' order. Jobs that have not begun when the budget is interrupted are left out."""
        results: dict[int, Result] = {}
        waiting = iter(range(len(jobs)))

        def serve(work: Workspace) -> None:
            for index in waiting:
                if budget is None or budget.interruption() is None:
                    results[index] = jobs[index](work)

        futures = [self._executor.submit(serve, work) for work in self.workspaces[1 : len(jobs)]]
        serve(self.workspaces[0])
        for future in futures:
            if not future.cancel():
                future.result()
        return [results[index] for index in sorted(results)]
