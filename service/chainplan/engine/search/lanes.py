"""A plan as one sequence of tasks for each slot, its *lane*, kept timed from both ends while it is changed.

A change is made in place. Every entry that it touches is noted, so that it can be kept or undone in as many steps.
A site's k-th lane is open while the site has at least k free slots, so any timing of the lanes is a valid schedule.
"""

from typing import Any, NamedTuple

import numpy as np

from chainplan.engine.jit import kernel
from chainplan.timing.arcs import arrival
from chainplan.timing.arrays import FAR, Flags, Network, Numbers, Reals, Record, Records, record, signed, slot_count
from chainplan.timing.compiling import inline
from chainplan.timing.slots import place

NO_LANE = 0
"""For tasks that wait for no slot. The other lanes are numbered as `slot_ends` is."""

LANE_ENTRY = record(
    offer=np.uint32,
    site=np.uint32,
    start=np.float64,
    end=np.float64,
    lane=np.uint32,
    previous=np.uint32,  # in its lane, in this direction of time
    touched=np.bool_,
)


class LaneTiming(NamedTuple):
    """One direction of time. After the tasks comes an entry for each lane, which closes it into a ring."""

    entries: Records
    kept: Records  # the entries as they were before the change
    touched: Numbers  # their count, and then the entries that the change has touched
    floors: Reals


class Lanes(NamedTuple):
    early: LaneTiming
    late: LaneTiming
    order: Numbers  # every task comes after its predecessors, and after those ahead of it in its lane
    positions: Numbers  # by task, in `order`
    stale: Flags  # by position: has to be timed again
    fingers: Numbers  # by lane: the entry looked at last, from which the next is near
    blocked: Reals  # FAR for each lane, then minus infinity for each; see `place_in_lane`


def new_lanes(network: Network, choice: Numbers, order: Numbers) -> Lanes:
    """Timed forward only."""
    tasks, count = len(order), slot_count(network)
    entries = np.zeros(tasks + count, LANE_ENTRY)
    entries["end"], entries["lane"][tasks:] = -np.inf, np.arange(count)
    entries["previous"] = tasks + entries["lane"]
    early, late = (
        LaneTiming(entries.copy(), entries.copy(), np.zeros(len(entries) + 1, np.uint32), np.full(tasks, -np.inf))
        for _ in range(2)
    )
    positions, fingers = np.argsort(order).astype(np.uint32), entries["previous"][tasks:].copy()
    stale, blocked = np.zeros(tasks, np.bool_), np.repeat([FAR, -np.inf], count)
    lanes = Lanes(early, late, order.copy(), positions, stale, fingers, blocked)
    _fill(network, choice, lanes)
    return lanes


@kernel
def _fill(network: Network, choice: Numbers, lanes: Lanes) -> None:
    """Each task joins the lane where it starts first, and among those the one that has been idle least."""
    early, tasks = lanes.early.entries, len(choice)
    for task in lanes.order:
        offer = network.offers[choice[task]]
        ready, chosen, least, busiest = arrival(network, early, task, offer), NO_LANE, np.inf, -np.inf
        for lane in range(signed(offer.last_slot) - max(signed(offer.slots), 1) + 1, signed(offer.last_slot) + 1):
            free = early[early[tasks + lane].previous].end
            start, end = place_in_lane(network, lanes, offer, lane, max(ready, free))
            if start < least or (start == least and free > busiest):
                chosen, least, busiest = lane, start, free
                early[task].start, early[task].end = start, end
        assign(lanes, task, choice[task], offer.site, chosen)
        link(lanes, task, early[tasks + chosen].previous)
    keep(lanes.early)
    keep(lanes.late)


@inline
def place_in_lane(network: Network, lanes: Lanes, offer: Record, lane: int, ready: float) -> tuple[float, float]:
    """`place`, with the site's earlier lanes taken for good."""
    if offer.steady:
        return ready, ready + offer.duration
    return place(network, lanes.blocked[len(lanes.fingers) - signed(lane) :], offer, ready)


@inline
def touch(timing: LaneTiming, task: int) -> Record:
    entry = timing.entries[task]
    if not entry.touched:
        entry.touched = True
        timing.touched[0] += 1
        timing.touched[timing.touched[0]] = task
    return entry


