"""The service's checks on an event, as JSON Schema. tests/docs/test_asyncapi.py finds any that are missing here.

A new field gets the rules of its type and name. List it only if it differs, and its message only if that relates
several fields.
"""

from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from chainplan.model import limits
from chainplan.model.calendars import WEEKDAYS
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.model.validation.events import CHAIN_ID

Schema = dict[str, Any]

_DATE = r"[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])"
_CLOCK = r"([01][0-9]|2[0-3]):[0-5][0-9]"
_SHIFT_TIME = r"([01]?[0-9]|2[0-3]):[0-5][0-9]"

NAME = {"minLength": 1, "maxLength": limits.MAX_ID_LENGTH}
# Validators need not check a `format`, so a pattern goes with it.
TIMESTAMP = {"pattern": rf"^{_DATE}[Tt]{_CLOCK}:[0-5][0-9](\.[0-9]{{1,9}})?([Zz]|[+-]{_CLOCK})$"}

_FACTORS = ("timeUncertainty", "costUncertainty")
_NAMES = "id task tasks enterprise pinnedEnterprise origin destination predecessor predecessors successor"
_VALUES: dict[str, Schema] = {
    **dict.fromkeys(_NAMES.split(), NAME),
    **{name: {"maximum": limits.MAX_UNCERTAINTY} for name in _FACTORS},
    **{name: {"enum": list(WEEKDAYS)} for name in ("workingDays", "days")},
    **{name: {"format": "date", "pattern": f"^{_DATE}$"} for name in ("holidays", "extraWorkingDays")},
    "chain": {"minLength": 1, "pattern": f"^{CHAIN_ID.pattern}$"},
    "timeUnit": {"enum": [*UNIT_SECONDS, ""]},
    "percentComplete": {"maximum": 100},
    "windowId": {"maxLength": limits.MAX_ID_LENGTH},
    "CapacityChanged.reason": {"maxLength": 2_000},
    "CapacityWindow.id": {},
    **{f"Booking.{name}": {"maxLength": limits.MAX_ID_LENGTH} for name in ("chain", "task")},
    **{name: {"minimum": -int(limits.MAX_NUMBER)} for name in ("Actual.start", "Actual.end", "asOf", "Lag.duration")},
    "Booking.slots": {"maximum": limits.MAX_BOOKED_SLOTS},
    "WorkingHours.start": {"minLength": 1, "pattern": f"^{_SHIFT_TIME}$"},
    "WorkingHours.end": {"minLength": 1, "pattern": f"^({_SHIFT_TIME}|24:00)$"},
}
"""By `field` or `Message.field`. For a list, the rules of each item."""


def _given(*names: str) -> Schema:
    return {"required": list(names)}


def _true(name: str) -> Schema:
    return _given(name) | {"properties": {name: {"const": True}}}


def _filled(name: str) -> Schema:
    """An empty text or list counts as absent."""
    return _given(name) | {"properties": {name: {"not": {"enum": ["", []]}}}}


def _any_given(*names: str) -> Schema:
    return {"anyOf": [_given(name) for name in names]}


def _implies(condition: Schema, consequence: Schema) -> Schema:
    return {"if": condition, "then": consequence}


RELATIONS: dict[str, list[Schema]] = {
    "CapacityChanged": [
        {"oneOf": [_given("slots"), _true("restored"), _true("cancelled")]},
        _implies(_true("cancelled"), _filled("windowId")),
        _implies(_true("restored"), {"not": _filled("windowId")}),
        _implies(_any_given("startTime", "endTime"), _given("slots")),
    ],
    "UncertaintyChanged": [_any_given(*_FACTORS)],
    "RouteChanged": [
        _any_given("closed", "cost", "duration", *_FACTORS),
        _implies(_given("duration"), _filled("timeUnit")),
    ],
    "TaskProgressed": [{"oneOf": [_given(name) for name in ("remaining", "expectedEndTime", "percentComplete")]}],
    "ShipmentChanged": [_any_given("arrivalTime", "cost", "destination")],
    "PinChanged": [
        {"anyOf": [_any_given("enterprise", "startTime", "start"), _true("cleared"), _true("unfrozen")]},
        {"not": _given("startTime", "start")},
    ],
    "OfferChanged": [_any_given("cost", "duration", *_FACTORS)],
    "TasksAdded": [{"anyOf": [_filled(name) for name in ("tasks", "enterprises", "routes", "precedences")]}],
    "TasksCancelled": [_filled("tasks")],
    "DeadlineChanged": [{"oneOf": [_given("deadlineTime"), _given("deadline"), _true("cleared")]}],
    "Task": [_filled("offers"), {"properties": {"predecessors": {"uniqueItems": True}}}],
    "CapacityWindow": [_given("slots")],
    "Booking": [_given("end")],
    "Calendar": [
        {
            "anyOf": [
                _filled("workingDays"),
                _given("workingHours") | {"properties": {"workingHours": {"minItems": 1, "items": _filled("days")}}},
            ]
        }
    ],
}
"""By message: what must hold of its fields together."""


def value_rules(field: FieldDescriptor) -> Schema:
    if field.message_type is not None:
        return TIMESTAMP if field.message_type.name == "Timestamp" else {}
    by_type = {
        field.CPPTYPE_DOUBLE: {"minimum": 0, "maximum": int(limits.MAX_NUMBER)},
        field.CPPTYPE_INT32: {"minimum": 0, "maximum": 2**31 - 1},
    }
    *_, message, _ = field.full_name.split(".")
    by_name = _VALUES.get(f"{message}.{field.json_name}", _VALUES.get(field.json_name, {}))
    return by_type.get(field.cpp_type, {}) | by_name


def is_required(field: FieldDescriptor) -> bool:
    """A plain text field that is absent is read as empty."""
    return not (field.has_presence or field.is_repeated) and "minLength" in value_rules(field)
