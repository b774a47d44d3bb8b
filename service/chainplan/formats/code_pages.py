"""Recognises text in the code pages that Windows programs save in, which carry no mark.

A reading counts only if it spells one language. Statistical detectors need more text than a small table holds.
"""

import re
import unicodedata
from collections.abc import Iterator

_SAMPLE_BYTES = 1 << 16
_ALPHABETS = {
    "cp1252": (
        "äöüßé",
        "àâæçéèêëîïôœùûüÿ",
        "áéíñóúüºª",
        "àáâãçéêíóôõúºª",
        "àèéìòù",
        "åæøé",
        "åäöé",
        "äöüßéèêàçñáíóúåø",
    ),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâ",),
}
_CYRILLIC_WORD = re.compile("[А-ЯЁЄІЇҐ]*[а-яёєіїґ]*")
_SIGNS = "€£¥§©®°±µ·×–—‘’‚“”„…•«»™№\xa0²³½¼¾Øø"
# The byte ranges of each code page's punctuation and everyday characters.
_EVERYDAY = {
    "cp949": ((0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)),
    "gb18030": ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp932": ((0x8140, 0x9872),),
    "cp950": ((0xA140, 0xC67E),),
}
_LEAST_EVERYDAY_SHARE = 0.7
# Hangul's bytes are also everyday Chinese, but Chinese text soon leaves their range.
_LEAST_HANGUL = 14
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")


def likely_code_page(data: bytes) -> str | None:
    """Western European and simplified Chinese go first where the bytes also spell another language."""
    sample = _sample(data)
    return next(_plausible(sample), None)


def first_foreign_word(text: str) -> str:
    match = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
    return match[0] if match else ""


def _sample(data: bytes) -> bytes:
    """Whole lines from the first byte past ASCII on, or as many characters as fit."""
    first = _HIGH_BYTE.search(data)
    start = max(0, first.start() - 20) if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    return sample if len(sample) < _SAMPLE_BYTES else sample.rstrip(bytes(range(0x30, 0x100)))


def _plausible(sample: bytes) -> Iterator[str]:
    for encoding, alphabets in _ALPHABETS.items():
        words = _words(sample, encoding)
        if words and any(all(_spells(word, alphabet) for word in words) for alphabet in alphabets):
            yield encoding
    shares = {encoding: _everyday_share(sample, encoding) for encoding in _EVERYDAY}
    best = max(shares, key=shares.__getitem__)
    if shares[best] >= _LEAST_EVERYDAY_SHARE:
        yield best
    words = _words(sample, "cp1251")
    if words and all(_CYRILLIC_WORD.fullmatch(part) for word in words for part in re.split(f"[{_SIGNS}]", word)):
        yield "cp1251"
    if shares["gb18030"] > 0 and not _words(sample, "utf-8", errors="ignore"):
        yield "gb18030"


def _words(sample: bytes, encoding: str, errors: str = "strict") -> set[str]:
    """The words that hold anything but ASCII; none if the bytes are not in this encoding."""
    try:
        text = sample.decode(encoding, errors)
    except UnicodeDecodeError:
        return set()
    return {word for word in re.split(r"[\x00-@\[-`{-\x7f]+", text) if not word.isascii()}


def _spells(word: str, alphabet: str) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    if any(letter not in alphabet + alphabet.upper() + _SIGNS for letter in foreign):
        return False
    # A power or a fraction ends a word; inside one it is another code page's letter.
    if re.search("[²³½¼¾£¥][^\\W\\d]", word):
        return False
    letters = [letter for letter in foreign if unicodedata.category(letter).startswith("L")]
    return len(foreign) < len(word) or len(word) == 1 or (not letters and "\xa0" in word)


def _everyday_share(sample: bytes, encoding: str) -> float:
    characters = {letter for word in _words(sample, encoding) for letter in word if not letter.isascii()}
    if not characters or (encoding == "cp949" and len(characters) < _LEAST_HANGUL):
        return 0.0
    codes = [letter.encode(encoding, "replace") for letter in characters]
    least_second_byte = 0xA1 if encoding in ("gb18030", "cp949") else 0x40
    everyday = sum(
        code[-1] >= least_second_byte and any(low <= int.from_bytes(code) <= high for low, high in _EVERYDAY[encoding])
        for code in codes
    )
    return everyday / len(codes)
