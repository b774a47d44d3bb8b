"""Reads a workbook's cells.

openpyxl's loader is not used: it cannot stream a sheet and see its merged cells, nor tell a formula that was never
calculated from an empty cell, and it lays out a merged range of any size.
"""

import posixpath
import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache, partial
from itertools import islice
from xml.etree.ElementTree import Element

from chainplan.formats.spelling import plain, trim
from chainplan.formats.spelling.lists import has_surrogate
from chainplan.formats.spelling.money import currency_of_windows_locale, money_in
from chainplan.formats.tables.archive import ZipArchive, damage_reported
from chainplan.formats.tables.sheets import (
    FIRST_YEAR,
    MAX_CELLS,
    PERCENT,
    Line,
    Quantity,
    Sheet,
    Unreadable,
    Value,
    cell_position,
)
from chainplan.model.errors import invalid
from chainplan.model.paths import shorten

_EPOCHS = {False: datetime.fromisoformat("1899-12-30"), True: datetime.fromisoformat("1904-01-01")}
# The formats that a file names only by number, as far as they give a number another meaning. From 27 to 36 and from 50
# they are those of Chinese, Japanese and Korean versions of Excel.
_FORMATS = (
    {9: "0%", 10: "0.00%", 46: "[h]:mm:ss"}
    | dict.fromkeys((14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58), "yyyy-mm-dd")
    | dict.fromkeys((18, 19, 20, 21, 32, 33, 34, 35, 45, 47, 55, 56), "h:mm")
)
_LONGEST_FORMAT = 255
_LITERAL = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|[_*].|\[(?![hms]+\])[^]]*\]|([€$£¥￥\u0100-\uffff])', re.IGNORECASE
)
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NEVER_CALCULATED = Unreadable(
    "the formula has no saved result; open the workbook in a spreadsheet program and save it"
)
_MOST_MERGED_CELLS = 1_000_000
_TOP_ROWS = 200
_CURRENCY_LOCALE = re.compile(r"\[\$[^]-]+-([0-9A-Fa-f]{3,4})\]")


def read_workbook(archive: ZipArchive) -> list[Sheet]:
    return _Workbook(archive).sheets()


