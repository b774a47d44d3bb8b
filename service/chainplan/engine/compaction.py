"""The last step for every plan: moves each task into the earliest gap that holds it. No task gets later."""

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.jit import inline, lean_kernel, routine
from chainplan.engine.layout import NOISE, STEP, Instance, Network, Numbers, Pool, Record, Records, Workspace
from chainplan.engine.placement import arrival, fill, note, place, step_at, stretch
from chainplan.engine.scoring import add_up, evaluate, grade

_MOST_STEPS_BACK = 200
"""How far back a task looks for a gap. It keeps the work linear where one site has thousands of them."""


def compact(instance: Instance, single: Pool, work: Workspace) -> None:
    """Updates the order and figures of a pool of one, and leaves its schedule in `work.early`."""
    network = instance.forward
    evaluate(instance, single, work)
    sort_by_start(single.orders[0], work.early)
    # Each task adds at most two steps to its site's profile.
    room = network.sites["last_step"] - network.sites["first_step"] + 1
    room += 2 * np.bincount(work.early["site"], minlength=len(room))
    firsts = np.cumsum(room) - room
    _insert_all(instance, single, np.empty(room.sum(), STEP), firsts, firsts.copy(), work)
    sort_by_start(single.orders[0], work.early)


def sort_by_start(order: Numbers, timing: Records) -> None:
    order[:] = order[np.argsort(timing["start"][order], kind="stable")]


@lean_kernel
def _insert_all(
    instance: Instance,
    single: Pool,
    profile: Records,
    firsts: NDArray[np.int64],
    lasts: NDArray[np.int64],
    work: Workspace,
) -> None:
    """`profile[firsts[site] : lasts[site] + 1]` holds the slots that a site still has free."""
    network = instance.forward
    fill(work.busy, -np.inf)
    for number, site in enumerate(network.sites):
        lasts[number] = firsts[number] + site.last_step - site.first_step
        for step in range(site.first_step, site.last_step + 1):
            profile[firsts[number] + step - site.first_step] = network.steps[step]
    for task in single.orders[0]:
        offer = network.offers[single.choices[0, task]]
        start, end = place(network, work.busy, offer, arrival(network, work.early, task, offer))
        if offer.slots > 0:
            first, last = firsts[offer.site], lasts[offer.site]
            oldest = step_at(profile, first, last, work.early[task].start) - _MOST_STEPS_BACK
            ready = max(start, profile[oldest].end) if oldest >= first else start
            start, end = _first_gap(network, profile, first, last, offer, ready)
            lasts[offer.site] = _take_slot(profile, first, last, start, end)
        note(work.early[task], single.choices[0, task], offer, start, end)
    grade(instance.goals, add_up(network, instance.goals, work.early, len(work.early)), single.figures[0])


@inline
def _first_gap(
    network: Network, profile: Records, first: int, last: int, offer: Record, ready: float
) -> tuple[float, float]:
    site = network.sites[offer.site]
    start, end = stretch(network.calendars, site, ready, offer.duration)
    for index in range(step_at(profile, first, last, start), last):
        if profile[index].slots <= 0 and profile[index].end > start:
            start, end = stretch(network.calendars, site, profile[index].end, offer.duration)
        elif end <= profile[index].end + NOISE:
            break
    return start, end


@routine
def _take_slot(profile: Records, first: int, last: int, start: float, end: float) -> int:
    """Returns the new last step. Steps that become alike are merged, so that a busy site's profile stays short."""
    left, last = _split(profile, first, last, start)
    right, last = _split(profile, first, last, end)
    for index in range(left + 1, right + 1):
        profile[index].slots -= 1
    if left < last and profile[left].slots == profile[left + 1].slots:
        for index in range(left, last):
            profile[index] = profile[index + 1]
        last -= 1
    return last


@routine
def _split(profile: Records, first: int, last: int, moment: float) -> tuple[int, int]:
    """Makes a step end at `moment`, unless one ends within rounding error of it. Returns it, and the last step."""
    index = step_at(profile, first, last, moment - NOISE)
    if profile[index].end > moment + NOISE:
        for later in range(last, index - 1, -1):
            profile[later + 1] = profile[later]
        profile[index].end = moment
        last += 1
    return index, last
