"""Problems as tables: a workbook's sheets, or CSV files.

Reading runs from bytes to sheets (xlsx_reader, csv_files), to rows under known columns (mapping, catalog,
headings, layout, matrices), to tasks and offers (gathering, offer_rows, links), to values judged by their whole column
(values, evidence, durations, exchange, ids), to a problem (problem_reader, prices).
Each value keeps its cell, so that a fault can name it.
"""

from enum import StrEnum, auto

CSV_SUFFIXES = (".csv", ".tsv")


class Language(StrEnum):
    """Of the headings that are written. Both are always read, and so is German."""

    EN = auto()
    ZH = auto()
