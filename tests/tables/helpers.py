import io
import zipfile

import pytest
from openpyxl import Workbook

from xpass._report import InputError
from xpass._tables import read_table

COLUMNS = ("name", "ort", "tag", "zahl")
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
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


def _links(**targets):
    links = (
        f'<Relationship Id="{kind}" Type="{LINK}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return f"<Relationships>{''.join(links)}</Relationships>"


def parts(rows="", *, texts="", prolog="", sheets=1, namespace=MAIN):
    """Return the parts of a workbook, for XML that openpyxl does not write."""
    listed = '<sheet name="A" r:id="worksheet"/>' * sheets
    return {
        "_rels/.rels": _links(officeDocument="/xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook xmlns:r="{LINK}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": _links(worksheet="a.xml", sharedStrings="texts.xml"),
        "xl/texts.xml": f'<sst xmlns="{namespace}">{texts}</sst>',
        "xl/a.xml": f'{prolog}<worksheet xmlns="{namespace}"><sheetData>{HEADING}{rows}'
        "</sheetData></worksheet>",
    }
