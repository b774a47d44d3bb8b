"""What the search of a pool works on.

Each order keeps its own unit, origin, routes and timetables. Only the loads of the enterprises are shared, and they are
kept in *pool time*: whole microseconds from the earliest origin.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.timing.arrays import Flags, Network, Numbers, Reals, Record, Records, record
from chainplan.timing.compiling import inline

ANY_OFFER = NO_TIMETABLE = -1
ROUNDING = 1e-9
"""Plans are rounded to this part of their unit."""

ORDER = record(
    first_task=np.int64,
    last_task=np.int64,  # one past its last
    level=np.int64,  # 0 for the highest priority in the pool
    first_route=np.int64,
    route_stride=np.int64,
    offset=np.float64,  # its origin, in pool time
    factor=np.float64,  # microseconds per unit
    weight=np.float64,  # of the pool's finest unit, how many make one of its own
    deadline=np.float64,
    priced_deadline=np.float64,
    deadline_rate=np.float64,
    fixed_cost=np.float64,  # the `fixed_` figures are those of the work that has started
    fixed_lateness=np.float64,
    fixed_makespan=np.float64,
    closed_cost=np.float64,
    change_cost=np.float64,
    least_cost=np.float64,  # a saving below this is worth no change
    violation_weight=np.float64,
    usual_cost=np.float64,
    usual_duration=np.float64,
)
TASK = record(
    order=np.int64,
    due=np.float64,
    priced_due=np.float64,
    rate=np.float64,
    committed_start=np.float64,  # NaN where there is none
    committed_offer=np.int64,
    pin=np.float64,  # the pinned or frozen start; FOREVER for a free task
    pin_site=np.int64,
    free_from=np.float64,  # a frozen task that cannot start before this has left the frozen zone
    needed_by=np.float64,  # the most pressing date of the task and of all that wait for it
    tail=np.float64,  # the usual time from its end to that date's task's end
)
SPAN = record(
    start=np.float64,
    end=np.float64,
    own_end=np.float64,  # in its order's time, and not rounded
    task=np.int32,
    order=np.int32,
    timetable=np.int32,  # whose slots the load must stay within while it runs; a fact has none
    level=np.int32,  # orders above this level plan over it
)
LOAD = record(first=np.int64, last=np.int64, longest=np.float64)
WISH = record(
    offer=np.int64,
    floor=np.float64,
    key=np.float64,  # tasks are placed by rising key
    reserved=np.bool_,  # its place is kept free until its turn comes
)
STYLE = record(
    end_price=np.float64,
    duration_price=np.float64,
    overrun_price=np.float64,  # for the time by which the task is likely to make its order late
    stretch=np.float64,  # on the tails
    change_price=np.float64,
    foresight=np.float64,  # how much the transport to the successors' present sites counts
    noise=np.float64,
)
SCORE = record(
    violation=np.float64,  # closed routes used, and work past a closing for good
    lifted=np.float64,
    pin_delay=np.float64,
    lateness=np.float64,
    price=np.float64,  # of the changes, the penalties and the cost above the least
    cost=np.float64,  # without the penalties that can still change
    shift=np.float64,
    changes=np.float64,
)

VIOLATION, LIFTED, PIN_DELAY, FIRST_LEVEL = range(4)
PRICE, COST, SHIFT = range(-3, 0)
"""The places in a pool's totals, gravest first. From FIRST_LEVEL on lies the lateness of each level."""


class PoolInstance(NamedTuple):
    """The network holds all orders' movable tasks, order by order. Its sites and routes are each order's own."""

    network: Network
    orders: Records
    tasks: Records
    enterprises: NDArray[np.int64]
    """By offer: the pool's number of its enterprise, or NO_SITE if it needs no slot."""


class PoolSchedule(NamedTuple):
    timing: Records
    placed: Flags
    """By task: whether its span is among the loads."""
    loads: Records
    """By enterprise: the range of `spans` that it uses, which is sorted by start."""
    spans: Records
    scores: Records


class Rebuild(NamedTuple):
    """How some orders are to be placed anew, and what is needed to take that back."""

    orders: Numbers
    sequence: Numbers
    wishes: Records
    styles: Records
    former_timing: Records
    former_scores: Records
    gain: Reals


@inline
def to_pool(order: Record, time: float) -> float:
    """As the pool books it: a time that is within rounding of a whole second is that second."""
    exact = time * order.factor
    whole = np.rint(exact * 1e-6) * 1e6
    moment: float = order.offset + (whole if abs(exact - whole) <= ROUNDING * order.factor else np.rint(exact))
    return moment


@inline
def margin(order: Record) -> float:
    """An overlap this short, in pool time, is rounding."""
    length: float = np.rint(2 * ROUNDING * order.factor) + 1.0
    return length


@inline
def to_own(order: Record, moment: float) -> float:
    time: float = (moment - order.offset) / order.factor
    return time


@inline
def network_of(network: Network, order: Record) -> Network:
    """The pool's network, with the order's routes."""
    return Network(
        network.first_offer,
        network.offers,
        network.first_before,
        network.before,
        network.first_after,
        network.after,
        network.routes[order.first_route :],
        order.route_stride,
        1,
        network.sites,
        network.has_overlaps,
        network.timetables,
        network.steps,
        network.calendars,
    )
