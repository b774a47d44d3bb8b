"""What each offer could achieve if no other task were in its way, and the removal of offers that no plan can use."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chainplan.engine.instance import Goals, Instance, new_workspace, with_only
from chainplan.engine.jit import kernel
from chainplan.engine.prepare.movable import MovableWork, movable_work
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arcs import delivery, least_gap, route
from chainplan.timing.arrays import NOISE, Flags, Network, Reals
from chainplan.timing.capacity import closing_time
from chainplan.timing.decoder import fill
from chainplan.timing.encoding import Encoding
from chainplan.timing.slots import place
from chainplan.timing.timetables import NEVER


class OfferBounds(NamedTuple):
    """Lower bounds, by offer."""

    starts: Reals
    ends: Reals
    tails: Reals  # from its end to the end of the chain


class NoPlanError(Exception):
    """Some task cannot be placed. The message tells a planner why."""


def prune(movable: MovableWork) -> tuple[MovableWork, OfferBounds]:
    """Leaves only the offers that fit before their site closes and that open routes connect to their neighbours."""
    forward, _, goals = movable.instance
    usable = np.ones(len(forward.offers), np.bool_)
    usable[list(movable.blocked)] = False
    offer_bounds = OfferBounds(*np.zeros((3, len(usable))))
    slot_ends = new_workspace(forward).slot_ends
    while True:
        count = usable.sum()
        stuck = _bound_ends(forward, goals.closed_cost, usable, offer_bounds, slot_ends)
        if stuck < 0:
            stuck = _bound_tails(forward, goals.closed_cost, usable, offer_bounds.tails)
        if stuck >= 0:
            raise NoPlanError(_why_stuck(movable, stuck, offer_bounds))
        if usable.sum() == count:
            break
    instance, offer_bounds = with_only(movable.instance, usable), OfferBounds(*(part[usable] for part in offer_bounds))
    return replace(movable, instance=instance._replace(goals=_reachable(instance, offer_bounds))), offer_bounds


def _reachable(instance: Instance, offer_bounds: OfferBounds) -> Goals:
    """Lateness that no plan avoids becomes a constant, so that the search spends nothing on it. No figure changes."""
    goals = instance.goals
    if not len(goals.dues):
        return goals
    earliest = np.minimum.reduceat(offer_bounds.ends, instance.forward.first_offer[:-1])
    lost = earliest > goals.dues + EPSILON
    unavoidable = float((earliest - goals.dues)[lost].sum())
    return goals._replace(dues=np.where(lost, earliest, goals.dues), fixed_lateness=goals.fixed_lateness + unavoidable)


def earliest_ends(encoding: Encoding) -> Reals:
    """By task, a time before which it cannot end."""
    ends = np.where(encoding.started, encoding.fixed_ends, encoding.earliest_starts)
    if not encoding.started.all():
        with suppress(NoPlanError):
            movable, offer_bounds = prune(movable_work(encoding))
            first_offers = movable.instance.forward.first_offer[:-1].astype(np.intp)
            ends[movable.columns] = np.minimum.reduceat(offer_bounds.ends, first_offers)
    return ends


@kernel
def _bound_ends(
    network: Network, closed_cost: float, usable: Flags, offer_bounds: OfferBounds, slot_ends: Reals
) -> int:
    """Fills in the earliest starts and ends. Returns the first task left without an offer, or -1."""
    fill(slot_ends, -np.inf)
    for task in range(len(network.first_offer) - 1):
        placed = False
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            offer = network.offers[number]
            ready = offer.ready
            for arc in range(network.first_before[task], network.first_before[task + 1]):
                source, soonest = network.before[arc].task, np.inf
                stay = least_gap(network, network.before[arc], offer.site, offer.site)
                for other in range(network.first_offer[source], network.first_offer[source + 1]):
                    if usable[other] and offer_bounds.ends[other] + stay < soonest:
                        origin = network.offers[other].site
                        if route(network, origin, offer.site).cost < closed_cost:
                            soonest = min(
                                soonest, delivery(network, network.before[arc], origin, offer_bounds.ends[other], offer)
                            )
                ready = max(ready, soonest)
            start, end = place(network, slot_ends, offer, ready) if ready < np.inf else (ready, ready)
            offer_bounds.starts[number], offer_bounds.ends[number] = start, end
            usable[number] &= end < np.inf and end <= offer.closes + NOISE
            placed |= usable[number]
        if not placed:
            return task
    return -1


@kernel
def _bound_tails(network: Network, closed_cost: float, usable: Flags, tails: Reals) -> int:
    """Fills in the tails. Returns a task left without an offer, or -1."""
    for task in range(len(network.first_offer) - 2, -1, -1):
        placed = False
        for number in range(network.first_offer[task], network.first_offer[task + 1]):
            tails[number] = 0.0
            for arc in range(network.first_after[task], network.first_after[task + 1]):
                target, shortest, origin = network.after[arc].task, np.inf, network.offers[number].site
                stay = least_gap(network, network.after[arc], origin, origin)
                for other in range(network.first_offer[target], network.first_offer[target + 1]):
                    offer = network.offers[other]
                    rest = offer.duration + tails[other]
                    # Staying at one site gives the least gap, so most offers fall without a look at their route.
                    may_win = usable[other] and stay + rest < shortest
                    if may_win and route(network, origin, offer.site).cost < closed_cost:
                        shortest = min(shortest, least_gap(network, network.after[arc], origin, offer.site) + rest)
                tails[number] = max(tails[number], shortest)
            usable[number] &= tails[number] < np.inf
            placed |= usable[number]
        if not placed:
            return task
    return -1


def _why_stuck(movable: MovableWork, stuck: int, offer_bounds: OfferBounds) -> str:
    network, task = movable.instance.forward, movable.tasks[stuck]
    causes = []
    for number in range(network.first_offer[stuck], network.first_offer[stuck + 1]):
        offer = network.offers[number]
        name = (enterprise := movable.encoding.problem.enterprises[offer["site"]]).id
        never_pauses, ends_too_late = (
            offer["timetable"] // network.sites == NEVER,
            offer_bounds.ends[number] > offer["closes"] + NOISE,
        )
        if (
            never_pauses
            and ends_too_late
            and closing_time(enterprise) == FOREVER
            and offer_bounds.ends[number] < np.inf
        ):
            causes.append(f"{name!r} is never open long enough to do it in one piece")
        elif offer["closes"] == -np.inf:
            causes.append(f"{name!r} is closed until further notice")
        elif number in movable.blocked:
            causes.append(movable.blocked[number])
        elif offer_bounds.ends[number] == np.inf:
            causes.append(f"no open route brings its inputs to {name!r}")
        elif ends_too_late:
            causes.append(f"{name!r} has no slot from {offer['closes']:g} on, and cannot finish it before then")
        else:
            causes.append(f"no open route takes its output from {name!r} to where it is needed")
    if len(causes) > 5:
        causes[5:] = [f"and its {len(causes) - 5} other offers are ruled out too"]
    pin = "" if task.pinned_enterprise is None else f", which is pinned to {task.pinned_enterprise!r},"
    return f"Task {task.id!r}{pin} cannot be placed: {'; '.join(causes)}."
