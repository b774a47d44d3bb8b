"""Problems as tables: a workbook's sheets, or CSV files.

Reading runs from bytes to sheets (xlsx_reader, csv_files), to rows under known columns (catalog, layout, matrices),
to values (values, ids), to a problem (problem_reader). Each value keeps its cell, so that a fault can name it.
"""

from enum import StrEnum, auto

CSV_SUFFIXES = (".csv", ".tsv")


class Language(StrEnum):
    """Of the headings that are written. Both are always read."""

    EN = auto()
    ZH = auto()
