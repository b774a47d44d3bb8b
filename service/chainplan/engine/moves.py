"""The moves of the tabu search: one task of a critical path goes to another place in some site's sequence.

Moves within a critical block are those of the N7 neighbourhood. Moves to another site go where heads and tails allow,
after Mastrolilli and Gambardella. Each is judged, without decoding, by how the longest path through it would change.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.chance import Dice, below, uniform
from chainplan.engine.jit import inline, routine
from chainplan.engine.layout import FAR, Network, Numbers, Reals, Record, Records, record, signed
from chainplan.engine.placement import arrival, delivery, place
from chainplan.engine.sweep import Side, fares, latest_end
from chainplan.model.timeline import EPSILON

NOBODY = -1
MOVE = record(rating=np.float64, task=np.int64, offer=np.int64, after=np.int64, before=np.int64)
"""`after` and `before` are the task's new neighbours at the site."""

_MOST_TRIED = 64
"""Tasks of a block, and places for a task. Beyond this a sample has to do."""
_WORK_BIAS = 0.2
"""Among moves that promise the same, the one that leaves less work to do is the better."""


class Sequences(NamedTuple):
    """The tasks that can wait for a slot, by site and in order."""

    tasks: Numbers
    first_of_site: NDArray[np.int64]
    places: NDArray[np.int64]  # by task: where it is in `tasks`


class Scan(NamedTuple):
    sequences: Sequences
    tabu_until: NDArray[np.int64]  # by offer: the step before which its task may not be moved there
    step: int
    record_below: float  # a tabu move is allowed if it promises a change below this
    barred: float
    best: Records  # one MOVE
    dice: Dice


@inline
def list_by_site(network: Network, order: Numbers, timing: Records, sequences: Sequences) -> None:
    firsts = sequences.first_of_site
    for site in range(len(firsts)):
        firsts[site] = 0
    for entry in timing:
        firsts[entry.site + 2] += network.offers[entry.offer].slots > 0
    for site in range(2, len(firsts)):
        firsts[site] += firsts[site - 1]
    for task in order:
        entry = timing[task]
        if network.offers[entry.offer].slots > 0:
            sequences.places[task], sequences.tasks[firsts[entry.site + 1]] = firsts[entry.site + 1], task
            firsts[entry.site + 1] += 1


@routine
def find_move(side: Side, scan: Scan, last: int, idle: Reals) -> int:
    """Walks one critical path back from `last`, block by block, and returns its length. `idle` is an empty `busy`."""
    sequences, length = scan.sequences, 0
    scan.best[0].rating, scan.best[0].task = np.inf, NOBODY
    while last != NOBODY:
        first = last
        while True:
            cause = _held_up_by(side, scan, first)
            if cause == NOBODY or not _share_a_sequence(side, cause, first):
                break
            first = cause
        low, high = (sequences.places[first], sequences.places[last]) if first != last else (0, 0)
        stride = 1 + (high - low) // _MOST_TRIED
        for own in range(low + below(scan.dice, stride), high + 1, stride):
            task = signed(sequences.tasks[own]) if first != last else last
            _try_other_sites(side, scan, task, idle)
            if first != last:
                _try_later(side, scan, task, low, high)
                _try_earlier(side, scan, task, low, high)
        length += high - low + 1
        last = cause
    return length


@inline
def _offer_of(side: Side, task: int) -> Record:
    return side.network.offers[side.timing[task].offer]


@inline
def _share_a_sequence(side: Side, earlier: int, later: int) -> bool:
    one, other = _offer_of(side, earlier), _offer_of(side, later)
    return bool(one.site == other.site and one.slots > 0 and other.slots > 0)


@inline
def _neighbour(sequences: Sequences, site: int, spot: int) -> int:
    inside = sequences.first_of_site[site] <= spot < sequences.first_of_site[site + 1]
    return signed(sequences.tasks[spot]) if inside else NOBODY


@inline
def _end_of(side: Side, task: int) -> float:
    return -np.inf if task == NOBODY else side.timing[task].end


@inline
def _latest_start_of(side: Side, task: int) -> float:
    return np.inf if task == NOBODY else -side.opposite[task].end


@inline
def _held_up_by(side: Side, scan: Scan, task: int) -> int:
    """The predecessor, or the earlier task at its site, that it waits for longest. Lot breaks ties."""
    network, offer = side.network, _offer_of(side, task)
    cause, latest = NOBODY, offer.ready - EPSILON
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        source = side.timing[network.before[arc]]
        arrives = delivery(network, source.site, source.end, offer) + EPSILON * uniform(scan.dice)
        if arrives > latest:
            cause, latest = signed(network.before[arc]), arrives
    for behind in range(1, 2 * signed(offer.slots)):
        other = _neighbour(scan.sequences, offer.site, scan.sequences.places[task] - behind)
        frees = _end_of(side, other) + EPSILON * uniform(scan.dice)
        if latest < frees <= side.timing[task].start + EPSILON:
            cause, latest = other, frees
    return cause


