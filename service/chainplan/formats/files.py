"""Problems as files: JSON, a workbook, or CSV tables. Only a file that needs the code for tables loads it."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any

from chainplan.formats.disk import check_size, read_bytes, write_bytes
from chainplan.formats.json_problem import problem_from_json
from chainplan.formats.problems import problem_to_json
from chainplan.formats.tables import CSV_SUFFIXES, Language
from chainplan.formats.tables.reading import Reading
from chainplan.formats.tables.sheets import MAX_CELLS, Sheet
from chainplan.formats.text import OnWarning, decode_file
from chainplan.model import limits
from chainplan.model.errors import invalid
from chainplan.model.problem import Problem

_SNIFFED_BYTES = 4096
_ZIP = b"PK"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".zip")


def read_problem(
    path: str | Path,
    *,
    default_start: datetime | None = None,
    on_warning: OnWarning | None = None,
    mapping: Mapping[str, Any] | None = None,
) -> Problem:
    """A valid problem, or InvalidInputError with every fault. See `problem_from_message` for `default_start`.

    `on_warning` hears of what was left unread, such as an unknown column. Without it, that is a fault.
    `mapping` says how to read tables, and is what a mapping file holds.
    """
    return read_problem_path(Path(path), default_start, on_warning, mapping)


def read_problem_path(
    path: Path,
    default_start: datetime | None = None,
    on_warning: OnWarning | None = None,
    mapping: Mapping[str, Any] | None = None,
    reading: Reading | None = None,
) -> Problem:
    """As `read_problem`, and fills in `reading`."""
    if not path.is_dir():
        return read_problem_bytes(str(path), read_bytes(path), default_start, on_warning, mapping, reading)
    from chainplan.formats.tables import bundles

    sheets = bundles.csv_sheets(bundles.folder_files(path), on_warning)
    return _from_sheets(str(path), sheets, default_start, on_warning, mapping, reading)


def read_problem_bytes(
    filename: str,
    data: bytes,
    default_start: datetime | None = None,
    on_warning: OnWarning | None = None,
    mapping: Mapping[str, Any] | None = None,
    reading: Reading | None = None,
) -> Problem:
    """As `read_problem_path`, for an upload or standard input. A folder comes as a zip file."""
    check_size(filename, len(data))
    _refuse_other_formats(filename, data)
    is_zip = data.startswith(_ZIP) and not data[2:4].isalnum()
    if not is_zip and _is_json(filename, data):
        if mapping:
            raise invalid(filename, "is JSON, and columns, units, rates and settings can be assigned only for tables")
        return problem_from_json(decode_file(data, filename, on_warning), default_start=default_start)
    from chainplan.formats.tables import bundles

    if is_zip:
        sheets = bundles.archive_sheets(filename, data, on_warning)
    else:
        sheets = bundles.csv_sheets({PurePath(filename).name: data}, on_warning)
    return _from_sheets(filename, sheets, default_start, on_warning, mapping, reading)


def _from_sheets(
    name: str,
    sheets: list[Sheet],
    default_start: datetime | None,
    on_warning: OnWarning | None,
    mapping: Mapping[str, Any] | None,
    reading: Reading | None,
) -> Problem:
    from chainplan.formats.tables.mapping import mapping_from_document
    from chainplan.formats.tables.problem_reader import problem_from_sheets

    checked = mapping_from_document(mapping or {})
    return problem_from_sheets(name, sheets, default_start, on_warning, checked, reading or Reading())


def _is_json(filename: str, data: bytes) -> bool:
    """Where the ending does not tell, a table is text with delimiters that does not begin as JSON does."""
    suffix = PurePath(filename).suffix.lower()
    if suffix in (".json", *CSV_SUFFIXES):
        return suffix == ".json"
    head = data[:_SNIFFED_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith((b"{", b"[", b"/")) or not any(delimiter in head for delimiter in b",;\t|")


def write_problem(
    problem: Problem, path: str | Path, *, language: Language = Language.EN, notes: Mapping[str, str] | None = None
) -> None:
    """As JSON or a workbook by the path's ending, and with no ending as a folder of CSV files.

    `language` is that of the tables' headings, and `notes` stand beside the settings of the same key.
    """
    path = Path(path)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        write_bytes(path, _readable_json(problem, path))
        return
    if suffix not in ("", ".xlsx"):
        raise invalid(str(path), "must end in .json or .xlsx, or have no ending to become a folder of CSV files")
    from chainplan.formats.tables import bundles, problem_writer

    pages = problem_writer.problem_pages(problem, language, notes)
    if sum(value is not None for page in pages for row in page.rows for value in row) > MAX_CELLS and suffix:
        raise invalid(str(path), f"would hold more than the {MAX_CELLS:,} cells that can be read back; write CSV files")
    if suffix:
        from chainplan.formats.tables.xlsx_writer import workbook_bytes

        write_bytes(path, _within_limit(workbook_bytes(pages), path))
    else:
        bundles.refuse_leftover_tables(pages, path)
        files = bundles.csv_files(pages)
        _within_limit(b"".join(files.values()), path)
        bundles.write_files(files, path)


def _readable_json(problem: Problem, path: Path) -> bytes:
    """Indented, unless only the compact form is small enough to be read back."""
    data = problem_to_json(problem).encode()
    return (
        data
        if len(data) <= limits.MAX_FILE_BYTES
        else _within_limit(problem_to_json(problem, compact=True).encode(), path)
    )


def _within_limit(data: bytes, path: Path) -> bytes:
    if len(data) > limits.MAX_FILE_BYTES:
        limit = limits.MAX_FILE_BYTES >> 20
        raise invalid(str(path), f"would be larger than the {limit} MiB that can be read back; choose another format")
    return data


def _refuse_other_formats(filename: str, data: bytes) -> None:
    name = PurePath(filename).name
    if name.startswith("~$"):
        raise invalid(filename, f"is the lock file of an open workbook; the workbook itself is {name[2:]}")
    if not data:
        raise invalid(filename, "is empty")
    if data.startswith(_COMPOUND_FILE):
        if _ENCRYPTED_STREAM in data:
            raise invalid(filename, "is protected by a password; save a copy without one")
        raise invalid(filename, "is in the old .xls format; open it and save it as .xlsx")
    if name.lower().endswith(_WORKBOOK_SUFFIXES) and not data.startswith(_ZIP):
        raise invalid(filename, "is not what its ending says; open it in a spreadsheet program and save it as .xlsx")
