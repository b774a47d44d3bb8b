"""The arrays that the rules of time work on. docs/architecture.md has a glossary of their names."""

from collections import namedtuple
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.uint32]
Reals: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any
"""One element of a record array, with its fields as attributes."""
Arrays = TypeVar("Arrays")

signed = cast(Callable[[Any], int], np.int64)
"""Indices are stored unsigned, which is faster; but Numba makes a float of a value that may be either kind."""

NOISE = 1e-7
"""Rounding error that may be overlooked where a task meets the edge of a window."""
FAR = 1e15
"""Stands in for no limit, where times are counted back from one."""
NO_TASK = NO_SITE = -1


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


OFFER = record(
    site=np.uint32,
    timetable=np.uint32,
    slots=np.uint32,  # how many of the site's slots are tracked; 0 if this offer never waits for one
    last_slot=np.uint32,  # where in `slot_ends` the slot that frees first is kept
    steady=np.bool_,  # no window or calendar can affect it
    moved=np.bool_,  # the task is committed to another enterprise
    duration=np.float64,
    cost=np.float64,
    ready=np.float64,  # no earlier start is allowed
    known=np.float64,  # no shipment to it leaves earlier
    closes=np.float64,  # no later end is allowed
)
ARC = record(task=np.uint32)  # the task at the other end
ROUTE = record(duration=np.float64, cost=np.float64)
TIMETABLE = record(
    first_step=np.int64,
    last_step=np.int64,
    first_bucket=np.int64,
    buckets=np.int64,  # 0 where work never pauses
    origin=np.float64,  # where its buckets begin
    buckets_per_time=np.float64,
    buckets_per_work=np.float64,
)
STEP = record(end=np.float64, slots=np.int64)
SHIFT = record(opens=np.float64, closes=np.float64, idle=np.float64)  # idle: all closed time before it
BUCKET = record(by_time=np.uint32, by_work=np.uint32)  # the first shift of one of a calendar's equal parts
TIMING = record(offer=np.uint32, site=np.uint32, start=np.float64, end=np.float64)


class Calendars(NamedTuple):
    shifts: Records
    buckets: Records


class Network(NamedTuple):
    """Tasks and enterprises, seen in one direction of time.

    The backward network is the mirror image: times negated, arcs reversed. So what gives the earliest start in the
    forward one gives the latest end in the backward one.
    Task t owns `offers[first_offer[t] : first_offer[t + 1]]`, and likewise its arcs in `before` and `after`.
    """

    first_offer: Numbers
    offers: Records
    first_before: Numbers
    before: Records
    first_after: Numbers
    after: Records
    routes: Records
    origin_stride: int
    destination_stride: int
    sites: int
    timetables: Records
    steps: Records
    calendars: Calendars


def owners(first: Numbers) -> Numbers:
    """The task of each offer or arc, given where each task's begin."""
    return np.repeat(np.arange(len(first) - 1, dtype=np.uint32), np.diff(first))


def slot_count(network: Network) -> int:
    """The length of `slot_ends`."""
    return int(network.offers["last_slot"].max(initial=0)) + 1


def plain(arrays: Arrays) -> Arrays:
    """A read-only view of a record array, or of a named tuple of arrays, on which Python can run the primitives."""
    view: Any = arrays
    if isinstance(arrays, tuple):
        view = view._make(map(plain, arrays))
    elif isinstance(arrays, np.ndarray):
        view = _RecordView(arrays) if arrays.dtype.names else arrays.tolist()
    return cast(Arrays, view)


@cache
def row_type(dtype: np.dtype[Any]) -> Any:
    return namedtuple("Row", dtype.names or ())


class _RecordView(dict[int, Record]):
    def __init__(self, table: Records) -> None:
        self._table, self._make = table, row_type(table.dtype)._make

    def __missing__(self, index: int) -> Record:
        row = self[index] = self._make(self._table.item(index))
        return row
