"""Files that are not what they should be are named as what they are."""

import subprocess
import sys

import pytest

from chainplan.formats.disk import write_bytes
from chainplan.formats.files import read_problem, write_problem
from chainplan.formats.tables import Language
from chainplan.model import limits
from chainplan.model.errors import InvalidInputError
from tests.support.problems import PROBLEMS, as_problem, ladder
from tests.support.tables import OFFER_HEADINGS, faults, parts, patched, read, workbook, zipped

BOOK = workbook({"Offers": [OFFER_HEADINGS, ["A", "E1", 1, 2]]})
COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
ENTITIES = '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><worksheet'
REFUSED = {
    "is in the old .xls format": lambda: COMPOUND_FILE + bytes(500),
    "is protected by a password": lambda: COMPOUND_FILE + "EncryptedPackage".encode("utf-16-le"),
    "is an OpenDocument file": lambda: zipped({"content.xml": "<a/>"}),
    "is an Office file, but no .xlsx": lambda: patched(BOOK, "workbook.xml", "workbook.bin", "_rels/.rels"),
    "is not what its ending says": lambda: b"<html><table>",
    "is empty": bytes,
    "holds no CSV files": lambda: zipped({"a.pdf": "x"}),
    "holds several files of the same name": lambda: zipped({"a/tasks.csv": "x", "b/tasks.csv": "x"}),
    "has no table of offers": lambda: workbook({"Sheet1": [[1, 2]]}),
    "is damaged or incomplete (File is not a zip": lambda: BOOK[:-100],
    "is damaged or incomplete (could not convert": lambda: patched(BOOK, "<v>1</v>", "<v>x</v>"),
    "is damaged or incomplete (its XML declares entities": lambda: patched(BOOK, "<worksheet", ENTITIES),
    "is damaged or incomplete (its XML is nested too deeply": lambda: patched(BOOK, "<v>1</v>", "<a>" * 50_000),
    "is damaged or incomplete (one of its rows or texts is absurdly large": lambda: patched(
        BOOK, "<v>1</v>", "<a/>" * 200_000
    ),
    "would unpack to 20 MiB": lambda: zipped(parts(BOOK) | {"xl/styles.xml": b" " * (20 << 20)}),
    "would unpack to 30 MiB": lambda: zipped({"offers.csv": b"," * (30 << 20)}),
    "holds more than 10,000 files": lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(cause):
    [fault] = faults(REFUSED[cause]())
    assert fault.startswith(f"upload.xlsx: {cause}")


def test_a_lock_file_points_to_its_workbook():
    [fault] = faults(b"\x05owner", name="~$order.xlsx")
    assert fault.endswith("the workbook itself is order.xlsx")


def test_a_cell_in_the_far_corner_and_a_sheet_wide_merge_are_not_laid_out():
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    data = patched(BOOK, "</sheetData>", far + '<mergeCells><mergeCell ref="D2:XFD1048576"/></mergeCells>')
    assert faults(data) == ["Offers!D2:XFD1048576: too many cells are merged; unmerge them"]


def test_a_table_full_of_faults_stops_at_a_thousand():
    rows = "".join(f"T{number},E1,x,1\n" for number in range(3000))
    assert len(faults(f"Task,Enterprise,Duration,Cost\n{rows}".encode(), name="a.csv")) == 1000


def test_a_workbook_is_known_by_its_content():
    assert read(BOOK, name="input.json") == read(BOOK)


@pytest.mark.parametrize("name", ["big.json", "big.xlsx", "folder/offers.csv"])
def test_an_oversized_file_is_refused(tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InvalidInputError, match="larger than the limit of 64 MiB"):
        read_problem(tmp_path / name.partition("/")[0])


def test_a_path_that_cannot_be_used_is_named(tmp_path):
    with pytest.raises(InvalidInputError, match=r"gone\.json: cannot be read: no such file"):
        read_problem(tmp_path / "gone.json")
    (tmp_path / "file").touch()
    with pytest.raises(InvalidInputError, match=r"a\.json: cannot be written"):
        write_bytes(tmp_path / "file" / "a.json", b"")
    with pytest.raises(InvalidInputError, match=r"a\.xls: must end in \.json or \.xlsx"):
        write_problem(as_problem(ladder()), tmp_path / "a.xls")


def test_writing_a_folder_again_leaves_no_stale_table_behind(tmp_path):
    routed = as_problem(ladder(routes=[{"origin": "E1", "destination": "E2", "cost": 1}]))
    write_problem(routed, tmp_path)
    write_problem(as_problem(ladder()), tmp_path)
    assert read_problem(tmp_path).routes == ()
    with pytest.raises(InvalidInputError, match="would be read along with the new tables"):
        write_problem(routed, tmp_path, language=Language.ZH)


def test_reading_json_loads_no_spreadsheet_library():
    script = (
        "import sys; from chainplan.formats import export, files; files.read_problem(sys.argv[1]);"
        "sys.exit(bool({'babel', 'xlsxwriter'} & sys.modules.keys()))"
    )
    subprocess.run([sys.executable, "-c", script, PROBLEMS / "diesel-engine.json"], check=True)


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("offers.csv", "a," * 20_000, "offers.csv, row 1: has more than 16,384 columns"),
        ("offers.csv", "a\n" * 1_100_000, "offers.csv: holds more rows or cells than can be read"),
        ("tasks.csv", "Task" + ",Due" * 300, "tasks.csv: has more than the limit of 50,000 rows or 250 columns"),
        ("enterprises.csv", "id\n" + "E\n" * 2001, "enterprises.csv: has more than the limit of 2,000 rows"),
    ],
    ids=["wide file", "long file", "wide table", "long table"],
)
def test_an_oversized_table_is_refused_before_its_cells_are_read(name, text, fault):
    [found] = faults(zipped({"offers.csv": "Task,Enterprise,Duration,Cost\nA,E,1,1", name: text}))
    assert found.startswith(fault)


def test_json_is_written_only_as_large_as_can_be_read_back(tmp_path, monkeypatch):
    problem, path = as_problem(ladder()), tmp_path / "a.json"
    write_problem(problem, path)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", path.stat().st_size - 1)
    write_problem(problem, path)
    assert read_problem(path) == problem
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    for name in ("b.json", "b.xlsx", "tables"):
        with pytest.raises(InvalidInputError, match="that can be read back"):
            write_problem(problem, tmp_path / name)
    assert list(tmp_path.iterdir()) == [path]


def test_written_headings_show_the_time_unit(tmp_path):
    write_problem(as_problem(ladder(timeUnit="hour")), tmp_path)
    assert "Duration (hours)" in (tmp_path / "offers.csv").read_text(encoding="utf-8")
