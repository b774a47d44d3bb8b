"""Sets of sheets as they are stored: a workbook, a folder of CSV files, or that folder zipped."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from zipfile import ZipInfo

from chainplan.formats.disk import check_size, disk_error, read_bytes, write_bytes
from chainplan.formats.tables import CSV_SUFFIXES
from chainplan.formats.tables.archive import ZipArchive, open_archive
from chainplan.formats.tables.catalog import role_by_name
from chainplan.formats.tables.csv_files import csv_bytes, fill_from_csv
from chainplan.formats.tables.sheets import Page, Sheet
from chainplan.formats.text import OnWarning, decode_file, is_legacy
from chainplan.model.errors import InvalidInputError, invalid

_MOST_FILES = 200
_SIBLING_BYTES = 8192
_TOP_CHARACTERS = 1 << 18
_UTF8_NAME_FLAG = 0x800
_LOCK_AND_SYSTEM_FILES = (".", "~$", "#")


def folder_files(folder: Path) -> dict[str, bytes]:
    try:
        paths = sorted(path for path in folder.iterdir() if _is_table(path.name) and path.is_file())
        _check_bundle(str(folder), [path.stat().st_size for path in paths])
    except OSError as error:
        raise disk_error(folder, "read", error) from None
    return {path.name: read_bytes(path) for path in paths}


def archive_sheets(name: str, data: bytes, on_warning: OnWarning | None) -> list[Sheet]:
    """A workbook is a zip file too, so the content decides."""
    with open_archive(name, data) as archive:
        if "_rels/.rels" in archive:
            from chainplan.formats.tables.xlsx_reader import read_workbook

            return read_workbook(archive)
        if "content.xml" in archive:
            raise invalid(name, "is an OpenDocument file; open it and save it as .xlsx")
        files = _zipped_files(archive)
    return csv_sheets(files, on_warning)


def _zipped_files(archive: ZipArchive) -> dict[str, bytes]:
    entries = [(name, entry) for entry in archive.entries if _is_table(name := _entry_name(entry))]
    _check_bundle(archive.name, [entry.file_size for _, entry in entries])
    if len(dict(entries)) < len(entries):
        raise invalid(archive.name, "holds several files of the same name; zip a single folder")
    return {name: archive.read(entry) for name, entry in entries}


def csv_sheets(files: Mapping[str, bytes], on_warning: OnWarning | None) -> list[Sheet]:
    siblings = b"\n".join(data[:_SIBLING_BYTES].rpartition(b"\n")[0] for data in files.values() if is_legacy(data))

    def read_whole(sheet: Sheet) -> None:
        sheet.lines, sheet.read_rest = {}, None
        fill_from_csv(sheet, decode_file(files[sheet.name], sheet.name, on_warning, siblings), whole=True)

    sheets = [Sheet(name, delimiter=",") for name in files]
    for sheet in sheets:
        if len(sheets) == 1:
            read_whole(sheet)
            continue
        # A file's faults and warnings count only if it turns out to be needed.
        sheet.read_rest = partial(read_whole, sheet)
        with suppress(InvalidInputError):
            text = decode_file(files[sheet.name], sheet.name, lambda _: None, siblings)
            fill_from_csv(sheet, text[:_TOP_CHARACTERS], whole=False)
    return sheets


def refuse_leftover_tables(pages: Sequence[Page], folder: Path) -> None:
    """A table left in the folder under another name would be read along with the new ones."""
    written = {_file_name(page) for page in pages}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if _is_table(path.name) and path.name not in written and role_by_name(path.stem):
            raise invalid(str(path), "would be read along with the new tables; remove it, or choose another folder")


def write_folder(pages: Sequence[Page], folder: Path) -> None:
    write_files(csv_files(pages), folder)


def csv_files(pages: Sequence[Page]) -> dict[str, bytes]:
    return {_file_name(page): csv_bytes(page) for page in pages}


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for name, data in files.items():
        write_bytes(folder / name, data)


def _file_name(page: Page) -> str:
    return page.name.lower().replace(" ", "_") + ".csv"


def _is_table(name: str) -> bool:
    """Excel's "Unicode text" ends in .txt, but so do notes, so such a file needs a table's name."""
    is_named_text = name.lower().endswith(".txt") and role_by_name(PurePosixPath(name).stem) is not None
    return (is_named_text or name.lower().endswith(CSV_SUFFIXES)) and not name.startswith(_LOCK_AND_SYSTEM_FILES)


def _check_bundle(name: str, sizes: Sequence[int]) -> None:
    if not sizes:
        raise invalid(name, "holds no CSV files")
    if len(sizes) > _MOST_FILES:
        raise invalid(name, f"holds more than {_MOST_FILES} CSV files; give the problem a folder of its own")
    check_size(name, sum(sizes))


def _entry_name(entry: ZipInfo) -> str:
    """Windows zips names in its own code page, which zipfile takes for the IBM PC's."""
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME_FLAG:
        name = decode_file(name.encode("cp437"), name)
    return PurePosixPath(name.replace("\\", "/")).name
