"""CloudEvents 1.0 over NATS, in structured and binary mode.

The envelope is read here because the SDK has no NATS binding, and invents an id where one is missing.
"""

import base64
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from google.protobuf.message import DecodeError, Message

from chainplan.formats.events import KINDS, EventKind, data_to_message
from chainplan.formats.json_reader import parse_leniently
from chainplan.formats.json_text import dump_json, load_json, to_document
from chainplan.formats.messages import from_message, to_message, unknown_field_violations
from chainplan.model.errors import InvalidInputError, Violation, invalid, refuse, suggestion
from chainplan.model.events import Event, EventData
from chainplan.model.limits import MAX_ID_LENGTH
from chainplan.model.paths import shorten
from chainplan.model.validation.events import data_violations, identity_violations
from chainplan.v1 import events_pb2

Headers = Mapping[str, str] | None

HEADERS = {"Content-Type": "application/cloudevents+json"}
"""What a structured event is sent with."""

_SPEC_VERSION = "1.0"
_PROTOBUF_TYPES = ("application/protobuf", "application/x-protobuf")


def read_event(body: bytes, headers: Headers = None) -> Event:
    """A well-formed event, or InvalidInputError with every fault."""
    return event_from_document(_envelope(body, headers))


def identify(body: bytes, headers: Headers = None) -> tuple[str, str, str]:
    """The id, source and type of a message that may be malformed; "" for what cannot be read."""
    try:
        envelope = _envelope(body, headers)
    except InvalidInputError:
        envelope = None
    attributes = envelope if isinstance(envelope, dict) else {}
    event_id, source, event_type = (_as_text(attributes.get(name))[:MAX_ID_LENGTH] for name in ("id", "source", "type"))
    return event_id, source, event_type


def event_from_document(document: Any, *, hypothetical: bool = False) -> Event:
    """Attributes that chainplan does not use are ignored. A hypothetical event needs only its type and data."""
    if not isinstance(document, dict):
        raise invalid("", "expected one CloudEvent, which is a JSON object")
    attributes = {name: document.get(name) for name in ("id", "source", "time")}
    head, violations = parse_leniently(attributes, events_pb2.Event)
    violations += [
        Violation(shorten(_as_text(key)), "is given twice") for key in getattr(document, "repeated_keys", ())
    ]
    if not hypothetical:
        violations += _without_follow_ups(violations, identity_violations(head.id, head.source))
    if document.get("specversion", _SPEC_VERSION if hypothetical else None) != _SPEC_VERSION:
        violations.append(Violation("specversion", f'must be "{_SPEC_VERSION}"'))
    try:
        event = from_message(head, Event, data=_data(document))
    except InvalidInputError as error:
        raise InvalidInputError([*violations, *error.violations]) from None
    refuse(violations)
    return event


def write_event(event: Event) -> bytes:
    head = to_document(to_message(event, events_pb2.Event), with_defaults=False)
    return structured_event(head | {"type": event.type}, to_document(data_to_message(event), with_defaults=False))


def structured_event(attributes: dict[str, Any], data: dict[str, Any]) -> bytes:
    envelope = {"specversion": _SPEC_VERSION, **attributes, "datacontenttype": "application/json", "data": data}
    return dump_json(envelope).encode()


def _envelope(body: bytes, headers: Headers) -> Any:
    """The event as a structured document, whichever mode it came in."""
    given = {name.lower(): value for name, value in (headers or {}).items()}
    content_type = given.get("content-type", "")
    if "ce-specversion" not in given or _media_type(content_type).startswith("application/cloudevents"):
        return load_json(body)
    attributes = {name[3:]: _header_value(value) for name, value in given.items() if name.startswith("ce-")}
    return {"datacontenttype": content_type} | attributes | {"data": body}


def _header_value(value: str) -> str:
    """As the NATS binding prescribes: a quoted string is unescaped, and then percent-decoded once."""
    value = value.strip()
    if len(value) > 1 and value[0] == value[-1] == '"':
        value = re.sub(r"\\(.)", r"\1", value[1:-1])
    # Bytes that are not UTF-8 become lone surrogates, which the reader refuses.
    return unquote(value, errors="surrogateescape")


def _data(document: dict[str, Any]) -> EventData:
    kind = _kind(document.get("type"))
    message, violations = _data_message(document, kind)
    data = from_message(message, kind.model)
    violations += _without_follow_ups(violations, data_violations(data))
    refuse(violations)
    return data


def _kind(event_type: Any) -> EventKind:
    name = _as_text(event_type)
    if not name:
        raise invalid("type", "is required")
    if name not in KINDS:
        raise invalid("type", f"unknown event type {shorten(name)!r}{suggestion(name, KINDS)}")
    return KINDS[name]


def _data_message(document: dict[str, Any], kind: EventKind) -> tuple[Message, list[Violation]]:
    data, media_type = _payload(document), _media_type(_as_text(document.get("datacontenttype")))
    if isinstance(data, bytes) and media_type in _PROTOBUF_TYPES:
        try:
            message = kind.message.FromString(data)
        except DecodeError:
            raise invalid("data", f"is not a {kind.model.__name__} message") from None
        return message, unknown_field_violations(message, "data")
    if isinstance(data, bytes):
        try:
            data = load_json(data)
        except InvalidInputError as error:
            raise invalid("data", f"{error} (the content type is {shorten(media_type) or 'not given'})") from None
    if not isinstance(data, dict):
        raise invalid("data", "expected a JSON object")
    return parse_leniently(data, kind.message, "data")


def _payload(document: dict[str, Any]) -> Any:
    data, encoded = document.get("data"), document.get("data_base64")
    if (data is None) == (encoded is None):
        raise invalid("data", "is required" if data is None else "give only one of data and data_base64")
    try:
        return data if encoded is None else base64.b64decode(encoded, validate=True)
    except (ValueError, TypeError):
        raise invalid("data_base64", "is not base64") from None


def _without_follow_ups(found: list[Violation], more: list[Violation]) -> list[Violation]:
    """Drops violations of fields that could not be parsed, which would be reported again as missing."""
    unreadable = {violation.field for violation in found} | ({"data"} if found else set())
    return [violation for violation in more if violation.field not in unreadable]


def _media_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


def _as_text(value: Any) -> str:
    return str(value).encode(errors="replace").decode() if type(value) in (str, int) else ""
