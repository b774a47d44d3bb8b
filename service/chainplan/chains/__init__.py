"""A live chain as pure steps from one state to the next: no I/O, no clock, no protobuf."""

from chainplan.chains.apply import apply_events, concerns
from chainplan.chains.calls import check_revision, commit, create, update
from chainplan.chains.clock import check_date
from chainplan.chains.hypothetical import what_if
from chainplan.chains.outages import remember_outage
from chainplan.chains.passage import at_present, clock_change, clock_revision
from chainplan.chains.remedies import find_remedies
from chainplan.chains.requests import CallKind, earlier_revision
from chainplan.chains.revisions import replan
from chainplan.chains.state import Change, Outages
from chainplan.chains.summary import summarize
from chainplan.chains.wakeups import next_wake

__all__ = [
    "CallKind",
    "Change",
    "Outages",
    "apply_events",
    "at_present",
    "check_date",
    "check_revision",
    "clock_change",
    "clock_revision",
    "commit",
    "concerns",
    "create",
    "earlier_revision",
    "find_remedies",
    "next_wake",
    "remember_outage",
    "replan",
    "summarize",
    "update",
    "what_if",
]
