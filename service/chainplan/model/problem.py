"""The planning problem. Fields mirror protos/chainplan/v1/problem.proto, which says what each means."""

from dataclasses import dataclass
from datetime import datetime

from chainplan.model.units import Amount, Duration, Rate, Time


@dataclass(frozen=True, slots=True)
class CapacityWindow:
    start: Time = 0.0
    end: Time | None = None
    slots: int | None = None
    id: str = ""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Booking:
    start: Time = 0.0
    end: Time | None = None
    slots: int | None = None
    chain: str = ""
    task: str = ""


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
    time_uncertainty: Amount | None = None
    cost_uncertainty: Amount | None = None
    calendar: Calendar | None = None
    bookings: tuple[Booking, ...] = ()


@dataclass(frozen=True, slots=True)
class Offer:
    enterprise: str
    duration: Duration = 0.0
    cost: Amount = 0.0
    time_uncertainty: Amount | None = None
    cost_uncertainty: Amount | None = None


@dataclass(frozen=True, slots=True)
class Actual:
    enterprise: str
    start: Time = 0.0
    end: Time | None = None
    inferred: bool = False
    remaining: Duration | None = None
    as_of: Time = 0.0


@dataclass(frozen=True, slots=True)
class Commitment:
    enterprise: str
    start: Time = 0.0
    since: Time = 0.0


@dataclass(frozen=True, slots=True)
class Lag:
    predecessor: str
    duration: Duration = 0.0


@dataclass(frozen=True, slots=True)
class RecordedShipment:
    predecessor: str
    destination: str
    arrival: Time = 0.0
    cost: Amount = 0.0


@dataclass(frozen=True, slots=True)
class Task:
    id: str
    name: str = ""
    predecessors: tuple[str, ...] = ()
    offers: tuple[Offer, ...] = ()
    release: Time = 0.0
    due: Time | None = None
    pinned_enterprise: str | None = None
    actual: Actual | None = None
    committed: Commitment | None = None
    interruptible: bool | None = None
    lags: tuple[Lag, ...] = ()
    pinned_start: Time | None = None
    late_penalty: Rate | None = None
    shipments: tuple[RecordedShipment, ...] = ()

    @property
    def finished(self) -> bool:
        return self.actual is not None and self.actual.end is not None

    def offer_from(self, enterprise: str) -> Offer | None:
        return next((offer for offer in self.offers if offer.enterprise == enterprise), None)

    def shipment_from(self, predecessor: str) -> RecordedShipment | None:
        return next((shipment for shipment in self.shipments if shipment.predecessor == predecessor), None)


@dataclass(frozen=True, slots=True)
class Route:
    origin: str
    destination: str
    duration: Duration = 0.0
    cost: Amount = 0.0
    time_uncertainty: Amount | None = None
    cost_uncertainty: Amount | None = None
    closed: bool = False
    closed_since: Time = 0.0


@dataclass(frozen=True, slots=True)
class DefaultRoute:
    duration: Duration = 0.0
    cost: Amount = 0.0
    time_uncertainty: Amount | None = None
    cost_uncertainty: Amount | None = None
    closed: bool = False
    closed_since: Time = 0.0


@dataclass(frozen=True, slots=True)
class Problem:
    name: str = ""
    time_unit: str = "day"
    currency: str = ""
    start_time: datetime | None = None
    deadline: Time | None = None
    now: Time = 0.0
    enterprises: tuple[Enterprise, ...] = ()
    tasks: tuple[Task, ...] = ()
    routes: tuple[Route, ...] = ()
    default_route: DefaultRoute | None = None
    interruptible: bool | None = None
    frozen_for: Duration = 0.0
    late_penalty: Rate | None = None
    sunk_cost: Amount = 0.0
