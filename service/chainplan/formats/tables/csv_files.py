"""Reads and writes one CSV file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from chainplan.formats.spelling import trim
from chainplan.formats.spelling.numbers import either_way, number_text
from chainplan.formats.tables.schema import is_heading
from chainplan.formats.tables.sheets import (
    HEADER_SEARCH_ROWS,
    MAX_CELLS,
    Output,
    Page,
    Quantity,
    Sheet,
    Unreadable,
    Value,
)
from chainplan.model import limits
from chainplan.model.errors import invalid

_DELIMITERS = ",;\t|，"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_SNIFFED_CHARACTERS = 1 << 16
_SNIFFED_LINES = 30
# As in a workbook.
_MOST_LINES = 1_048_576
_MOST_COLUMNS = 16_384
# A spreadsheet runs text that begins like a formula, unless an apostrophe comes first.
_FORMULA_START = re.compile(r"'*\s*[=+\-@]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_ERROR_VALUES = ("#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#N/A")

# The default is too small for the predecessors of a final assembly.
csv.field_size_limit(limits.MAX_FILE_BYTES)


def fill_from_csv(sheet: Sheet, text: str, *, whole: bool) -> None:
    """Reads the top rows, or the `whole` file."""
    name, text = sheet.name, text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise invalid(name, "is not a text file; save the table as CSV")
    declared = _SEP_LINE.match(text)
    body = text[declared.end() :] if declared else text
    sheet.delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(body)
    if body.count(sheet.delimiter) > 2 * MAX_CELLS or max(body.count("\n"), body.count("\r")) > _MOST_LINES:
        raise invalid(name, "holds more rows or cells than can be read")
    number = 0
    try:
        for number, fields in enumerate(_rows(body, sheet.delimiter, strict=True), 1):
            if not whole and len(sheet.lines) >= HEADER_SEARCH_ROWS:
                return
            if len(fields) > _MOST_COLUMNS:
                raise invalid(f"{name}, row {number}", f"has more than {_MOST_COLUMNS:,} columns")
            if line := {column: value for column, field in enumerate(fields, 1) if (value := _value(field)) != ""}:
                sheet.lines[number], sheet.widths[number] = line, len(fields)
    except csv.Error:
        raise invalid(f"{name}, row {number + 1}", "a quotation mark is not closed, or text follows it") from None


def csv_bytes(page: Page) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_field, row) for row in (page.headings, *page.rows))
    return stream.getvalue().encode("utf-8-sig")


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    # Spaces after a closing quotation mark are as harmless as those before an opening one.
    if '" ' in text:
        mark = re.escape(delimiter)
        quoted_field = rf'(?:^|(?<=[{mark}\r])) *+("(?:[^"]|"")*+") *'
        text = re.sub(quoted_field, r"\1", text, flags=re.MULTILINE)
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(text: str) -> str:
    """The one that uncovers the most known headings in a row; failing that, the most rows of one length."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _rows(text[:_SNIFFED_CHARACTERS], delimiter, strict=False) if len(row) > 1]
        headings = max((sum(map(is_heading, row)) for row in rows[:_SNIFFED_LINES]), default=0)
        return headings, max(Counter(map(len, rows)).values(), default=0)

    # On a tie the comma comes last, as it also turns up in numbers and lists; with no sign of any, it is first.
    best = max(";\t|,，", key=score)
    return best if score(best) > (0, 0) else ","


def _value(field: str) -> Value:
    text = trim(field)
    if text.startswith("'") and (_FORMULA_START.match(text) or text.lstrip("'") in _ERROR_VALUES):
        return text[1:]
    if text in _ERROR_VALUES:
        return Unreadable(f"the cell shows the error {text}")
    formula = _TEXT_FORMULA.fullmatch(text)
    return trim(formula[1]) if formula else text


def _field(value: Output) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return f"'{value}" if _FORMULA_START.match(value) or value.lstrip("'") in _ERROR_VALUES else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return value.isoformat("T", "seconds") if value.tzinfo else value.isoformat(" ", "minutes")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Quantity):
        return f"{Decimal(number_text(value.number)).scaleb(2):f}%"
    text = number_text(value)
    return f"{text}0" if either_way(text) else text  # 1.234 might be taken for 1234
