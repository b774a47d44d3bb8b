"""Finds units in the text around a table, such as "Quotes (lead times in weeks)" or "单位：万元"."""

import re
from collections.abc import Iterable

from chainplan.formats.spelling import plain
from chainplan.formats.spelling.money import Money, money_in, money_of
from chainplan.formats.spelling.times import duration_unit

_LONGEST = 400
_CUE = re.compile(r"(?=(?:\bin |\bunits? | -|[(\[:,;]|单位为?|按|以) ?([^()\[\]:,;。、]+))", re.IGNORECASE)
_MOST_WORDS = 3


def units_in_titles(titles: Iterable[str]) -> tuple[list[str], list[str]]:
    """The different units of time, and of money, that the titles name."""
    times: dict[str, str] = {}
    moneys: dict[Money, str] = {}
    for title in (plain(title[:_LONGEST]) for title in titles):
        named = {}
        for phrase in _CUE.findall(title):
            words = phrase.rstrip(".计").split()
            for count in range(min(len(words), _MOST_WORDS), 0, -1):
                text = " ".join(words[:count]).rstrip(".")
                # "Week 12" is a date, and a lone letter or "at" is hardly a unit when more words follow.
                is_doubtful = count < len(words) and (words[count][0].isdigit() or (len(text) < 3 and text.isascii()))
                if duration_unit(text) and not is_doubtful:
                    times[duration_unit(text)] = text
                    break
                if money := money_of(text):
                    named[money] = text
                    break
        # A code or a symbol needs no cue, unless it belongs to an amount.
        for word in () if named else re.findall(r"(?<![0-9] )(?<![\w$])(?:[A-Z]{3}|[$€£¥])(?!\w| ?[0-9])", title):
            if money_in(f"{word} net").currencies:
                named[money_in(word)] = word
        moneys |= named
    together = " ".join(moneys.values())
    return list(times.values()), [together] if len(moneys) > 1 and money_of(together) else list(moneys.values())
