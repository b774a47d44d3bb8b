"""The text around a table, and the units that it names, as in "Quotes (lead times in weeks)" or "单位：万元"."""

import re
from collections.abc import Iterable
from itertools import islice

from chainplan.formats.spelling import plain
from chainplan.formats.spelling.money import Money, money_in, money_of
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import Match
from chainplan.formats.tables.layout import BESIDE, FEWEST_HEADINGS, is_comment
from chainplan.formats.tables.schema import MONEY, NOTES, Kind, Table, is_total, split_heading
from chainplan.formats.tables.sheets import HEADER_SEARCH_ROWS, Cell, Line, Sheet, shown_unit

_MOST_NOTES = 2_000
_LONGEST = 400
_FIGURE = r"(?:times?|durations?|prices?|costs?|zeit(?:en)?|dauer|preise?|kosten)(?: are| is)? "
_CUE = re.compile(
    rf"(?=(\bin |\bx ?(?=1)|\bunits?[ :]|\(|\[|单位[为:]?|{_FIGURE}| -|[:,;=]|按|以) ?([^()\[\]:,;=。、]+))",
    re.IGNORECASE,
)
# After any other cue, "1000 EUR" is an amount.
_BEFORE_MULTIPLE = ("in", "x", "unit", "(", "[", "单位")
_UNIT_WORD = re.compile(
    r"(?<![0-9])(?<![0-9] )\b(?:weeks|wochen|hours|stunden|months|monaten?|(?:working|business) days|arbeitstagen?)\b",
    re.IGNORECASE,
)
_MOST_WORDS = 3


def units_in_titles(titles: Iterable[str]) -> tuple[list[str], list[str]]:
    """The different units of time, and of money, that the titles name."""
    times: dict[str, str] = {}
    moneys: dict[Money, str] = {}
    for title in (plain(title[:_LONGEST]) for title in titles):
        named = {}
        for cue, phrase in _CUE.findall(title):
            if phrase[0].isdigit() and not cue.lower().startswith(_BEFORE_MULTIPLE):
                continue
            words = re.sub("为单位.*|计算?$", "", phrase.rstrip(".")).split()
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


def mention_units_in_notes(
    sheet: Sheet, header: int, lines: dict[int, Line], matches: list[Match], faults: Faults
) -> None:
    """Such as "price in USD", beside a figure that shows no unit."""
    columns = [
        column for column, heading in sheet.lines[header].items() if split_heading(str(heading))[0] in NOTES.folded
    ]
    figures = [match for match in matches if match.key in BESIDE]
    for number, line in islice(lines.items(), _MOST_NOTES) if figures else ():
        for note in (sheet.cell(number, column) for column in columns if isinstance(line.get(column), str)):
            times, moneys = units_in_titles([f"({note.value})"])
            for match in figures:
                units = times if match.key == "duration" else moneys
                is_bare = match.number in line and not (match.unit or shown_unit(line[match.number]))
                if units and is_bare and faults.is_new(sheet, "note", match.key):
                    figure = sheet.cell(number, match.number).place
                    faults.mention(note.place, f"is a note, so {units[0]!r} is not taken as the unit of {figure}")


def take_footnotes(sheet: Sheet, header: int, lines: dict[int, Line], faults: Faults) -> list[str]:
    """Lone sentences under a table of several columns, if they name a unit or stand apart from it."""
    notes: list[int] = []
    for number in reversed(lines):
        text, *others = set(lines[number].values())
        if others or not isinstance(text, str) or is_total(text) or len(sheet.lines[header]) <= FEWEST_HEADINGS:
            break
        notes.append(number)
    texts: list[str] = []
    for number in reversed(notes):
        text = str(lines[number][min(lines[number])])
        is_prose = len(text.split()) > 4 or re.search(r"^\*|[:：]", text)
        if is_prose and (texts or number - 1 not in sheet.lines or any(units_in_titles([text]))):
            texts.append(text)
            faults.mention(sheet.cell(number, min(lines.pop(number))).place, "is taken for a note under the table")
    return texts


def titles_of(sheet: Sheet, header: int) -> list[str]:
    """The sheet's name, and what stands above the header or in comments."""
    if sheet.assigned_unit:
        return [f"({sheet.assigned_unit})"]
    lines = (line for number, line in sheet.lines.items() if number < header or is_comment(line))
    return [
        sheet.stem,
        *(" ".join(map(str, dict.fromkeys(line.values()))) for line in islice(lines, HEADER_SEARCH_ROWS)),
    ]


def with_title_units(
    sheet: Sheet, header: int, notes: list[str], matches: list[Match], table: Table, faults: Faults
) -> list[Match]:
    """A column whose heading names no unit takes that of the titles."""
    titles = [*titles_of(sheet, header), *notes]
    times, moneys = units_in_titles(titles)
    stray = None if times else _UNIT_WORD.search(" ".join(title[:_LONGEST] for title in titles))
    result = []
    for match in matches:
        kind = table.by_key[match.key].kind
        if kind is Kind.DURATION and not match.unit:
            heading = sheet.cell(header, match.number)
            match = match._replace(unit=one_unit(heading, times, faults))
            if stray:
                advice = f'if it is, give --unit "{heading.value}={stray[0]}"'
                faults.mention(heading.place, f"is not taken to be in {stray[0]}, which a title speaks of; {advice}")
        elif kind in MONEY and not any(units_in_titles([f"({match.unit})"])[1]):
            unit = one_unit(sheet.cell(header, match.number), moneys, faults)
            match = match._replace(unit=f"{unit} {match.unit}".strip())
        result.append(match)
    return result


def one_unit(heading: Cell, units: list[str], faults: Faults) -> str:
    if len(units) > 1:
        advice = f'say which with --unit "{heading.value}=UNIT"'
        faults.mention(heading.place, f"could be in {units[0]} or {units[1]}, as the titles name both; {advice}")
    return units[0] if len(units) == 1 else ""
