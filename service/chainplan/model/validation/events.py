"""Checks on an event's form, which need no chain."""

import re
from datetime import datetime

from chainplan.model import events, limits
from chainplan.model.errors import Violation
from chainplan.model.paths import field_path, shorten
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.model.validation.findings import Findings

CHAIN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,62}")

_LONGEST_REASON = 2_000


def chain_id_violations(field: str, chain_id: str, kind: str = "chain") -> list[Violation]:
    if CHAIN_ID.fullmatch(chain_id):
        return []
    rule = "1 to 63 letters, digits, '_' and '-', beginning with a letter or digit"
    return [Violation(field, f"a {kind} id is {rule}, not {shorten(chain_id)!r}")]


def pool_id_violations(field: str, pool_id: str) -> list[Violation]:
    return chain_id_violations(field, pool_id, "pool")


def identity_violations(event_id: str, source: str, path: str = "") -> list[Violation]:
    check = _EventCheck(path)
    check.name("id", event_id)
    check.name("source", source)
    return check.violations


def data_violations(data: events.EventData, path: str = "data") -> list[Violation]:
    check = _EventCheck(path)
    check.data(data)
    return check.violations


class _EventCheck(Findings):
    def __init__(self, path: str) -> None:
        super().__init__()
        self.path = path

    def add(self, field: str, description: str) -> None:
        super().add(field_path(self.path, field), description)

    def name(self, field: str, name: str) -> None:
        if not name:
            self.add(field, "is required")
        self._length(field, name, limits.MAX_ID_LENGTH)

    def data(self, data: events.EventData) -> None:
        if isinstance(data, events.ChainEvent):
            self.violations += chain_id_violations(field_path(self.path, "chain"), data.chain)
        if isinstance(data, events.TaskEvent | events.ShipmentChanged | events.PinChanged):
            self.name("task", data.task)
        if isinstance(data, events.TaskEvent | events.CapacityChanged | events.UncertaintyChanged):
            self.name("enterprise", data.enterprise)
        self._values(data)

    def _values(self, data: events.EventData) -> None:
        match data:
            case events.TaskProgressed():
                self._progress(data)
            case events.TaskAborted():
                self.number("cost", data.cost)
            case events.ShipmentChanged():
                self._shipment(data)
            case events.PinChanged():
                self._pin(data)
            case events.CapacityChanged():
                self._capacity(data)
            case events.UncertaintyChanged():
                self._changes(timeUncertainty=data.time_uncertainty, costUncertainty=data.cost_uncertainty)
            case events.RouteChanged():
                self._route(data)
            case events.OfferChanged():
                self._quote(data)
            case events.TasksAdded() if not (data.tasks or data.enterprises or data.routes or data.precedences):
                self.add("", "give at least one of tasks, enterprises, routes and precedences")
            case events.TasksCancelled() if not data.tasks:
                self.add("tasks", "name at least one task")
            case events.DeadlineChanged():
                self._one_of(deadlineTime=data.deadline_time, deadline=data.deadline, cleared=data.cleared)
                self.number("deadline", data.deadline)

    def _length(self, field: str, text: str, most: int) -> None:
        if len(text) > most:
            self.add(field, f"has at most {most} characters")

    def _one_of(self, **choices: float | datetime | None) -> None:
        if sum(value is not None and value is not False for value in choices.values()) != 1:
            self.add("", f"give exactly one of {', '.join(choices)}")

    def _any_of(self, **choices: object) -> None:
        if all(value is None for value in choices.values()):
            self.add("", f"give at least one of {', '.join(choices)}")

    def _changes(self, **values: float | None) -> None:
        self._any_of(**values)
        for field, value in values.items():
            self.number(field, value, most=limits.MAX_UNCERTAINTY if "Uncertainty" in field else limits.MAX_NUMBER)

    def _capacity(self, data: events.CapacityChanged) -> None:
        self._one_of(slots=data.slots, restored=data.restored, cancelled=data.cancelled)
        self.number("slots", data.slots, most=2**31 - 1)
        self._length("windowId", data.window_id, limits.MAX_ID_LENGTH)
        self._length("reason", data.reason, _LONGEST_REASON)
        if data.cancelled and not data.window_id:
            self.add("windowId", "is required with cancelled")
        if data.restored and data.window_id:
            self.add("windowId", "does not go with restored; to end one window, send it again with an endTime")
        for field, moment in (("startTime", data.start_time), ("endTime", data.end_time)):
            if moment is not None and (data.restored or data.cancelled):
                self.add(field, "goes only with slots; the event's own time says when capacity came back")
        if data.start_time and data.end_time and data.end_time < data.start_time:
            self.add("endTime", "is before startTime")

    def _route(self, data: events.RouteChanged) -> None:
        self.name("origin", data.origin)
        self.name("destination", data.destination)
        if data.origin and data.origin == data.destination:
            self.add("destination", "a route needs two different enterprises")
        if data.duration is not None and not data.time_unit:
            self.add("timeUnit", "is required with duration, because chains differ in unit")
        self._quote(data, closed=data.closed)

    def _quote(self, data: events.OfferChanged | events.RouteChanged, **more: bool | None) -> None:
        self._changes(
            duration=data.duration,
            cost=data.cost,
            timeUncertainty=data.time_uncertainty,
            costUncertainty=data.cost_uncertainty,
            **more,
        )
        self._unit(data.time_unit)

    def _unit(self, unit: str) -> None:
        if unit:
            self.reference("timeUnit", unit, UNIT_SECONDS, "time unit")

    def _progress(self, data: events.TaskProgressed) -> None:
        self._one_of(
            remaining=data.remaining, expectedEndTime=data.expected_end_time, percentComplete=data.percent_complete
        )
        self.number("remaining", data.remaining)
        self.number("percentComplete", data.percent_complete, most=100)
        self._unit(data.time_unit)

    def _shipment(self, data: events.ShipmentChanged) -> None:
        self.name("predecessor", data.predecessor)
        self._any_of(arrivalTime=data.arrival_time, cost=data.cost, destination=data.destination)
        self.number("cost", data.cost)
        if data.destination is not None:
            self.name("destination", data.destination)

    def _pin(self, data: events.PinChanged) -> None:
        flags = {"cleared": data.cleared or None, "unfrozen": data.unfrozen or None}
        self._any_of(enterprise=data.enterprise, startTime=data.start_time, start=data.start, **flags)
        self.number("start", data.start)
        if data.enterprise is not None:
            self.name("enterprise", data.enterprise)
        if data.start is not None and data.start_time is not None:
            self.add("start", "does not go with startTime")
