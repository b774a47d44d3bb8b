"""The arrays that compiled code works on.

Only tasks that can still move are here, numbered so that each comes after its predecessors. A *site* is an enterprise's
number. An individual is a *choice* (an offer for each task) and an *order* (the tasks, each after its predecessors).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.uint32]
Reals: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any
"""One element of a record array. Compiled code reads and writes its fields as attributes."""

signed = cast(Callable[[Any], int], np.int64)
"""Indices are stored unsigned, which is faster; but Numba makes a float of a value that may be either kind."""

NOISE = 1e-7
"""Rounding error that may be overlooked where a task meets the edge of a window."""

FAR = 1e15
"""Stands in for no limit, where times are counted back from one."""


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


OFFER = record(
    site=np.uint32,
    slots=np.uint32,  # how many of the site's slots are tracked; 0 if this offer never waits for one
    last_slot=np.uint32,  # where in `busy` the slot that frees first is kept
    steady=np.bool_,  # no window or calendar can affect it
    moved=np.bool_,  # the task is committed to another enterprise
    duration=np.float64,
    cost=np.float64,  # with the shipments from and to started work
    ready=np.float64,  # no earlier start is allowed
    known=np.float64,  # no shipment to it leaves earlier
    closes=np.float64,  # the site closes for good then
)
ROUTE = record(duration=np.float64, cost=np.float64)
SITE = record(
    first_step=np.int64,
    last_step=np.int64,
    first_guide=np.int64,
    guides=np.int64,  # 0 without a calendar
    origin=np.float64,  # where its guides begin
    guides_per_time=np.float64,
    guides_per_work=np.float64,
)
STEP = record(end=np.float64, slots=np.int64)
SHIFT = record(opens=np.float64, closes=np.float64, idle=np.float64)  # idle: all closed time before it
GUIDE = record(by_time=np.uint32, by_work=np.uint32)  # the first shift of one of a calendar's equal parts
TIMING = record(offer=np.uint32, site=np.uint32, start=np.float64, end=np.float64)

ON_TIME, LATE, INVALID = range(3)
FIGURES = record(
    grade=np.int64,
    time=np.float64,  # the first objective: makespan, lateness or the size of the violation, by grade
    cost=np.float64,
    makespan=np.float64,
    change=np.float64,  # tasks reassigned, plus a fraction that grows with the shift of the starts
)


class Calendars(NamedTuple):
    shifts: Records
    guides: Records


class Network(NamedTuple):
    """Tasks and enterprises, seen in one direction of time.

    The backward network is the mirror image: times negated, arcs reversed. So one routine schedules both ways.
    Task t owns `offers[first_offer[t] : first_offer[t + 1]]`, and likewise its part of `before` and `after`.
    """

    first_offer: Numbers
    offers: Records
    first_before: Numbers
    before: Numbers
    first_after: Numbers
    after: Numbers
    routes: Records
    origin_stride: int
    destination_stride: int
    sites: Records
    steps: Records
    calendars: Calendars


class Goals(NamedTuple):
    """What a schedule is judged by. The `fixed_` figures are those of the work that has started."""

    dues: Reals
    committed_starts: Reals  # NaN where there is none
    deadline: float
    fixed_cost: float
    fixed_lateness: float
    fixed_makespan: float
    barred: float  # the cost that marks a closed route


class Instance(NamedTuple):
    forward: Network
    backward: Network
    goals: Goals


class Pool(NamedTuple):
    """Individuals, one a row."""

    choices: Numbers
    orders: Numbers
    figures: Records


class Workspace(NamedTuple):
    """One thread's scratch arrays. No kernel relies on what an earlier call left here."""

    early: Records  # a forward schedule
    late: Records  # a backward one
    floors: Reals  # earliest starts, forward
    late_floors: Reals  # earliest starts, backward: the latest ends, negated
    busy: Reals  # for each site, the latest ends among its tasks, in falling order
    done: Flags
    spare_order: Numbers
    keys: Reals
    buckets: Numbers
    queue_heads: Numbers
    queue_links: Numbers


def new_pool(size: int, tasks: int) -> Pool:
    return Pool(np.zeros((size, tasks), np.uint32), np.zeros((size, tasks), np.uint32), np.zeros(size, FIGURES))


def new_workspace(network: Network) -> Workspace:
    tasks = len(network.first_offer) - 1
    return Workspace(
        early=np.zeros(tasks, TIMING),
        late=np.zeros(tasks, TIMING),
        floors=np.zeros(tasks),
        late_floors=np.zeros(tasks),
        busy=np.zeros(int(network.offers["last_slot"].max(initial=0)) + 1),
        done=np.zeros(tasks, np.bool_),
        spare_order=np.zeros(tasks, np.uint32),
        keys=np.zeros(tasks),
        buckets=np.zeros(tasks + 2, np.uint32),
        queue_heads=np.zeros(len(network.sites), np.uint32),
        queue_links=np.zeros(tasks, np.uint32),
    )
