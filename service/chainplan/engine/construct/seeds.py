"""The individuals that a search begins with: greedy plans, the committed plan, and an earlier population."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.construct.forest import Forest
from chainplan.engine.construct.greedy import GreedyRequest, PreferredOffers, construct
from chainplan.engine.context import Context
from chainplan.engine.instance import INVALID, Individuals, Workspace, new_individuals
from chainplan.engine.parameters import BUDGET, HYBRID
from chainplan.engine.population.individuals import join, take
from chainplan.engine.prepare.movable import MovableWork
from chainplan.engine.prepare.scales import scales_of
from chainplan.model.plan import WarmStartReport
from chainplan.model.population import Population
from chainplan.timing.arrays import Numbers, Reals, owners


def greedy_seeds(context: Context, budget: Budget) -> Individuals:
    """From the fastest to the cheapest. However little time there is, one job's worth is built, and both ends."""
    network, goals = context.instance.forward, context.instance.goals
    firsts, durations = network.first_offer[:-1], network.offers["duration"]
    earliest = np.minimum.reduceat(context.offer_bounds.starts, firsts)
    to_the_end = np.minimum.reduceat(durations + context.offer_bounds.tails, firsts)
    latest = np.minimum(goals.dues - np.minimum.reduceat(durations, firsts), context.bounds.makespan - to_the_end)
    orders = np.array(
        [np.argsort(earliest + blend * (latest - earliest), kind="stable") for blend in HYBRID.seed_blends], np.uint32
    )
    preferred = np.full(orders.shape, -1, np.int64)
    preferred[1] = context.bounds.cheapest
    time_price = scales_of(context.instance).price_of_time * np.array(HYBRID.seed_time_prices)
    sure = max(2, BUDGET.tasks_per_greedy_job // context.tasks)
    first = _built(context, preferred[:sure], orders[:sure], time_price[:sure], None)
    seeds = join([first, _built(context, preferred[sure:], orders[sure:], time_price[sure:], budget)])
    return (
        join([seeds, *_open_seeds(context, orders[0], np.sort(time_price), budget)])
        if context.has_closed_routes
        else seeds
    )


def _open_seeds(context: Context, order: Numbers, time_prices: Reals, budget: Budget) -> Iterator[Individuals]:
    """Greedy choices run into dead ends among closed routes. These look at the whole chain."""
    offers, forest, scales = context.instance.forward.offers, Forest(context.instance), scales_of(context.instance)
    for time_price in time_prices.tolist():
        prices, surcharge = offers["cost"] + time_price * offers["duration"], scales.cost + time_price * scales.time
        choice = forest.cheap_and_open(prices, surcharge, context.random, budget.share(0.1))
        yield _built(context, np.array([choice], np.int64), np.array([order]), np.array([time_price]), None)
        if budget.interruption():
            return


def committed_seed(context: Context) -> Individuals:
    """The committed plan, repaired where it must be. Tasks that it lacks come last, as early as they can be."""
    network, starts = context.instance.forward, context.instance.goals.committed_starts
    preferred = np.full((1, context.tasks), -1, np.int64)
    staying = np.flatnonzero(~network.offers["moved"] & ~np.isnan(starts)[owners(network.first_offer)])
    preferred[0, owners(network.first_offer)[staying]] = staying
    order = np.argsort(starts, kind="stable").astype(np.uint32)
    return _built(context, preferred, order[np.newaxis], np.array([scales_of(context.instance).price_of_time]), None)


def inherit(
    context: Context, movable: MovableWork, population: Population, budget: Budget
) -> tuple[Individuals, WarmStartReport]:
    """Matches an earlier population to the problem by id, repairs it and evaluates it anew.

    An individual that would wait out a closure is also given in a version that goes around it.
    """
    size = len(population.enterprises)
    column_of = {name: column for column, name in enumerate(population.task_ids)}
    columns = np.array([column_of.get(task.id, -1) for task in movable.tasks], np.intp)
    if not size or (columns < 0).all():
        return new_individuals(0, context.tasks), WarmStartReport(dropped=size)
    site_of = movable.encoding.site_numbers
    renumbered = np.array([*(site_of.get(name, -1) for name in population.enterprise_ids), -1])
    preferred = _offers_at(context, np.where(columns >= 0, renumbered[population.enterprises[:, columns]], -1))
    ranks = np.where(columns >= 0, population.ranks[:, columns], np.iinfo(np.int32).max)
    orders = np.ascontiguousarray(np.argsort(ranks, axis=1, kind="stable"), np.uint32)
    time_price = np.full(size, scales_of(context.instance).price_of_time)
    group = _built(context, preferred, orders, time_price, None)
    detours = _built(context, preferred, orders.copy(), time_price, budget, avoids_closures=True)
    valid = group.figures["grade"] != INVALID
    kept = int((valid & (group.choices == preferred).all(axis=1)).sum())
    report = WarmStartReport(kept, int(valid.sum()) - kept, size - int(valid.sum()))
    return join([take(group, valid), take(detours, detours.figures["grade"] != INVALID)]), report


def _offers_at(context: Context, sites: PreferredOffers) -> PreferredOffers:
    """For each row and task, the offer from the given site, or -1."""
    network = context.instance.forward
    width = network.sites + 1
    keys = owners(network.first_offer).astype(np.int64) * width + network.offers["site"] + 1
    numbers = np.argsort(keys)
    wanted = np.arange(context.tasks) * width + sites + 1
    nearest = numbers[np.searchsorted(keys[numbers], wanted).clip(max=len(keys) - 1)]
    return np.ascontiguousarray(np.where(keys[nearest] == wanted, nearest, -1))


def _built(
    context: Context,
    preferred: PreferredOffers,
    orders: Numbers,
    time_price: Reals,
    budget: Budget | None,
    *,
    avoids_closures: bool = False,
) -> Individuals:
    def build(rows: slice, work: Workspace) -> Individuals:
        group = new_individuals(len(time_price[rows]), context.tasks)._replace(orders=orders[rows])
        construct(
            context.instance,
            context.offer_bounds.tails,
            GreedyRequest(preferred[rows], time_price[rows], avoids_closures),
            group,
            work,
        )
        return group

    batch = max(1, BUDGET.tasks_per_greedy_job // context.tasks)
    jobs = [partial(build, slice(row, row + batch)) for row in range(0, len(time_price), batch)]
    group = join([new_individuals(0, context.tasks), *context.threads.run(jobs, budget)])
    context.counters.evaluations += len(group.figures)
    return group
