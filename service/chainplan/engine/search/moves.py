"""The moves of the tabu search: one task of a critical path goes to another place in some site's sequence.

Moves within a critical block are those of the N7 neighbourhood. Moves to another site go where heads and tails allow,
after Mastrolilli and Gambardella. Each is judged, without decoding, by how the longest path through it would change.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.parameters import TABU
from chainplan.engine.random_state import RandomState, below, uniform
from chainplan.engine.search.sweep import Direction, latest_end, transport_costs
from chainplan.model.timeline import EPSILON
from chainplan.timing.arcs import arrival, delivery
from chainplan.timing.arrays import FAR, NO_TASK, Network, Numbers, Reals, Record, Records, record, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.slots import place

MOVE = record(rating=np.float64, task=np.int64, offer=np.int64, after=np.int64, before=np.int64)
"""`after` and `before` are the task's new neighbours at the site."""


class SiteSequences(NamedTuple):
    """The tasks that can wait for a slot, by site and in order."""

    tasks: Numbers
    first_of_site: NDArray[np.int64]
    places: NDArray[np.int64]  # by task: where it is in `tasks`


class MoveSearch(NamedTuple):
    sequences: SiteSequences
    tabu_until: NDArray[np.int64]  # by offer: the step before which its task may not be moved there
    step: int
    aspiration: float  # a tabu move is allowed if it promises a change below this
    closed_cost: float
    best: Records  # one MOVE
    random: RandomState


@inline
def list_by_site(network: Network, order: Numbers, timing: Records, sequences: SiteSequences) -> None:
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
def find_move(direction: Direction, moves: MoveSearch, last: int, idle: Reals) -> int:
    """Walks a critical path back from `last`, block by block, and returns its length. `idle` has no slot taken."""
    sequences, length = moves.sequences, 0
    moves.best[0].rating, moves.best[0].task = np.inf, NO_TASK
    while last != NO_TASK:
        first = last
        while True:
            cause = _held_up_by(direction, moves, first)
            if cause == NO_TASK or not _share_a_sequence(direction, cause, first):
                break
            first = cause
        low, high = (sequences.places[first], sequences.places[last]) if first != last else (0, 0)
        stride = 1 + (high - low) // TABU.most_tried
        for own in range(low + below(moves.random, stride), high + 1, stride):
            task = signed(sequences.tasks[own]) if first != last else last
            _try_other_sites(direction, moves, task, idle)
            if first != last:
                _try_later(direction, moves, task, low, high)
                _try_earlier(direction, moves, task, low, high)
        length += high - low + 1
        last = cause
    return length


@inline
def _offer_of(direction: Direction, task: int) -> Record:
    return direction.network.offers[direction.timing[task].offer]


@inline
def _share_a_sequence(direction: Direction, earlier: int, later: int) -> bool:
    one, other = _offer_of(direction, earlier), _offer_of(direction, later)
    return bool(one.site == other.site and one.slots > 0 and other.slots > 0)


@inline
def _neighbour(sequences: SiteSequences, site: int, spot: int) -> int:
    inside = sequences.first_of_site[site] <= spot < sequences.first_of_site[site + 1]
    return signed(sequences.tasks[spot]) if inside else NO_TASK


@inline
def _end_of(direction: Direction, task: int) -> float:
    return -np.inf if task == NO_TASK else direction.timing[task].end


@inline
def _latest_start_of(direction: Direction, task: int) -> float:
    return np.inf if task == NO_TASK else -direction.opposite[task].end


@inline
def _held_up_by(direction: Direction, moves: MoveSearch, task: int) -> int:
    """The predecessor, or the earlier task at its site, that it waits for longest. Ties are broken at random."""
    network, offer = direction.network, _offer_of(direction, task)
    cause, latest = NO_TASK, offer.ready - EPSILON
    for arc in range(network.first_before[task], network.first_before[task + 1]):
        source = direction.timing[network.before[arc].task]
        arrives = delivery(network, network.before[arc], source.site, source.end, offer) + EPSILON * uniform(
            moves.random
        )
        if arrives > latest:
            cause, latest = signed(network.before[arc].task), arrives
    for behind in range(1, 2 * signed(offer.slots)):
        other = _neighbour(moves.sequences, offer.site, moves.sequences.places[task] - behind)
        frees = _end_of(direction, other) + EPSILON * uniform(moves.random)
        if latest < frees <= direction.timing[task].start + EPSILON:
            cause, latest = other, frees
    return cause


@inline
def _consider(moves: MoveSearch, change: float, bias: float, task: int, offer: int, gap: tuple[int, int]) -> None:
    """When every move is tabu, a random one is taken."""
    best, rating = moves.best[0], change + bias + EPSILON * uniform(moves.random)
    if moves.tabu_until[offer] > moves.step and change >= moves.aspiration - EPSILON:
        rating = FAR * (1.0 + uniform(moves.random))
    if rating < best.rating:
        best.rating, best.task, best.offer, best.after, best.before = rating, task, offer, gap[0], gap[1]


