"""Numbers with either decimal mark, grouped digits and a unit."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from chainplan.formats.spelling import BadValueError, plain
from chainplan.model.paths import shorten

_LONGEST = 400
_WITH_UNIT = re.compile(r"([^0-9.,+-]*)([+-]?[0-9.,][0-9.,'’ ]*(?:[eE][+-]?[0-9]{1,4})?)([^0-9]*)")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_UNGROUPED = re.compile(r"[+-]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’ ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")

_CURRENCIES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "CNY", "元": "CNY", "RMB": "CNY", "₹": "INR"}
_CURRENCY_CODE = re.compile(r"k?(EUR|USD|GBP|CNY|JPY|CHF|INR|KRW|CAD|AUD|HKD|TWD|SGD|SEK|NOK|DKK|PLN|CZK|BRL|MXN)")
_SCALED_CURRENCY = re.compile(r"[千万]元|k[€$£]")
_OTHER_CODE = re.compile(r"(?!VAT|NET)[A-Z]{3}")
_SCALE = re.compile(r"thousand|million|000|[0-9]k\b|[千万亿]", re.IGNORECASE)


class DecimalMark(NamedTuple):
    """What settles 1,234 and 1.234. Every other spelling is unambiguous."""

    mark: str = "."
    """Taken as the decimal mark; empty when neither can be trusted."""
    stated: bool = False
    """The user named the mark, so the other one groups thousands."""


POINT = DecimalMark()


def split_unit(text: str) -> tuple[str, str]:
    """The digits of "€ 1 200" or "4,5 days", and the unit before or after them."""
    match = _WITH_UNIT.fullmatch(plain(text)) if len(text) <= _LONGEST else None
    if match is None or (match[1].strip() and match[3].strip()):
        raise _not_a_number(text)
    return match[2].strip(), (match[1] + match[3]).strip()


def parse_number(digits: str, decimal: DecimalMark = POINT, *, percent: bool = False) -> float:
    exact = Decimal(_with_point(digits, decimal))
    # Dividing a float would turn 7.1% into 0.07099999999999999.
    if not math.isfinite(number := float(exact.scaleb(-2) if percent else exact)):
        raise BadValueError(f"expected a finite number, not {shorten(digits)!r}")
    return number


def _with_point(digits: str, decimal: DecimalMark) -> str:
    if len(digits) > _LONGEST:
        raise _not_a_number(digits)
    if either := _EITHER_WAY.fullmatch(digits):
        whole, fraction = digits.replace(either[1], ""), digits.replace(",", ".")
        if either[1] != decimal.mark and not decimal.stated:
            raise BadValueError(
                f"{digits!r} could be {whole} or {fraction}; write {whole}, or {digits}0 for the fraction"
            )
        return fraction if either[1] == decimal.mark else whole
    if grouped := _GROUPED.fullmatch(digits):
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
    if grouped := _GROUPED.fullmatch(digits):
        return grouped[2] or ""
    match = _UNGROUPED.fullmatch(digits)
    return (match[1] or match[2] or "") if match else ""


def currency_of(unit: str) -> str:
    """One name for all spellings of a currency; empty if the unit is none."""
    if _CURRENCY_CODE.fullmatch(unit) or _SCALED_CURRENCY.fullmatch(unit):
        return unit
    return unit.upper() if _CURRENCY_CODE.fullmatch(unit.upper()) else _CURRENCIES.get(unit.upper(), "")


@lru_cache(maxsize=256)
def heading_currency(remark: str) -> str:
    """Also money that is not known by name, such as "THB" or "thousand EUR", but not a remark such as "net"."""
    if _SCALE.search(remark) or _OTHER_CODE.fullmatch(remark):
        return currency_of(remark) or remark
    return next(filter(None, map(currency_of, re.split(r"[ ,/]+", remark))), "")


def number_text(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")


def _not_a_number(text: str) -> BadValueError:
    return BadValueError(f"expected a number, not {shorten(text)!r}")
