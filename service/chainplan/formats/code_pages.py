"""Recognises text in the code pages that Windows programs save in, which carry no mark.

A reading counts only if it spells one language. Statistical detectors need more text than a small table holds.
"""

import re
import unicodedata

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
_SIGNS = "€£¥§©®°±µ·×–—‘’‚“”„…•«»™№\xa0²³½¼¾Ø"
# A power inside a word, or a symbol right after an accent, are another code page's letters.
_MISPLACED_SIGN = re.compile(r"[²³½¼¾£¥][^\W\d]|[^\x00-\x7f\xa0][²³½¼¾£¥§©°±µ·×Ø]")
# The byte ranges of each code page's punctuation and everyday characters.
_EVERYDAY = {
    "cp949": ((0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)),
    "gb18030": ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp932": ((0x8140, 0x9872),),
    "cp950": ((0xA140, 0xC67E),),
}
_LEAST_EVERYDAY_SHARE = 0.7
_LEAST_SOUND_SHARE = 0.6
_LEAST_HANGUL = 14
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")


def likely_code_page(data: bytes) -> str | None:
    """Western European and simplified Chinese go first where the bytes also spell another language."""
    sample = _sample(data)
    if _is_damaged_utf8(sample):
        return None
    for encoding, alphabets in _ALPHABETS.items():
        if any(_is_latin(sample, encoding, alphabet) for alphabet in alphabets):
            return encoding
    shares = {encoding: _everyday_share(sample, encoding) for encoding in _EVERYDAY}
    if shares.pop("cp949") == 1 and _could_be_korean(sample):
        return "cp949"
    best = max(shares, key=shares.__getitem__)
    if shares[best] >= _LEAST_EVERYDAY_SHARE:
        return best
    if _is_cyrillic(sample):
        return "cp1251"
    if _is_latin(sample, "cp1252", "".join(_ALPHABETS["cp1252"])):
        return "cp1252"
    return "gb18030" if shares["gb18030"] > 0 else None


def first_foreign_word(text: str) -> str:
    match = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
    return match[0] if match else ""


def _sample(data: bytes) -> bytes:
    """Whole lines from the first byte past ASCII on, or as many characters as fit."""
    first = _HIGH_BYTE.search(data)
    start = max(0, first.start() - 20) if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    return sample if len(sample) < _SAMPLE_BYTES else sample.rstrip(bytes(range(0x30, 0x100)))


def _is_damaged_utf8(sample: bytes) -> bool:
    """Other encodings form UTF-8's sequences too, by chance, but not so many."""
    sound = len(_HIGH_BYTE.findall(sample.decode(errors="ignore").encode()))
    return sound >= _LEAST_SOUND_SHARE * len(_HIGH_BYTE.findall(sample)) and not _words(sample, "gb2312")


def _is_latin(sample: bytes, encoding: str, alphabet: str) -> bool:
    words = _words(sample, encoding)
    return bool(words) and all(_spells(word, alphabet) for word in words)


def _is_cyrillic(sample: bytes) -> bool:
    parts = [part for word in _words(sample, "cp1251") for part in re.split(f"[{_SIGNS}]", word)]
    return any(parts) and all(map(_CYRILLIC_WORD.fullmatch, parts))


def _could_be_korean(sample: bytes) -> bool:
    """Hangul's bytes are everyday Chinese too. But Chinese soon leaves their range, and has no spaces."""
    hangul = set(re.findall("[가-힣]", text := sample.decode("cp949")))
    return len(hangul) >= _LEAST_HANGUL or re.search("[가-힣]{2} [가-힣]", text) is not None


def _words(sample: bytes, encoding: str) -> set[str]:
    """The words that hold anything but ASCII; none if the bytes are not in this encoding."""
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return set()
    return {word for word in re.split(r"[\x00-@\[-`{-\x7f]+", text) if not word.isascii()}


def _spells(word: str, alphabet: str) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    if any(letter not in alphabet + alphabet.upper() + _SIGNS for letter in foreign):
        return False
    if _MISPLACED_SIGN.search(word):
        return False
    letters = [letter for letter in foreign if unicodedata.category(letter).startswith("L")]
    return len(foreign) < len(word) or len(word) == 1 or (not letters and "\xa0" in word)


def _everyday_share(sample: bytes, encoding: str) -> float:
    characters = {letter for word in _words(sample, encoding) for letter in word if not letter.isascii()}
    if not characters:
        return 0.0
    codes = [letter.encode(encoding, "replace") for letter in characters]
    least_second_byte = 0xA1 if encoding in ("gb18030", "cp949") else 0x40
    everyday = sum(
        code[-1] >= least_second_byte and any(low <= int.from_bytes(code) <= high for low, high in _EVERYDAY[encoding])
        for code in codes
    )
    return everyday / len(codes)
