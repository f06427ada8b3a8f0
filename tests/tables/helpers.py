import io
import zipfile

import pytest
from openpyxl import Workbook
from openpyxl.xml.constants import ARC_CONTENT_TYPES, SHARED_STRINGS

from xpass._report import InputError
from xpass._tables import read_table

COLUMNS = ("name", "ort", "tag", "zahl")
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET = "xl/worksheets/sheet1.xml"
HEADING = "<row>" + "".join(f'<c t="str"><v>{name}</v></c>' for name in COLUMNS) + "</row>"


def known(heading):
    return heading.lower() if heading.lower() in COLUMNS else None


def read(data, **options):
    """Return the rows by number, and the code and row of each finding."""
    table = read_table(data.encode() if isinstance(data, str) else data, known=known, **options)
    rows = {row.number: dict(row.cells) for row in table}
    for found in table.findings:
        assert found.message("de") != found.message("en")
    return rows, [(found.code, found.row) for found in table.findings]


def questions(data):
    """Return the findings of a file, all of which must be questions."""
    table = read_table(data.encode() if isinstance(data, str) else data, known=known)
    list(table)
    assert all(found.severity == "question" and found.id for found in table.findings)
    return table.findings


def refusal(data, **options):
    with pytest.raises(InputError) as raised:
        read(data, **options)
    (found,) = raised.value.report
    assert found.message("de") != found.message("en")
    return found


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def parts(rows="", *, texts="", prolog="", after="", book=None):
    """Return the parts of a workbook, with a first sheet that openpyxl would not write."""
    files = unzipped(saved(book or Workbook()))
    shared = f'<Override PartName="/xl/texts.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    return files | {
        ARC_CONTENT_TYPES: files[ARC_CONTENT_TYPES].replace("</Types>", shared),
        "xl/texts.xml": f'<sst xmlns="{MAIN}">{texts}</sst>',
        SHEET: f'{prolog}<worksheet xmlns="{MAIN}"><dimension ref="A1"/>'
        f"<sheetData>{HEADING}{rows}</sheetData>{after}</worksheet>",
    }


def with_sheets(count):
    book = Workbook()
    for _ in range(count - 1):
        book.create_sheet()
    return book
