"""Shares the time until a call's deadline between the search and the building of its answer."""

import math
import time
from collections.abc import Callable

from chainplan.runtime.planner import TimeLeft
from chainplan.v1.plan_pb2 import PlanSet

# A time limit may be overshot by a tenth, and the answer has yet to be built and sent.
_SHARE_OF_DEADLINE = 0.75
_SECONDS_TO_SEND = 0.05
_SECONDS_PER_ASSIGNMENT = 5e-6
_SAMPLE_BYTES = 256 * 1024
_SHARE_FOR_WRITING = 0.5


def seconds_to_search(remaining: float | None, assignments: int = 0) -> float:
    """How much of the time until a call's deadline its search may use, before an answer of this size is sent."""
    if remaining is None:
        return math.inf
    usable = max(0.0, remaining * _SHARE_OF_DEADLINE - _SECONDS_TO_SEND)
    return max(usable - assignments * _SECONDS_PER_ASSIGNMENT, usable / 3)


def time_left(remaining: float | None, *, summary_only: bool) -> TimeLeft | None:
    """For a search that may first have to wait for a worker."""
    if remaining is None:
        return None
    deadline = time.monotonic() + remaining
    return lambda assignments: seconds_to_search(deadline - time.monotonic(), 0 if summary_only else assignments)


def write_in_time(deadline: float | None, write: Callable[[int], PlanSet], max_bytes: int) -> PlanSet:
    """As many assignments as can be built in time. A busy machine may be many times slower, so a sample is timed."""
    if deadline is None or max_bytes <= _SAMPLE_BYTES:
        return write(max_bytes)
    began = time.monotonic()
    sample = write(_SAMPLE_BYTES)
    ended = time.monotonic()
    affordable = int(_SAMPLE_BYTES * (deadline - ended) * _SHARE_FOR_WRITING / max(ended - began, 1e-6))
    return write(min(max_bytes, affordable)) if sample.truncated and affordable > _SAMPLE_BYTES else sample
