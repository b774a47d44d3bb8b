"""Simulated annealing over ejection chains, for plans in which many dates compete for the same slots.

A *pass* visits the tasks in order of time and tries a few moves for each. A move that looks possible is timed exactly,
as far as its effect reaches, and is kept if its price, overruns and fees rise by less than a random threshold.
"""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Instance, Workspace
from chainplan.engine.jit import kernel
from chainplan.engine.parameters import EJECTION
from chainplan.engine.random_state import uniform
from chainplan.engine.search.ejection_moves import cross, eject
from chainplan.engine.search.ejection_state import EjectionSearch, cost_at, fee_of, overrun_of, price_of, slack_of
from chainplan.engine.search.lanes import Lanes, LaneTiming, keep, mark_stale, retime, shift, touch, undo
from chainplan.engine.search.sorting import sort_roughly
from chainplan.model.timeline import EPSILON
from chainplan.timing.arcs import inbound_cost
from chainplan.timing.arrays import NOISE, Network, signed
from chainplan.timing.compiling import inline, routine


class Delays(NamedTuple):
    """What a move changes by changing the tasks' ends."""

    overrun: float
    weighted_overrun: float  # by urgency
    fees: float


@kernel
def make_ejections(instance: Instance, search: EjectionSearch, steps: int, work: Workspace) -> None:
    """Goes on for about so many steps. The search keeps its best plan: the least overrun, and then the least cost."""
    state, lanes = search.state[0], search.lanes
    until = state.steps + steps
    while state.steps < until:
        if state.position == 0:
            _begin_pass(instance, search, work)
        for _ in range(EJECTION.tries):
            task = lanes.order[state.position]
            if slack_of(lanes, task) <= EPSILON or uniform(search.random) < EJECTION.uncritical_share:
                _try_move(instance, search, task)
        state.position = (state.position + 1) % len(lanes.order)


@routine
def _begin_pass(instance: Instance, search: EjectionSearch, work: Workspace) -> None:
    """Renews the latest times and the tasks' terms, and adds up the totals, which rounding lets drift."""
    network, lanes, state = instance.forward, search.lanes, search.state[0]
    for position in range(len(lanes.order) - 1, -1, -1):
        task = lanes.order[position]
        lanes.late.floors[task] = _late_floor(search, task)
        retime(instance.backward, lanes, lanes.late, task)
    keep(lanes.late)
    state.overrun = state.fees = state.cost = 0.0
    for task in lanes.order:
        terms, entry = search.terms[task], lanes.early.entries[task]
        overrun, fee = overrun_of(network, terms, entry), fee_of(terms, entry)
        state.overrun += overrun
        state.fees += fee
        state.cost += (
            network.offers[entry.offer].cost + inbound_cost(network, lanes.early.entries, task, entry.site) + fee
        )
        terms.urgency *= state.urgency_rise if overrun > EPSILON else EJECTION.urgency_fall
        terms.urgency = min(max(terms.urgency, 1.0), EJECTION.most_urgency)
        is_tight = slack_of(lanes, task) < EJECTION.tight_slack * state.typical_time
        terms.pressure += EJECTION.pressure_pace * (is_tight - terms.pressure)
        terms.duration_weight = state.duration_weight + state.pressure_weight * terms.pressure
        terms.regret = _regret(instance, search, task)
    _reorder(network, lanes, uniform(search.random), work)
    _note_if_best(search)
    state.steps += 4 * len(lanes.order)


@inline
def _late_floor(search: EjectionSearch, task: int) -> float:
    """A task that is past its date may stay where it is."""
    floor: float = -max(min(search.terms[task].limit, search.terms[task].due), search.lanes.early.entries[task].end)
    return floor


@inline
def _regret(instance: Instance, search: EjectionSearch, task: int) -> float:
    network, own, least = instance.forward, 0.0, np.inf
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        offer = network.offers[number]
        price = price_of(search, task, offer, cost_at(instance, search.lanes, task, offer))
        own, least = price if number == search.lanes.early.entries[task].offer else own, min(least, price)
    return own - least


@inline
def _reorder(network: Network, lanes: Lanes, blend: float, work: Workspace) -> None:
    """Sorts by a blend of earliest and latest starts, since a move has to agree with the order."""
    for task in lanes.order:
        entry = lanes.early.entries[task]
        key = entry.start + blend * max(0.0, slack_of(lanes, task))
        if entry.previous < len(lanes.order):
            key = max(key, work.keys[entry.previous])
        for arc in range(network.first_before[task], network.first_before[task + 1]):
            key = max(key, work.keys[network.before[arc].task])
        work.keys[task] = key
    sort_roughly(lanes.order, work)
    for position, task in enumerate(lanes.order):
        lanes.positions[task] = position