@inline
def _first_useful_gap(direction: Direction, sequences: SiteSequences, site: int, ready: float, latest: float) -> int:
    """Nothing is gained by going ahead of a task that ends before `ready` and has to start before `latest`."""
    low: int = sequences.first_of_site[site]
    high = sequences.first_of_site[site + 1]
    while low < high:
        middle = (low + high) >> 1
        other = sequences.tasks[middle]
        if direction.timing[other].end <= ready and -direction.opposite[other].end < latest:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _try_other_sites(direction: Direction, moves: MoveSearch, task: int, idle: Reals) -> None:
    network, sequences = direction.network, moves.sequences
    for number in range(signed(network.first_offer[task]), signed(network.first_offer[task + 1])):
        offer = network.offers[number]
        if number == direction.timing[task].offer:
            continue
        ready, latest = arrival(network, direction.timing, task, offer), latest_end(direction, task, offer)
        bias = TABU.work_bias * (offer.duration - _offer_of(direction, task).duration)
        if (
            ready + offer.duration - latest + bias >= moves.best[0].rating
            or transport_costs(direction, task, offer) >= moves.closed_cost
        ):
            continue
        first_gap = _first_useful_gap(direction, sequences, offer.site, ready, latest)
        for gap in range(first_gap, first_gap + TABU.most_tried):
            before = _neighbour(sequences, offer.site, gap) if offer.slots > 0 else NO_TASK
            after, start, limit = NO_TASK, ready, latest
            if offer.slots > 0:
                after = _neighbour(sequences, offer.site, gap - 1)
                start = max(ready, _end_of(direction, _neighbour(sequences, offer.site, gap - offer.slots)))
                limit = min(
                    latest, _latest_start_of(direction, _neighbour(sequences, offer.site, gap + offer.slots - 1))
                )
            _consider(moves, place(network, idle, offer, start)[1] - limit, bias, task, number, (after, before))
            if before == NO_TASK or (
                _end_of(direction, before) > ready and _latest_start_of(direction, before) >= latest
            ):
                break


@inline
def _try_later(direction: Direction, moves: MoveSearch, task: int, low: int, high: int) -> None:
    """Moves a task to the end of its block, or the block's first task to anywhere in it."""
    network, sequences, offer, own = (
        direction.network,
        moves.sequences,
        _offer_of(direction, task),
        moves.sequences.places[task],
    )
    ready, latest = arrival(network, direction.timing, task, offer), latest_end(direction, task, offer)
    clock, passed = _end_of(direction, _neighbour(sequences, offer.site, own - offer.slots)), -np.inf
    for spot in range(own + 1, high + 1):
        other = signed(sequences.tasks[spot])
        if _latest_start_of(direction, other) >= latest - EPSILON:
            return  # it may depend on the task
        other_offer = _offer_of(direction, other)
        clock = max(clock, arrival(network, direction.timing, other, other_offer)) + other_offer.duration
        passed = max(passed, clock - latest_end(direction, other, other_offer))
        if own == low or spot == high:
            limit = min(latest, _latest_start_of(direction, _neighbour(sequences, offer.site, spot + offer.slots)))
            change = max(passed, max(clock, ready) + offer.duration - limit)
            gap = (other, _neighbour(sequences, offer.site, spot + 1))
            _consider(moves, change, 0.0, task, signed(direction.timing[task].offer), gap)


@inline
def _try_earlier(direction: Direction, moves: MoveSearch, task: int, low: int, high: int) -> None:
    """Moves a task to the start of its block, or the block's last task to anywhere in it."""
    network, sequences, offer, own = (
        direction.network,
        moves.sequences,
        _offer_of(direction, task),
        moves.sequences.places[task],
    )
    ready, latest = arrival(network, direction.timing, task, offer), latest_end(direction, task, offer)
    clock, passed = _latest_start_of(direction, _neighbour(sequences, offer.site, own + offer.slots)), -np.inf
    for spot in range(own - 1, low - 1, -1):
        other = signed(sequences.tasks[spot])
        if _end_of(direction, other) <= ready + EPSILON:
            return  # the task may depend on it
        other_offer = _offer_of(direction, other)
        clock = min(clock, latest_end(direction, other, other_offer)) - other_offer.duration
        passed = max(passed, arrival(network, direction.timing, other, other_offer) - clock)
        if own == high or spot == low:
            start = max(ready, _end_of(direction, _neighbour(sequences, offer.site, spot - offer.slots)))
            change = max(passed, start + offer.duration - min(clock, latest))
            gap = (_neighbour(sequences, offer.site, spot - 1), other)
            _consider(moves, change, 0.0, task, signed(direction.timing[task].offer), gap)
