"""How many tasks an enterprise can run at each moment."""

import heapq
from itertools import pairwise

from chainplan.model.problem import Enterprise
from chainplan.model.timeline import FOREVER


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


def closures(enterprise: Enterprise) -> tuple[tuple[float, float], ...]:
    """The periods with no slot that have an end."""
    return tuple((start, end) for (start, slots), (end, _) in pairwise(slot_profile(enterprise)) if not slots)


def closing_time(enterprise: Enterprise) -> float:
    """When the enterprise closes for good; FOREVER if it does not."""
    since, slots = slot_profile(enterprise)[-1]
    return FOREVER if slots else since
