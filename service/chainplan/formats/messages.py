"""Converts between protobuf messages and the model's dataclasses, whose fields and enum members share their names."""

import inspect
import re
import types
import typing
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from enum import Enum
from functools import cache
from typing import Any, TypeVar

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from chainplan.model.errors import Violation, invalid
from chainplan.model.paths import field_path, item_path

Model = TypeVar("Model")
MessageType = TypeVar("MessageType", bound=Message)

TIMESTAMP = "google.protobuf.Timestamp"

_Converter = Callable[..., Any]
_NAMING_FIELDS = {"Booking": (), "Lag": ("predecessor",), "RecordedShipment": ("predecessor",)}


def is_repeated(field: Any) -> bool:
    """Protobuf 5 has only a field's `label`, and protobuf 7 only `is_repeated`."""
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def from_message(message: Message, model: type[Model], **given: Any) -> Model:
    """What the message leaves unset takes the dataclass's default. Fields that the dataclass lacks are left out.

    `given` holds the values of fields that the message lacks, or that the caller has converted itself.
    """
    value: Model = _reader(message.DESCRIPTOR, model)(message, **given)  # type: ignore[arg-type]
    return value


def to_message(value: object, message_type: type[MessageType]) -> MessageType:
    """None leaves a field unset. Fields that the message lacks are left out."""
    return message_type(**_writer(message_type.DESCRIPTOR, type(value))(value))  # type: ignore[arg-type]


def unknown_field_violations(message: Message, path: str = "") -> list[Violation]:
    """Fields that a newer or mistaken client sent. Ignoring one could silently drop a rule."""
    stripped = type(message)()
    stripped.CopyFrom(message)
    stripped.DiscardUnknownFields()
    return [] if stripped.ByteSize() == message.ByteSize() else list(_unknown_fields(message, path))


def naming_fields(descriptor: Descriptor) -> tuple[str, ...]:
    """The fields by which a list item of this type is named in a path."""
    if descriptor.name in _NAMING_FIELDS:
        return _NAMING_FIELDS[descriptor.name]
    for names in (("id",), ("task",), ("enterprise",), ("origin", "destination")):
        if all(name in descriptor.fields_by_name for name in names):
            return names
    return ()


def enum_prefix(field: FieldDescriptor) -> str:
    """What the names of an enum field's values begin with, such as STOP_REASON_."""
    assert field.enum_type is not None
    return re.sub(r"(?<!^)(?=[A-Z])", "_", field.enum_type.name).upper() + "_"


def _unknown_fields(message: Message, path: str) -> Iterator[Violation]:
    for unknown in UnknownFieldSet(message):  # type: ignore[attr-defined]
        yield Violation(path, f"unknown field number {unknown.field_number} in {message.DESCRIPTOR.name}")
    for field, value in message.ListFields():
        if field.message_type is None:
            continue
        child_path = field_path(path, field.json_name)
        if is_repeated(field):
            for index, item in enumerate(value):
                ids = (getattr(item, name) for name in naming_fields(item.DESCRIPTOR))
                yield from _unknown_fields(item, item_path(child_path, index, *ids))
        else:
            yield from _unknown_fields(value, child_path)


def _shared_fields(descriptor: Descriptor, model: type) -> Iterator[tuple[FieldDescriptor, Any]]:
    """Each field that both sides have, with the model's type for one value of it."""
    for name, hint in typing.get_type_hints(model).items():
        if name in descriptor.fields_by_name:
            while typing.get_origin(hint) in (tuple, types.UnionType, typing.Union):
                hint = typing.get_args(hint)[0]
            yield descriptor.fields_by_name[name], hint


@cache
def _reader(descriptor: Descriptor, model: type) -> _Converter:
    readers = {field.name: _field_reader(field, hint) for field, hint in _shared_fields(descriptor, model)}
    parameters = inspect.signature(model).parameters.values()
    required = [each.name for each in parameters if each.name in readers and each.default is each.empty]

    def read(message: Message, **values: Any) -> Any:
        for field, value in message.ListFields():
            if (name := field.name) in readers and name not in values:
                reader = readers[name]
                values[name] = value if reader is None else reader(value)
        for name in required:
            if name not in values:
                reader, value = readers[name], getattr(message, name)
                values[name] = value if reader is None else reader(value)
        return model(**values)

    return read


def _field_reader(field: FieldDescriptor, hint: Any) -> _Converter | None:
    """None stands for a value that needs no conversion."""
    if field.enum_type is not None:
        return _each(field, lambda number: _read_enum(field, hint, number))
    if field.message_type is None:
        return tuple if is_repeated(field) else None
    if field.message_type.full_name == TIMESTAMP:
        return _each(field, lambda stamp: _read_timestamp(field, stamp))
    return _each(field, _reader(field.message_type, hint))


def _read_enum(field: FieldDescriptor, enum: type[Enum], number: int) -> Enum:
    assert field.enum_type is not None
    value = field.enum_type.values_by_number.get(number)
    member = enum.__members__.get(value.name.removeprefix(enum_prefix(field))) if value else None
    if member is None:
        raise invalid(field.json_name, f"{number} is not a known {field.enum_type.name}")
    return member


def _read_timestamp(field: FieldDescriptor, stamp: Any) -> datetime:
    try:
        moment: datetime = stamp.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise invalid(field.json_name, "is not a time between the years 1 and 9999") from None
    return moment


@cache
def _writer(descriptor: Descriptor, model: type) -> _Converter:
    writers = [(field.name, _field_writer(field, hint)) for field, hint in _shared_fields(descriptor, model)]

    def write(source: object) -> dict[str, Any]:
        return {
            name: value if writer is None else writer(value)
            for name, writer in writers
            if (value := getattr(source, name)) is not None
        }

    return write


def _field_writer(field: FieldDescriptor, hint: Any) -> _Converter | None:
    if field.enum_type is not None:
        prefix = enum_prefix(field)
        return _each(field, lambda member: prefix + member.name)
    if field.message_type is None or field.message_type.full_name == TIMESTAMP:
        return None
    return _each(field, _writer(field.message_type, hint))


def _each(field: FieldDescriptor, convert: _Converter) -> _Converter:
    return (lambda values: tuple(map(convert, values))) if is_repeated(field) else convert