@inline
def _try_move(instance: Instance, search: EjectionSearch, task: int) -> None:
    network, lanes, state = instance.forward, search.lanes, search.state[0]
    threshold, leeway = -state.temperature * np.log(1.0 - uniform(search.random)), 0.0
    if state.overrun + state.fees > EPSILON and slack_of(lanes, task) <= EPSILON:
        # Moving a critical task may gain more than the delay that it causes elsewhere.
        leeway = EJECTION.leeway * state.typical_time * uniform(search.random)
    state.steps += 2
    if network.offers[lanes.early.entries[task].offer].slots > 1 and uniform(search.random) < EJECTION.crossing_share:
        outcome = cross(network, search, task, threshold / state.least_rate + leeway)
    else:
        outcome = eject(instance, search, task, threshold, leeway)
    if outcome.is_complete:
        delays = _time_forward(network, search, max(0.0, threshold - outcome.price) / state.least_rate + leeway)
        if outcome.price + state.penalty * delays.weighted_overrun + state.cost_weight * delays.fees <= threshold:
            state.overrun += delays.overrun
            state.fees += delays.fees
            state.cost += outcome.cost + delays.fees
            _time_backward(instance.backward, search)
            keep(lanes.early)
            keep(lanes.late)
            _note_if_best(search)
            return
    undo(lanes.early)
    undo(lanes.late)
    for row in range(outcome.moved - 1, -1, -1):
        shift(lanes, search.moved[row].task, search.moved[row].position)


@inline
def _note_if_best(search: EjectionSearch) -> None:
    state = search.state[0]
    is_cheaper = state.overrun < state.best_overrun + EPSILON and state.cost < state.best_cost - EPSILON
    if is_cheaper or state.overrun < state.best_overrun - EPSILON:
        state.best_overrun, state.best_cost = state.overrun, state.cost
        for task in range(len(search.best_choice)):
            entry = search.lanes.early.entries[task]
            search.best_choice[task], search.best_starts[task] = entry.offer, entry.start


@inline
def _time_forward(network: Network, search: EjectionSearch, allowance: float) -> Delays:
    """Gives up, with an endless overrun, when a task beyond the move is pushed past its latest end."""
    lanes, timing = search.lanes, search.lanes.early
    waiting, position, last_moved = _mark_touched(lanes, timing)
    overrun = weighted = fees = 0.0
    while waiting:
        position, waiting = _next_stale(lanes, position, 1), waiting - 1
        task = lanes.order[np.uint64(position)]
        if weighted < np.inf and _retime_and_compare(network, search, timing, task):
            terms, entry, kept = search.terms[task], timing.entries[task], timing.kept[task]
            more = overrun_of(network, terms, entry) - overrun_of(network, terms, kept)
            overrun, weighted = overrun + more, weighted + terms.urgency * more
            fees += fee_of(terms, entry) - fee_of(terms, kept)
            if position >= last_moved and entry.end > kept.end and -slack_of(lanes, task) > allowance + NOISE:
                weighted = np.inf
            waiting += _mark_followers(network, lanes, lanes.late, task)
    return Delays(overrun, weighted, fees)


@inline
def _time_backward(network: Network, search: EjectionSearch) -> None:
    """Stops some way behind the pass, which will not need those latest times again."""
    lanes, timing = search.lanes, search.lanes.late
    for index in range(lanes.early.touched[0]):
        task = lanes.early.touched[index + 1]
        if task < len(lanes.order) and _late_floor(search, task) != timing.floors[task]:
            timing.floors[task] = _late_floor(search, task)
            touch(timing, task)
    waiting, _, position = _mark_touched(lanes, timing)
    oldest = search.state[0].position - EJECTION.tasks_behind_per_lane * len(lanes.fingers)
    while waiting:
        position, waiting = _next_stale(lanes, position, -1), waiting - 1
        task = lanes.order[np.uint64(position)]
        if position >= oldest and _retime_and_compare(network, search, timing, task):
            waiting += _mark_followers(network, lanes, lanes.early, task)


@inline
def _mark_touched(lanes: Lanes, timing: LaneTiming) -> tuple[int, int, int]:
    """Returns how many tasks are stale, and the first and last of their positions."""
    count, low, high = 0, len(lanes.order), -1
    for index in range(timing.touched[0]):
        task = timing.touched[index + 1]
        if mark_stale(lanes, task):
            count, low, high = (
                count + 1,
                min(low, signed(lanes.positions[task])),
                max(high, signed(lanes.positions[task])),
            )
    return count, low, high


@inline
def _next_stale(lanes: Lanes, position: int, step: int) -> int:
    """Finds it and clears its mark."""
    while not lanes.stale[np.uint64(position)]:
        position += step
    lanes.stale[np.uint64(position)] = False
    return position


@inline
def _retime_and_compare(network: Network, search: EjectionSearch, timing: LaneTiming, task: int) -> bool:
    """Whether the task differs from before the move."""
    retime(network, search.lanes, timing, task)
    search.state[0].steps += 1
    entry, kept = timing.entries[task], timing.kept[task]
    return bool(entry.end != kept.end or entry.offer != kept.offer or entry.start != kept.start)


@inline
def _mark_followers(network: Network, lanes: Lanes, opposite: LaneTiming, task: int) -> int:
    count = int(mark_stale(lanes, opposite.entries[task].previous))
    for arc in range(network.first_after[task], network.first_after[task + 1]):
        count += mark_stale(lanes, network.after[arc].task)
    return count
