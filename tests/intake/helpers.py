"""A folder with one person's files, and rows that name them."""

import csv
import json

from openpyxl import Workbook

from tests.rules.helpers import TODAY, dg3, info, picture, summary
from xpass._client.checking import check_in
from xpass._rules import Context
from xpass._wire import write_quality
from xpass.records import serial_number

FILES = {
    "lichtbild": ("bilder/foto.jpg", picture()),
    "unterschrift": ("bilder/unterschrift.jpg", picture(size=(630, 188), mode="L")),
    "fingerabdruck_links": ("bilder/links.bin", dg3(7)),
    "fingerabdruck_rechts": ("bilder/rechts.bin", dg3(2)),
    "xinfos": ("bilder/xinfos.xml", write_quality((info(), info(7, 2)))),
}
ROW = {
    "produktart": "314",
    "seriennummer": "0729073831",
    "antragsdatum": "03.06.2024",
    "familienname": "Größer",
    "vorname": "Jördis",
    "geburtsdatum": "17.11.1979",
    "geburtsort": "Mölln",
    "geschlecht": "F",
    "groesse": "171",
    "augenfarbe": "grün",
    "wohnort": "Lübeck",
} | {column: path for column, (path, _) in FILES.items()}
TRAVEL = {"produktart": "262", "nationalitaet": "SYR"}


def check(source, progress=None, **context):
    result = check_in(Context(today=TODAY, **context), source, progress).public()
    summary(result.report)
    return result


def places(result):
    return [(found.code, found.row, found.field) for found in result.report]


class Desk:
    def __init__(self, folder):
        self.folder = folder
        (folder / "bilder").mkdir()
        for path, data in FILES.values():
            (folder / path).write_bytes(data)

    def person(self, number, **changes):
        """Return a row that shares neither serial, name nor photo with another."""
        photo = f"bilder/foto{number}.jpg"
        (self.folder / photo).write_bytes(picture(comment=str(number)))
        own = {"seriennummer": serial_number("0729", number), "vorname": "An" + "n" * number + "a"}
        return ROW | own | {"lichtbild": photo} | changes

    def save(self, *rows, kind="csv"):
        path = self.folder / f"antraege.{kind}"
        headings = list({heading: None for row in rows for heading in row})
        grid = [headings, *([row.get(heading) for heading in headings] for row in rows)]
        if kind == "json":
            path.write_text(json.dumps(rows), encoding="utf-8")
        elif kind == "xlsx":
            book = Workbook()
            for line in grid:
                book.active.append(line)
            book.save(path)
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=";").writerows(grid)
        return path

    def entry(self, kind="csv", **changes):
        (entry,) = check(self.save(ROW | changes, kind=kind)).entries
        return entry

    def sent(self, kind="csv", **changes):
        """Return the application of a row that has no finding at all."""
        entry = self.entry(kind, **changes)
        assert summary(entry.findings) == []
        return entry.application()

    def error(self, kind="csv", **changes):
        """Return the one finding of a row, which must stop it."""
        entry = self.entry(kind, **changes)
        (found,) = entry.findings
        assert (entry.ok, found.severity, found.row) == (False, "error", 1 if kind == "json" else 2)
        assert found.field in changes
        return found
