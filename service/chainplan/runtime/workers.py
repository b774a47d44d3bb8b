"""Runs searches off the event loop, a bounded number at a time."""

import asyncio
import bisect
import contextlib
import os
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from chainplan.model.errors import LimitExceededError
from chainplan.model.options import SolveOptions
from chainplan.model.problem import Problem
from chainplan.runtime.background import detached
from chainplan.runtime.metrics import Metrics

Result = TypeVar("Result")
Job = Callable[[threading.Event], Result]
"""It should return soon after the flag that it is given is set."""

_LANE_LIMITS = (1.0, 10.0)
"""The most seconds of a quick search, and of a medium one."""
_TASKS_A_SECOND = 200
_GENERATIONS_A_SECOND = 200


class QueueFullError(LimitExceededError):
    """Too many calls are waiting. A later try may succeed."""


def effort_of(problem: Problem, options: SolveOptions) -> float:
    """Roughly how many seconds a search will take, which is all that the choice of a lane needs."""
    asked = options.time_limit or (options.generations or 0) / _GENERATIONS_A_SECOND
    return max(asked, len(problem.tasks) / _TASKS_A_SECOND)


class Lane(NamedTuple):
    length: int
    """0 for quick searches, 1 for medium ones and 2 for long ones."""
    background: bool


def lane_of(effort: float, *, background: bool) -> Lane:
    return Lane(bisect.bisect_left(_LANE_LIMITS, effort), background)


class Worker:
    """A reserved thread, which runs jobs one after another."""

    def __init__(self, executor: ThreadPoolExecutor) -> None:
        self._executor = executor
        self._running: asyncio.Future[Any] | None = None

    async def run(self, job: Job[Result]) -> Result:
        stop = threading.Event()
        self._running = running = detached(asyncio.wrap_future(self._executor.submit(job, stop)))
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            stop.set()
            raise

    def when_idle(self, action: Callable[[], None]) -> None:
        """A cancelled call's thread runs on for a while, and counts as busy until it really ends."""
        if self._running is None or self._running.done():
            action()
        else:
            self._running.add_done_callback(lambda _: action())


class Workers:
    """Quick, medium and long searches each have a lane of `workers`, so that none waits behind a far longer one.

    Background work, such as a fan-out, has three lanes of its own, so that no call waits behind it.
    """

    def __init__(self, metrics: Metrics, *, workers: int | None = None, max_queue: int = 100) -> None:
        self.per_lane = workers = workers or max(2, _processors())
        self._metrics = metrics
        self._max_queue = max_queue
        self._waiting_calls = 0
        lanes = (Lane(length, background) for length in range(len(_LANE_LIMITS) + 1) for background in (False, True))
        self._lanes = {lane: asyncio.Semaphore(workers) for lane in lanes}
        self._executor = ThreadPoolExecutor(len(self._lanes) * workers, thread_name_prefix="solver")

    async def run(self, job: Job[Result], effort: float) -> Result:
        """Cancelling the call sets the job's stop flag."""
        async with self.worker(effort) as worker:
            return await worker.run(job)

    @contextlib.asynccontextmanager
    async def worker(self, effort: float, *, for_call: bool = True, background: bool = False) -> AsyncIterator[Worker]:
        """Only calls can be refused: a re-plan always waits, and there is at most one for each chain."""
        lane = self._lanes[lane_of(effort, background=background)]
        with self.queueing(for_call and lane.locked()), self._metrics.queue_depth.track_inprogress():
            await lane.acquire()
        self._metrics.busy_workers.inc()

        def release() -> None:
            self._metrics.busy_workers.dec()
            lane.release()

        worker = Worker(self._executor)
        try:
            yield worker
        finally:
            worker.when_idle(release)

    @contextlib.contextmanager
    def queueing(self, must_wait: bool) -> Iterator[None]:
        """Counts a call against the limit of the queue for as long as it waits."""
        if must_wait and self._waiting_calls >= self._max_queue:
            raise QueueFullError(f"every worker is busy and the queue of {self._max_queue:,} is full (--max-queue)")
        self._waiting_calls += must_wait
        try:
            yield
        finally:
            self._waiting_calls -= must_wait

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
