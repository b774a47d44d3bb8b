"""What the passage of time does to a chain on the wall clock."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from chainplan.analysis.overdue import expected_ends, expected_starts, passed
from chainplan.analysis.wording import listing, title
from chainplan.chains.clock import CLOCK, now_after_call
from chainplan.chains.departures import record_shipments
from chainplan.chains.draft import ChainDraft
from chainplan.chains.state import ChainState, Change
from chainplan.chains.summary import outlook_of
from chainplan.model.chain import Cause, Chain, Clock


def at_present(state: ChainState, now: datetime) -> ChainState:
    """Its plans are then out of date. A chain on the events clock stays as it is."""
    if state.chain.settings.clock is not Clock.WALL:
        return state
    draft = ChainDraft(state)
    draft.now = min(now_after_call(state.chain.problem, Clock.WALL, now), draft.horizon)
    record_shipments(draft, draft.now)
    return draft.close()


def clock_change(present: ChainState, now: datetime) -> Change:
    return Change(present, (Cause(type=CLOCK, time=now),))


def clock_revision(before: Chain, planned: ChainState) -> ChainState | None:
    """A re-planned `clock_change` with its cause described, or None if it is not worth a revision."""
    clock, *others = planned.chain.causes
    if not ((news := " ".join(_news(before, planned.chain))) or others):
        return None
    causes = (replace(clock, description=news or "Time has passed."), *others)
    return replace(planned, chain=replace(planned.chain, causes=causes))


def _news(before: Chain, after: Chain) -> Iterator[str]:
    for what, expected in (("start", expected_starts), ("end", expected_ends)):
        was, overdue = (passed(expected(chain.problem), chain.problem.now) for chain in (before, after))
        if names := [title(task) for task in after.problem.tasks if task.id in overdue and task.id not in was]:
            yield f"The {what} of {listing(names)} is overdue."
    changes = (outlook_of(before), outlook_of(after)), (before.plan_set.status, after.plan_set.status)
    for what, (old, new) in zip(("outlook", "status"), changes, strict=True):
        if old is not new:
            yield f"With time, the {what} has gone from {old} to {new}.".replace("_", " ")
            return
