"""The calls that change a chain. Each returns a change for `replan` to turn into the next revision."""

from dataclasses import replace
from datetime import datetime

from chainplan.analysis.just_in_time import just_in_time
from chainplan.analysis.wording import length
from chainplan.chains.clock import now_after_call, whole_minute
from chainplan.chains.commitments import describe_commit, with_plan_committed
from chainplan.chains.departures import record_shipments
from chainplan.chains.draft import ChainDraft
from chainplan.chains.outages import NO_OUTAGES, KnownOutages
from chainplan.chains.replacement import with_problem_replaced
from chainplan.chains.requests import CallKind, with_request
from chainplan.chains.revisions import empty_plan_set, searchable
from chainplan.chains.state import ChainState, Change
from chainplan.model import limits
from chainplan.model.chain import Cause, Chain, ChainSettings
from chainplan.model.errors import NotFoundError, PreconditionError, StaleRevisionError, invalid, refuse
from chainplan.model.paths import shorten
from chainplan.model.problem import Problem
from chainplan.model.validation import option_violations, problem_violations, validate
from chainplan.model.validation.events import chain_id_violations


def create(
    chain_id: str,
    problem: Problem,
    settings: ChainSettings,
    *,
    now: datetime,
    request_id: str = "",
    outages: KnownOutages = NO_OUTAGES,
) -> Change:
    problem = replace(problem, start_time=problem.start_time or whole_minute(now))
    faults = (
        chain_id_violations("chainId", chain_id) + problem_violations(problem) + option_violations(settings.options)
    )
    refuse(faults)
    plan_set = empty_plan_set(problem, "The chain has not been planned yet.")
    chain = Chain(
        id=chain_id, revision=0, problem=problem, plan_set=plan_set, settings=settings, create_time=now, update_time=now
    )
    draft = ChainDraft(ChainState(chain=chain), outages)
    draft.now = _checked_now(draft, chain, now)
    draft.inherit_outages(draft.enterprises, now)
    return _change(draft.close(), CallKind.CREATE, request_id, now, "The chain was created.")


def commit(
    state: ChainState,
    plan_id: str,
    *,
    now: datetime,
    revision: int = 0,
    request_id: str = "",
    buffer: float | None = None,
) -> Change:
    """With a `buffer`, the plan is committed just in time."""
    check_revision(state, revision)
    chain = state.chain
    if not plan_id:
        raise invalid("planId", "is required")
    if not chain.plan_set.plans:
        raise PreconditionError(f"chain {chain.id!r} has no plan to commit: {chain.plan_set.reason}")
    if (plan := chain.plan_set.find(plan_id)) is None:
        raise NotFoundError(
            f"revision {chain.revision} of chain {chain.id!r} has no plan {shorten(plan_id)!r}; "
            "get the chain again, and choose among its present plans"
        )
    description = describe_commit(plan)
    if buffer is not None:
        chosen, plan = plan.id, just_in_time(searchable(chain.problem), plan, buffer)
        description = (
            f"Plan {plan.id} is committed: {chosen} just in time, with a buffer of {length(chain.problem, buffer)}."
        )
    state = advanced(state, now)
    state = with_plan_committed(state, plan, state.chain.problem.now)
    return _change(state, CallKind.COMMIT, request_id, now, description)


def update(
    state: ChainState,
    problem: Problem | None,
    settings: ChainSettings | None,
    *,
    now: datetime,
    revision: int = 0,
    request_id: str = "",
    outages: KnownOutages = NO_OUTAGES,
) -> Change:
    """None keeps the problem, or the settings."""
    check_revision(state, revision)
    if problem is None and settings is None:
        raise invalid("", "give a problem, settings, or both")
    old = state.chain
    if settings is not None:
        if settings.clock is not old.settings.clock:
            raise invalid("settings.clock", f"cannot be changed; this chain runs on the {old.settings.clock} clock")
        refuse(option_violations(settings.options))
    if problem is not None:
        problem = replace(problem, start_time=problem.start_time or old.problem.start_time)
        validate(problem)
        state = with_problem_replaced(advanced(state, now), problem)
    state = replace(state, chain=replace(state.chain, settings=settings or state.chain.settings))
    draft = ChainDraft(state, outages)
    draft.now = _checked_now(draft, state.chain, now)
    draft.inherit_outages(draft.enterprises.keys() - {enterprise.id for enterprise in old.problem.enterprises}, now)
    changed = " and ".join(name for name, value in (("problem", problem), ("settings", settings)) if value)
    return _change(draft.close(), CallKind.UPDATE, request_id, now, f"The chain's {changed} changed.")


def check_revision(state: ChainState, revision: int) -> None:
    """0 stands for whichever revision is the latest."""
    chain = state.chain
    if revision not in (0, chain.revision):
        raise StaleRevisionError(
            f"chain {chain.id!r} is at revision {chain.revision}, not {revision}; get it again, and then decide"
        )


def advanced(state: ChainState, received: datetime) -> ChainState:
    """What had left by the time of a call went where it was bound before the call."""
    draft = ChainDraft(state)
    draft.now = _checked_now(draft, state.chain, received)
    record_shipments(draft, draft.now)
    return draft.close()


def _checked_now(draft: ChainDraft, chain: Chain, received: datetime) -> float:
    now = now_after_call(chain.problem, chain.settings.clock, received)
    if now > draft.horizon:
        raise invalid("startTime", f"with a calendar it lies at most {limits.MAX_CALENDAR_YEARS} years back")
    return now


def _change(state: ChainState, call: CallKind, request_id: str, now: datetime, description: str) -> Change:
    if len(request_id) > limits.MAX_ID_LENGTH:
        raise invalid("requestId", f"has at most {limits.MAX_ID_LENGTH} characters")
    cause = Cause(type=call.value, id=request_id, time=now, description=description)
    return Change(with_request(state, call, request_id, now), (cause,))
