"""Reads protobuf's JSON mapping. Unlike the stock parser it reports every fault, each with its path."""

import json
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.timestamp_pb2 import Timestamp

from chainplan.formats.messages import TIMESTAMP, MessageType, enum_prefix, is_repeated, naming_fields
from chainplan.formats.spelling import BadValueError, fold, plain
from chainplan.formats.spelling.dates import parse_moment
from chainplan.formats.spelling.lists import has_surrogate, split_list
from chainplan.formats.spelling.numbers import parse_number
from chainplan.formats.spelling.times import BeforeStart, TimeBase
from chainplan.formats.spelling.working_time import parse_dates, parse_days
from chainplan.model.errors import InvalidInputError, Violation, refuse, suggestion
from chainplan.model.paths import field_path, item_path, shorten
from chainplan.model.validation.findings import Findings

_INTEGER_RANGES = {
    FieldDescriptor.CPPTYPE_INT32: (-(2**31), 2**31 - 1),
    FieldDescriptor.CPPTYPE_UINT32: (0, 2**32 - 1),
    FieldDescriptor.CPPTYPE_INT64: (-(2**63), 2**63 - 1),
    FieldDescriptor.CPPTYPE_UINT64: (0, 2**64 - 1),
}
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)", re.ASCII)
_MOST_FAULTS = 1_000
# The fields for which a date may stand, by name, or by message and name where one message differs.
_TIMES = {
    **dict.fromkeys(("deadline", "due", "start", "end", "pinned_start"), BeforeStart.REFUSE),
    **dict.fromkeys(("now", "release", "closed_since", "since", "arrival"), BeforeStart.ZERO),
    **dict.fromkeys(("Booking.start", "Booking.end"), BeforeStart.ZERO),
    **dict.fromkeys(("Actual.start", "Actual.end", "as_of"), BeforeStart.KEEP),
}
_LIST_SPELLINGS: dict[str, Callable[[str], Sequence[str]]] = {
    "predecessors": split_list,
    **dict.fromkeys(("working_days", "days"), parse_days),
    **dict.fromkeys(("holidays", "extra_working_days"), parse_dates),
}


def parse_message(document: Any, message_type: type[MessageType], path: str = "") -> MessageType:
    """Raises InvalidInputError with every fault."""
    message, violations = parse_leniently(document, message_type, path)
    refuse(violations)
    return message


def parse_leniently(
    document: Any, message_type: type[MessageType], path: str = "", time_base: TimeBase | None = None
) -> tuple[MessageType, list[Violation]]:
    """The message without its faulty values, so that later checks can add their findings to these.

    With a `time_base`, a problem's times may be dates, and its lists of words may be one text.
    """
    reader = _Reader(time_base)
    values = reader.message(document, message_type.DESCRIPTOR, path)  # type: ignore[arg-type]
    return message_type(**values), reader.violations


class _Reader(Findings):
    def __init__(self, time_base: TimeBase | None) -> None:
        super().__init__()
        self._time_base = time_base

    def add(self, field: str, description: str) -> None:
        super().add(field, description)
        if len(self.violations) >= _MOST_FAULTS:
            raise InvalidInputError(self.violations)

    def message(self, document: Any, descriptor: Descriptor, path: str) -> dict[str, Any]:
        if not isinstance(document, dict):
            self.add(path, f"expected an object, not {_show(document)}")
            return {}
        for key in getattr(document, "repeated_keys", ()):
            self.add(field_path(path, _printable(key)), "is given twice")
        fields, values = _fields_by_key(descriptor), {}
        for key, value in document.items():
            field = fields.get(key) or fields.get(fold(key))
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
        if not is_repeated(field):
            return self._value(value, field, path)
        if self._time_base and field.name in _LIST_SPELLINGS:
            try:
                value = _spelt_list(value, field.name)
            except BadValueError as error:
                self.add(path, str(error))
                return None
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
                return self._time(value, field) if field.name in _TIMES else _number(value)
            if field.message_type is not None:
                is_timestamp = field.message_type.full_name == TIMESTAMP
                return self._moment(value) if is_timestamp else self.message(value, field.message_type, path)
            if kind == FieldDescriptor.CPPTYPE_BOOL:
                return _boolean(value)
            if kind == FieldDescriptor.CPPTYPE_ENUM:
                return _enum(value, field)
            return _integer(value, *_INTEGER_RANGES[kind])
        except BadValueError as error:
            self.add(path, str(error))
            return None

    def _time(self, value: Any, field: FieldDescriptor) -> float:
        if self._time_base and isinstance(value, str) and (moment := parse_moment(value)):
            qualified = field.full_name.removeprefix("chainplan.v1.")
            return self._time_base.to_number(moment, _TIMES.get(qualified, _TIMES[field.name]))
        return _number(value)

    def _moment(self, value: Any) -> Timestamp | datetime:
        if self._time_base and isinstance(value, str) and (moment := parse_moment(value)):
            return self._time_base.in_utc(moment)
        return _timestamp(value)


