"""Write docs/rules.md from the message catalogue: python scripts/rules_doc.py"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from xpass._report import entries
from xpass._rules.layout.fonts import PASSPORT, TRAVEL_DOCUMENT

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "rules.md"
CATALOGUE = ROOT / "xpass" / "_report" / "texts"

LEFT_OUT = ("audit", "desk", "statistics")
"""Areas with these names, or that start with one and a separator, are not listed here."""

HEADINGS = {
    "character": "Characters",
    "layout": "Lines and fonts",
    "person": "Names and features",
    "date": "Dates and validity",
    "number": "Serial and order numbers",
    "product": "Entries by product",
    "country": "Countries",
    "image": "Images",
    "quality": "Quality data (xinfos)",
    "repeat": "Repeats within a job",
    "replacement": "Replacements and complaints",
    "header": "Message header",
    "block": "Order block",
}
"""The areas of the rules proper, in the order shown. All others follow by name."""

INTRODUCTION = """\
# Rules and findings

Every check reports findings with a code. An **error** stops the job, and a
[**question**](questions.md) stops it until a clerk says yes. A **warning** is harmless if nobody
reads it, and a **note** says what was done. A suggestion is never applied unasked.

This page is written by `python scripts/rules_doc.py` from the message catalogue.

## How text is treated

| Text | Treatment |
|---|---|
| A letter and its marks, typed apart | Composed (NFC), and counted as one character |
| Typographic apostrophes, quotes, dashes and blanks; doubled blanks | Sent plain, with a note |
| Soft hyphens, zero-width and other invisible characters | Removed, with a note |
| Any other character outside LA8Passport | Refused, with its position and the nearest spelling |
| A code for a character: `&uuml;`, `&#252;`, `%C3%BC`, `=C3=BC`, `\\u00fc` | Refused, with the \
decoded text |
| A digit in a name or eye colour; a place without a letter | Refused |
| A title, salutation, `geb.`, rare sign or the whole name in one name column | A question |
| A placeholder such as `xxx` or `unbekannt`, except an unknown birthplace | A question |
| Odd but real names: `Herr` or `Test` as the family name, `Li Li` | Sent, with no finding |
| Letter case | Sent as given |

## How lines are split

1. A line breaks only at a blank or after a hyphen, so rejoining the lines gives back the value. A
   blank that follows a hyphen is no break, since the lines would not show that it was there.
2. Family name and birthplace get the line count that the specification advises for their length,
   as far as the words allow, and more only where needed or for a larger font. The family name
   gets fewer only if the birth name would otherwise find no room.
3. Other fields get the largest font with the fewest lines.
4. Within that count and font, particles (`von`, `de`, `bin`) stay with the next word, and then the
   longest line is kept short.
5. Title, family name and birth name share one field. The title and a blank count towards line 1.
   The birth name starts its own line, after five places for `GEB. `.
6. A split typed with line breaks is kept and checked. Where only an inserted hyphen or a
   shortening would fit, the value is refused and one is proposed.

| Characters × lines | Size 1 | Size 2 | Size 3 | Size 4 |
|---|---|---|---|---|
{fonts}

The passport's sizes are those of PassV Anlage 11. None are published for a Reiseausweis, so its
names and birthplace use the widths that the specification's advice implies, and its other fields
those of the passport. If one of `wohnort`, `augenfarbe` and `kuenstlerordensname` needs size 2,
all get it; so do `dienstinfo` and `passaktennummer`.

## Images

Only the headers are read, and the bytes are sent as they are. An image has at most 1 MiB, and at
most 1,000 segments, boxes or elements before its data.

| Image | Formats | Required | Warned of |
|---|---|---|---|
| `lichtbild` | JPEG, JPEG 2000 (JP2 or codestream); bare or in a DG2 file | 393-433 × 505-557 \
pixels; 24-bit RGB or 8-bit grey | JPEG 2000 other than 15 kB ± 5 % |
| `unterschrift` | JPEG, JPEG 2000 | from age 10; not the photo, nor taller than wide | \
other than JPEG of 630 × 188 pixels |
| `fingerabdruck_links`, `fingerabdruck_rechts` | WSQ in a DG3 file | the column's \
hand, no little finger; a file of its own; at most 18 kB in a file of 20 kB; none under age 6 | \
missing on a Reiseausweis |

Two things are questions: an image whose EXIF data turn or mirror it, and a passport from age 6
that lacks a fingerprint and has no `xinfos` to say that it could not be taken.
"""


def areas() -> list[str]:
    names = {path.stem for path in CATALOGUE.glob("*.toml")} - set(HEADINGS)
    others = [name for name in sorted(names) if re.split("[-_]", name)[0] not in LEFT_OUT]
    return [*HEADINGS, *others]


def cell(text: str) -> str:
    """Show placeholders in italics, and keep the rest from being read as Markdown."""
    escaped = re.sub(r"([\\|<*])", r"\\\1", " ".join(text.split()))
    named = re.sub(r"\{field\.(\w+)\}", r"\1", escaped)
    filled = re.sub(r"(?<!\{)\{(\w+)[^{}]*\}", r"*\1*", named)
    return filled.replace("{{", "{").replace("}}", "}")


def row(code: str, entry: Mapping[str, Any]) -> str:
    problem, remedy = (entry["en"], "") if isinstance(entry["en"], str) else entry["en"]
    cells = (entry["severity"], problem, entry.get("source", ""), remedy)
    return f"| `{code}` | " + " | ".join(map(cell, cells)) + " |"


def font_rows() -> Iterator[str]:
    boxes = [(f"`{column}`", box) for column, box in PASSPORT.items()]
    boxes += [
        (f"`{column}`, Reiseausweis", box)
        for column, box in TRAVEL_DOCUMENT.items()
        if box != PASSPORT[column]
    ]
    for name, box in boxes:
        rooms = [f"{font.width} × {font.lines}" for font in box.fonts]
        yield "| " + " | ".join([name, *rooms, *[""] * (4 - len(rooms))]) + " |"


def page() -> str:
    lines = [INTRODUCTION.format(fonts="\n".join(font_rows())), "## Finding codes"]
    for area in areas():
        findings = {name: entry for name, entry in entries(area).items() if "severity" in entry}
        if findings:
            lines += ["", f"### {HEADINGS.get(area, f'`{area}`')}", ""]
            lines += ["| Code | Severity | Problem | Source | Remedy |", "|---|---|---|---|---|"]
            lines += [row(f"{area}.{name}", entry) for name, entry in findings.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
