"""Fuzz the table reader with atheris: any bytes give rows or an InputError, and nothing else.

pip install atheris
python scripts/fuzz_tables.py -max_total_time=600 -timeout=10 -rss_limit_mb=1024

An input that starts with a byte below 4 replaces one part of a sound workbook, since random
changes to a ZIP file rarely get past its checksums. Any other input is the file itself.
"""

import io
import sys
import tempfile
import zipfile
from datetime import date
from pathlib import Path

import atheris
from openpyxl import Workbook
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

with atheris.instrument_imports(include=["xpass"]):
    import xpass._tables.sheets  # noqa: F401 - otherwise loaded later, without instruments
    from xpass._report import InputError
    from xpass._tables import read_table

COLUMNS = ("name", "ort", "tag", "zahl")
PARTS = ("xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml")
TYPES = "[Content_Types].xml"
TEXTS = (
    'sep=;\r\nTitel\r\nname;ort;tag;zahl\r\n"Weiß\nMüller";Köln;1.2.2003;4\r\nSumme;;;4\r\n',
    "name,ort,tag,zahl\nA,B,C,D\nname,tag,ort,zahl\nA,B\n",
    '{"zeilen": [{"name": ["Weiß", "B"], "zahl": 1.5e3, "ort": {"a": null}, "tag": "\\ud800"}]}',
    '{"name": "A", "name": "B"}\n{"zahl": NaN}\n',
)


def sound_workbook() -> bytes:
    workbook = Workbook()
    for row in (COLUMNS, ("Weiß", "#N/A", date(2003, 2, 1), "=1+1"), (True, 1.5, None, 7)):
        workbook.active.append(row)
    workbook.active["D3"].number_format = "0000"
    workbook.active.merge_cells("A3:A4")
    workbook.save(file := io.BytesIO())
    return file.getvalue()


WORKBOOK = sound_workbook()
with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as sound:
    CONTENT = {name: sound.read(name) for name in sound.namelist()}
# openpyxl writes texts into the cells; Excel keeps them in a part of their own.
CONTENT[PARTS[1]] = (
    f'<sst xmlns="{SHEET_MAIN_NS}"><si><r><t>A_x000D_</t></r></si><si><t>B</t></si></sst>'.encode()
)
CONTENT[PARTS[0]] = CONTENT[PARTS[0]].replace(b't="b"', b't="s"')
CONTENT[TYPES] = CONTENT[TYPES].replace(
    b"</Types", f'<Override PartName="/{PARTS[1]}" ContentType="{SHARED_STRINGS}"/></Types'.encode()
)


def as_file(data: bytes) -> bytes:
    if not data or data[0] >= len(PARTS):
        return data
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in (CONTENT | {PARTS[data[0]]: data[1:]}).items():
            archive.writestr(name, content)
    return file.getvalue()


def read(data: bytes) -> None:
    try:
        table = read_table(as_file(data), known=lambda key: key if key in COLUMNS else None)
        for row in table:
            assert set(row.cells) <= set(table.columns)
            assert "" not in row.cells.values()
        findings = table.findings
    except InputError as error:
        findings = error.report.findings
        assert findings
    for found in findings:
        (found.describe("de") + found.describe("en")).encode()


def main() -> None:
    seeds = [text.encode(code) for text in TEXTS for code in ("utf-8", "cp1252", "utf-16", "cp850")]
    seeds += [WORKBOOK, *(bytes([at]) + CONTENT[part] for at, part in enumerate(PARTS))]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
