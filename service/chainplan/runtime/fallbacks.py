"""Events are facts, and others wait behind them. So a fault of our own is reported, and the chain goes on."""

import dataclasses
import secrets
import threading
from collections.abc import Sequence
from datetime import UTC, datetime

import structlog

from chainplan import chains
from chainplan.chains.outages import KnownOutages
from chainplan.chains.revisions import empty_plan_set
from chainplan.chains.state import ChainState, Change
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.events import Delivery
from chainplan.model.options import SolveOptions
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.runtime.event_log import record_of
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner

log = structlog.get_logger()


def apply_whatever_happens(
    state: ChainState, deliveries: Sequence[Delivery], outages: KnownOutages
) -> tuple[Change, tuple[EventRecord, ...]]:
    """A batch that fails is halved until the event at fault is found, and that one is rejected."""
    try:
        return chains.apply_events(state, deliveries, outages)
    except Exception:
        if len(deliveries) == 1:
            reason = f"It could not be applied: {_logged('an event could not be applied', state)}."
            record = dataclasses.replace(record_of(deliveries[0], Outcome.REJECTED, reason), chain_id=state.chain.id)
            return Change(state, ()), (record,)
    middle = len(deliveries) // 2
    first, first_records = apply_whatever_happens(state, deliveries[:middle], outages)
    second, second_records = apply_whatever_happens(first.state, deliveries[middle:], outages)
    return Change(second.state, first.causes + second.causes), first_records + second_records


def replan_whatever_happens(planner: Planner, metrics: Metrics, change: Change, stop: threading.Event) -> ChainState:
    """A search that fails is tried again without the old population. If that fails too, the revision has no plan."""
    for state in (change.state, dataclasses.replace(change.state, population=None)):
        try:
            return planner.replan(Change(state, change.causes), stop)
        except Exception:
            metrics.solve_failures.inc()
            reason = f"The search failed: {_logged('a search failed', state)}. The next event or update tries again."

    def give_up(problem: Problem, _: SolveOptions, __: Population | None) -> Solution:
        plan_set = empty_plan_set(problem, reason)
        return Solution(plan_set, Population.of_plans(plan_set))

    return chains.replan(change.state, change.causes, datetime.now(UTC), give_up)


def _logged(what: str, state: ChainState) -> str:
    error_id = secrets.token_hex(8)
    log.exception(what, chain=state.chain.id, error_id=error_id)
    return f"internal error {error_id}"
