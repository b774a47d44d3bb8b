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

_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 2.0


@dataclass(frozen=True, slots=True)
class Call:
    """Results in the response. The request's type names the method."""

    request: Message
    timeout: float | None


@dataclass(frozen=True, slots=True)
class Open:
    """Starts a streaming call. An operation reads one at a time, and it ends with the operation."""

    request: Message
    timeout: float | None


@dataclass(frozen=True, slots=True)
class Receive:
    """Results in the open stream's next message, or None at its end."""


@dataclass(frozen=True, slots=True)
class Pause:
    seconds: float


@dataclass(frozen=True, slots=True)
class Emit(Generic[Result]):
    """Hands a value to the caller, who is iterating."""

    value: Result


Step = Call | Open | Receive | Pause
Steps = Generator[Step, Any, Result]
Feed = Generator[Step | Emit[Result], Any, None]


class Deadline:
    """None never passes."""

    def __init__(self, seconds: float | None) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float | None:
        return None if self._end is None else max(self._end - time.monotonic(), 0)

    def allows(self, seconds: float) -> bool:
        return self._end is None or time.monotonic() + seconds < self._end


def pauses() -> Iterator[float]:
    """Growing, and scattered so that clients that failed together do not return together."""
    longest = _FIRST_PAUSE
    while True:
        yield random.uniform(longest / 2, longest)
        longest = min(longest * 2, _LONGEST_PAUSE)


class Retries:
    """The tries of one call. Patience is counted from its first failure."""

    def __init__(self, server: str, patience: float, request_id: str = "") -> None:
        self._server, self._patience, self._request_id = server, patience, request_id
        self._pauses = pauses()
        self._deadline: Deadline | None = None

    def after(self, failure: grpc.RpcError) -> Pause:
        """The wait before the next try. Raises the caller's error when there is to be none."""
        self._deadline = self._deadline or Deadline(self._patience)
        least = retry_delay(failure)
        if least is None or not self._deadline.allows(least):
            raise translate(failure, self._server, self._request_id) from failure
        return Pause(max(least, min(next(self._pauses), self._deadline.remaining or 0)))
