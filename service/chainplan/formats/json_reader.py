"""Reads protobuf's JSON mapping. Unlike the stock parser it reports every fault, each with its path."""

import json
import math
import re
from functools import cache
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.timestamp_pb2 import Timestamp

from chainplan.formats.messages import TIMESTAMP, MessageType, enum_prefix, naming_fields
from chainplan.model.errors import InvalidInputError, Violation, suggestion
from chainplan.model.paths import field_path, item_path, shorten
from chainplan.model.validation.findings import Findings

_INTEGER_RANGES = {
    FieldDescriptor.CPPTYPE_INT32: (-(2**31), 2**31 - 1),
    FieldDescriptor.CPPTYPE_UINT32: (0, 2**32 - 1),
    FieldDescriptor.CPPTYPE_INT64: (-(2**63), 2**63 - 1),
    FieldDescriptor.CPPTYPE_UINT64: (0, 2**64 - 1),
}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)", re.ASCII)
_SURROGATE = re.compile("[\ud800-\udfff]")


class _BadValueError(Exception):
    """A value of the wrong kind; the message says what was expected."""


def parse_message(document: Any, message_type: type[MessageType], path: str = "") -> MessageType:
    """Raises InvalidInputError with every fault."""
    message, violations = parse_leniently(document, message_type, path)
    if violations:
        raise InvalidInputError(violations)
    return message


def parse_leniently(
    document: Any, message_type: type[MessageType], path: str = ""
) -> tuple[MessageType, list[Violation]]:
    """The message without its faulty values, so that later checks can add their findings to these."""
    reader = _Reader()
    values = reader.message(document, message_type.DESCRIPTOR, path)  # type: ignore[arg-type]
    return message_type(**values), reader.violations


class _Reader(Findings):
    def message(self, document: Any, descriptor: Descriptor, path: str) -> dict[str, Any]:
        if not isinstance(document, dict):
            self.add(path, f"expected an object, not {_show(document)}")
            return {}
        for key in getattr(document, "repeated_keys", ()):
            self.add(field_path(path, _printable(key)), "is given twice")
        fields, values = _fields_by_key(descriptor), {}
        for key, value in document.items():
            field = fields.get(key) or fields.get(_fold(key))
            if field is None:
                hint = self.near_miss(key, [known.json_name for known in descriptor.fields])
                self.add(field_path(path, _printable(key)), f"unknown field{hint}")
            elif field.name in values:
                self.add(field_path(path, field.json_name), f"is given twice, once as {_show(key)}")
            elif value is not None:
                values[field.name] = self._field(value, field, field_path(path, field.json_name))
        for choice in _choices(descriptor):
            if len(given := [field.json_name for field in choice if field.name in values]) > 1:
                self.add(path, f"give only one of {' and '.join(given)}")
        return values

    def _field(self, value: Any, field: FieldDescriptor, path: str) -> Any:
        if not field.is_repeated:
            return self._value(value, field, path)
        if not isinstance(value, list):
            self.add(path, f"expected a list, not {_show(value)}")
            return None
        names = naming_fields(field.message_type) if field.message_type else ()
        items = (
            self._value(item, field, item_path(path, index, *_ids(item, names))) for index, item in enumerate(value)
        )
        return [item for item in items if item is not None]

    def _value(self, value: Any, field: FieldDescriptor, path: str) -> Any:
        kind = field.cpp_type
        try:
            if kind == FieldDescriptor.CPPTYPE_STRING:
                return _text(value)
            if kind == FieldDescriptor.CPPTYPE_DOUBLE:
                return _number(value)
            if field.message_type is not None:
                is_timestamp = field.message_type.full_name == TIMESTAMP
                return _timestamp(value) if is_timestamp else self.message(value, field.message_type, path)
            if kind == FieldDescriptor.CPPTYPE_BOOL:
                return _boolean(value)
            if kind == FieldDescriptor.CPPTYPE_ENUM:
                return _enum(value, field)
            return _integer(value, *_INTEGER_RANGES[kind])
        except _BadValueError as error:
            self.add(path, str(error))
            return None


@cache
def _fields_by_key(descriptor: Descriptor) -> dict[str, FieldDescriptor]:
    return {key: field for field in descriptor.fields for key in (field.json_name, _fold(field.name))}


@cache
def _choices(descriptor: Descriptor) -> list[list[FieldDescriptor]]:
    return [list(oneof.fields) for oneof in descriptor.oneofs if len(oneof.fields) > 1]


def _fold(key: str) -> str:
    """Letter case, spaces and underscores do not tell fields apart."""
    return re.sub(r"[\s_]", "", key).casefold()


def _ids(item: Any, names: tuple[str, ...]) -> list[str]:
    values = [item.get(name) for name in names] if isinstance(item, dict) else []
    return [_printable(str(value)) if type(value) in (str, int) else "" for value in values]


def _printable(text: str) -> str:
    return shorten(text if text.isascii() else _SURROGATE.sub("\ufffd", text))


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return _printable(json.dumps(value, ensure_ascii=False))


def _text(value: Any) -> str:
    if type(value) is int:
        return str(value)  # an id that a spreadsheet turned into a number
    if not isinstance(value, str):
        raise _BadValueError(f"expected text, not {_show(value)}")
    if not value.isascii() and _SURROGATE.search(value):
        raise _BadValueError("the text holds half of a surrogate pair")
    return value


def _number(value: Any) -> float:
    if type(value) in (int, float) or (isinstance(value, str) and _NUMBER.fullmatch(value.strip())):
        try:
            if math.isfinite(number := float(value)):
                return number
        except OverflowError:
            pass
    raise _BadValueError(f"expected a finite number, not {_show(value)}")


def _integer(value: Any, least: int, most: int) -> int:
    number = _number(value)
    if not number.is_integer():
        raise _BadValueError(f"expected a whole number, not {_show(value)}")
    if not least <= number <= most:
        raise _BadValueError(f"{_show(value)} is not between {least} and {most}")
    return int(number)


def _boolean(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _BadValueError(f"expected true or false, not {_show(value)}")
    return value


def _enum(value: Any, field: FieldDescriptor) -> int:
    assert field.enum_type is not None
    numbers = {item.name: item.number for item in field.enum_type.values}
    if type(value) is int and value in numbers.values():
        return value
    if not isinstance(value, str):
        raise _BadValueError(f"expected one of {', '.join(numbers)}, not {_show(value)}")
    for name in (value.upper(), enum_prefix(field) + value.upper()):
        if name in numbers:
            return numbers[name]
    raise _BadValueError(f"unknown value {_show(value)}{suggestion(value, numbers)}")


def _timestamp(value: Any) -> Timestamp:
    stamp = Timestamp()
    text = value.strip().upper().replace(" ", "T") if isinstance(value, str) else ""
    if _RFC_3339.fullmatch(text):
        try:
            stamp.FromJsonString(text)
        except (ValueError, OverflowError):
            pass
        else:
            return stamp
    raise _BadValueError(f'expected a time with its zone, such as "2026-03-02T08:00:00Z", not {_show(value)}')
