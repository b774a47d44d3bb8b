"""The on-time plans, relaxed so that dynamic programming finds the cheapest: slots have prices instead of limits.

Time is seen only at evenly spaced *instants*. A task that starts after instant k - 1 and by instant k starts in *cell*
k. It is taken to end as early as it then can, and pays for a slot at each instant that it is sure to cover. The last
cell holds all later times. Only one arc out of each task is kept, so the tasks form trees. Every other arc is *loose*:
its target may fetch the input from any offer, and a *transfer* for each of these offers makes the two tasks agree.

Every on-time plan is among these, and pays no more than all slots are worth. So at any prices, the least total less
the worth of all slots is a lower bound on its cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import Instance, new_workspace
from chainplan.engine.jit import kernel
from chainplan.engine.prepare.pruning import OfferBounds
from chainplan.model.timeline import EPSILON
from chainplan.timing.arcs import least_gap, route
from chainplan.timing.arrays import NO_TASK, Network, Reals, Record, Records, owners, record, signed
from chainplan.timing.compiling import inline, routine
from chainplan.timing.decoder import fill
from chainplan.timing.slots import place, step_at
from chainplan.timing.working_time import work_span

_CELLS_PER_DURATION = 16
_MOST_STATES = 400_000
_MOST_INSTANTS = 200_000
"""Of all sites together."""

TASK = record(
    first_cell=np.int64,
    cells=np.int64,
    first_state=np.int64,  # each of its offers has a state for each of its cells
    parent=np.int64,  # the target of the arc that is kept
    due=np.float64,  # priced
    rate=np.float64,
    deadline_rate=np.float64,  # its share of the deadline's
    offer=np.int64,  # in the cheapest relaxed plan
    cell=np.int64,
)


class Grid(NamedTuple):
    origin: float
    spacing: float
    last_cell: int
    is_whole: bool
    """Every start is a whole number."""


class Relaxation(NamedTuple):
    grid: Grid
    tasks: Records
    first_transfer: NDArray[np.int64]  # by arc
    slots: Reals  # by site and instant; 0 where no task needs one
    costs: Reals  # by state; infinite if no on-time plan has it
    ends: NDArray[np.uint32]  # by state: the cell of its end
    least_by_start: Reals  # by state: the least total of the task's tree, if the task starts in that cell or before
    least_by_end: Reals  # likewise, if it ends there or before
    surcharges: Reals  # by offer
    totals: Reals  # by site and instant: the sum of the earlier prices
    inputs: Reals  # by cell


def relax(instance: Instance, offer_bounds: OfferBounds, least_makespan: float, *, is_whole: bool) -> Relaxation:
    network, goals = instance.forward, instance.goals
    firsts, offers = network.first_offer[:-1], np.diff(network.first_offer).astype(np.int64)
    tasks, latest = np.zeros(len(firsts), TASK), np.zeros(len(network.offers))
    _latest_ends(network, np.minimum(goals.dues, goals.deadline) + EPSILON, latest, tasks)
    priced, is_last = goals.priced_dues, tasks["parent"] == NO_TASK
    tasks["due"][priced["task"]], tasks["rate"][priced["task"]] = priced["due"], priced["rate"]
    tasks["deadline_rate"] = is_last * goals.deadline_rate / is_last.sum()

    opens, closes = np.minimum.reduceat(offer_bounds.starts, firsts), np.maximum.reduceat(latest, firsts)
    origin, dates = float(opens.min()), np.append(priced["due"], goals.priced_deadline)
    has_penalties = bool((dates < np.inf).any())
    horizon = origin + 1.5 * (dates[dates < np.inf].max(initial=least_makespan) - origin) * has_penalties
    horizon = float(closes[closes < np.inf].max(initial=horizon))
    # A task that no date reaches loses nothing by waiting until slots are free.
    opens = np.where((closes < np.inf) | has_penalties, opens, np.inf)
    widths = np.maximum(np.minimum(closes, horizon) - opens, 0.0)
    grid = _grid(network, origin, max(horizon, origin), float((widths * offers).sum()), is_whole=is_whole)
    first, last = np.ceil((np.array([opens, closes]) - grid.origin) / grid.spacing).clip(0, grid.last_cell)
    tasks["first_cell"], tasks["cells"] = first, np.maximum(last - first, 0) + 1
    states = tasks["cells"] * offers
    tasks["first_state"] = states.cumsum() - states

    sources = network.before["task"]
    transfers = offers[sources] * (tasks["parent"][sources] != owners(network.first_before))
    slots, totals = np.zeros((2, network.sites, grid.last_cell + 1))
    costs, by_start, by_end = np.zeros((3, states.sum()))
    relaxation = Relaxation(
        grid,
        tasks,
        np.append(0, transfers.cumsum()),
        slots,
        costs,
        np.zeros(len(costs), np.uint32),
        by_start,
        by_end,
        np.zeros(len(latest)),
        totals,
        np.zeros(grid.last_cell + 1),
    )
    deadline, slot_ends = (goals.priced_deadline, least_makespan), new_workspace(network).slot_ends
    _lay_out(network, relaxation, offer_bounds.starts, latest, deadline, slot_ends)
    return relaxation


def _grid(network: Network, origin: float, horizon: float, widths: float, *, is_whole: bool) -> Grid:
    """Instants keep clear of round times, where rounding would decide whether a task covers them."""
    spacing = max(
        float(network.offers["duration"].mean()) / _CELLS_PER_DURATION,
        widths / _MOST_STATES,
        (horizon - origin) * network.sites / _MOST_INSTANTS,
        1e4 * EPSILON,
    )
    spacing = float(np.ceil(spacing)) if is_whole else spacing * np.pi / 3
    origin += 0.5 if is_whole else spacing / np.e
    return Grid(origin, spacing, int((horizon - origin) / spacing) + 2, is_whole)


@kernel
def _latest_ends(network: Network, dates: Reals, latest: Reals, tasks: Records) -> None:
    """Fills in each offer's latest end, and keeps each task's most urgent arc."""
    for task in range(len(tasks) - 1, -1, -1):
        tasks[task].parent, tightest = NO_TASK, np.inf
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            site = network.offers[number].site
            latest[number] = min(dates[task], network.offers[number].closes + EPSILON)
            for arc in network.after[network.first_after[task] : network.first_after[task + 1]]:
                needed = -np.inf
                for other in range(network.first_offer[arc.task], network.first_offer[arc.task + 1]):
                    offer = network.offers[other]
                    needed = max(needed, latest[other] - offer.duration - least_gap(network, arc, site, offer.site))
                latest[number] = min(latest[number], needed)
                if needed < tightest or tasks[task].parent == NO_TASK:
                    tasks[task].parent, tightest = arc.task, needed


@kernel
def _lay_out(
    network: Network,
    relaxation: Relaxation,
    earliest: Reals,
    latest: Reals,
    deadline: tuple[float, float],
    slot_ends: Reals,
) -> None:
    """Fills in the slots, and each state's cost and end. `deadline` has the priced one and the least makespan."""
    grid = relaxation.grid
    for site in range(network.sites):
        timetable = network.timetables[site]
        for cell in range(grid.last_cell):
            instant = grid.origin + cell * grid.spacing
            if work_span(network.calendars, timetable, instant, 0.0)[0] <= instant:
                step = step_at(network.steps, timetable.first_step, timetable.last_step, instant)
                relaxation.slots[site, cell] = network.steps[step].slots
    fill(slot_ends, -np.inf)
    for task in range(len(relaxation.tasks)):
        own = relaxation.tasks[task]
        state = own.first_state
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            offer = network.offers[number]
            for cell in range(own.first_cell, own.first_cell + own.cells):
                instant = grid.origin + cell * grid.spacing
                after = instant - grid.spacing + 0.5 * grid.is_whole
                # A task that has only the last cell may really start at any time.
                is_timed = own.first_cell < grid.last_cell
                start, end = place(network, slot_ends, offer, max(earliest[number], after if is_timed else -np.inf))
                cost = offer.cost + own.rate * max(0.0, end - own.due)
                cost += own.deadline_rate * max(0.0, max(end, deadline[1]) - deadline[0])
                fits = end <= latest[number] and (start <= instant or cell == grid.last_cell)
                end_cell = max(cell, np.ceil((end - EPSILON - grid.origin) / grid.spacing))
                relaxation.costs[state] = cost if fits else np.inf
                relaxation.ends[state] = int(min(end_cell, own.first_cell + own.cells - 1))
                state += 1


