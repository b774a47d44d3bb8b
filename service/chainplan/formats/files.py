"""Problems as files: JSON, a workbook, or CSV tables. Only a file that needs openpyxl loads it."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path, PurePath

from chainplan.formats.disk import check_size, read_bytes, write_bytes
from chainplan.formats.json_problem import problem_from_json
from chainplan.formats.problems import problem_to_json
from chainplan.formats.tables import CSV_SUFFIXES, Language
from chainplan.formats.text import OnWarning, decode_file
from chainplan.model.errors import invalid
from chainplan.model.problem import Problem

_ZIP = b"PK"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".zip")


def read_problem(
    path: str | Path, *, default_start: datetime | None = None, on_warning: OnWarning | None = None
) -> Problem:
    """A valid problem, or InvalidInputError with every fault. See `problem_from_message` for `default_start`.

    `on_warning` hears of what was left unread, such as an unknown column. Without it, that is a fault.
    """
    path = Path(path)
    if not path.is_dir():
        return read_problem_bytes(str(path), read_bytes(path), default_start, on_warning)
    from chainplan.formats.tables import bundles, problem_reader

    sheets = bundles.csv_sheets(bundles.folder_files(path), on_warning)
    return problem_reader.problem_from_sheets(str(path), sheets, default_start, on_warning)


def read_problem_bytes(
    filename: str, data: bytes, default_start: datetime | None = None, on_warning: OnWarning | None = None
) -> Problem:
    """As `read_problem`, for an upload or standard input. A folder comes as a zip file."""
    check_size(filename, len(data))
    _refuse_other_formats(filename, data)
    is_zip = data.startswith(_ZIP) and not data[2:4].isalnum()
    if not is_zip and PurePath(filename).suffix.lower() not in CSV_SUFFIXES:
        return problem_from_json(decode_file(data, filename, on_warning), default_start=default_start)
    from chainplan.formats.tables import bundles, problem_reader

    if is_zip:
        sheets = bundles.archive_sheets(filename, data, on_warning)
    else:
        sheets = bundles.csv_sheets({PurePath(filename).name: data}, on_warning)
    return problem_reader.problem_from_sheets(filename, sheets, default_start, on_warning)


def write_problem(
    problem: Problem, path: str | Path, *, language: Language = Language.EN, notes: Mapping[str, str] | None = None
) -> None:
    """As JSON or a workbook by the path's ending, and with no ending as a folder of CSV files.

    `language` is that of the tables' headings, and `notes` stand beside the settings of the same key.
    """
    path = Path(path)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        write_bytes(path, problem_to_json(problem).encode())
        return
    if suffix not in ("", ".xlsx"):
        raise invalid(str(path), "must end in .json or .xlsx, or have no ending to become a folder of CSV files")
    from chainplan.formats.tables import bundles, problem_writer

    pages = problem_writer.problem_pages(problem, language, notes)
    if suffix:
        from chainplan.formats.tables.xlsx_writer import workbook_bytes

        write_bytes(path, workbook_bytes(pages))
    else:
        bundles.refuse_leftover_tables(pages, path)
        bundles.write_folder(pages, path)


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
