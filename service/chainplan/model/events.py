"""Facts that reach a live chain. Fields mirror protos/chainplan/v1/events.proto, which says what each means."""

from dataclasses import dataclass
from datetime import datetime

from chainplan.model.problem import Enterprise, Route, Task


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityChanged:
    enterprise: str
    slots: int | None = None
    start_time: datetime | None = None
    end_time: datetime | None = None
    window_id: str = ""
    reason: str = ""
    restored: bool = False
    cancelled: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class UncertaintyChanged:
    enterprise: str
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class RouteChanged:
    origin: str
    destination: str
    closed: bool | None = None
    cost: float | None = None
    duration: float | None = None
    time_unit: str = ""
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ChainEvent:
    """Reaches the one chain that it names."""

    chain: str


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskEvent(ChainEvent):
    """Concerns one task at one enterprise."""

    task: str
    enterprise: str


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskReport(TaskEvent):
    """Says how the work on a task goes."""

    correction: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskStarted(TaskReport):
    pass


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskProgressed(TaskReport):
    remaining: float | None = None
    time_unit: str = ""
    expected_end_time: datetime | None = None
    percent_complete: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskFinished(TaskReport):
    pass


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskAborted(TaskReport):
    cost: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ShipmentChanged(ChainEvent):
    task: str
    predecessor: str
    arrival_time: datetime | None = None
    cost: float | None = None
    destination: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class PinChanged(ChainEvent):
    task: str
    enterprise: str | None = None
    start_time: datetime | None = None
    start: float | None = None
    cleared: bool = False
    unfrozen: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class OfferChanged(TaskEvent):
    duration: float | None = None
    time_unit: str = ""
    cost: float | None = None
    time_uncertainty: float | None = None
    cost_uncertainty: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class OfferWithdrawn(TaskEvent):
    pass


@dataclass(frozen=True, slots=True)
class Precedence:
    predecessor: str
    successor: str


@dataclass(frozen=True, slots=True, kw_only=True)
class TasksAdded(ChainEvent):
    tasks: tuple[Task, ...] = ()
    enterprises: tuple[Enterprise, ...] = ()
    routes: tuple[Route, ...] = ()
    precedences: tuple[Precedence, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class TasksCancelled(ChainEvent):
    tasks: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class DeadlineChanged(ChainEvent):
    task: str | None = None
    deadline_time: datetime | None = None
    deadline: float | None = None
    cleared: bool = False


EventData = CapacityChanged | UncertaintyChanged | RouteChanged | ChainEvent

EVENT_TYPES: dict[type[EventData], str] = {
    CapacityChanged: "chainplan.capacity.changed.v1",
    UncertaintyChanged: "chainplan.uncertainty.changed.v1",
    RouteChanged: "chainplan.route.changed.v1",
    TaskStarted: "chainplan.task.started.v1",
    TaskFinished: "chainplan.task.finished.v1",
    TaskAborted: "chainplan.task.aborted.v1",
    OfferChanged: "chainplan.offer.changed.v1",
    OfferWithdrawn: "chainplan.offer.withdrawn.v1",
    TasksAdded: "chainplan.tasks.added.v1",
    TasksCancelled: "chainplan.tasks.cancelled.v1",
    DeadlineChanged: "chainplan.deadline.changed.v1",
    TaskProgressed: "chainplan.task.progressed.v1",
    ShipmentChanged: "chainplan.shipment.changed.v1",
    PinChanged: "chainplan.pin.changed.v1",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    id: str = ""
    source: str = ""
    time: datetime | None = None
    data: EventData

    @property
    def type(self) -> str:
        return EVENT_TYPES[type(self.data)]


@dataclass(frozen=True, slots=True)
class Delivery:
    """An event as the log holds it."""

    sequence: int
    receive_time: datetime
    event: Event

    @property
    def time(self) -> datetime:
        """When it happened."""
        return self.event.time or self.receive_time