@kernel
def cheapest_relaxed(
    network: Network, relaxation: Relaxation, prices: Reals, transfers: Reals, used: Reals, disagreement: Reals
) -> float:
    """The least total. Adds to `used` the slots that its plan takes, and to `disagreement` the transfers it pays."""
    for site in range(network.sites):
        for cell in range(relaxation.grid.last_cell):
            relaxation.totals[site, cell + 1] = relaxation.totals[site, cell] + prices[site, cell]
    _add_loose_arcs(network, relaxation, transfers)
    for task in range(len(relaxation.tasks)):
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            _price_offer(network, relaxation, task, signed(number))
    total = 0.0
    for task in range(len(relaxation.tasks) - 1, -1, -1):
        least = _choose(network, relaxation, task, used)
        if relaxation.tasks[task].parent == NO_TASK:
            total += least
    for task in range(len(relaxation.tasks)):
        site = network.offers[relaxation.tasks[task].offer].site
        for arc in range(network.first_before[task], network.first_before[task + 1]):
            source, first = network.before[arc].task, relaxation.first_transfer[arc]
            if first < relaxation.first_transfer[arc + 1]:
                disagreement[first + relaxation.tasks[source].offer - signed(network.first_offer[source])] += 1.0
                disagreement[first + _cheapest_supply(network, transfers[first:], source, site)[1]] -= 1.0
    return total


