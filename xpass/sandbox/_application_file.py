"""Applications as the file that ``xpass check`` and ``xpass order`` read."""

import csv
import json
import os
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import TextIO

from xpass._report import InputError, finding
from xpass._wire import write_quality
from xpass.records import Application, Image, ImageFormat
from xpass.records._columns import COLUMNS

_Row = dict[str, object]

_CODE_LISTS = ("land", "land_ausnahme", "optionaltext")
_SUFFIXES: dict[ImageFormat | None, str] = {
    ImageFormat.JPEG: "jpg",
    ImageFormat.JPEG_2000: "jp2",
    ImageFormat.CBEFF_WSQ: "dg3",
}


def write_applications(path: str | os.PathLike[str], applications: Iterable[Application]) -> Path:
    """Write ``NAME.csv``, ``NAME.json`` or ``NAME.jsonl``, with images and ``xinfos`` in
    ``NAME-files`` beside it. The applications are taken one at a time. Returns the path.
    """
    path = Path(path)
    write = {".csv": _csv, ".json": _json, ".jsonl": _json_lines}.get(path.suffix.lower())
    if write is None:
        raise InputError(finding("sandbox.file-type", file=str(path)))
    folder = path.with_name(f"{path.stem}-files")
    folder.mkdir(parents=True, exist_ok=True)
    rows = (_row(application, folder, number) for number, application in enumerate(applications, 1))
    # Excel takes a CSV for UTF-8 only if it starts with the byte order mark.
    with path.open("w", encoding="utf-8-sig" if write is _csv else "utf-8", newline="") as out:
        write(out, rows)
    return path


def _row(application: Application, folder: Path, number: int) -> _Row:
    def stored(column: str, suffix: str, data: bytes) -> str:
        name = f"{number:05d}-{column}.{suffix}"
        (folder / name).write_bytes(data)
        return f"./{folder.name}/{name}"

    if application.system is not None:
        raise InputError(finding("sandbox.no-column", field="hardsoftwareinfo", number=number))
    row: _Row = {}
    for column, field in COLUMNS.items():
        value = getattr(application, field)
        if value is None or value is False or value == ():
            continue
        if isinstance(value, Image):
            if value.description is not None or value.location is not None:
                raise InputError(finding("sandbox.no-column", field=column, number=number))
            value = stored(column, _SUFFIXES.get(value.format, "bin"), value.data)
        elif column == "xinfos":
            value = stored(column, "xml", write_quality(value))
        elif column in _CODE_LISTS:
            value = " ".join(value)
        row[column] = value.isoformat() if isinstance(value, date) else value
    return row


def _csv(out: TextIO, rows: Iterator[_Row]) -> None:
    writer = csv.writer(out)
    writer.writerow(COLUMNS)
    for number, row in enumerate(rows, 1):
        writer.writerow([_cell(row.get(column, ""), column, number) for column in COLUMNS])


def _cell(value: object, column: str, number: int) -> str:
    """Refuse what a spreadsheet would run: the usual apostrophe before it would alter a name."""
    cell = "\n".join(value) if isinstance(value, tuple) else str(value)
    if cell != "---" and cell.lstrip().startswith(("=", "+", "-", "@")):
        raise InputError(finding("sandbox.formula", field=column, number=number))
    return cell


def _json(out: TextIO, rows: Iterator[_Row]) -> None:
    objects = (json.dumps(row, ensure_ascii=False, indent=2) for row in rows)
    out.write("[\n" + next(objects, ""))
    out.writelines(f",\n{text}" for text in objects)
    out.write("\n]\n")


def _json_lines(out: TextIO, rows: Iterator[_Row]) -> None:
    out.writelines(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
