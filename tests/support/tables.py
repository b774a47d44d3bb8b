"""Workbooks and CSV folders as users would save them, made without the product's own writers."""

import io
import zipfile

import openpyxl
import pytest

from chainplan.formats.files import read_problem_bytes
from chainplan.model.errors import InvalidInputError

OFFER_HEADINGS = ["Task", "Enterprise", "Duration", "Cost"]


def workbook(sheets, edit=None):
    """`sheets` maps a name to its rows. `edit` may change openpyxl's workbook before it is saved."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def zipped(files):
    """`files` maps a name to text or bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def patched(data, old, new, part="xl/worksheets/sheet1.xml"):
    """A workbook with a change to its XML that openpyxl would not make."""
    files = parts(data)
    assert old.encode() in files[part]
    return zipped(files | {part: files[part].replace(old.encode(), new.encode())})


def read(data, on_warning=None, name="upload.xlsx"):
    return read_problem_bytes(name, data, on_warning=on_warning)


def faults(data, on_warning=None, name="upload.xlsx"):
    with pytest.raises(InvalidInputError) as caught:
        read(data, on_warning, name)
    return [str(violation) for violation in caught.value.violations]


def quotes(problem):
    return {
        (task.id, offer.enterprise): (offer.duration, offer.cost) for task in problem.tasks for offer in task.offers
    }
