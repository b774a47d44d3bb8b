"""Decides which pins and frozen places to lift, before any date or cost is looked at.

It is the usual search for the cheapest plan, on other offers: a held task has each offer twice, once free of charge
at its pin, and once at a price with no pin. The fewest pins are so lifted, and those by the least time.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.construct.seeds import committed_seed
from chainplan.engine.context import Context, new_context
from chainplan.engine.instance import INVALID, Individuals, Instance, with_offers
from chainplan.engine.population.individuals import front_of, join, take
from chainplan.engine.prepare.movable import movable_work
from chainplan.engine.prepare.pruning import prune
from chainplan.engine.prepare.scales import scales_of
from chainplan.engine.repair.repricing import cheapest_plans, without_prices
from chainplan.engine.results import PlanWriter
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan
from chainplan.model.population import Population
from chainplan.model.timeline import FOREVER
from chainplan.timing.arrays import FAR, NO_SITE, OFFER, Flags, Reals, owners
from chainplan.timing.capacity import closing_time
from chainplan.timing.dates import PRICED_DUE
from chainplan.timing.encoding import Encoding
from chainplan.timing.pins import Pins, free_pins, limit_starts
from chainplan.timing.timetables import NEVER

_PRICE = 1e3
"""Of leaving a frozen task's enterprise. All the delays together cost less."""


class Lifting(NamedTuple):
    pins: Pins
    """Those that can be kept, and for the others the least that has to be allowed."""
    ends: Reals
    """By task, in a plan that obeys them."""
    example: Population | None
    """That plan."""


def lift_pins(encoding: Encoding, horizon: float, seed: int, budget: Budget) -> Lifting:
    if not encoding.pins.holds.any():
        return Lifting(encoding.pins, encoding.fixed_ends, None)
    movable = prune(movable_work(encoding, horizon, among=_deciding_tasks(encoding)))[0]
    pins = Pins._make(part[movable.columns] for part in encoding.pins)
    movable, offer_bounds = prune(replace(movable, instance=_priced_by_lifting(movable.instance, pins), blocked={}))
    context = new_context(movable.instance, offer_bounds, SolveOptions(seed=seed, threads=1), can_prove=True)
    with contextlib.closing(context.threads):
        best = take(front_of(_pin_seeds(context), 2), [-1])
        if best.figures["grade"][0] == INVALID or best.figures["cost"][0] >= _PRICE:
            best = take(cheapest_plans(context, context.instance, best, budget), [-1])
        writer = PlanWriter(movable)
        plan = writer.finish(best, context.threads.workspaces[0])
    movable.check_horizon(float(plan.ends[encoding.pins.holds].max()))
    if best.figures["grade"][0] == INVALID:
        return Lifting(free_pins(len(plan.ends)), plan.ends, None)
    return Lifting(_widened(encoding, plan), plan.ends, writer.population(best))


def _deciding_tasks(encoding: Encoding) -> Flags:
    """The held tasks and all that they wait for. Other work can always go last, unless something closes for good."""
    problem = encoding.problem
    may_close = any(closing_time(enterprise) < FOREVER for enterprise in problem.enterprises)
    if (
        may_close
        or any(route.closed for route in encoding.routes)
        or (encoding.offers["timetable"] >= NEVER * len(problem.enterprises)).any()
    ):
        return ~encoding.started
    deciding, edges = encoding.pins.holds, encoding.first_before.tolist()
    for task in encoding.precedence_order(~encoding.started)[::-1].tolist():
        if deciding[task]:
            deciding[encoding.sources[edges[task] : edges[task + 1]]] = True
    return deciding & ~encoding.started


def _priced_by_lifting(instance: Instance, pins: Pins) -> Instance:
    """Any number of frozen tasks gives way to a pinned start, and any number of moves to one more task kept."""
    network, held = instance.forward, np.flatnonzero(pins.holds)
    task_of, count = owners(network.first_offer), len(held) + 1
    at_pin = pins.holds[task_of] & ((pins.sites[task_of] == NO_SITE) | (pins.sites[task_of] == network.offers["site"]))
    lifted, kept = network.offers.copy(), network.offers[at_pin]
    prices = pins.holds * _PRICE * np.where(pins.sites == NO_SITE, 2 * count**2, 2 * count)
    lifted["cost"] = prices[task_of] + _PRICE * (pins.holds[task_of] & ~at_pin)
    kept["cost"], kept["ready"] = 0.0, np.maximum(kept["ready"], pins.earliest[task_of[at_pin]])
    limit_starts(network, kept, pins.latest[task_of[at_pin]])

    shortest = np.minimum.reduceat(network.offers["duration"], network.first_offer[:-1])
    delays, closed_cost = np.zeros(len(held), PRICED_DUE), 1e6 * float(prices.max())
    delays["task"], delays["due"] = held, pins.latest[held] + shortest[held]
    delays["rate"] = 1 / (count * scales_of(instance).time)
    starts = np.where(pins.holds, pins.latest, instance.goals.committed_starts)
    offers = np.concatenate([lifted, kept], dtype=OFFER)
    instance = with_offers(instance, offers, np.append(task_of, task_of[at_pin]))
    instance = without_prices(instance, closed_cost, keeps_dates=False)
    return instance._replace(goals=instance.goals._replace(priced_dues=delays, committed_starts=starts))


def _pin_seeds(context: Context) -> Individuals:
    """The tasks in the order of their pins; and the same with those last whose pins cannot be kept in any case."""
    network, goals = context.instance.forward, context.instance.goals
    is_lost = np.minimum.reduceat(network.offers["cost"], network.first_offer[:-1]) > 0
    lost_last = goals._replace(committed_starts=np.where(is_lost, FAR, goals.committed_starts))
    other = replace(context, instance=context.instance._replace(goals=lost_last))
    return join([committed_seed(context), committed_seed(other)])


def _widened(encoding: Encoding, plan: Plan) -> Pins:
    """A lifted task may start from its pin to where it was found room. One that left the frozen zone is free."""
    pins, problem = encoding.pins, encoding.problem
    lifted = pins.broken_by(plan.enterprises, plan.starts)
    stays = (plan.enterprises == pins.sites) & (plan.starts < problem.now + problem.frozen_for)
    freed = lifted & (pins.sites != NO_SITE) & ~stays
    earliest = np.where(lifted, np.minimum(pins.earliest, plan.starts), pins.earliest)
    latest = np.where(lifted, np.maximum(pins.latest, plan.starts), pins.latest)
    return Pins(
        np.where(freed, NO_SITE, pins.sites), np.where(freed, -FOREVER, earliest), np.where(freed, FOREVER, latest)
    )
