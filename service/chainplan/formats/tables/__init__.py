"""Problems as tables: a workbook's sheets, or CSV files.

Reading runs in these steps:

1. Bytes to sheets: bundles, archive, xlsx_reader, csv_files.
2. Sheets to rows: mapping, catalog, headings, column_choice, titles, layout, lists, matrices, bidders.
3. Rows to tasks and offers: gathering, quotes, offer_rows, implied, links.
4. Cells to values, judged by their whole column: settings, values, evidence, durations, exchange, ids.
5. Values to a problem: problem_reader, prices, places.

Each value keeps its cell, so that a fault can name it.
"""

from enum import StrEnum, auto

CSV_SUFFIXES = (".csv", ".tsv")


class Language(StrEnum):
    """Of the headings that are written. Both are always read, and so is German."""

    EN = auto()
    ZH = auto()
