"""JSON text to and from plain Python values."""

import json
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from chainplan.formats.text import decode_text
from chainplan.model import limits
from chainplan.model.errors import invalid

_MOST_CONTAINERS = 3_000_000
_MOST_VALUES = 10_000_000
_COMMON_MISTAKES = (
    (("//", "/*", "#"), "comments are not allowed"),
    (("'", "“", "”", "‘"), 'text goes in straight double quotation marks (")'),
    (("，", "：", "｛", "｝"), "this punctuation mark is a full-width one"),
)


class JsonObject(dict[str, Any]):
    """Remembers keys that were given twice, which a plain dict would silently merge."""

    repeated_keys: tuple[str, ...] = ()


def load_json(data: bytes | str) -> Any:
    if len(data) > limits.MAX_FILE_BYTES:
        raise invalid("", f"the JSON is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
    text = data.removeprefix("\ufeff") if isinstance(data, str) else decode_text(data)
    if not text.strip():
        raise invalid("", "the JSON is empty")
    if len(text) > _MOST_CONTAINERS and (
        text.count("{") + text.count("[") > _MOST_CONTAINERS or text.count(",") > _MOST_VALUES
    ):
        raise invalid("", "the JSON holds more values than any problem within the limits")
    try:
        return json.loads(text, object_pairs_hook=_to_object)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise invalid(place, f"not valid JSON: {_cause(error)}") from None
    except RecursionError:
        raise invalid("", "the JSON is nested too deeply") from None
    except ValueError:
        raise invalid("", "the JSON holds a number with thousands of digits") from None


def to_document(message: Message, *, with_defaults: bool = True) -> dict[str, Any]:
    """The standard JSON mapping; by default with zeros and empty lists written out."""
    return MessageToDict(message, always_print_fields_with_no_presence=with_defaults)


def dump_json(document: object, *, indent: int | None = None) -> str:
    return json.dumps(document, ensure_ascii=False, indent=indent)


def _cause(error: json.JSONDecodeError) -> str:
    """Names the usual mistakes of editing by hand, which the parser reports only as something else expected."""
    rest = error.doc[error.pos :].lstrip()
    if not rest:
        return "the text ends too early"
    if rest.startswith(("]", "}")) and error.doc[: error.pos].rstrip().endswith(","):
        return "no comma may come before a closing bracket"
    return next((cause for starts, cause in _COMMON_MISTAKES if rest.startswith(starts)), error.msg.removesuffix(" at"))


def _to_object(pairs: list[tuple[str, Any]]) -> JsonObject:
    result = JsonObject(pairs)
    if len(result) < len(pairs):
        last_use = {key: index for index, (key, _) in enumerate(pairs)}
        result.repeated_keys = tuple({key: 0 for index, (key, _) in enumerate(pairs) if last_use[key] != index})
    return result
