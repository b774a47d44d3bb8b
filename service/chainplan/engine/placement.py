"""When a task can run, and the decoder that turns an individual into a schedule.

Tasks are appended: a site remembers only the latest ends among its tasks, and counts each as holding a slot until then.
That is safe in any order, and exact when tasks come in the order of their starts, so some order gives each schedule.
"""

import numpy as np

from chainplan.engine.jit import inline, routine
from chainplan.engine.layout import NOISE, Calendars, Network, Numbers, Reals, Record, Records, signed
from chainplan.model.timeline import EPSILON


@inline
def route(network: Network, origin: int, destination: int) -> Record:
    return network.routes[np.uint64(origin * network.origin_stride + destination * network.destination_stride)]


@inline
def delivery(network: Network, origin: int, end: float, offer: Record) -> float:
    """When goods that are finished at `origin` at `end` reach the offer's site."""
    leaves = end if origin == offer.site else max(end, offer.known)
    arrives: float = leaves + route(network, origin, offer.site).duration
    return arrives


@inline
def arrival(network: Network, timing: Records, task: int, offer: Record) -> float:
    """When the task has all its inputs, given the timing of its predecessors."""
    ready: float = offer.ready
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        source = timing[network.before[arc]]
        ready = max(ready, delivery(network, source.site, source.end, offer))
    return ready


@inline
def inbound_cost(network: Network, timing: Records, task: int, site: int) -> float:
    cost = 0.0
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        cost += route(network, timing[network.before[arc]].site, site).cost
    return cost


@inline
def _guide(calendars: Calendars, site: Record, clock: float, rate: float) -> Record:
    part = int(min(max((clock - site.origin) * rate, 0.0), site.guides - 1))
    return calendars.guides[np.uint64(site.first_guide + part)]


@inline
def stretch(calendars: Calendars, site: Record, start: float, work: float) -> tuple[float, float]:
    """The start and end of work under the site's calendar. A guide names the right shift or one just before it."""
    if site.guides == 0:
        return start, start + work
    shifts = calendars.shifts
    shift = signed(_guide(calendars, site, start, site.guides_per_time).by_time)
    shift += shifts[shift].closes <= start + NOISE  # the usual step, taken without a branch
    while shifts[shift].closes <= start + NOISE:
        shift += 1
    start = max(start, shifts[shift].opens)
    worked = start - shifts[shift].idle + work
    shift = max(shift, signed(_guide(calendars, site, worked, site.guides_per_work).by_work))
    shift += shifts[shift].closes - shifts[shift].idle < worked - EPSILON
    while shifts[shift].closes - shifts[shift].idle < worked - EPSILON:
        shift += 1
    return start, worked + shifts[shift].idle


@inline
def step_at(steps: Records, first: int, last: int, moment: float) -> int:
    """The first step in the range that ends after `moment`."""
    while first < last:
        middle = (first + last) >> 1
        if steps[middle].end > moment:
            last = middle
        else:
            first = middle + 1
    return first


@routine
def _fit(
    steps: Records, calendars: Calendars, busy: Reals, site: Record, offer: Record, start: float
) -> tuple[float, float]:
    """Walks the site's capacity steps until the task has a slot in each step that it touches."""
    start, end = stretch(calendars, site, start, offer.duration)
    index, begins = step_at(steps, site.first_step, site.last_step, start), -np.inf
    while True:
        step = steps[index]
        free = step.end if step.slots == 0 else busy[offer.last_slot - max(offer.slots - step.slots, 0)]
        if min(free, step.end) > max(start, begins + NOISE):
            start, end = stretch(calendars, site, min(free, step.end), offer.duration)
        if end <= step.end + NOISE:
            return start, end
        index, begins = index + 1, step.end


@inline
def place(network: Network, busy: Reals, offer: Record, ready: float) -> tuple[float, float]:
    """The earliest start and end from `ready` on. Always finite: closing for good is judged apart, by `closes`."""
    start = max(ready, busy[offer.last_slot])
    if offer.steady:
        return start, start + offer.duration
    site = network.sites[offer.site]
    if site.first_step == site.last_step:
        return stretch(network.calendars, site, start, offer.duration)
    return _fit(network.steps, network.calendars, busy, site, offer, start)


@inline
def book(busy: Reals, offer: Record, end: float) -> None:
    if offer.slots == 1:
        busy[offer.last_slot] = end
    elif offer.slots > 1:
        slot = signed(offer.last_slot)
        first = slot - signed(offer.slots) + 1
        while slot > first and busy[slot - 1] < end:
            busy[slot] = busy[slot - 1]
            slot -= 1
        busy[slot] = end


@inline
def note(entry: Record, number: int, offer: Record, start: float, end: float) -> None:
    entry.offer, entry.site, entry.start, entry.end = number, offer.site, start, end


@inline
def fill(values: Reals, value: float) -> None:
    for index in range(len(values)):
        values[index] = value


@inline
def copy(source: Numbers, target: Numbers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline
def reverse(order: Numbers) -> None:
    for index in range(len(order) // 2):
        order[index], order[-1 - index] = order[-1 - index], order[index]


@routine
def decode(network: Network, choice: Numbers, order: Numbers, floors: Reals, busy: Reals, timing: Records) -> None:
    """Starts each task of `order` as early as its floor, its inputs and its site allow."""
    fill(busy, -np.inf)
    for task in order:
        offer = network.offers[choice[task]]
        start, end = place(network, busy, offer, max(floors[task], arrival(network, timing, task, offer)))
        book(busy, offer, end)
        note(timing[task], choice[task], offer, start, end)
