"""Work lists as files to send: one for an enterprise, or a .zip with one for each."""

import io
import re
import zipfile
from collections.abc import Sequence

from chainplan.analysis.wording import title
from chainplan.formats.export import ExportKind
from chainplan.formats.export.dated_plan import DatedPlan
from chainplan.formats.export.pages import PlanPages
from chainplan.formats.export.work_lists import WorkList
from chainplan.formats.tables.csv_files import csv_bytes
from chainplan.formats.tables.sheets import Page
from chainplan.formats.tables.xlsx_writer import workbook_bytes

KINDS = (ExportKind.XLSX, ExportKind.CSV)
_LONGEST_STEM = 50

Heading = Sequence[tuple[str, str]]
"""What a workbook says about its list, as pairs of a term and its value."""


def work_list_bytes(dated: DatedPlan, work: WorkList, kind: ExportKind, heading: Heading = ()) -> bytes:
    page = PlanPages(dated, for_people=kind is ExportKind.XLSX).work_list(work, always_changes=True)
    if kind is ExportKind.CSV:
        return csv_bytes(page)
    about = Page("About", ["Work list for", title(work.enterprise)], heading, left_aligned=True)
    return workbook_bytes([page, about])


def work_lists_zip(dated: DatedPlan, lists: Sequence[WorkList], kind: ExportKind, heading: Heading = ()) -> bytes:
    stream, taken = io.BytesIO(), set[str]()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for work in lists:
            stem = name = file_stem(work)
            copies = 1
            while name.lower() in taken:
                copies += 1
                name = f"{stem} ({copies})"
            taken.add(name.lower())
            archive.writestr(f"work-{name}{kind.suffix}", work_list_bytes(dated, work, kind, heading))
    return stream.getvalue()


def file_stem(work: WorkList) -> str:
    """An id can be any text, and so could name a folder."""
    return re.sub(r"[^\w-]+", "_", work.enterprise.id)[:_LONGEST_STEM]