class _Workbook:
    def __init__(self, archive: ZipArchive) -> None:
        self._archive = archive
        self._part = next((part for kind, part in self._relations("").values() if kind == "officeDocument"), "")
        if posixpath.basename(self._part).lower() in ("document.xml", "presentation.xml", "workbook.bin"):
            raise invalid(archive.name, "is an Office file, but no .xlsx workbook; save the tables as .xlsx")
        self._related = self._relations(self._part)
        parts = dict(self._related.values())
        strings = parts.get("sharedStrings", "")
        self._unread_strings = archive.records(strings, ("si",), whole=False) if strings in archive else iter(())
        self._strings: list[str] = []
        self._formats = self._number_formats(parts.get("styles", ""))
        self._outline = list(archive.records(self._part, ("workbookPr", "calcPr", "sheet")))
        self._epoch = _EPOCHS[self._is_set("date1904")]
        # Programs that write formulas without calculating them store 0, and ask for a calculation on opening.
        self._zero_is_placeholder = self._is_set("fullCalcOnLoad")
        self._cell_count = self._merged_count = 0

    def sheets(self) -> list[Sheet]:
        sheets = []
        for element in (element for element in self._outline if element.tag == "sheet"):
            relation = next((value for key, value in element.items() if key.endswith(":id")), "")
            kind, part = self._related[relation]
            if kind == "worksheet":
                sheet = Sheet(shorten(element.attrib["name"]), hidden=element.get("state", "visible") != "visible")
                self._fill(sheet, part, whole=False)
                sheets.append(sheet)
        return sheets

    def _is_set(self, option: str) -> bool:
        return any(element.get(option) in ("1", "true") for element in self._outline)

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        return {
            element.attrib["Id"]: (
                posixpath.basename(element.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, element.attrib["Target"])).lstrip("/"),
            )
            for element in self._archive.records(posixpath.join(folder, "_rels", f"{name}.rels"), ("Relationship",))
        }

    def _shared_string(self, index: int) -> str:
        """Strings are read as far as they are needed, which spares those of a long sheet that is passed over."""
        if index >= len(self._strings):
            self._strings += map(_rich_text, islice(self._unread_strings, index + 1 - len(self._strings)))
        return self._strings[index]

    def _number_formats(self, part: str) -> list[str]:
        """By style number."""
        if part not in self._archive:
            return []
        codes, styles = dict(_FORMATS), []
        for group in self._archive.records(part, ("numFmts", "cellXfs")):
            for item in group:
                number = int(item.get("numFmtId", "0"))
                if item.tag == "numFmt":
                    codes[number] = item.get("formatCode", "")[:_LONGEST_FORMAT]
                else:
                    styles.append(number)
        return [codes.get(number, "") for number in styles]

    def _fill_whole(self, sheet: Sheet, part: str) -> None:
        sheet.lines, sheet.read_rest = {}, None
        with damage_reported(self._archive.name):
            self._fill(sheet, part, whole=True)

    def _fill(self, sheet: Sheet, part: str, *, whole: bool) -> None:
        row, merged = 0, []
        for count, element in enumerate(self._archive.records(part, ("row", "mergeCell"), whole=whole)):
            if not whole and element.tag == "row" and count > _TOP_ROWS and sheet.lines:
                sheet.read_rest = partial(self._fill_whole, sheet, part)
                break
            if element.tag == "mergeCell":
                merged.append(element.attrib["ref"])
                continue
            row = int(element.get("r", row + 1))
            if line := self._line(element):
                sheet.lines.setdefault(row, {}).update(line)
                self._cell_count += len(line)
            if self._cell_count > MAX_CELLS:
                raise invalid(self._archive.name, f"holds more than {MAX_CELLS:,} cells")
        if merged and sheet.lines:
            corner = max(sheet.lines), max(map(max, sheet.lines.values()))
            for reference in merged:
                self._spread(sheet, reference, corner)
        sheet.lines = dict(sorted(sheet.lines.items()))

    def _spread(self, sheet: Sheet, reference: str, corner: tuple[int, int]) -> None:
        """A merged value holds for every cell that it covers, in the rows that have other content."""
        first, _, last = reference.partition(":")
        (top, left), (bottom, right) = cell_position(first), cell_position(last or first)
        if (value := sheet.lines.get(top, {}).get(left)) is None:
            return
        rows, columns = range(top, min(bottom, corner[0]) + 1), range(left, min(right, corner[1]) + 1)
        self._merged_count += len(rows) * max(1, len(columns))
        if self._merged_count > _MOST_MERGED_CELLS:
            raise invalid(f"{sheet.name}!{reference}", "too many cells are merged; unmerge them")
        for row in rows:
            if row in sheet.lines:
                sheet.lines[row].update(dict.fromkeys(columns, value))

    def _line(self, row: Element) -> Line:
        line, column = {}, 0
        for cell in row.iterfind("c"):
            column = cell_position(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
            if len(cell) and (value := self._value(cell)) != "":
                line[column] = value
        return line

    def _value(self, cell: Element) -> Value:
        kind, text = cell.get("t", "n"), cell.findtext("v")
        if (inline := cell.find("is")) is not None:
            return _rich_text(inline)
        if not text:
            is_empty_result = kind == "str" and text is not None
            return _NEVER_CALCULATED if cell.find("f") is not None and not is_empty_result else ""
        if text == "0" and self._zero_is_placeholder and cell.find("f") is not None:
            return _NEVER_CALCULATED
        if kind == "s":
            return self._shared_string(abs(int(text)))
        if kind == "b":
            return text in ("1", "true")
        if kind == "e":
            return Unreadable(f"the cell shows the error {shorten(text)}")
        if kind != "n":
            return _unescape(text)
        style = int(cell.get("s", "0"))
        return self._as_shown(float(text), self._formats[style] if 0 <= style < len(self._formats) else "")

    def _as_shown(self, number: float, number_format: str) -> Value:
        pattern, label = _analyse(number_format)
        if re.search("[ydhms]", pattern):
            return self._date_or_time(number, pattern)
        if re.fullmatch("00+", pattern) and number.is_integer():
            return f"{number:0{len(pattern)}.0f}"
        unit = PERCENT if PERCENT in pattern else label
        return Quantity(number, unit) if unit else number

    def _date_or_time(self, number: float, pattern: str) -> Value:
        with suppress(OverflowError, ValueError):
            # A serial number holds a time to about a microsecond; the rest is rounding noise.
            elapsed = timedelta(milliseconds=round(number * 86_400_000))
            if not re.search("[yd]|mmm", pattern) and (number < 366 or "[" in pattern):
                return elapsed
            if (moment := self._epoch + elapsed).year >= FIRST_YEAR:
                return moment
        return Unreadable(f"the number {number:g} is formatted as a date; set the cell's format to General")


@lru_cache(maxsize=256)
def _analyse(number_format: str) -> tuple[str, str]:
    """A format's placeholders for positive numbers, and the words or symbols that it shows beside them."""
    hidden = _LITERAL.sub(lambda literal: " " * len(literal[0]), number_format)
    positive = number_format[: hidden.index(";")] if ";" in hidden else number_format
    pattern = _LITERAL.sub("", positive).lower().replace("standard", "")
    label = plain("".join("".join(groups) for groups in _LITERAL.findall(positive)))
    currencies = money_in(label).currencies if label else ()
    if (locale := _CURRENCY_LOCALE.search(positive)) and len(currencies) > 1:
        local = currency_of_windows_locale(int(locale[1], 16))
        label = local if local in currencies else label
    # A format that shows 12000 as 12k, or as 1.2万, moves the point itself.
    if re.search(r"[0#],(?![0#])", pattern) or label.startswith(".") or "!" in pattern:
        label = "".join(currencies[:1])
    label = label.strip(" .,-()")
    return pattern, label if re.search(r"[^\W\d]", label) or currencies else ""


def _rich_text(item: Element) -> str:
    """Leaves out the phonetic guides that East Asian text may carry."""
    return _unescape(*(run.findtext("t") or "" for run in (item, *item.iterfind("r"))))


def _unescape(*runs: str) -> str:
    text = "".join(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), run) for run in runs)
    if has_surrogate(text):
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return trim(text.replace("\r\n", "\n"))