@cache
def _fields_by_key(descriptor: Descriptor) -> dict[str, FieldDescriptor]:
    return {key: field for field in descriptor.fields for key in (field.json_name, fold(field.name))}


@cache
def _choices(descriptor: Descriptor) -> list[list[FieldDescriptor]]:
    return [list(oneof.fields) for oneof in descriptor.oneofs if len(oneof.fields) > 1]


def _spelt_list(value: Any, name: str) -> Any:
    """One text may stand for the list. Days and dates are respelt item by item too, but ids are left as they are."""
    if type(value) in (str, int):
        return list(_LIST_SPELLINGS[name](_text(value)))
    if isinstance(value, list) and name != "predecessors":
        return [word for item in value for word in _LIST_SPELLINGS[name](_text(item))]
    return value


def _ids(item: Any, names: tuple[str, ...]) -> list[str]:
    values = [item.get(name) for name in names] if isinstance(item, dict) else []
    return [_printable(str(value)) if type(value) in (str, int) else "" for value in values]


def _printable(text: str) -> str:
    return shorten(text).encode(errors="replace").decode()


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return _printable(json.dumps(value, ensure_ascii=False))


def _text(value: Any) -> str:
    if type(value) is int or (type(value) is float and value.is_integer() and abs(value) < 1e15):
        return str(int(value))  # an id that a spreadsheet turned into a number
    if not isinstance(value, str):
        raise BadValueError(f"expected text, not {_show(value)}")
    if has_surrogate(value):
        raise BadValueError("the text holds half of a surrogate pair")
    return value


def _number(value: Any) -> float:
    if isinstance(value, str):
        return parse_number(plain(value))
    with suppress(OverflowError):
        if type(value) in (int, float) and math.isfinite(number := float(value)):
            return number
    raise BadValueError(f"expected a finite number, not {_show(value)}")


def _integer(value: Any, least: int, most: int) -> int:
    number = _number(value)
    if not number.is_integer():
        raise BadValueError(f"expected a whole number, not {_show(value)}")
    if not least <= number <= most:
        raise BadValueError(f"{_show(value)} is not between {least} and {most}")
    return int(number)


def _boolean(value: Any) -> bool:
    if isinstance(value, str) and fold(value) in ("true", "false"):
        return fold(value) == "true"
    if not isinstance(value, bool):
        raise BadValueError(f"expected true or false, not {_show(value)}")
    return value


def _enum(value: Any, field: FieldDescriptor) -> int:
    assert field.enum_type is not None
    numbers = {item.name: item.number for item in field.enum_type.values}
    if type(value) is int and value in numbers.values():
        return value
    if not isinstance(value, str):
        raise BadValueError(f"expected one of {', '.join(numbers)}, not {_show(value)}")
    for name in (value.upper(), enum_prefix(field) + value.upper()):
        if name in numbers:
            return numbers[name]
    raise BadValueError(f"unknown value {_show(value)}{suggestion(value, numbers)}")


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
    raise BadValueError(f'expected a time with its zone, such as "2026-03-02T08:00:00Z", not {_show(value)}')
