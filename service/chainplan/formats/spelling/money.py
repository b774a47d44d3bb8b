"""Currencies, and multiples of them such as "kEUR" and "万元". Babel, which knows their names, loads on first use."""

import re
from functools import cache, lru_cache
from locale import windows_locale
from typing import NamedTuple

from chainplan.formats.spelling import plain

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP"
# Symbols as they are used at home. Where several currencies share one, the first is meant unless something says
# otherwise; no crown is likelier than another.
_LOCAL_SYMBOLS = {
    "$ dollar dollars": _DOLLARS,
    "¥": "CNY JPY",
    "kr": "kr SEK NOK DKK ISK",
    "元 rmb yuan 人民币元": "CNY",
    "円 yen": "JPY",
    "zł": "PLN",
    "kč": "CZK",
    "ft": "HUF",
    "lei": "RON",
    "fr sfr franken": "CHF",
    "₺ tl": "TRY",
    "₽": "RUB",
    "rs": "INR",
    "c$": "CAD",
    "s$": "SGD",
}
_SYMBOLS = {symbol: tuple(codes.split()) for symbols, codes in _LOCAL_SYMBOLS.items() for symbol in symbols.split()}
_SCALE_WORDS = {
    1e3: "k t tsd tausend thousand thousands 000 000s 1000 千",
    1e4: "万",
    1e6: "m mn mio million millions millionen 百万",
    1e8: "亿",
}
_SCALES = {word: scale for scale, words in _SCALE_WORDS.items() for word in words.split()}
_SCALE_AND_REST = re.compile(r"([kKTM千万亿]|百万|人民币)(.+)")
_CODES_THAT_ARE_WORDS = ("ALL", "BAM", "BOB", "CUP", "GEL", "MAD", "MOP", "PEN", "SOS", "TOP", "TRY")
_FILLERS = ("in", "of", "net", "netto", "含税", "未税", "不含税")
_TOKEN = re.compile(r"[A-Za-z]{0,2}[$¥€£]|[^\W\d_]+|(?<![0-9][.,' ])[0-9]+[sk]?|[^\w\s.,;:'’/()\[\]-]")
_LONGEST = 200
_LANGUAGES = ("en", "de", "zh")


class Money(NamedTuple):
    currencies: tuple[str, ...] = ()
    """The codes that may be meant, the likeliest first."""
    scale: float = 1


@lru_cache(maxsize=1024)
def money_of(unit: str) -> Money | None:
    """None unless the whole text names a currency, a multiple, or both."""
    if currencies := _currencies(unit.strip(), alone=True):
        return Money(currencies)
    parts = [_token(token) for token in _tokens(unit) if token.lower() not in _FILLERS]
    # On their own, these letters are as likely to be metres and tonnes.
    if not parts or None in parts or unit.lower() in ("m", "t"):
        return None
    return _joined([part for part in parts if part])


def is_currency(text: str) -> bool:
    return bool((money_of(text) or Money()).currencies)


@lru_cache(maxsize=1024)
def money_in(remark: str) -> Money:
    """What a remark such as "thousand EUR, net" says of money."""
    tokens = (token for token in _tokens(remark) if token.lower() not in ("m", "t"))
    return money_of(remark) or _joined([part for token in tokens if (part := _token(token))]) or Money()


def _tokens(text: str) -> list[str]:
    """Without the number of pieces that a price is for."""
    return _TOKEN.findall(
        re.sub(r"(?:/|\b(?:per|pro|je)\b|每) ?[0-9.,]+|(?<=\b1)[.,' ](?=000\b)", "", plain(text[:_LONGEST]))
    )


def _joined(parts: list[Money]) -> Money | None:
    """None where the parts contradict each other."""
    named = [part.currencies for part in parts if part.currencies]
    shared = tuple(code for code in named[0] if all(code in other for other in named)) if named else ()
    scales = {part.scale for part in parts} - {1}
    return None if (named and not shared) or len(scales) > 1 else Money(shared, max(scales, default=1))


def _token(token: str) -> Money | None:
    if scale := _SCALES.get(token.lower()):
        return Money((), scale)
    if currencies := _currencies(token):
        return Money(currencies)
    if (match := _SCALE_AND_REST.fullmatch(token)) and (rest := _token(match[2])):
        return _joined([_token(match[1]) or Money(), rest])
    return None


def _currencies(text: str, *, alone: bool = False) -> tuple[str, ...]:
    if not text:
        return ()
    if text.upper() in _currency_codes():
        return (text.upper(),) if text.upper() not in _CODES_THAT_ARE_WORDS or (alone and text.isupper()) else ()
    name = plain(text).casefold().replace(" ", "").replace("-", "").rstrip(".")
    code = _currency_names().get(name)
    return _SYMBOLS.get(name) or ((code,) if code else ())


@cache
def _currency_codes() -> frozenset[str]:
    """Of the money that some country uses, or has used since 2020."""
    from babel.core import get_global

    periods = (period for periods in get_global("territory_currencies").values() for period in periods)
    return frozenset(code for code, _, end, is_tender in periods if is_tender and (end is None or end[0] >= 2020))


@cache
def _currency_names() -> dict[str, str]:
    """Codes by name or international symbol, in lower case and without spaces."""
    from babel.numbers import get_currency_name, get_currency_symbol

    return {
        name.casefold().replace(" ", "").replace("-", ""): code
        for code in sorted(_currency_codes())
        for language in _LANGUAGES
        for name in (
            get_currency_name(code, locale=language),
            get_currency_name(code, 2, language),
            get_currency_symbol(code, language),
        )
        if name != code
    }


def currency_of_windows_locale(number: int) -> str:
    """Empty if the number is unknown."""
    from babel.numbers import get_territory_currencies

    return next(iter(get_territory_currencies(windows_locale.get(number, "").partition("_")[2])), "")