@inline
def _consider(scan: Scan, change: float, bias: float, task: int, offer: int, gap: tuple[int, int]) -> None:
    """When every move is tabu, a random one is taken."""
    best, rating = scan.best[0], change + bias + EPSILON * uniform(scan.dice)
    if scan.tabu_until[offer] > scan.step and change >= scan.record_below - EPSILON:
        rating = FAR * (1.0 + uniform(scan.dice))
    if rating < best.rating:
        best.rating, best.task, best.offer, best.after, best.before = rating, task, offer, gap[0], gap[1]


@inline
def _first_useful_gap(side: Side, sequences: Sequences, site: int, ready: float, latest: float) -> int:
    """Nothing is gained by going ahead of a task that ends before `ready` and has to start before `latest`."""
    low: int = sequences.first_of_site[site]
    high = sequences.first_of_site[site + 1]
    while low < high:
        middle = (low + high) >> 1
        other = sequences.tasks[middle]
        if side.timing[other].end <= ready and -side.opposite[other].end < latest:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _try_other_sites(side: Side, scan: Scan, task: int, idle: Reals) -> None:
    network, sequences = side.network, scan.sequences
    for number in range(signed(network.first_offer[task]), signed(network.first_offer[task + 1])):
        offer = network.offers[number]
        if number == side.timing[task].offer:
            continue
        ready, latest = arrival(network, side.timing, task, offer), latest_end(side, task, offer)
        bias = _WORK_BIAS * (offer.duration - _offer_of(side, task).duration)
        if ready + offer.duration - latest + bias >= scan.best[0].rating or fares(side, task, offer) >= scan.barred:
            continue
        first_gap = _first_useful_gap(side, sequences, offer.site, ready, latest)
        for gap in range(first_gap, first_gap + _MOST_TRIED):
            before = _neighbour(sequences, offer.site, gap) if offer.slots > 0 else NOBODY
            after, start, limit = NOBODY, ready, latest
            if offer.slots > 0:
                after = _neighbour(sequences, offer.site, gap - 1)
                start = max(ready, _end_of(side, _neighbour(sequences, offer.site, gap - offer.slots)))
                limit = min(latest, _latest_start_of(side, _neighbour(sequences, offer.site, gap + offer.slots - 1)))
            _consider(scan, place(network, idle, offer, start)[1] - limit, bias, task, number, (after, before))
            if before == NOBODY or (_end_of(side, before) > ready and _latest_start_of(side, before) >= latest):
                break


@inline
def _try_later(side: Side, scan: Scan, task: int, low: int, high: int) -> None:
    """Moves a task to the end of its block, or the block's first task to anywhere in it."""
    network, sequences, offer, own = side.network, scan.sequences, _offer_of(side, task), scan.sequences.places[task]
    ready, latest = arrival(network, side.timing, task, offer), latest_end(side, task, offer)
    clock, passed = _end_of(side, _neighbour(sequences, offer.site, own - offer.slots)), -np.inf
    for spot in range(own + 1, high + 1):
        other = signed(sequences.tasks[spot])
        if _latest_start_of(side, other) >= latest - EPSILON:
            return  # it may depend on the task
        other_offer = _offer_of(side, other)
        clock = max(clock, arrival(network, side.timing, other, other_offer)) + other_offer.duration
        passed = max(passed, clock - latest_end(side, other, other_offer))
        if own == low or spot == high:
            limit = min(latest, _latest_start_of(side, _neighbour(sequences, offer.site, spot + offer.slots)))
            change = max(passed, max(clock, ready) + offer.duration - limit)
            gap = (other, _neighbour(sequences, offer.site, spot + 1))
            _consider(scan, change, 0.0, task, signed(side.timing[task].offer), gap)


@inline
def _try_earlier(side: Side, scan: Scan, task: int, low: int, high: int) -> None:
    """Moves a task to the start of its block, or the block's last task to anywhere in it."""
    network, sequences, offer, own = side.network, scan.sequences, _offer_of(side, task), scan.sequences.places[task]
    ready, latest = arrival(network, side.timing, task, offer), latest_end(side, task, offer)
    clock, passed = _latest_start_of(side, _neighbour(sequences, offer.site, own + offer.slots)), -np.inf
    for spot in range(own - 1, low - 1, -1):
        other = signed(sequences.tasks[spot])
        if _end_of(side, other) <= ready + EPSILON:
            return  # the task may depend on it
        other_offer = _offer_of(side, other)
        clock = min(clock, latest_end(side, other, other_offer)) - other_offer.duration
        passed = max(passed, arrival(network, side.timing, other, other_offer) - clock)
        if own == high or spot == low:
            start = max(ready, _end_of(side, _neighbour(sequences, offer.site, spot - offer.slots)))
            change = max(passed, start + offer.duration - min(clock, latest))
            gap = (_neighbour(sequences, offer.site, spot - 1), other)
            _consider(scan, change, 0.0, task, signed(side.timing[task].offer), gap)
