"""How much search a chain's next revision deserves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chainplan.chains.clock import CLOCK
from chainplan.chains.pools.decisions import REBALANCE
from chainplan.chains.pools.refresh import BOOKINGS_CHANGED
from chainplan.chains.requests import CallKind
from chainplan.chains.state import ChainState
from chainplan.model.chain import Cause, Chain
from chainplan.model.events import EVENT_TYPES, TaskFinished, TaskProgressed, TaskStarted
from chainplan.model.options import Algorithm, SolveOptions
from chainplan.model.population import Population
from chainplan.model.resumption import News, Resumption

# The most seconds for a re-plan by number of tasks; sizes in between are interpolated.
_BUDGETS = {20: 0.04, 100: 0.4, 1_000: 1.2, 10_000: 8.0, 50_000: 30.0}
_NEWS: dict[str, News] = {
    **dict.fromkeys((CallKind.COMMIT, CLOCK, BOOKINGS_CHANGED, REBALANCE), News.QUIET),
    **{EVENT_TYPES[report]: News.PROGRESS for report in (TaskStarted, TaskProgressed, TaskFinished)},
    **dict.fromkeys((CallKind.CREATE, CallKind.UPDATE), News.RESTATEMENT),
}


def news_of(causes: Sequence[Cause], *, has_freed_capacity: bool) -> News:
    least = News.CHANGE if has_freed_capacity or not causes else News.QUIET
    return max([least, *(_NEWS.get(cause.type, News.CHANGE) for cause in causes)])


def search_options(chain: Chain) -> SolveOptions:
    """A re-plan starts warm and someone is waiting for it, so by default it gets less time than the first search."""
    options = chain.settings.options
    if options.time_limit is not None or options.generations is not None or chain.revision == 0:
        return options
    return replace(options, time_limit=_usual_limit(chain))


def can_resume(options: SolveOptions) -> bool:
    """A number of generations, or a published method, is run as it was asked for."""
    return options.generations is None and options.algorithm is Algorithm.HYBRID


def warm_start(state: ChainState, options: SolveOptions, news: News) -> Population | None:
    population, chain, limit = state.population, state.chain, options.time_limit
    if (
        population is None
        or not limit
        or news is News.RESTATEMENT
        or not (can_resume(options) and chain.plan_set.plans)
    ):
        return population
    rows = population.task_ids, population.enterprise_ids, population.enterprises, population.ranks
    return Resumption(*rows, chain.plan_set, news, max(1.0, limit / _usual_limit(chain)))


def _usual_limit(chain: Chain) -> float:
    return float(np.interp(len(chain.problem.tasks), list(_BUDGETS), list(_BUDGETS.values())))
