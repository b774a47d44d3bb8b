"""Writes tables as a workbook that is ready to read and to print."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from chainplan.formats.spelling.numbers import number_text
from chainplan.formats.tables.sheets import FIRST_YEAR, TEXT_FORMAT, Output, Page, Quantity, column_letters
from chainplan.model.errors import invalid

_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_MOST_ROWS = 1_048_575
_WIDTHS = (7, 70)
_MEASURED_ROWS = 500
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("(?<=_)(?=x[0-9A-Fa-f]{4})")
_ESCAPE_LENGTH = len("x0000_")
_BARRED_FROM_NAMES = re.compile(r"[\\/*?:\[\]\x00-\x1f\ufffe\uffff]|^'|'$")
_BLUE = "#1F4E79"
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": _BLUE}
# The indent keeps text clear of the number to its left.
_LEFT = {"align": "left", "valign": "top", "indent": 1}
_LINE_POINTS = 15
_MOST_LINES = 8
_DATE_WIDTH = len("2027-03-01 08:00")


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    for page in pages:
        _check_fit(page)
    stream = io.BytesIO()
    workbook = Workbook(stream, {"in_memory": True})
    workbook.set_properties({"author": "chainplan"})
    styles = _Styles(workbook)
    for page, name in zip(pages, _sheet_names(page.name for page in pages), strict=True):
        sheet = workbook.add_worksheet(name)
        _write_page(sheet, page, styles)
        if page.chart is not None and len(page.rows) > 1:
            sheet.insert_chart(1, len(page.headings) + 1, _chart(workbook, name, page, *page.chart))
    workbook.close()
    return stream.getvalue()


class _AllDigits(float):
    """XlsxWriter would drop the seventeenth digit."""

    def __format__(self, _: str) -> str:
        return number_text(self)


class _Style(NamedTuple):
    number_format: str = ""
    is_text: bool = False
    wraps: bool = False
    is_highlighted: bool = False
    is_quoted: bool = False


class _Styles(dict[_Style, Any]):
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self.headings = {
            True: workbook.add_format(_HEADING | _LEFT),
            False: workbook.add_format(_HEADING | {"align": "right"}),
        }

    def __missing__(self, style: _Style) -> Any:
        chosen = {
            "num_format": style.number_format,
            "text_wrap": style.wraps,
            "bg_color": style.is_highlighted and "#FFF2CC",
            "quote_prefix": style.is_quoted,
        }
        properties = {name: value for name, value in chosen.items() if value}
        self[style] = self._workbook.add_format(properties | (_LEFT if style.is_text or style.wraps else {}))
        return self[style]


def _check_fit(page: Page) -> None:
    """XlsxWriter would cut off what does not fit, without a word."""
    if len(page.rows) > _MOST_ROWS:
        raise invalid(page.name, f"a sheet holds at most {_MOST_ROWS:,} rows; write CSV files instead")
    for number, row in enumerate(page.rows, 2):
        for column, value in enumerate(row, 1):
            if isinstance(value, str) and _is_too_long(value):
                place = f"{page.name}!{column_letters(column)}{number}"
                raise invalid(place, f"a cell holds at most {_LONGEST_TEXT:,} characters; write CSV files instead")


def _is_too_long(text: str) -> bool:
    if len(text) * (1 + _ESCAPE_LENGTH) <= _LONGEST_TEXT:
        return False
    escapes = len(_CONTROL.findall(text)) + len(_LIKE_AN_ESCAPE.findall(text))
    return len(text) + _ESCAPE_LENGTH * escapes > _LONGEST_TEXT


def _sheet_names(wishes: Iterable[str]) -> Iterator[str]:
    """Names that Excel accepts: short, unique in any letter case, and without its barred characters."""
    taken = {"history"}
    for wish in wishes:
        stem = name = _shortened(wish, _LONGEST_NAME)
        copies = 1
        while name.lower() in taken:
            copies += 1
            name = f"{_shortened(stem, _LONGEST_NAME - 7)} ({copies})"
        taken.add(name.lower())
        yield name


def _shortened(name: str, length: int) -> str:
    """Excel counts in UTF-16 units."""
    cut = name.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore")
    return _BARRED_FROM_NAMES.sub("_", cut).strip() or "_"


def _write_page(sheet: Any, page: Page, styles: _Styles) -> None:
    _lay_out(sheet, page, styles)
    formats = [page.formats.get(index, "") for index in range(len(page.headings))]
    for number, row in enumerate(page.rows, 1):
        is_highlighted = number - 1 == page.highlighted_row
        lines = 1
        for column, value in enumerate(row):
            if value is None or value == "":
                if is_highlighted:
                    sheet.write_blank(number, column, None, styles[_Style(is_highlighted=True)])
                continue
            shown, number_format = _shown(value, formats[column])
            if isinstance(shown, str):
                count = _line_count(shown)
                lines = max(lines, count)
                # Quoted text is no formula, even after the user has edited it.
                is_quoted = shown.startswith(("=", "+", "-", "@"))
                style = styles[_Style(number_format, True, count > 1 or page.left_aligned, is_highlighted, is_quoted)]
                _write_text(sheet, number, column, shown, style)
            else:
                write = sheet.write_datetime if isinstance(shown, date) else sheet.write_number
                write(number, column, shown, styles[_Style(number_format, False, page.left_aligned, is_highlighted)])
        if lines > 1:
            sheet.set_row(number, _LINE_POINTS * min(lines, _MOST_LINES))


def _lay_out(sheet: Any, page: Page, styles: _Styles) -> None:
    for index, heading in enumerate(page.headings):
        widest = max(map(_width, [heading, *(row[index] for row in page.rows[:_MEASURED_ROWS])]))
        least = _DATE_WIDTH if index in page.date_columns else _WIDTHS[0]
        number_format = page.formats.get(index, "")
        is_text = number_format == TEXT_FORMAT
        style = styles[_Style(number_format, is_text)] if number_format else None
        sheet.set_column(index, index, min(max(widest, least), _WIDTHS[1]) + 3, style)
        first = next((row[index] for row in page.rows if row[index] is not None), "" if is_text else None)
        _write_text(sheet, 0, index, heading, styles.headings[page.left_aligned or isinstance(first, str | bool)])
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.set_header("&L&A")  # the sheet's name
    sheet.hide_gridlines(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _width(value: Output) -> int:
    if isinstance(value, str):
        if value.isascii():
            return len(value)
        return sum(
            2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in value[: _MOST_LINES * _WIDTHS[1]]
        )
    if isinstance(value, date):
        return _DATE_WIDTH
    return len(f"{value:,.2f}") if isinstance(value, float) else 0


def _line_count(text: str) -> int:
    if 2 * len(text) <= _WIDTHS[1] and "\n" not in text:
        return 1
    return sum(1 + (_width(line) - 1) // _WIDTHS[1] for line in text.split("\n"))


def _shown(value: str | float | date | Quantity, number_format: str) -> tuple[str | float | date, str]:
    """What the cell holds, and its number format."""
    if isinstance(value, str):
        return value, number_format
    if isinstance(value, bool):
        return "yes" if value else "no", number_format
    if isinstance(value, date) and value.year < FIRST_YEAR:
        return value.isoformat(), number_format
    if isinstance(value, datetime):
        return value.replace(tzinfo=None), "yyyy-mm-dd hh:mm"
    if isinstance(value, date):
        return value, "yyyy-mm-dd"
    return (_AllDigits(value.number), "0.0%") if isinstance(value, Quantity) else (_AllDigits(value), number_format)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """XlsxWriter misses some text that looks like its own escapes or markup, so such text is written in pieces."""
    if "_x" in text and _LIKE_AN_ESCAPE.search(text):
        pieces = _LIKE_AN_ESCAPE.split(text)
        sheet.write_rich_string(row, column, *pieces[:-1], pieces[-1][0], pieces[-1][1:], style)
    elif text.startswith("<r>"):
        sheet.write_rich_string(row, column, "<", "r", text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _chart(workbook: Any, sheet_name: str, page: Page, across: int, up: int) -> Any:
    chart = workbook.add_chart({"type": "scatter"})
    categories, values = ([sheet_name, 1, index, len(page.rows), index] for index in (across, up))
    marker = {"type": "circle", "fill": {"color": _BLUE}, "border": {"color": _BLUE}}
    chart.add_series({"categories": categories, "values": values, "marker": marker})
    chart.set_legend({"none": True})
    for set_axis, index in ((chart.set_x_axis, across), (chart.set_y_axis, up)):
        title = _CONTROL.sub(" ", page.headings[index])
        set_axis({"name": title, "major_gridlines": {"visible": False}, "num_format": "General"})
    return chart
