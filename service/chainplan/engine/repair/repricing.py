"""Runs the usual search with something other than money as the cost."""

from dataclasses import replace

import numpy as np

from chainplan.engine.budget import Budget
from chainplan.engine.context import Context, Counters
from chainplan.engine.exact.bounds import lower_bounds
from chainplan.engine.instance import Individuals, Instance
from chainplan.engine.parameters import REPAIR
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.search.hybrid import HybridSearch
from chainplan.model.options import SolveOptions
from chainplan.model.timeline import FOREVER


def without_prices(instance: Instance, closed_cost: float, *, keeps_dates: bool) -> Instance:
    """Only the offers still cost anything."""
    goals = instance.goals._replace(
        fixed_cost=0.0, closed_cost=closed_cost, priced_dues=instance.goals.priced_dues[:0], deadline_rate=0.0
    )
    if not keeps_dates:
        goals = goals._replace(dues=np.full_like(goals.dues, FOREVER), deadline=FOREVER, fixed_lateness=0.0)
    routes = instance.forward.routes.copy()
    routes["cost"] = np.where(routes["cost"] < instance.goals.closed_cost, 0.0, closed_cost)
    return Instance(instance.forward._replace(routes=routes), instance.backward._replace(routes=routes), goals)


def cheapest_plans(context: Context, instance: Instance, known: Individuals, budget: Budget) -> Individuals:
    """A short search from the `known` plans, on the context's offers at other prices. The cheapest plan comes last."""
    evaluate(instance, known, context.threads.workspaces[0])
    inner = replace(
        context,
        instance=instance,
        bounds=lower_bounds(instance, context.offer_bounds, supported=context.can_prove),
        options=SolveOptions(population_size=REPAIR.population),
        counters=Counters(),
        report=lambda _: None,
    )
    generations = min(REPAIR.most_generations, 2 + context.tasks // 3)
    best = HybridSearch(inner, replace(budget, generations=generations), known, cheapest_only=True).run().best
    context.counters.evaluations += inner.counters.evaluations
    return best
