"""The work at each enterprise, across orders. A task may go into any gap that holds it."""

from chainplan.rebalancing.arrays import NO_TIMETABLE, PoolInstance, PoolSchedule, margin, to_own, to_pool
from chainplan.timing.arrays import NO_SITE, Record, Records
from chainplan.timing.compiling import inline, routine
from chainplan.timing.slots import step_at
from chainplan.timing.working_time import work_span


@inline
def span_after(spans: Records, load: Record, moment: float) -> int:
    """The enterprise's first span that starts after `moment`."""
    first: int = load.first
    last: int = load.last
    while first < last:
        middle = (first + last) >> 1
        if spans[middle].start > moment:
            last = middle
        else:
            first = middle + 1
    return first


@inline
def _step(pool: PoolInstance, order: Record, number: int, moment: float) -> Record:
    """An edge that rounds to `moment` counts as passed."""
    steps, timetable = pool.network.steps, pool.network.timetables[number]
    return steps[step_at(steps, timetable.first_step, timetable.last_step, to_own(order, moment + margin(order)))]


@inline
def first_fit(pool: PoolInstance, schedule: PoolSchedule, task: int, number: int, ready: float) -> tuple[float, float]:
    """The earliest start and end of an offer from `ready` on, in its order's time.

    Orders may describe one enterprise differently. So the load must stay within the slots that the task's own order
    believes in, and within those of each task that it runs beside.
    """
    offer, owner, spans = pool.network.offers[number], pool.tasks[task].order, schedule.spans
    if pool.enterprises[number] == NO_SITE:
        return ready, ready + offer.duration
    order, load = pool.orders[owner], schedule.loads[pool.enterprises[number]]
    calendars, timetable = pool.network.calendars, pool.network.timetables[offer.timetable]
    start, end = work_span(calendars, timetable, ready, offer.duration)
    moment = to_pool(order, start)
    first = span_after(spans, load, moment - load.longest)
    while moment < to_pool(order, end) - margin(order):
        step = _step(pool, order, offer.timetable, moment)
        while first < load.last and spans[first].end <= moment:
            first += 1
        slots, eases, taken, index = step.slots, step.end, 0, first
        while index < load.last and spans[index].start <= moment:
            span = spans[index]
            index += 1
            if span.end > moment and span.level <= order.level:
                taken += 1
                eases = min(eases, span.own_end if span.order == owner else to_own(order, span.end))
                if taken < slots and span.timetable != NO_TIMETABLE:
                    other = pool.orders[span.order]
                    theirs = _step(pool, other, span.timetable, moment)
                    slots, eases = min(slots, theirs.slots), min(eases, to_own(order, to_pool(other, theirs.end)))
        # The walk advances even where a float is too coarse for microseconds.
        moment = max(to_pool(order, eases), moment + max(1.0, 1e-15 * moment))
        if taken >= slots:
            start, end = work_span(calendars, timetable, eases, offer.duration)
            moment = max(moment, to_pool(order, start))
        elif index < load.last:
            moment = min(moment, spans[index].start)
    return start, end


@routine
def book(pool: PoolInstance, schedule: PoolSchedule, task: int) -> None:
    entry, spans = schedule.timing[task], schedule.spans
    if pool.enterprises[entry.offer] == NO_SITE:
        return
    order, load = pool.orders[pool.tasks[task].order], schedule.loads[pool.enterprises[entry.offer]]
    start, index = to_pool(order, entry.start) + margin(order), load.last
    while index > load.first and spans[index - 1].start > start:
        spans[index] = spans[index - 1]
        index -= 1
    span = spans[index]
    span.start, span.end, span.own_end = start, to_pool(order, entry.end), entry.end
    span.task, span.order, span.level = task, pool.tasks[task].order, 0
    span.timetable = pool.network.offers[entry.offer].timetable
    load.last, load.longest = load.last + 1, max(load.longest, span.end - span.start)
    schedule.placed[task] = True


@routine
def release(pool: PoolInstance, schedule: PoolSchedule, task: int) -> None:
    if not schedule.placed[task]:
        return
    entry, spans = schedule.timing[task], schedule.spans
    order, load = pool.orders[pool.tasks[task].order], schedule.loads[pool.enterprises[entry.offer]]
    index = span_after(spans, load, to_pool(order, entry.start) + margin(order)) - 1
    while spans[index].task != task:
        index -= 1
    load.last -= 1
    for later in range(index, load.last):
        spans[later] = spans[later + 1]
    schedule.placed[task] = False
