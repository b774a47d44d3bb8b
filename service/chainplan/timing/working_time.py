"""Working time: when work advances, and so when it ends. A unit of work is that much working time."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from chainplan.model.calendars import weekly_shifts
from chainplan.model.problem import Calendar, Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER, UNIT_SECONDS, Timeline, timeline_of
from chainplan.timing.arrays import BUCKET, NOISE, SHIFT, TIMETABLE, Calendars, Reals, Record, Records, plain, signed
from chainplan.timing.capacity import closing_time, closures
from chainplan.timing.compiling import inline

Interval = tuple[float, float]

_LAST_DAY = date(9999, 12, 1)
_BUCKETS_PER_SHIFT = 4


@inline
def _bucket(calendars: Calendars, timetable: Record, clock: float, rate: float) -> Record:
    part = int(min(max((clock - timetable.origin) * rate, 0.0), timetable.buckets - 1))
    return calendars.buckets[np.uint64(timetable.first_bucket + part)]


@inline
def _shift_at(calendars: Calendars, timetable: Record, moment: float) -> int:
    """The first shift that closes after `moment`. A bucket names that shift or one just before it."""
    shifts = calendars.shifts
    shift = signed(_bucket(calendars, timetable, moment, timetable.buckets_per_time).by_time)
    shift += shifts[shift].closes <= moment + NOISE  # the usual step, taken without a branch
    while shifts[shift].closes <= moment + NOISE:
        shift += 1
    return signed(shift)


@inline
def work_span(calendars: Calendars, timetable: Record, start: float, work: float) -> tuple[float, float]:
    """The start and end of work that may begin at `start`. It begins in a shift, and pauses between shifts."""
    if timetable.buckets == 0:
        return start, start + work
    shifts, shift = calendars.shifts, _shift_at(calendars, timetable, start)
    start = max(start, shifts[shift].opens)
    worked = start - shifts[shift].idle + work
    shift = max(shift, signed(_bucket(calendars, timetable, worked, timetable.buckets_per_work).by_work))
    shift += shifts[shift].closes - shifts[shift].idle < worked - EPSILON
    while shifts[shift].closes - shifts[shift].idle < worked - EPSILON:
        shift += 1
    return start, worked + shifts[shift].idle


def work_end(problem: Problem, enterprise: Enterprise, start: float, work: float) -> float:
    """When `work` begun at `start` is worked off, pausing while the enterprise is closed; FOREVER if never."""
    if work <= EPSILON:
        return start + work
    end, until = start + work, -FOREVER
    while end > until:
        until = end + 4 * (end - start)
        end = float(work_span(*_clock(problem, enterprise, start, until, pausing=True), start, work)[1])
    return end if end <= closing_time(enterprise) + EPSILON else FOREVER


def worked(problem: Problem, enterprise: Enterprise, start: float, end: float, *, pausing: bool) -> float:
    """The enterprise's open time from `start` to `end`. With `pausing`, closures that have an end do not count."""
    calendars, timetable = _clock(problem, enterprise, start, end, pausing=pausing)
    if timetable.buckets == 0:
        return end - start
    first, last = (calendars.shifts[_shift_at(calendars, timetable, moment)] for moment in (start, end))
    return float(max(end, last.opens) - last.idle - max(start, first.opens) + first.idle)


def _clock(
    problem: Problem, enterprise: Enterprise, start: float, end: float, *, pausing: bool
) -> tuple[Calendars, Record]:
    """The range is rounded outward, so that one call after another finds it laid out."""
    size = 2.0 ** math.ceil(math.log2(max(end - start, 4 * UNIT_SECONDS["week"] / UNIT_SECONDS[problem.time_unit])))
    since, until = size * math.floor(start / size) - 1, size * math.ceil(end / size)
    frame = Problem(time_unit=problem.time_unit, start_time=problem.start_time)
    return _laid_out(frame, enterprise.calendar, closures(enterprise) if pausing else (), since, until)


@lru_cache(maxsize=256)
def _laid_out(
    frame: Problem, calendar: Calendar | None, gaps: tuple[Interval, ...], since: float, until: float
) -> tuple[Calendars, Record]:
    calendars, timetables = lay_out([without(open_hours(frame, calendar, since, until), gaps)])
    return plain(calendars), plain(timetables)[0]


