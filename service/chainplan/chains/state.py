"""Everything that is stored about a chain: what callers see, and what the next event needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple

from chainplan.model.chain import Cause, Chain
from chainplan.model.events import CapacityChanged
from chainplan.model.population import Population
from chainplan.model.problem import CapacityWindow, Offer, Route
from chainplan.model.units import Amount, Duration, Time

Pair = tuple[str, str]

SUNK_COST = ("chain", "sunk_cost")
"""Among the history's written paths once an event has added to the sunk cost."""
INHERITED_DUE = "inherited_due"
"""Ends the written path of a task that took its due date from a cancelled successor."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityFact:
    """A capacity event. One that came before the problem was stated does not restore the problem's own windows."""

    time: datetime
    receive_time: datetime
    change: CapacityChanged
    before_problem: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityLog:
    """An enterprise's windows are those that the problem stated, with the facts applied in order of time."""

    stated: tuple[CapacityWindow, ...] = ()
    facts: tuple[CapacityFact, ...] = ()


class Step(StrEnum):
    STARTED = auto()
    FINISHED = auto()
    ABORTED = auto()
    IMPLIED = auto()
    """A later task started."""
    RESTARTED = auto()
    """A committed plan gave up the stranded work."""
    PROGRESSED = auto()
    OVERTAKEN = auto()
    """A later task finished, so this one must have finished too."""
    REQUOTED = auto()
    """The offer's duration was revised, which replaces the earlier word on the remaining work."""


@dataclass(frozen=True, slots=True)
class Report:
    time: Time
    step: Step
    enterprise: str = ""
    correction: bool = False
    remaining: Duration | None = None
    cost: Amount = 0.0
    """What an abort lost."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ShipmentNews:
    """What has been reported of a shipment that is not recorded yet."""

    arrival: Time | None = None
    cost: Amount | None = None
    destination: str | None = None


@dataclass(frozen=True, slots=True)
class FormerRoute:
    until: Time
    route: Route


@dataclass(frozen=True, slots=True)
class RouteSwitch:
    time: Time
    closed: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class EventHistory:
    """What lets an event that arrives late take its place among the earlier ones."""

    capacity: Mapping[str, CapacityLog] = field(default_factory=dict)
    """By enterprise."""
    reports: Mapping[str, tuple[Report, ...]] = field(default_factory=dict)
    """By task, in order of time."""
    switches: Mapping[Pair, tuple[RouteSwitch, ...]] = field(default_factory=dict)
    """By origin and destination, in order of time."""
    withdrawn: Mapping[Pair, Offer] = field(default_factory=dict)
    """By task and enterprise."""
    written: Mapping[tuple[str, ...], datetime] = field(default_factory=dict)
    """The time of the event that last set each value, by the value's path."""
    shipment_news: Mapping[Pair, ShipmentNews] = field(default_factory=dict)
    """By task and predecessor."""
    former_routes: Mapping[Pair, tuple[FormerRoute, ...]] = field(default_factory=dict)
    """By origin and destination, in order of time. They price a shipment whose departure is reported late."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RememberedCall:
    """A changing call that is remembered, so that its retry has no effect."""

    call: str
    id: str
    revision: int
    time: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class Membership:
    """A chain's place in its pool. Times are microseconds since 1970."""

    pool: str = ""
    joined: int = 0
    """It tells this membership from an earlier one of the same chain id."""
    followed: int = 0
    """When the latest commit was made that the chain has, by itself or in a rebalance."""
    tasks: tuple[str, ...] = ()
    since: tuple[int, ...] = ()
    """When each of `tasks` was committed."""
    lost: tuple[str, ...] = ()
    """The committed tasks that have no slot."""
    others: tuple[str, ...] = ()
    """The chains whose bookings the pool has put into the problem."""
    seen: int = 0
    """A digest of what those chains had booked."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ChainState:
    chain: Chain
    cause_count: int = 0
    population: Population | None = None
    cursor: int = 0
    """The last sequence of the event log that has been dealt with."""
    history: EventHistory = field(default_factory=EventHistory)
    membership: Membership | None = None
    requests: tuple[RememberedCall, ...] = ()
    chosen_by_hand: bool = False
    """The plan in force goes back to a choice against the recommendation, or to a just-in-time plan."""


class NoEffectError(Exception):
    """The event is sound, but leaves the state as it is. The message says why."""


class Change(NamedTuple):
    """A state whose plans are out of date, and why. `replan` makes it a revision; with no causes there is no need."""

    state: ChainState
    causes: tuple[Cause, ...]
    has_freed_capacity: bool = False
    """Whether bookings of other chains have gone since the plans were made."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Outages:
    """One enterprise's recent and unexpired capacity events, kept for the chains that are yet to be created."""

    facts: tuple[CapacityFact, ...] = ()
