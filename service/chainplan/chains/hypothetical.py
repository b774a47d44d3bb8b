"""Tries events on a copy of a chain."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from chainplan.chains.apply import apply_one, cause_of
from chainplan.chains.clock import chain_timeline
from chainplan.chains.draft import ChainDraft
from chainplan.chains.effort import search_options
from chainplan.chains.outages import NO_OUTAGES, KnownOutages
from chainplan.chains.revisions import MOST_CAUSES, FindPlans, planned
from chainplan.chains.state import ChainState, NoEffectError
from chainplan.model.chain import Chain, Clock
from chainplan.model.errors import InvalidInputError, Violation, refuse
from chainplan.model.events import ChainEvent, Delivery, Event
from chainplan.model.paths import field_path
from chainplan.model.problem import Problem


def what_if(
    state: ChainState, events: Sequence[Event], now: datetime, planner: FindPlans, outages: KnownOutages = NO_OUTAGES
) -> Chain:
    """The events may lie in the future. One with no time happens at the chain's present. Nothing is committed."""
    draft, causes = ChainDraft(state, outages), []
    violations: list[Violation] = []
    for index, event in enumerate(events):
        path = f"events[{index}]"
        delivery = hypothetical_delivery(state, draft, event, now)
        try:
            if isinstance(event.data, ChainEvent) and event.data.chain != state.chain.id:
                violations.append(Violation(f"{path}.data.chain", f"must be {state.chain.id!r}, the chain in question"))
            else:
                causes.append(cause_of(delivery, apply_one(draft, delivery)))
        except InvalidInputError as error:
            violations += [replace(fault, field=field_path(path, fault.field)) for fault in error.violations]
        except NoEffectError as error:
            violations.append(Violation(path, f"would change nothing. {error}"))
    refuse(violations)
    copy = planned(draft.close(), search_options(state.chain), planner)
    return replace(copy.chain, causes=tuple(causes[:MOST_CAUSES]))


def hypothetical_delivery(state: ChainState, draft: ChainDraft, event: Event, now: datetime) -> Delivery:
    on_wall_clock = state.chain.settings.clock is Clock.WALL
    return Delivery(0, now if on_wall_clock else present(state.chain.problem, draft.now), event)


def present(problem: Problem, now: float | None = None) -> datetime:
    """To the microsecond, as events are dated: any earlier, and the event that set `now` would supersede this one."""
    timeline = chain_timeline(problem)
    return timeline.origin + timedelta(seconds=(problem.now if now is None else now) * timeline.unit_seconds)
