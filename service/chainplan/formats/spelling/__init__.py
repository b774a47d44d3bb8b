"""Numbers, dates and lists as people spell them. What could be read in two ways is refused, with the way out."""

import re
import unicodedata

INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"

_DROP_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")
_LONGEST_WORD = 200
_NOT_A_WORD = re.compile(r"[\W_]+")


class BadValueError(Exception):
    """One value cannot be read. The message gives the cause; whoever catches it knows the place."""


def plain(text: str) -> str:
    """Without full-width forms, typographic dashes, invisible marks and surplus spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DROP_INVISIBLE | _DASHES)
    return " ".join(text.split())


def fold(word: str) -> str:
    """Letter case, spaces and punctuation do not tell headings or keywords apart."""
    return _NOT_A_WORD.sub("", plain(word[:_LONGEST_WORD])).casefold()


def trim(text: str) -> str:
    return text.strip().strip(INVISIBLE).strip()
