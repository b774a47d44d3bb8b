"""The individuals that a search begins with: greedy plans, the committed plan, and an earlier population."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context
from chainplan.engine.encoding import Encoding, owners
from chainplan.engine.forest import Forest
from chainplan.engine.greedy import Brief, Wishes, construct
from chainplan.engine.layout import INVALID, Numbers, Pool, Reals, Workspace, new_pool
from chainplan.engine.pools import join, take
from chainplan.engine.scales import scales_of
from chainplan.model.plan import WarmStartReport
from chainplan.model.population import Population

_HASTES = (1e3, 0.0, 1.0, 0.1, 0.3, 3.0, 0.03, 10.0)
_BLENDS = (0.5, 0.5, 1.0, 0.5, 0.2, 0.8, 0.8, 0.2)
"""Each seed takes the tasks in an order between that of their earliest (0) and latest (1) starts."""
_TASKS_PER_JOB = 10_000


def greedy_seeds(context: Context, budget: Budget) -> Pool:
    """From the fastest to the cheapest. However little time there is, one job's worth is built, and both ends."""
    network, goals = context.instance.forward, context.instance.goals
    firsts, durations = network.first_offer[:-1], network.offers["duration"]
    earliest = np.minimum.reduceat(context.reach.starts, firsts)
    to_the_end = np.minimum.reduceat(durations + context.reach.tails, firsts)
    latest = np.minimum(goals.dues - np.minimum.reduceat(durations, firsts), context.limits.makespan - to_the_end)
    orders = np.array(
        [np.argsort(earliest + blend * (latest - earliest), kind="stable") for blend in _BLENDS], np.uint32
    )
    wishes = np.full(orders.shape, -1, np.int64)
    wishes[1] = context.limits.cheapest
    haste = scales_of(context.instance).price_of_time * np.array(_HASTES)
    sure = max(2, _TASKS_PER_JOB // context.tasks)
    first = _built(context, wishes[:sure], orders[:sure], haste[:sure], None)
    seeds = join([first, _built(context, wishes[sure:], orders[sure:], haste[sure:], budget)])
    return (
        join([seeds, *_open_seeds(context, orders[0], np.sort(haste), budget)]) if context.has_closed_routes else seeds
    )


def _open_seeds(context: Context, order: Numbers, hastes: Reals, budget: Budget) -> Iterator[Pool]:
    """Greedy choices run into dead ends among closed routes. These look at the whole chain."""
    offers, forest, scales = context.instance.forward.offers, Forest(context.instance), scales_of(context.instance)
    for haste in hastes.tolist():
        prices, surcharge = offers["cost"] + haste * offers["duration"], scales.cost + haste * scales.time
        choice = forest.cheap_and_open(prices, surcharge, context.random, budget.share(0.1))
        yield _built(context, np.array([choice], np.int64), np.array([order]), np.array([haste]), None)
        if budget.interruption():
            return


def committed_seed(context: Context) -> Pool:
    """The committed plan, repaired where it must be. Tasks that it lacks come last, as early as they can be."""
    network, starts = context.instance.forward, context.instance.goals.committed_starts
    wishes = np.full((1, context.tasks), -1, np.int64)
    staying = np.flatnonzero(~network.offers["moved"] & ~np.isnan(starts)[owners(network)])
    wishes[0, owners(network)[staying]] = staying
    order = np.argsort(starts, kind="stable").astype(np.uint32)
    return _built(context, wishes, order[np.newaxis], np.array([scales_of(context.instance).price_of_time]), None)


def inherit(
    context: Context, encoding: Encoding, population: Population, budget: Budget
) -> tuple[Pool, WarmStartReport]:
    """Matches an earlier population to the problem by id, repairs it and evaluates it anew.

    An individual that would wait out a closure is also given in a version that goes around it.
    """
    size = len(population.enterprises)
    column_of = {name: column for column, name in enumerate(population.task_ids)}
    columns = np.array([column_of.get(task.id, -1) for task in encoding.tasks], np.intp)
    if not size or (columns < 0).all():
        return new_pool(0, context.tasks), WarmStartReport(dropped=size)
    site_of = {enterprise.id: site for site, enterprise in enumerate(encoding.problem.enterprises)}
    renumbered = np.array([*(site_of.get(name, -1) for name in population.enterprise_ids), -1])
    wishes = _offers_at(context, np.where(columns >= 0, renumbered[population.enterprises[:, columns]], -1))
    ranks = np.where(columns >= 0, population.ranks[:, columns], np.iinfo(np.int32).max)
    orders = np.ascontiguousarray(np.argsort(ranks, axis=1, kind="stable"), np.uint32)
    haste = np.full(size, scales_of(context.instance).price_of_time)
    pool = _built(context, wishes, orders, haste, None)
    detours = _built(context, wishes, orders.copy(), haste, budget, impatient=True)
    valid = pool.figures["grade"] != INVALID
    kept = int((valid & (pool.choices == wishes).all(axis=1)).sum())
    report = WarmStartReport(kept, int(valid.sum()) - kept, size - int(valid.sum()))
    return join([take(pool, valid), take(detours, detours.figures["grade"] != INVALID)]), report


def _offers_at(context: Context, sites: Wishes) -> Wishes:
    """For each row and task, the offer from the given site, or -1."""
    network = context.instance.forward
    width = len(network.sites) + 1
    keys = owners(network).astype(np.int64) * width + network.offers["site"] + 1
    numbers = np.argsort(keys)
    wanted = np.arange(context.tasks) * width + sites + 1
    nearest = numbers[np.searchsorted(keys[numbers], wanted).clip(max=len(keys) - 1)]
    return np.ascontiguousarray(np.where(keys[nearest] == wanted, nearest, -1))


def _built(
    context: Context, wishes: Wishes, orders: Numbers, haste: Reals, budget: Budget | None, *, impatient: bool = False
) -> Pool:
    def build(rows: slice, work: Workspace) -> Pool:
        pool = new_pool(len(haste[rows]), context.tasks)._replace(orders=orders[rows])
        construct(context.instance, context.reach.tails, Brief(wishes[rows], haste[rows], impatient), pool, work)
        return pool

    batch = max(1, _TASKS_PER_JOB // context.tasks)
    jobs = [partial(build, slice(row, row + batch)) for row in range(0, len(haste), batch)]
    pool = join([new_pool(0, context.tasks), *context.crew.run(jobs, budget)])
    context.tally.evaluations += len(pool.figures)
    return pool
