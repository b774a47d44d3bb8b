"""A live chain as its callers see it. Fields mirror chain.proto and event_service.proto, which say what each means."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum, auto

from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan, PlanSet, Status
from chainplan.model.problem import Problem
from chainplan.model.units import Amount, Duration, Time


class Clock(StrEnum):
    WALL = auto()
    EVENTS = auto()


class Outlook(StrEnum):
    ON_TIME = auto()
    AT_RISK = auto()
    LATE = auto()
    NO_PLAN = auto()


class Outcome(StrEnum):
    APPLIED = auto()
    REJECTED = auto()
    DUPLICATE = auto()
    IGNORED = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class ChainSettings:
    clock: Clock = Clock.WALL
    options: SolveOptions = field(default_factory=SolveOptions)
    auto_commit: bool = False
    pool: str | None = None
    priority: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Cause:
    type: str
    source: str = ""
    id: str = ""
    time: datetime | None = None
    description: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanFigures:
    """A plan without its assignments."""

    id: str
    makespan: Time
    cost: Amount
    lateness: Duration
    penalty: Amount = 0.0

    @classmethod
    def of(cls, plan: Plan) -> "PlanFigures":
        return cls(id=plan.id, makespan=plan.makespan, cost=plan.cost, lateness=plan.lateness, penalty=plan.penalty)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Chain:
    id: str
    revision: int
    problem: Problem
    plan_set: PlanSet
    settings: ChainSettings
    committed_plan: PlanFigures | None = None
    causes: tuple[Cause, ...] = ()
    create_time: datetime
    update_time: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class RevisionSummary:
    chain: str
    revision: int
    status: Status
    causes: tuple[Cause, ...] = ()
    cause_count: int = 0
    plans: tuple[PlanFigures, ...] = ()
    recommended_plan_id: str = ""
    least_change: PlanFigures | None = None
    committed_plan_id: str = ""
    committed_plan_holds: bool | None = None
    reason: str = ""
    time: datetime
    outlook: Outlook
    deadline_slack: Duration | None = None
    name: str = ""
    time_unit: str = "day"
    currency: str = ""
    start_time: datetime | None = None
    task_count: int = 0
    finished_task_count: int = 0
    pool: str = ""
    priority: int = 0
    overdue_task_count: int = 0
    finished_late_task_count: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class EventRecord:
    sequence: int
    id: str = ""
    source: str = ""
    type: str = ""
    receive_time: datetime
    chain_id: str = ""
    outcome: Outcome
    description: str = ""
    payload: str = ""
