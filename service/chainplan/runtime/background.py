"""Starts, repeats and cancels background tasks."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeVar

import structlog

from chainplan.broker.errors import ConflictError, DamagedError
from chainplan.model.errors import ChainplanError, UnavailableError

log = structlog.get_logger()

_CLEAN_UP_SECONDS = 2.0

Result = TypeVar("Result")
Action = Callable[[], Awaitable[None]]


def detached(work: Awaitable[Result]) -> asyncio.Future[Result]:
    """Starts work whose callers may all leave before it ends. A failure that nobody awaits is not logged."""
    future = asyncio.ensure_future(work)
    future.add_done_callback(lambda done: done.cancelled() or done.exception())
    return future


class Coalesced:
    """Callers who ask at about the same time share one run of the action, which begins after they asked."""

    def __init__(self, action: Action) -> None:
        self._action = action
        self._lock = asyncio.Lock()
        self._next: asyncio.Future[None] | None = None

    async def __call__(self) -> None:
        self._next = self._next or detached(self._run())
        await asyncio.shield(self._next)

    async def _run(self) -> None:
        async with self._lock:
            self._next = None
            await self._action()


async def repeat(what: str, action: Action, seconds: float, notified: asyncio.Event | None = None) -> None:
    """Runs the action at once when notified, and otherwise every `seconds`. Failures are logged."""
    notified = notified or asyncio.Event()
    while True:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await notified.wait()
        notified.clear()
        try:
            await action()
        except Exception as error:
            report(what, error)


def report(what: str, error: Exception, **context: str) -> None:
    """Logs the failure of something that will be tried again. An absent broker and damage are reported elsewhere."""
    if isinstance(error, UnavailableError | ConflictError | DamagedError):
        log.debug(f"{what} must wait", error=str(error), **context)
    elif isinstance(error, ChainplanError):
        log.error(f"{what} failed", error=str(error), **context)
    else:
        log.error(f"{what} failed", exc_info=error, **context)


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Cancels repeatedly: before Python 3.12 `wait_for`, which the NATS client uses, can swallow a cancellation."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=_CLEAN_UP_SECONDS)