def open_intervals(problem: Problem, calendar: Calendar | None, since: float) -> Iterator[Interval]:
    """A calendar's open time from `since` on: ordered, perhaps touching, and without end."""
    if calendar is not None and (timeline := timeline_of(problem)) is not None:
        for start, end in _shifts_from(calendar, timeline, since):
            if end > max(start, since):
                yield max(start, since), end
                since = end
    # Dates run out in the year 9999; from there on, work is taken to be continuous.
    yield since, FOREVER


def _shifts_from(calendar: Calendar, timeline: Timeline, since: float) -> Iterator[Interval]:
    zone = ZoneInfo(calendar.time_zone) if calendar.time_zone else UTC
    week = weekly_shifts(calendar)
    usual = next(shifts for shifts in week if shifts)
    holidays = {date.fromisoformat(text) for text in calendar.holidays}
    extra_days = {date.fromisoformat(text) for text in calendar.extra_working_days}
    # Two days back cover a night shift in any zone.
    day = date.fromordinal(max(3, timeline.to_timestamp(since).toordinal() - 2))
    while day < _LAST_DAY:
        if day not in holidays:
            midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
            for start, end in week[day.weekday()] or (usual if day in extra_days else ()):
                yield (
                    timeline.to_number(midnight + timedelta(minutes=start)),
                    timeline.to_number(midnight + timedelta(minutes=end)),
                )
        day += timedelta(days=1)


@lru_cache(maxsize=128)
def open_hours(frame: Problem, calendar: Calendar | None, since: float, until: float) -> Reals:
    """Rows of (opens, closes). Work is taken to be continuous before `since` and after `until`.

    `frame` is a problem with only a unit and a start time, which is quick to compare.
    """
    rows = [[-FOREVER, since]]
    for opens, closes in open_intervals(frame, calendar, since):
        if opens > rows[-1][1]:
            rows.append([opens, closes])
        rows[-1][1] = closes
        if closes >= until:
            break
    rows[-1][1] = FOREVER
    return np.array(rows)


def without(hours: Reals, gaps: Sequence[Interval]) -> Reals:
    """The hours that lie outside the gaps, which are ordered and do not touch."""
    if not gaps:
        return hours
    own, cut = hours.ravel(), np.ravel(gaps)
    edges = np.union1d(own, cut)
    # A moment lies in an interval when an odd number of edges has passed.
    kept = (np.searchsorted(own, edges[:-1], "right") % 2 == 1) & (np.searchsorted(cut, edges[:-1], "right") % 2 == 0)
    return np.column_stack([edges[:-1], edges[1:]]).compress(kept & (np.diff(edges) > NOISE), axis=0)


def lay_out(all_hours: Sequence[Reals]) -> tuple[Calendars, Records]:
    """The shifts of each set of hours, and a timetable for each that has no steps yet."""
    shifts, buckets = [np.zeros(0, SHIFT)], [np.zeros(0, BUCKET)]
    timetables, first_shift, first_bucket = np.zeros(len(all_hours), TIMETABLE), 0, 0
    for number, hours in enumerate(all_hours):
        if len(hours) == 1:
            continue
        table, index, rates = np.zeros(len(hours), SHIFT), np.zeros(_BUCKETS_PER_SHIFT * len(hours), BUCKET), []
        table["opens"], table["closes"] = hours.T
        table["idle"][1:] = np.cumsum(hours[1:, 0] - hours[:-1, 1])
        for field, closings in (("by_time", table["closes"]), ("by_work", table["closes"] - table["idle"])):
            rates.append(len(index) / max(float(closings[-2] - closings[0]), EPSILON))
            beginnings = closings[0] + np.arange(len(index)) / rates[-1]
            index[field] = first_shift + np.searchsorted(closings, beginnings - 2 * EPSILON)
        timetables[number] = (0, 0, first_bucket, len(index), hours[0, 1], *rates)
        first_shift, first_bucket = first_shift + len(table), first_bucket + len(index)
        shifts.append(table)
        buckets.append(index)
    return Calendars(np.concatenate(shifts, dtype=SHIFT), np.concatenate(buckets, dtype=BUCKET)), timetables
