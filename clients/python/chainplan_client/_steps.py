"""The client's logic is written once, as generators that yield these steps and do no I/O themselves.

The blocking and the asyncio client each carry the steps out, and send back the result or throw in the failure.
"""

import random
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import grpc
from google.protobuf.message import Message

from chainplan_client._errors import retry_delay, translate

Result = TypeVar("Result")

_FIRST_DELAY = 0.05
_MAX_DELAY = 2.0


@dataclass(frozen=True, slots=True)
class UnaryCall:
    """Results in the response. The request's type names the method."""

    request: Message
    timeout: float | None


@dataclass(frozen=True, slots=True)
class OpenStream:
    """Starts a streaming call. An operation reads one at a time, and it ends with the operation."""

    request: Message
    timeout: float | None


@dataclass(frozen=True, slots=True)
class ReadStream:
    """Results in the open stream's next message, or None at its end."""


@dataclass(frozen=True, slots=True)
class Pause:
    seconds: float


@dataclass(frozen=True, slots=True)
class Emit(Generic[Result]):
    """Hands a value to the caller, who is iterating."""

    value: Result


Step = UnaryCall | OpenStream | ReadStream | Pause
Steps = Generator[Step, Any, Result]
Emits = Generator[Step | Emit[Result], Any, None]


class Deadline:
    """A deadline of None never expires."""

    def __init__(self, seconds: float | None) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float | None:
        return None if self._end is None else max(self._end - time.monotonic(), 0)

    def allows(self, seconds: float) -> bool:
        return self._end is None or time.monotonic() + seconds < self._end


def backoff_delays() -> Iterator[float]:
    """Exponential back-off with jitter, so that clients that failed together do not retry together."""
    delay = _FIRST_DELAY
    while True:
        yield random.uniform(delay / 2, delay)
        delay = min(delay * 2, _MAX_DELAY)


class Retries:
    """The retries of one call. `retry_for` is counted from its first failure."""

    def __init__(self, server: str, retry_for: float, request_id: str = "") -> None:
        self._server, self._retry_for, self._request_id = server, retry_for, request_id
        self._delays = backoff_delays()
        self._deadline: Deadline | None = None

    def after(self, failure: grpc.RpcError) -> Pause:
        """The wait before the next try. Raises the caller's error when there is to be none."""
        self._deadline = self._deadline or Deadline(self._retry_for)
        min_delay = retry_delay(failure)
        if min_delay is None or not self._deadline.allows(min_delay):
            raise translate(failure, self._server, self._request_id) from failure
        return Pause(max(min_delay, min(next(self._delays), self._deadline.remaining or 0)))
