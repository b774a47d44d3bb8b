"""A pool as its callers see it. Fields mirror pool.proto, which says what each means."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum, auto

from chainplan.model.chain import RevisionSummary


class BookingKind(StrEnum):
    """The firmest comes first."""

    STARTED = auto()
    FROZEN = auto()
    COMMITTED = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolBooking:
    chain: str
    task: str
    start_time: datetime
    end_time: datetime
    kind: BookingKind
    holds: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolWindow:
    start_time: datetime
    end_time: datetime | None = None
    slots: int
    reason: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolEnterprise:
    id: str
    name: str = ""
    slots: int
    windows: tuple[PoolWindow, ...] = ()
    bookings: tuple[PoolBooking, ...] = ()
    utilization: float = 0.0
    booked_until: datetime | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolConflict:
    enterprise: str
    start_time: datetime
    end_time: datetime
    chain: str
    task: str
    other_chains: tuple[str, ...] = ()
    description: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Pool:
    id: str
    time: datetime
    chains: tuple[RevisionSummary, ...] = ()
    enterprises: tuple[PoolEnterprise, ...] = ()
    conflicts: tuple[PoolConflict, ...] = ()
    bottlenecks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolSummary:
    id: str
    chain_count: int
    late_chain_count: int
    conflict_count: int
