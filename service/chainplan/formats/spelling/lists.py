"""Lists in one piece of text, and the quoting that lets any text stand in a cell or a list."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from chainplan.formats.spelling import trim

_SEPARATORS = ",;，；、\n"
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_ITEM = re.compile(rf"[^\S\n]*+({_QUOTED}[^\S\n]*+(?![^{_SEPARATORS}])|[^{_SEPARATORS}]+)")
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def quote(text: str) -> str:
    """Text that a cell would not keep as it is, such as " a ", is written as a JSON string."""
    is_safe = text == trim(text) and not text.startswith(('"', "# ")) and not _UNPRINTABLE.search(text)
    return text if is_safe else always_quote(text)


def always_quote(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text, ensure_ascii=False))


def unquote(text: str) -> str:
    if text.startswith('"') and text.endswith('"'):
        with suppress(ValueError):
            inner: str = json.loads(text)
            return text if has_surrogate(inner) else inner
    return text


def has_surrogate(text: str) -> bool:
    """Half of a surrogate pair, which JSON can spell but UTF-8 cannot."""
    return not text.isascii() and _SURROGATE.search(text) is not None


def join_list(items: Iterable[str]) -> str:
    return ", ".join(always_quote(item) if set(item) & set(_SEPARATORS) else quote(item) for item in items)


def split_list(text: str) -> list[str]:
    return [unquote(item) for item in map(trim, _ITEM.findall(text)) if item]
