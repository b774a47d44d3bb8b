"""Recovery from internal errors. Each is reported and the chain goes on, because later events are waiting."""

import threading
from collections.abc import Sequence
from datetime import UTC, datetime

from chainplan import chains
from chainplan.chains.apply import record_of
from chainplan.chains.outages import KnownOutages
from chainplan.chains.revisions import empty_plan_set
from chainplan.chains.state import ChainState, Change
from chainplan.model.chain import EventRecord, Outcome
from chainplan.model.events import Delivery
from chainplan.model.options import SolveOptions
from chainplan.model.population import Population, Solution
from chainplan.model.problem import Problem
from chainplan.runtime.error_ids import log_with_id
from chainplan.runtime.planner import Planner


def apply_or_reject(
    state: ChainState, deliveries: Sequence[Delivery], outages: KnownOutages
) -> tuple[Change, tuple[EventRecord, ...]]:
    """A batch that fails is halved until the event at fault is found, and that one is rejected."""
    try:
        return chains.apply_events(state, deliveries, outages)
    except Exception as error:
        if not deliveries:
            raise
        if len(deliveries) == 1:
            error_id = log_with_id("an event could not be applied", error, chain=state.chain.id)
            reason = f"It could not be applied: internal error {error_id}."
            return Change(state, ()), (record_of(deliveries[0], Outcome.REJECTED, reason, state.chain.id),)
    middle = len(deliveries) // 2
    first, first_records = apply_or_reject(state, deliveries[:middle], outages)
    second, second_records = apply_or_reject(first.state, deliveries[middle:], outages)
    return Change(second.state, first.causes + second.causes), first_records + second_records


def replan_or_no_plan(planner: Planner, change: Change, stop: threading.Event) -> ChainState:
    """If no search succeeds, the revision has no plan."""
    try:
        return planner.replan(change, stop)
    except Exception as error:
        error_id = log_with_id("a search failed", error, chain=change.state.chain.id)
    reason = f"The search failed: internal error {error_id}. The next event or update tries again."

    def no_plan(problem: Problem, _: SolveOptions, __: Population | None) -> Solution:
        plan_set = empty_plan_set(problem, reason)
        return Solution(plan_set, Population.of_plans(plan_set))

    return chains.replan(change.state, change.causes, datetime.now(UTC), no_plan)
