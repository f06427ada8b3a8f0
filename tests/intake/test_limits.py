"""Application files and their images past a limit are refused within 1 GiB and a few seconds."""

import json

import pytest

from tests import capped
from tests.intake.helpers import ROW
from tests.tables.helpers import SHEET, parts, with_sheets, zipped

HEADING = ";".join(ROW).encode() + b"\n"
LINE = ";".join(ROW.values()).encode() + b"\n"
ATTRIBUTES = " ".join(f'a{number}=""' for number in range(50))


def sheet(rows="", **options):
    """Return a workbook whose heading is an application's."""
    files = parts(rows, **options)
    files[SHEET] = files[SHEET].replace(">name<", ">familienname<")
    return zipped(files)


TABLES = {
    "sound": (HEADING + LINE, "accepted"),
    "too large": (lambda: HEADING + b" " * 2**26, "table.too-large"),
    "too many rows": (lambda: HEADING + LINE * 50_001, "table.too-many-rows"),
    "endless empty rows": (lambda: HEADING + b"\n" * 2**22, "table.too-many-rows"),
    "endless row": (lambda: HEADING + b"x" * 2**24, "table.row-too-long"),
    "too many columns": (HEADING + b"x;" * 20_000, "table.too-many-columns"),
    "deep JSON": (b"[" * 900_000, "table.too-deep"),
    "too many values": (lambda: b"[" + b"{}," * 2**23 + b"{}]", "table.too-many-values"),
    "unpacks too far": (lambda: sheet(" " * 2**27), "table.workbook-too-large"),
    "too many cells": (lambda: sheet("<row><c/></row>" * 2**21), "table.workbook-too-large"),
    "endless sheet row": (
        lambda: sheet(f"<row>{'<c/>' * 2**20}</row>"),
        "table.workbook-too-large",
    ),
    "attributes among the texts": (
        lambda: sheet(texts=f"<row {ATTRIBUTES}/>" * 200_000),
        "table.workbook-too-large",
    ),
    "too many sheets": (lambda: sheet(book=with_sheets(101)), "table.too-many-sheets"),
    "deep sheet": (sheet("<a>" * 1000 + "</a>" * 1000), "xml.too-deep"),
    "entity": (sheet(prolog='<!DOCTYPE a [<!ENTITY e "x">]>'), "xml.doctype"),
}
ATTACHED = {
    "huge photo": ("lichtbild", None, "intake.file-too-large"),
    "endless segments": ("lichtbild", b"\xff\xd8" + b"\xff\xfe\0\2" * 200_000, "image.damaged"),
    "deep xinfos": ("xinfos", b"<a>" * 100_000 + b"</a>" * 100_000, "xml.too-deep"),
    "xinfos with DOCTYPE": ("xinfos", b'<!DOCTYPE a [<!ENTITY e "x">]><a/>', "xml.doctype"),
}


@pytest.mark.slow
def test_hostile_files_are_refused_under_the_cap(desk):
    files = {name: content for name, (content, _) in TABLES.items()}
    for name, (column, content, _) in ATTACHED.items():
        with (desk.folder / name).open("wb") as file:
            file.write(content) if content else file.truncate(4 * capped.MEMORY)
        files[name] = json.dumps([ROW | {column: name}]).encode()
    expected = {name: case[-1] for name, case in (TABLES | ATTACHED).items()}
    assert capped.verdicts(desk.folder, files, "check") == expected