@inline
def _cheapest_supply(network: Network, transfers: Reals, source: int, site: int) -> tuple[float, int]:
    """The least that a loose arc costs at `site`, and from which of the source's offers."""
    least, chosen, offers = np.inf, 0, network.offers[network.first_offer[source] : network.first_offer[source + 1]]
    for index in range(len(offers)):
        cost = route(network, offers[index].site, site).cost - transfers[index]
        if cost < least:
            least, chosen = cost, index
    return least, chosen


@routine
def _add_loose_arcs(network: Network, relaxation: Relaxation, transfers: Reals) -> None:
    fill(relaxation.surcharges, 0.0)
    for task in range(len(relaxation.tasks)):
        for arc in range(network.first_before[task], network.first_before[task + 1]):
            own = transfers[relaxation.first_transfer[arc] : relaxation.first_transfer[arc + 1]]
            source = network.before[arc].task
            for index in range(len(own)):
                relaxation.surcharges[signed(network.first_offer[source]) + index] += own[index]
            if len(own):
                for number in range(network.first_offer[task], network.first_offer[task + 1]):
                    site = network.offers[number].site
                    relaxation.surcharges[number] += _cheapest_supply(network, own, source, site)[0]


@inline
def _states(network: Network, relaxation: Relaxation, task: int, number: int) -> slice:
    own = relaxation.tasks[task]
    first = own.first_state + (signed(number) - signed(network.first_offer[task])) * own.cells
    return slice(first, first + own.cells)


@inline
def _cells_between(network: Network, grid: Grid, arc: Record, origin: int, destination: int) -> int:
    return int(np.floor(least_gap(network, arc, origin, destination) / grid.spacing))


