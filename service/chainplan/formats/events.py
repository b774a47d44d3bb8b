"""Events as typed protobuf messages. The field `capacity_changed` holds a CapacityChanged, and so on."""

from typing import NamedTuple

from google.protobuf.message import Message

from chainplan.formats.messages import from_message, to_message, unknown_field_violations
from chainplan.model.errors import InvalidInputError, Violation, refuse
from chainplan.model.events import EVENT_TYPES, Event, EventData
from chainplan.model.paths import field_path
from chainplan.model.validation.events import data_violations, identity_violations
from chainplan.v1 import events_pb2


class EventKind(NamedTuple):
    model: type[EventData]
    message: type[Message]
    field: str


def _kind(model: type[EventData]) -> EventKind:
    message = getattr(events_pb2, model.__name__)
    fields = events_pb2.Event.DESCRIPTOR.fields
    return EventKind(model, message, next(field.name for field in fields if field.message_type is message.DESCRIPTOR))


KINDS = {name: _kind(model) for model, name in EVENT_TYPES.items()}
"""By CloudEvents type."""


def event_from_message(message: events_pb2.Event, *, hypothetical: bool = False, path: str = "") -> Event:
    """An event of sound form, or InvalidInputError with every fault. A hypothetical one needs no id or source."""
    violations = unknown_field_violations(message, path)
    if not hypothetical:
        violations += identity_violations(message.id, message.source, path)
    kind = next((kind for kind in KINDS.values() if kind.field == message.WhichOneof("data")), None)
    if kind is None:
        raise InvalidInputError([*violations, Violation(field_path(path, "data"), "the event has no data")])
    data = from_message(getattr(message, kind.field), kind.model)
    violations += data_violations(data, field_path(path, message.DESCRIPTOR.fields_by_name[kind.field].json_name))
    refuse(violations)
    return from_message(message, Event, data=data)


def event_to_message(event: Event) -> events_pb2.Event:
    message = to_message(event, events_pb2.Event)
    getattr(message, KINDS[event.type].field).CopyFrom(data_to_message(event))
    return message


def data_to_message(event: Event) -> Message:
    """The model has "" and False for what was not given, where the message has absence."""
    message = to_message(event.data, KINDS[event.type].message)
    for field, value in message.ListFields():
        if (value is False or value == "") and event.data.__dataclass_fields__[field.name].default is not None:
            message.ClearField(field.name)
    return message
