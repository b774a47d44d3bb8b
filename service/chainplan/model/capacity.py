"""How many tasks an enterprise can run at each moment, and when work that pauses comes to its end."""

import heapq
from collections.abc import Iterator

from chainplan.model.calendars import Interval, open_intervals
from chainplan.model.problem import Enterprise, Problem
from chainplan.model.timeline import EPSILON, FOREVER


def usual_slots(enterprise: Enterprise) -> int:
    return 1 if enterprise.slots is None else enterprise.slots


def slot_profile(enterprise: Enterprise) -> list[tuple[float, int]]:
    """(time, slots) steps from time 0; each holds until the next, the last for good. Neighbours differ."""
    windows = enterprise.capacity_windows
    ends = [FOREVER if window.end is None else window.end for window in windows]
    waiting = sorted(range(len(windows)), key=lambda index: -windows[index].start)
    begun: list[int] = []  # negated indices: the latest in the list comes out on top
    steps: list[tuple[float, int]] = []
    for moment in sorted({0.0, *ends, *(window.start for window in windows)} - {FOREVER}):
        while waiting and windows[waiting[-1]].start <= moment:
            heapq.heappush(begun, -waiting.pop())
        while begun and ends[-begun[0]] <= moment:
            heapq.heappop(begun)
        slots = (windows[-begun[0]].slots or 0) if begun else usual_slots(enterprise)
        if not steps or steps[-1][1] != slots:
            steps.append((moment, slots))
    return steps


def productive_intervals(problem: Problem, enterprise: Enterprise, since: float) -> Iterator[Interval]:
    """When running work advances: the enterprise has a slot and its calendar is open."""
    steps = slot_profile(enterprise)
    step_ends = [moment for moment, _ in steps[1:]] + [FOREVER]
    for (step_start, slots), step_end in zip(steps, step_ends, strict=True):
        if slots and step_end > since:
            for start, end in open_intervals(problem, enterprise, max(since, step_start)):
                if start >= step_end:
                    break
                yield start, min(end, step_end)


def work_end(problem: Problem, enterprise: Enterprise, start: float, work: float) -> float:
    """When `work` begun at `start` is worked off, pausing while the enterprise is closed; FOREVER if never."""
    if work <= EPSILON:
        return start + work
    for opens, closes in productive_intervals(problem, enterprise, start):
        if opens + work <= closes + EPSILON:
            return opens + work
        work -= closes - opens
    return FOREVER
