"""A pool planned as one. Fields mirror protos/chainplan/v1/rebalance.proto, which says what each means."""

from dataclasses import dataclass
from datetime import datetime

from chainplan.model.plan import Plan
from chainplan.model.problem import Problem


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderFigures:
    plan_id: str
    makespan: float
    end_time: datetime
    cost: float
    lateness: float


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class OrderChange:
    chain: str
    name: str = ""
    priority: int = 0
    time_unit: str = "day"
    currency: str = ""
    before: OrderFigures | None = None
    after: OrderFigures | None = None
    tasks_reassigned: int = 0
    starts_shifted: int = 0
    notes: tuple[str, ...] = ()
    problem: Problem
    """What `plan` is for, without the bookings of the pool."""
    plan: Plan | None = None
    """The plan behind `after`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolFigures:
    late_order_count: int = 0
    unplanned_order_count: int = 0
    lateness: float = 0.0
    cost: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Rebalance:
    id: str
    pool: str
    description: str
    time_unit: str
    currency: str
    before: PoolFigures
    after: PoolFigures
    orders: tuple[OrderChange, ...]
    committed: bool = False
    has_changes: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolExposure:
    enterprise: str
    dependent_chains: tuple[str, ...] = ()
    chains_without_plan: tuple[str, ...] = ()
    later_chains: tuple[str, ...] = ()
    extra_lateness: float = 0.0
    extra_cost: float = 0.0
    time_unit: str = "day"
    currency: str = ""
    description: str = ""
