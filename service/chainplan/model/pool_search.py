"""What the search of a pool is given, and what it hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from chainplan.model.plan import Plan
from chainplan.model.problem import Problem


class Place(NamedTuple):
    enterprise: str
    start: float


class BookedWork(NamedTuple):
    enterprise: str
    start: float
    end: float
    firm: bool
    """Started, frozen or pinned: no priority displaces it."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PoolOrder:
    """One chain. Orders are listed by their claim to a slot: the higher priority, then the earlier commit."""

    problem: Problem
    """With a start time, and without the bookings of the pool."""
    priority: int = 0
    places: Mapping[str, Place] = field(default_factory=dict)
    """By task: its present plan."""
    holds: bool = False
    """That plan is in force, and can be followed."""
    booked: Callable[[], Sequence[BookedWork]] = tuple
    """What it goes on booking if it gets no plan."""
    change_cost: float | None = None
    lacks_offers: bool = False
    """Withdrawals have left a task with no offer, so that the problem cannot be searched."""


class OrderPlans(NamedTuple):
    before: Plan | None
    after: Plan | None
    lifted_pins: tuple[str, ...] = ()
    unplaceable: tuple[str, ...] = ()
    """The tasks that no enterprise can do, whatever the other orders leave free."""


class PoolPlanner(Protocol):
    def __call__(self, orders: Sequence[PoolOrder], seconds: float, without: str = "") -> list[OrderPlans]: ...
