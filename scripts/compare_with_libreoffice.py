"""Compare what the table reader reads from a workbook with what German LibreOffice shows.

python scripts/compare_with_libreoffice.py [SEED] [VALUES FOR EACH FORMAT]

It needs ``soffice`` (Debian: libreoffice-calc), whose CSV export writes each cell as shown.
The exit code is 1 if a cell is read otherwise than shown and has no finding.
"""

import csv
import re
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

sys.path.insert(0, str(Path(__file__).parent.parent))
formats: Any = import_module("tests.tables.formats")

_MONTHS = (
    "Jan",
    "Feb",
    "M(?:är|rz)",
    "Apr",
    "Mai",
    "Jun",
    "Jul",
    "Aug",
    "Sep",
    "Okt",
    "Nov",
    "Dez",
)
_GERMAN = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale" oor:op="fuse"><value>de-DE</value></prop></item></oor:items>"""
_AS_SHOWN = "csv:Text - txt - csv (StarCalc):59,34,76,1,,0,true,false,true"


def exported(workbook: bytes) -> list[str]:
    """Return the texts that LibreOffice shows below the heading."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "user").mkdir()
        (folder / "user" / "registrymodifications.xcu").write_text(_GERMAN, encoding="utf-8")
        (folder / "a.xlsx").write_bytes(workbook)
        profile = f"-env:UserInstallation={folder.as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", _AS_SHOWN, "a.xlsx"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        with (folder / "a.csv").open(encoding="utf-8", newline="") as file:
            return ["".join(row) for row in csv.reader(file, delimiter=";")][1:]


def meaning(text: str, kind: Any, stated: Any) -> object:
    """Return what a shown text says, in the form that the test's statements have."""
    if isinstance(kind, formats.Code):
        return text if " " in kind.template else text.replace(" ", "")
    if isinstance(kind, formats.Moment):
        return _fields(text, kind.fields, stated.get("y", 0) // 100)
    sign = -1 if re.search(r"(?<!E)-|\(", text) else 1
    if parts := re.search(r"(?:(\d+) +)?(\d+)/(\d+)", text):
        return sign * (int(parts[1] or 0) + Fraction(int(parts[2]), int(parts[3])))
    digits = re.search(r"[\d,][\d.,]*(E[+-]\d+)?", text)
    return sign * Fraction(digits[0].replace(".", "").replace(",", ".") if digits else 0)


def _fields(text: str, order: str, century: int) -> dict[str, int]:
    for month, name in enumerate(_MONTHS, 1):
        text = re.sub(name, f" {month} ", text)
    fields = dict(zip(order, map(int, re.findall(r"\d+", text)), strict=False))
    if fields.get("y", 100) < 100:  # A year of two digits does not show its century.
        fields["y"] += 100 * century
    if half := re.search("[AP]M", text):
        fields["H"] = fields["H"] % 12 + 12 * (half[0] == "PM")
    return fields


def main(seed: int = 0, each: int = 30) -> int:
    """Print the figures, and each cell on which there is no agreement."""
    pairs = formats.cases(seed, each)
    texts = exported(formats.written(pairs))
    counts: Counter[str] = Counter()
    for (code, number), text, (value, found) in zip(
        pairs, texts, formats.readings(pairs), strict=True
    ):
        kind = formats.FORMATS[code]
        stated = kind.shows(number)
        shown = meaning(text, kind, stated)
        outcome = "read as shown" if formats.is_as_shown(value, shown) else "MISREAD"
        counts[f"finding {found[0].code}" if found else outcome] += 1
        counts["shown as the test states"] += shown == stated
        if shown != stated or (outcome == "MISREAD" and not found):
            print(f"{code}: {number!r} shows {text!r}, stated {stated}, read {value!r}")
    print(f"{len(pairs)} cells in {len(formats.FORMATS)} formats")
    for outcome, count in sorted(counts.items()):
        print(f"{count:6} {outcome}")
    return int(counts["MISREAD"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
