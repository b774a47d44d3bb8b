"""What a plan means. Fields mirror protos/chainplan/v1/analysis.proto and PlanChoice, which say what each means."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum, auto


class Wait(StrEnum):
    NOTHING = auto()
    PREDECESSOR = auto()
    TRANSPORT = auto()
    ENTERPRISE_BUSY = auto()
    ENTERPRISE_CLOSED = auto()
    RELEASE = auto()
    COMMITMENT = auto()
    LAG = auto()
    BOOKING = auto()
    PIN = auto()


@dataclass(frozen=True, slots=True)
class TaskSlack:
    task: str
    slack: float


@dataclass(frozen=True, slots=True, kw_only=True)
class CriticalStep:
    task: str
    enterprise: str
    start: float
    end: float
    waits_for: Wait
    blocking_task: str = ""
    description: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class EnterpriseShare:
    enterprise: str
    task_count: int
    production_cost: float
    transport_cost: float
    busy_time: float
    load: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Shipment:
    from_task: str
    to_task: str
    origin: str
    destination: str
    departure: float
    arrival: float
    cost: float


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskChange:
    task: str
    from_enterprise: str
    to_enterprise: str
    from_start: float
    to_start: float
    description: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanAnalysis:
    slacks: tuple[TaskSlack, ...] = ()
    critical_path: tuple[CriticalStep, ...] = ()
    production_cost: float = 0.0
    transport_cost: float = 0.0
    enterprises: tuple[EnterpriseShare, ...] = ()
    shipments: tuple[Shipment, ...] = ()
    late_reason: str = ""
    changes: tuple[TaskChange, ...] = ()
    penalty: float = 0.0
    sunk_cost: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Exposure:
    enterprise: str
    recoverable: bool
    delay: float = 0.0
    extra_cost: float = 0.0
    lateness: float = 0.0
    single_source_tasks: tuple[str, ...] = ()
    description: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanChoice:
    """At most one rule is set. None at all means the recommended plan."""

    plan_id: str | None = None
    cheapest_by: float | None = None
    cheapest_by_time: datetime | None = None
    fastest_within: float | None = None
    cheapest_with_probability: float | None = None
    knee: bool = False
