"""The planning problem. Fields mirror protos/chainplan/v1/problem.proto, which says what each means."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class CapacityWindow:
    start: float = 0.0
    end: float | None = None
    slots: int | None = None
    id: str = ""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class WorkingHours:
    start: str = ""
    end: str = ""
    days: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Calendar:
    time_zone: str = ""
    working_days: tuple[str, ...] = ()
    working_hours: tuple[WorkingHours, ...] = ()
    holidays: tuple[str, ...] = ()
    extra_working_days: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Enterprise:
    id: str
    name: str = ""
    slots: int | None = None
    capacity_windows: tuple[CapacityWindow, ...] = ()
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None
    calendar: Calendar | None = None


@dataclass(frozen=True, slots=True)
class Offer:
    enterprise: str
    duration: float = 0.0
    cost: float = 0.0
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None


@dataclass(frozen=True, slots=True)
class Actual:
    enterprise: str
    start: float = 0.0
    end: float | None = None
    inferred: bool = False


@dataclass(frozen=True, slots=True)
class Commitment:
    enterprise: str
    start: float = 0.0
    since: float = 0.0


@dataclass(frozen=True, slots=True)
class Task:
    id: str
    name: str = ""
    predecessors: tuple[str, ...] = ()
    offers: tuple[Offer, ...] = ()
    release: float = 0.0
    due: float | None = None
    pinned_enterprise: str | None = None
    actual: Actual | None = None
    committed: Commitment | None = None

    @property
    def finished(self) -> bool:
        return self.actual is not None and self.actual.end is not None

    def offer_from(self, enterprise: str) -> Offer | None:
        return next((offer for offer in self.offers if offer.enterprise == enterprise), None)


@dataclass(frozen=True, slots=True)
class Route:
    origin: str
    destination: str
    duration: float = 0.0
    cost: float = 0.0
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None
    closed: bool = False
    closed_since: float = 0.0


@dataclass(frozen=True, slots=True)
class DefaultRoute:
    duration: float = 0.0
    cost: float = 0.0
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None
    closed: bool = False
    closed_since: float = 0.0


@dataclass(frozen=True, slots=True)
class Problem:
    name: str = ""
    time_unit: str = "day"
    currency: str = ""
    start_time: datetime | None = None
    deadline: float | None = None
    now: float = 0.0
    enterprises: tuple[Enterprise, ...] = ()
    tasks: tuple[Task, ...] = ()
    routes: tuple[Route, ...] = ()
    default_route: DefaultRoute | None = None
