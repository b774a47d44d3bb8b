"""Recognises a changing call that is retried."""

from dataclasses import replace
from datetime import datetime, timedelta
from enum import StrEnum

from chainplan.chains.state import ChainState, RememberedCall

_RETENTION = timedelta(hours=24)


class CallKind(StrEnum):
    CREATE = "CreateChain"
    UPDATE = "UpdateChain"
    COMMIT = "CommitPlan"


def earlier_revision(state: ChainState, call: CallKind, request_id: str) -> int | None:
    """The revision that this request has already made, if it is a retry."""
    made = (request.revision for request in state.requests if (request.call, request.id) == (call, request_id))
    return next(made, None)


def with_request(state: ChainState, call: CallKind, request_id: str, now: datetime) -> ChainState:
    """Notes a call that is about to make the next revision."""
    kept = [request for request in state.requests if now - request.time <= _RETENTION]
    if request_id:
        kept.append(RememberedCall(call=call, id=request_id, revision=state.chain.revision + 1, time=now))
    return replace(state, requests=tuple(kept))
