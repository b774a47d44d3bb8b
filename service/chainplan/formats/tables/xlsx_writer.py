"""Writes tables as a workbook that is ready to read and to print."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.styles import Alignment, Font, PatternFill

from chainplan.formats.spelling.numbers import number_text
from chainplan.formats.tables.sheets import FIRST_YEAR, TEXT_FORMAT, Output, Page, Quantity, column_letters
from chainplan.model.errors import invalid

_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_MOST_ROWS = 1_048_575
_WIDTHS = (7, 70)
_MEASURED_ROWS = 500
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_BARRED_FROM_NAMES = re.compile(r"[\\/*?:\[\]\x00-\x1f\ufffe\uffff]|^'|'$")
_BLUE = "1F4E79"
_HEADING_FONT = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_HEADING_FILL = PatternFill("solid", fgColor=_BLUE)
_HIGHLIGHT = PatternFill("solid", fgColor="FFF2CC")
# The indent keeps text clear of the number to its left.
_LEFT = Alignment(horizontal="left", vertical="top", indent=1)
_WRAPPED = Alignment(horizontal="left", vertical="top", indent=1, wrap_text=True)
_RIGHT = Alignment(horizontal="right")
_LINE_POINTS = 15
_MOST_LINES = 8
_DATE_WIDTH = len("2027-03-01 08:00")


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    for page in pages:
        _check_fit(page)
    workbook = Workbook(write_only=True)
    workbook.properties.creator = "chainplan"
    for page, name in zip(pages, _sheet_names(page.name for page in pages), strict=True):
        _write_page(workbook.create_sheet(name), page)
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def _check_fit(page: Page) -> None:
    """openpyxl would cut off what does not fit, without a word."""
    if len(page.rows) > _MOST_ROWS:
        raise invalid(page.name, f"a sheet holds at most {_MOST_ROWS:,} rows; write CSV files instead")
    for number, row in enumerate(page.rows, 2):
        for column, value in enumerate(row, 1):
            if isinstance(value, str) and len(_escape(value)) > _LONGEST_TEXT:
                place = f"{page.name}!{column_letters(column)}{number}"
                raise invalid(place, f"a cell holds at most {_LONGEST_TEXT:,} characters; write CSV files instead")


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


def _write_page(sheet: Any, page: Page) -> None:
    _lay_out(sheet, page)
    sheet.append([_heading(sheet, page, index) for index in range(len(page.headings))])
    for row_index, row in enumerate(page.rows):
        cells = [_cell(sheet, value, page.formats.get(index)) for index, value in enumerate(row)]
        if row_index == page.highlighted_row:
            cells = [cell or WriteOnlyCell(sheet) for cell in cells]
            for cell in cells:
                cell.fill = _HIGHLIGHT
        for cell in filter(None, cells if page.left_aligned else ()):
            cell.alignment = _WRAPPED
        if (lines := max(map(_line_count, row))) > 1:
            sheet.row_dimensions[row_index + 2].height = _LINE_POINTS * min(lines, _MOST_LINES)
        sheet.append(cells)
    if page.chart is not None and len(page.rows) > 1:
        sheet.add_chart(_chart(sheet, page, *page.chart), f"{column_letters(len(page.headings) + 2)}2")


def _lay_out(sheet: Any, page: Page) -> None:
    for index, heading in enumerate(page.headings):
        dimension = sheet.column_dimensions[column_letters(index + 1)]
        widest = max(map(_width, [heading, *(row[index] for row in page.rows[:_MEASURED_ROWS])]))
        least = _DATE_WIDTH if index in page.date_columns else _WIDTHS[0]
        dimension.width = min(max(widest, least), _WIDTHS[1]) + 4
        if index in page.formats:
            dimension.number_format = page.formats[index]
        if page.formats.get(index) == TEXT_FORMAT:
            dimension.alignment = _LEFT
    sheet.freeze_panes = "B2"
    sheet.print_title_rows = "1:1"
    sheet.oddHeader.left.text = "&A"  # the sheet's name
    sheet.print_options.gridLines = True
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _width(value: Output) -> int:
    if isinstance(value, str):
        return sum(
            2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in value[: _MOST_LINES * _WIDTHS[1]]
        )
    if isinstance(value, date):
        return _DATE_WIDTH
    return len(f"{value:,.2f}") if isinstance(value, float) else 0


def _line_count(value: Output) -> int:
    return sum(1 + (_width(line) - 1) // _WIDTHS[1] for line in value.split("\n")) if isinstance(value, str) else 1


def _heading(sheet: Any, page: Page, index: int) -> Any:
    cell = _cell(sheet, page.headings[index], None)
    cell.font, cell.fill = _HEADING_FONT, _HEADING_FILL
    blank = "" if page.formats.get(index) == TEXT_FORMAT else None
    first = next((row[index] for row in page.rows if row[index] is not None), blank)
    cell.alignment = _LEFT if page.left_aligned or isinstance(first, str | bool) else _RIGHT
    return cell


def _cell(sheet: Any, value: Output, number_format: str | None) -> Any:
    if value is None or value == "":
        return None
    if isinstance(value, date) and value.year < FIRST_YEAR:
        value = value.isoformat()
    cell = WriteOnlyCell(sheet)
    if isinstance(value, str):
        _set_text(cell, value)
    elif isinstance(value, bool):
        _set_text(cell, "yes" if value else "no")
    elif isinstance(value, datetime):
        cell.value, cell.number_format = value.replace(tzinfo=None), "yyyy-mm-dd hh:mm"
    elif isinstance(value, date):
        cell.value, cell.number_format = value, "yyyy-mm-dd"
    else:
        # Given as a float, openpyxl would drop the seventeenth digit.
        cell.value = number_text(value.number if isinstance(value, Quantity) else value)
        cell.data_type = "n"
        number_format = "0.0%" if isinstance(value, Quantity) else number_format
    if number_format and not isinstance(value, date):
        cell.number_format = number_format
    return cell


def _set_text(cell: Any, text: str) -> None:
    cell.value = _escape(text)
    cell.data_type = "s"  # never a formula or an error value
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # nor after the user has edited it
    cell.alignment = _WRAPPED if _line_count(text) > 1 else _LEFT


def _escape(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _chart(sheet: Any, page: Page, across: int, up: int) -> Any:
    chart: Any = ScatterChart()
    values: Any = [Reference(sheet, min_col=index + 1, min_row=2, max_row=len(page.rows) + 1) for index in (up, across)]
    series: Any = Series(*values)
    series.marker.symbol = "circle"
    series.marker.graphicalProperties.solidFill = _BLUE
    series.graphicalProperties.line.noFill = True
    chart.series.append(series)
    chart.legend = None
    chart.varyColors = False
    for axis, index in ((chart.x_axis, across), (chart.y_axis, up)):
        axis.title = _NEEDS_ESCAPE.sub(" ", page.headings[index])
        axis.title.overlay = False
        axis.delete = False
        axis.majorGridlines = None
        axis.number_format = "General"
    return chart