@routine
def _price_offer(network: Network, relaxation: Relaxation, task: int, number: int) -> None:
    """Fills in the offer's least totals. Those of the task's predecessors are known."""
    own, offer, states = relaxation.tasks[task], network.offers[number], _states(network, relaxation, task, number)
    by_start, by_end = relaxation.least_by_start[states], relaxation.least_by_end[states]
    costs, ends, totals = relaxation.costs[states], relaxation.ends[states], relaxation.totals[offer.site]
    before, surcharge, share = totals[own.first_cell :], relaxation.surcharges[number], min(offer.slots, 1.0)
    for index in range(len(costs)):
        by_start[index] = costs[index] + surcharge + share * (totals[ends[index]] - before[index])
    inputs = relaxation.inputs[: own.cells]
    for arc in network.before[network.first_before[task] : network.first_before[task + 1]]:
        if relaxation.tasks[arc.task].parent == task:
            _price_input(network, relaxation, arc, own, offer.site, inputs)
            for index in range(len(inputs)):
                by_start[index] += inputs[index]
    least, filled = np.inf, np.uint64(0)
    for index in range(len(by_start)):
        while filled < np.uint64(ends[index] - own.first_cell):
            by_end[filled] = least
            filled += np.uint64(1)
        least = by_start[index] = min(by_start[index], least)
    fill(by_end[filled:], least)


@inline
def _price_input(network: Network, relaxation: Relaxation, arc: Record, own: Record, site: int, inputs: Reals) -> None:
    """For each of the task's cells, the least total of the arc's source if its output is at `site` by then."""
    fill(inputs, np.inf)
    for other in range(network.first_offer[arc.task], network.first_offer[arc.task + 1]):
        origin = network.offers[other].site
        by_end = relaxation.least_by_end[_states(network, relaxation, arc.task, other)]
        shift = own.first_cell - relaxation.tasks[arc.task].first_cell
        shift -= _cells_between(network, relaxation.grid, arc, origin, site)
        timed = min(own.cells, relaxation.grid.last_cell - own.first_cell)
        first, last = min(max(-shift, 0), timed), min(max(len(by_end) - shift, 0), timed)
        transport, targets, sources = route(network, origin, site).cost, inputs[first:last], by_end[first + shift :]
        for index in range(len(targets)):
            targets[index] = min(targets[index], sources[index] + transport)
        least, targets = by_end[-1] + transport, inputs[last:]
        for index in range(len(targets)):
            targets[index] = min(targets[index], least)


@routine
def _choose(network: Network, relaxation: Relaxation, task: int, used: Reals) -> float:
    """Takes the task's cheapest state that is in time for its parent's, and returns its total."""
    own, least, end = relaxation.tasks[task], np.inf, 0
    own.offer = network.first_offer[task]
    for number in range(network.first_offer[task], network.first_offer[task + 1]):
        by_end = relaxation.least_by_end[_states(network, relaxation, task, number)]
        last, transport, origin = own.cells - 1, 0.0, network.offers[number].site
        for arc in network.after[network.first_after[task] : network.first_after[task + 1]]:
            if arc.task == own.parent:
                parent = relaxation.tasks[arc.task]
                site = network.offers[parent.offer].site
                transport, gap = (
                    route(network, origin, site).cost,
                    _cells_between(network, relaxation.grid, arc, origin, site),
                )
                if parent.cell < relaxation.grid.last_cell:
                    last = min(last, parent.cell - gap - own.first_cell)
        if last >= 0 and by_end[last] + transport < least:
            least, own.offer, end = by_end[last] + transport, number, last
    states, offer, index = _states(network, relaxation, task, own.offer), network.offers[own.offer], 0
    while relaxation.least_by_start[states][index] > relaxation.least_by_end[states][end]:
        index += 1
    own.cell = own.first_cell + index
    if offer.slots > 0:
        for cell in range(own.cell, relaxation.ends[states][index]):
            used[offer.site, cell] += 1.0
    return least
