"""Turns a user's bytes into text."""

import codecs
from collections.abc import Callable

from chainplan.formats.code_pages import first_foreign_word, likely_code_page
from chainplan.model.errors import InvalidInputError, Violation, invalid

OnWarning = Callable[[str], None]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SNIFFED_BYTES = 4096


def decode_text(data: bytes, name: str = "") -> str:
    """Unicode in any of its encodings."""
    return _decode(data, _unicode_encoding(data) or "utf-8", name)


def decode_file(data: bytes, name: str, on_warning: OnWarning | None = None, siblings: bytes = b"") -> str:
    """As `decode_text`, but a Windows code page will do too.

    `siblings` is text saved along with this file, which helps to recognise the code page of a short one.
    """
    encoding = None
    if is_legacy(data):
        encoding = likely_code_page(data + b"\n" + siblings) or likely_code_page(data)
    if encoding is None:
        return decode_text(data, name)
    text = _decode(data, encoding, name)
    if on_warning is not None:
        word = first_foreign_word(text)
        on_warning(str(Violation(name, f"read as {encoding}; if {word!r} looks wrong, save the file as UTF-8")))
    return text


def is_legacy(data: bytes) -> bool:
    """Whether the bytes are in no Unicode encoding."""
    if _unicode_encoding(data):
        return False
    try:
        data.decode()
    except UnicodeDecodeError:
        return True
    return False


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    head = data[:_SNIFFED_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise _undecodable(data[: error.start].decode(encoding, "replace"), name) from None


def _undecodable(readable: str, name: str) -> InvalidInputError:
    line = "line " + str(readable.count("\n") + 1)
    return invalid(f"{name}, {line}" if name else line, "the text is not UTF-8; save the file as UTF-8")