@inline
def keep(timing: LaneTiming) -> None:
    for index in range(timing.touched[0]):
        task = timing.touched[index + 1]
        timing.entries[task].touched = False
        timing.kept[task] = timing.entries[task]
    timing.touched[0] = 0


@inline
def undo(timing: LaneTiming) -> None:
    for index in range(timing.touched[0]):
        task = timing.touched[index + 1]
        timing.entries[task] = timing.kept[task]
    timing.touched[0] = 0


@inline
def retime(network: Network, lanes: Lanes, timing: LaneTiming, task: int) -> None:
    """Times one task from its neighbours as they stand."""
    entry = touch(timing, task)
    offer = network.offers[entry.offer]
    ready = max(timing.floors[task], timing.entries[entry.previous].end, arrival(network, timing.entries, task, offer))
    entry.start, entry.end = place_in_lane(network, lanes, offer, entry.lane, ready)


@inline
def connect(lanes: Lanes, first: int, second: int) -> None:
    touch(lanes.early, second).previous = first
    touch(lanes.late, first).previous = second


@inline
def assign(lanes: Lanes, task: int, number: int, site: int, lane: int) -> None:
    early, late = touch(lanes.early, task), touch(lanes.late, task)
    early.offer, early.site, early.lane = number, site, lane
    late.offer, late.site, late.lane = number, site, lane


@inline
def link(lanes: Lanes, task: int, after: int) -> None:
    """Puts a task that has been assigned its lane behind the entry `after`."""
    if lanes.early.entries[task].lane == NO_LANE:
        lanes.early.entries[task].previous = lanes.late.entries[task].previous = len(lanes.order)
    else:
        connect(lanes, task, lanes.late.entries[after].previous)
        connect(lanes, after, task)


@inline
def unlink(lanes: Lanes, task: int) -> None:
    entry = touch(lanes.early, task)
    connect(lanes, entry.previous, lanes.late.entries[task].previous)
    lanes.fingers[entry.lane], entry.lane = entry.previous, NO_LANE


@inline
def append_all(lanes: Lanes, last: int, first: int, lane: int) -> None:
    """Continues a lane after its entry `last` with `first` and all that follows it."""
    task: Any = first
    while task < len(lanes.order):
        following = lanes.late.entries[task].previous
        touch(lanes.early, task).lane = touch(lanes.late, task).lane = lane
        connect(lanes, last, task)
        last, task = task, following
    connect(lanes, last, len(lanes.order) + lane)


@inline
def last_ending_by(lanes: Lanes, lane: int, moment: float) -> Any:
    """The last entry of the lane that ends by `moment`, which may be the lane's beginning."""
    early, late, tasks, entry = lanes.early.entries, lanes.late.entries, len(lanes.order), lanes.fingers[lane]
    if early[entry].lane != lane:
        entry = np.uint32(tasks + lane)
    while early[entry].end > moment:
        entry = early[entry].previous
    while late[entry].previous < tasks and early[late[entry].previous].end <= moment:
        entry = late[entry].previous
    lanes.fingers[lane] = entry
    return entry


@inline
def room_in_order(network: Network, lanes: Lanes, task: int) -> tuple[int, int]:
    """The last position that the task must follow, and the first that it must precede."""
    tasks, positions = len(lanes.order), lanes.positions
    ahead, behind = lanes.early.entries[task].previous, lanes.late.entries[task].previous
    low = signed(positions[ahead]) if ahead < tasks else -1
    high = signed(positions[behind]) if behind < tasks else tasks
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        low = max(low, signed(positions[network.before[arc].task]))
    for arc in range(network.first_after[task], network.first_after[task + 1]):
        high = min(high, signed(positions[network.after[arc].task]))
    return low, high


@inline
def mark_stale(lanes: Lanes, task: int) -> bool:
    """Returns whether the mark is new. The entry of a lane takes none."""
    if task >= len(lanes.order) or lanes.stale[lanes.positions[task]]:
        return False
    lanes.stale[lanes.positions[task]] = True
    return True


@inline
def shift(lanes: Lanes, task: int, position: int) -> None:
    """Moves a task to another position in the order."""
    order, positions, old = lanes.order, lanes.positions, signed(lanes.positions[task])
    step = 1 if position > old else -1
    while old != position:
        other = order[np.uint64(old + step)]
        order[np.uint64(old)], positions[other] = other, old
        old += step
    order[position], positions[task] = task, position
