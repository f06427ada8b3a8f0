"""Write examples/applications.csv, .json and .xlsx, and the images that all three name.

python scripts/make_example_applications.py

The people are invented, and all names fit into Windows-1252, so the CSV survives being saved by any
Excel. The applications are dated today. Run this for each release: after three years the travel
document among them would have expired, and is refused.
"""

import json
import tempfile
from datetime import date
from pathlib import Path

from openpyxl import load_workbook

from xpass import _days
from xpass._intake.template import write_template
from xpass._tables import write_csv
from xpass._wire import write_quality
from xpass.records import Application, ImageFormat, Rating
from xpass.records._columns import COLUMNS
from xpass.sandbox import invent

EXAMPLES = Path(__file__).parents[1] / "examples"
FIRST_SERIAL = 90_001  # far from those that invent() gives by default
SUFFIXES = {ImageFormat.JPEG: "jpg", ImageFormat.JPEG_2000: "jp2", ImageFormat.CBEFF_WSQ: "dg3"}
PRINTS = ("fingerabdruck_links", "fingerabdruck_rechts")
USUAL = (
    "produktart", "familienname", "vorname", "geburtsdatum", "geburtsort", "geschlecht", "groesse",
    "augenfarbe", "wohnort",
)  # fmt: skip
PEOPLE = (
    (("314", "Weißgerber", "Jördis", "1985-04-03", "Mölln", "F", 171, "grün", "Lübeck"),
     {"titel": "Dr.", "geburtsname": "Krüger"}),
    (("327", "Freiherr von Tannenbergheim-Rabenhorst zu Lindenwald", "Konstantin Maria",
      "1962-11-17", "Rothenburg ob der Tauber", "M", 184, "blau", "Bad Säckingen"), {}),
    (("408", "Özgüner", "Gülay", "1998-07-21", "Köln", "F", 165, "braun", "Düren"), {}),
    (("314", "Lindhorst", "Emil", "{child}-01-29", "Göttingen", "M", 104, "blau", "Göttingen"), {}),
    (("246", "al-Marwandi", "Nadim", "1961-XX-XX", "Homs", "M", 176, "braun", "Gießen"),
     {"nationalitaet": "SYR", "land": "SYR", "optionaltext": "FLUECHTLING"}),
    (("356", "D'Aubigny-Ahrens", "Renée", "1977-09-14", "Orléans", "F", 169, "grau", ""),
     {"dienstinfo": ["Botschaft Oslo", "Regierungsamtfrau"], "passaktennummer": "PA 0815"}),
)  # fmt: skip


def files(folder: Path, number: int, invented: Application, *, child: bool) -> dict[str, str]:
    """Store one person's files. A child under six gives no fingerprints."""
    contents = {}
    for column in ("lichtbild", "unterschrift", *(() if child else PRINTS)):
        image = getattr(invented, COLUMNS[column])
        contents[column] = SUFFIXES[image.format], image.data
    not_taken = {"ratings": (Rating(passed=True, finger=0),) * 2}
    quality = tuple(
        info.model_copy(update=not_taken) if child and info.kind == "FP" else info
        for info in invented.quality
    )
    contents["xinfos"] = "xml", write_quality(quality)
    paths = {}
    for column, (suffix, data) in contents.items():
        paths[column] = f"images/{number}-{column}.{suffix}"
        (folder / paths[column]).write_bytes(data)
    return paths


def make_rows(folder: Path, applied: date) -> list[dict[str, object]]:
    rows = []
    invented = invent(len(PEOPLE), first_serial=FIRST_SERIAL, today=applied)
    for number, ((usual, more), person) in enumerate(zip(PEOPLE, invented, strict=True), 1):
        row = dict(zip(USUAL, usual, strict=True)) | more
        row |= {"seriennummer": person.serial, "antragsdatum": applied.isoformat()}
        child = "{child}" in row["geburtsdatum"]
        row["geburtsdatum"] = row["geburtsdatum"].format(child=applied.year - 5)
        row |= files(folder, number, person, child=child)
        rows.append({column: row[column] for column in COLUMNS if row.get(column)})
    return rows


def as_cell(value: object) -> str | None:
    return "\n".join(value) if isinstance(value, list) else value and str(value)


def write_workbook(target: Path, rows: list[dict[str, object]]) -> None:
    """Fill in the template, as a clerk would."""
    with tempfile.TemporaryDirectory() as folder:
        write_template(template := Path(folder, "template.xlsx"), "de")
        workbook = load_workbook(template)
    for row in rows:
        workbook.active.append([as_cell(row.get(column)) for column in COLUMNS])
    for line in workbook.active.iter_rows(min_row=2):
        for cell in line:
            cell.number_format = "@"
    workbook.save(target / "applications.xlsx")


def write_examples(folder: Path, applied: date) -> None:
    (folder / "images").mkdir(parents=True, exist_ok=True)
    rows = make_rows(folder, applied)
    used = [column for column in COLUMNS if any(column in row for row in rows)]
    # Excel takes a CSV for UTF-8 only if it starts with the byte order mark.
    with (folder / "applications.csv").open("w", encoding="utf-8-sig", newline="") as out:
        write_csv(out, used, ([as_cell(row.get(column)) for column in used] for row in rows))
    document = json.dumps(rows, ensure_ascii=False, indent=2) + "\n"
    (folder / "applications.json").write_bytes(document.encode())
    write_workbook(folder, rows)


if __name__ == "__main__":
    write_examples(EXAMPLES, _days.now().date())
