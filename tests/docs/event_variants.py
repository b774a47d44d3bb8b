"""Variants of an event, right and wrong, made from its proto message, so that new types and fields get them too."""

import json
from random import Random

from chainplan.formats.events import KINDS
from tests.support.events import ONE_OF_EACH, stamp

_COMBINATIONS_PER_FIELD = 5
_TEXTS = ["", "x", "a b", "24:00", "2026-13-01", *("x" * length for length in (63, 64, 500, 501, 2_000, 2_001)), []]
_NUMBERS = [-1, 0, 0.5, 100, 101, 10**6 + 1, 2**31 - 1, 2**31, 1e12, 1.1e12, True]
_MOMENTS = [stamp(0), "2026-03-02T08:00:00.5+01:00", "2026-03-02T08:00:00", "2026-03-02", "2026-03-02T23:59:60Z", "", 1]
_USUAL_TEXTS = {
    "start": "08:00",
    "end": "16:00",
    "days": "mon",
    "holidays": "2026-05-01",
    "extraWorkingDays": "2026-05-02",
}
"""For fields of which ONE_OF_EACH has no example."""


def variants(event):
    """Each has one value changed, or one object's fields left out, emptied and filled at random."""
    message, random = KINDS[event["type"]].message.DESCRIPTOR, Random(event["type"])
    objects = list(_objects(event["data"], message, random, event))
    # Alternatives exclude each other, so each optional field is also tried without the others.
    optional = {field.json_name: field for field in message.fields if field.has_presence or field.is_repeated}
    bare = {name: value for name, value in event["data"].items() if name not in optional}
    objects.append(bare)
    for name, field in optional.items():
        if not field.is_repeated:
            objects += (bare | {name: value} for value in _values(_usual(field, event), field, random, event))
    distinct = {json.dumps(data, sort_keys=True): data for data in objects}
    return [event | {"data": data} for data in distinct.values()]


def envelope_variants(event):
    changes = [{name: value} for name in ("id", "source", "specversion") for value in _TEXTS]
    changes += [*({"time": value} for value in _MOMENTS), {"data_base64": "e30="}, {"traceparent": "00-1"}]
    return [event | change for change in changes] + [_without(event, name) for name in event if name != "type"]


def _objects(given, message, random, event):
    yield from ({}, [], given | {"undocumented": 1})
    usual = {field.json_name: given.get(field.json_name, _usual(field, event)) for field in message.fields}
    for field in message.fields:
        name = field.json_name
        yield _without(given, name)
        if field.is_repeated:
            first = usual[name][0]
            values = [[], {}, [first, first], *([value] for value in _values(first, field, random, event))]
        else:
            values = _values(usual[name], field, random, event)
        yield from (given | {name: value} for value in values)
    # Fields that the example has are mostly kept, and others mostly left out, or nearly every variant would be wrong.
    for _ in range(_COMBINATIONS_PER_FIELD * len(usual)):
        kept = [name for name in usual if random.random() < (0.8 if name in given else 0.3)]
        yield {name: usual[name] if random.random() < 0.85 else type(usual[name])() for name in kept}


def _values(usual, field, random, event):
    if _is_moment(field):
        return _MOMENTS
    if field.message_type is not None:
        return _objects(usual, field.message_type, random, event)
    return {str: [usual, *_TEXTS], bool: [True, False, 1]}.get(type(usual), _NUMBERS)


def _usual(field, event):
    """A value that is likely to be right. Names come from the event itself where it has one."""
    if _is_moment(field):
        value = stamp(2)
    elif field.message_type is not None:
        plain = (each for each in field.message_type.fields if each.message_type is None)
        value = {each.json_name: _usual(each, event) for each in plain}
    elif field.enum_type is not None:
        value = field.enum_type.values[-1].name
    elif field.cpp_type == field.CPPTYPE_STRING:
        value = _USUAL_TEXTS.get(field.json_name) or next(_texts_of(field.json_name, [event, *ONE_OF_EACH]), "x")
    else:
        value = True if field.cpp_type == field.CPPTYPE_BOOL else 1
    return [value] if field.is_repeated else value


def _texts_of(name, document, key=None):
    if isinstance(document, str) and key in (name, f"{name}s"):
        yield document
    elif isinstance(document, dict | list):
        for inner, value in document.items() if isinstance(document, dict) else ((key, item) for item in document):
            yield from _texts_of(name, value, inner)


def _is_moment(field):
    return field.message_type is not None and field.message_type.name == "Timestamp"


def _without(document, name):
    return {key: value for key, value in document.items() if key != name}
