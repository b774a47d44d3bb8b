"""Numbers with either decimal mark, grouped digits and a unit."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from chainplan.formats.spelling import BadValueError, plain
from chainplan.model.paths import shorten

_LONGEST = 400
# A point after a letter ends an abbreviation: "Rs.950" is not 0.95.
_WITH_UNIT = re.compile(r"((?:[^0-9.,+-]|(?<=[^\W\d_])\.)*+)([+-]?[0-9.,][0-9.,'’ ]*(?:[eE][+-]?[0-9]{1,4})?)([^0-9]*)")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_UNGROUPED = re.compile(r"[+-]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’ ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_LAKHS = re.compile(r"[1-9][0-9]?(,)(?:[0-9]{2},)+[0-9]{3}(?:(\.)[0-9]+)?")
_NO_CENTS = re.compile(r"(?<=[0-9])(?:([.,])|:)-{1,2}(?![0-9])")
_HALF = re.compile(r"(?:(?<![0-9.,])([0-9]+) ?)?½|(?<![0-9.,])([0-9]+) 1/2(?![0-9])")
_AND_A_HALF = re.compile(r"^([0-9]+)([天周])半$")
_MYRIADS = re.compile(r"(?<![0-9.,])([0-9]+)万([1-9])千?(?![0-9百十])")
_ROUGHLY = re.compile(r"^(?:ca\.?|circa|approx\.?|about|est\.?|etwa|~|≈|大?约) ?|(?:\?| ARO|左右)$", re.IGNORECASE)
_COUNTING = (
    "一 二 三 四 五 六 七 八 九 十",
    "one two three four five six seven eight nine ten",
    "eine zwei drei vier fünf sechs sieben acht neun zehn",
)
_NUMBER_WORDS = {word: str(number) for words in _COUNTING for number, word in enumerate(words.split(), 1)}
_NUMBER_WORDS |= {"两": "2", "半": "0.5", "ein": "1"}
_NUMBER_WORD = re.compile(f"(?:{'|'.join(_NUMBER_WORDS)})(?=[天周个]| [^0-9]+$)")
_RANGE = re.compile(
    r"([^0-9+-]*[0-9](?:[0-9.,' ]*[0-9])?)([^0-9]*?) ?(?:(?<![0-9]e)-|~|\.\.|to|bis|至|到) ?([^0-9+-]*[0-9].*)",
    re.IGNORECASE,
)


class DecimalMark(NamedTuple):
    """What settles 1,234 and 1.234. Every other spelling is unambiguous."""

    mark: str = "."
    """Taken as the decimal mark; empty when neither can be trusted."""
    stated: bool = False
    """The user named the mark or the column proves it, so the other one groups thousands."""


POINT = DecimalMark()


def split_unit(text: str) -> tuple[str, str]:
    """The digits of "€ 1 200" or "4,5 days", and the unit before or after them."""
    if text.isascii() and text.isdigit():
        return text, ""
    match = _WITH_UNIT.fullmatch(_without_asides(text)) if len(text) <= _LONGEST else None
    if match is None:
        raise _not_a_number(text)
    return match[2].strip(), f"{match[1].strip()} {match[3].strip()}".strip()


def split_range(text: str) -> tuple[str, str] | None:
    """Both ends of "3-4 weeks" or "$900 to 1,100", each with the unit."""
    match = _RANGE.fullmatch(_without_asides(text)) if len(text) <= _LONGEST and not text.isdigit() else None
    if match is None:
        return None
    try:
        (low, low_unit), (high, high_unit) = split_unit(match[1] + match[2]), split_unit(match[3])
    except BadValueError:
        return None
    return f"{low} {low_unit or high_unit}".strip(), f"{high} {high_unit or low_unit}".strip()


def _without_asides(text: str) -> str:
    spelt = _ROUGHLY.sub("", plain(_HALF.sub(lambda half: f"{half[1] or half[2] or 0}.5", text)))
    if word := _NUMBER_WORD.match(spelt.lower()):
        spelt = _NUMBER_WORDS[word[0]] + spelt[word.end() :]
    spelt = _MYRIADS.sub(r"\1.\2万", _AND_A_HALF.sub(r"\1.5\2", spelt))
    return _NO_CENTS.sub(lambda cents: f"{cents[1]}00" if cents[1] else "", spelt)


def either_way(digits: str) -> str:
    """The one mark in a number such as 1,234, which may part thousands or decimals. Empty for any other number."""
    match = _EITHER_WAY.fullmatch(digits)
    return match[1] if match else ""


def both_readings(digits: str) -> str:
    whole = digits.replace(either_way(digits), "")
    return (
        f"{digits!r} could be {whole} or {digits.replace(',', '.')}; write {whole}, or {digits}0 for the fraction, "
        "or give --decimal-mark"
    )


def product(*factors: float) -> float:
    """Of the numbers as they are written, so that 3 times 1.1 is 3.3."""
    return float(math.prod(Decimal(repr(factor)) for factor in factors))


def parse_number(digits: str, decimal: DecimalMark = POINT, *, percent: bool = False) -> float:
    exact = Decimal(_with_point(digits, decimal))
    # Dividing a float would turn 7.1% into 0.07099999999999999.
    if not math.isfinite(number := float(exact.scaleb(-2) if percent else exact)):
        raise BadValueError(f"expected a finite number, not {shorten(digits)!r}")
    return number


def _with_point(digits: str, decimal: DecimalMark) -> str:
    if len(digits) > _LONGEST:
        raise _not_a_number(digits)
    if mark := either_way(digits):
        if mark != decimal.mark and not decimal.stated:
            raise BadValueError(both_readings(digits))
        return digits.replace(mark, "." if mark == decimal.mark else "")
    if grouped := _GROUPED.fullmatch(digits) or _LAKHS.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    if not _UNGROUPED.fullmatch(digits):
        raise _not_a_number(digits)
    return digits.replace(",", ".")


def evident_mark(text: str) -> str:
    """The decimal mark that this number proves its writer to use, if it proves one."""
    try:
        digits, _ = split_unit(text)
    except BadValueError:
        return ""
    if _EITHER_WAY.fullmatch(digits):
        return ""
    if grouped := _GROUPED.fullmatch(digits) or _LAKHS.fullmatch(digits):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
    match = _UNGROUPED.fullmatch(digits)
    return (match[1] or match[2] or "") if match else ""


def number_text(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")


def _not_a_number(text: str) -> BadValueError:
    return BadValueError(f"expected a number, not {shorten(text)!r}")
