"""What an ejection search works on, and the price that it puts on a plan."""

from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Instance
from chainplan.engine.random_state import RandomState
from chainplan.engine.search.lanes import Lanes, new_lanes
from chainplan.timing.arcs import inbound_cost
from chainplan.timing.arrays import NOISE, Network, Numbers, Reals, Record, Records, record
from chainplan.timing.compiling import inline

_BROKEN_RULE = 1e3
"""Work past a closing counts as this many times as much overrun."""

TASK_TERMS = record(
    limit=np.float64,  # an end after it is an overrun
    urgency=np.float64,  # a factor on the overrun's penalty, which grows while the overrun lasts
    due=np.float64,  # a date with a price
    rate=np.float64,
    pressure=np.float64,  # the share of the recent passes in which the task had no slack
    duration_weight=np.float64,
    regret=np.float64,  # what its cheapest offer would save
)
EJECTION_STATE = record(
    temperature=np.float64,
    cost_weight=np.float64,
    duration_weight=np.float64,  # for every task
    pressure_weight=np.float64,  # on top of that, for a task that never has slack
    penalty=np.float64,  # per unit of overrun
    least_rate=np.float64,  # the least that a unit of delay past a limit or a priced date costs
    urgency_rise=np.float64,
    typical_cost=np.float64,
    typical_time=np.float64,
    overrun=np.float64,
    fees=np.float64,  # for priced dates
    cost=np.float64,  # with the fees
    best_overrun=np.float64,
    best_cost=np.float64,
    position=np.int64,  # how far the pass has come
    steps=np.int64,  # the work done so far: offers priced, gaps looked at and tasks timed
)
INSERTION = record(
    rating=np.float64,
    price=np.float64,
    cost=np.float64,
    offer=np.uint32,
    lane=np.uint32,
    after=np.uint32,
    start=np.float64,
    end=np.float64,
    latest_end=np.float64,
)
MOVED_TASK = record(task=np.uint32, position=np.int64)


class EjectionSearch(NamedTuple):
    lanes: Lanes
    terms: Records  # TASK_TERMS
    insertions: Records  # the best one into a gap, and the best one in place of another task
    moved: Records  # MOVED_TASK: the tasks of the move under way, and where they were in the order
    best_choice: Numbers
    best_starts: Reals
    state: Records  # one EJECTION_STATE
    random: RandomState


def new_ejection_search(
    instance: Instance, choice: Numbers, order: Numbers, limits: Reals, most_moved: int, random: RandomState
) -> EjectionSearch:
    """`limits` must be finite. The caller sets the prices in the state."""
    terms, state, priced = np.zeros(len(order), TASK_TERMS), np.zeros(1, EJECTION_STATE), instance.goals.priced_dues
    terms["limit"], terms["urgency"], terms["due"], state["best_overrun"] = limits, 1.0, np.inf, np.inf
    terms["due"][priced["task"]], terms["rate"][priced["task"]] = priced["due"], priced["rate"]
    lanes, insertions, moved = (
        new_lanes(instance.forward, choice, order),
        np.zeros(2, INSERTION),
        np.zeros(most_moved, MOVED_TASK),
    )
    starts = lanes.early.entries["start"][: len(order)].copy()
    return EjectionSearch(lanes, terms, insertions, moved, choice.copy(), starts, state, random)


@inline
def cost_at(instance: Instance, lanes: Lanes, task: int, offer: Record) -> float:
    """With the shipments to and from the task."""
    cost: float = offer.cost
    if instance.forward.origin_stride > 0:  # else transport is free
        cost += inbound_cost(instance.forward, lanes.early.entries, task, offer.site)
        cost += inbound_cost(instance.backward, lanes.early.entries, task, offer.site)
    return cost


@inline
def price_of(search: EjectionSearch, task: int, offer: Record, cost: float) -> float:
    price: float = search.state[0].cost_weight * cost + search.terms[task].duration_weight * offer.duration
    return price


@inline
def overrun_of(network: Network, terms: Record, entry: Record) -> float:
    overrun: float = max(0.0, entry.end - terms.limit)
    past_closing: float = entry.end - network.offers[entry.offer].closes
    return overrun + _BROKEN_RULE * (1.0 + past_closing) if past_closing > NOISE else overrun


@inline
def fee_of(terms: Record, entry: Record) -> float:
    fee: float = terms.rate * max(0.0, entry.end - terms.due)
    return fee


@inline
def slack_of(lanes: Lanes, task: int) -> float:
    """How much later the task may end before an overrun or a fee arises or grows."""
    slack: float = -lanes.late.entries[task].start - lanes.early.entries[task].end
    return slack
