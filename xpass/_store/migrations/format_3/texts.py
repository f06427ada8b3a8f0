"""Recovering each document's text from its Bestellschein, or else from its name and birth date."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xpass._store.migrations.format_3.tables import Query, Row, Tables

_LABEL_WIDTH = 26
_SLIPS_AT_ONCE = 20
_FOREIGNERS = ("262", "563")
_LABELS = {
    "family_name": ("Familienname", "Family name"),
    "birth_name": ("Geburtsname", "Birth name"),
    "given_names": ("Vornamen", "Given names"),
    "artist_name": ("Ordens-/Künstlername", "Religious/artist's name"),
    "birth_date": ("Geburtsdatum", "Date of birth"),
    "birthplace": ("Geburtsort", "Place of birth"),
    "sex": ("Geschlecht", "Sex"),
    "height": ("Größe", "Height"),
    "eye_colour": ("Augenfarbe", "Eye colour"),
    "nationality": ("Staatsangehörigkeit", "Nationality"),
    "residence": ("Wohnort", "Residence"),
    "service_info": ("Dienstort, -bezeichnung", "Post and job title"),
    "file_number": ("Passaktennummer", "File number"),
    "applied_on": ("Antragsdatum", "Applied on"),
    "valid_until": ("Gültig bis", "Valid until"),
    "valid_for": ("Gültig für", "Valid for"),
    "not_valid_for": ("Nicht gültig für", "Not valid for"),
    "evidence": ("Unterlagen", "Issued on the basis of"),
    "remarks": ("Optionale Texte", "Standard sentences"),
    "unused": (
        "Bilder",
        "Images",
        "Aufdruck",
        "Overprint",
        "Ersatz für",
        "Replaces",
        "Grund",
        "Reason",
    ),
}
_FIELDS = {f"{label}:": name for name, labels in _LABELS.items() for label in labels}
_EVERYWHERE = ("alle Länder", "all countries")
_LINES = ("given_names", "birthplace", "residence", "service_info", "evidence", "remarks")
_ONE_LINE = ("artist_name", "sex", "eye_colour", "nationality", "file_number")
_DAYS = ("birth_date", "applied_on", "valid_until")
_REQUIRED = {"birth_date", "birthplace", "sex", "eye_colour", "applied_on"}


def recover(tables: Tables) -> None:
    """Store the text of each document that was ordered or adopted, and still has its name."""
    own, text, named = tables["documents"].c, tables["printed_texts"].c, _named(tables)
    for slips in tables.parts(tables.select("slips"), "order_key", _SLIPS_AT_ONCE):
        blocks = {(s.order_key, serial): b for s in slips for serial, b in _blocks(s.content)}
        rows = tables.among(named, own.order_key, [slip.order_key for slip in slips])
        _store(
            tables, [(r, _on_the_slip(r, blocks.get((r.order_key, r.serial), ()))) for r in rows]
        )
    stored = tables.select("printed_texts", "serial")
    for some in tables.parts(named, "serial"):
        done = {row.serial for row in tables.among(stored, text.serial, [r.serial for r in some])}
        _store(tables, [(row, None) for row in some if row.serial not in done])


def _named(tables: Tables) -> Query:
    """A faulty document that is older than the ledger has only the name of its replacement."""
    own, complaint = tables["documents"].c, tables["complaints"].c
    its = (complaint.authority == own.authority) & (complaint.replacement == own.serial)
    return (
        tables.select("documents", "serial order_key product specimen name birth_date")
        .add_columns(complaint.serial.label("replaces"), complaint.reason, complaint.whereabouts)
        .outerjoin_from(tables["documents"], tables["complaints"], its)
        .where(own.name.is_not(None), own.order_key.is_not(None) | own.digest.is_not(None))
    )


def _store(tables: Tables, found: Sequence[tuple[Row, Mapping[str, object] | None]]) -> None:
    rows = []
    for row, whole in found:
        names = ("product", "specimen", "replaces", "reason", "whereabouts")
        values = {name: getattr(row, name) for name in names} | {**(whole or _in_part(row))}
        filled = {name: value for name, value in values.items() if value}
        text = {"format": 1, "values": filled, "whole": bool(whole)}
        rows.append({"serial": row.serial, "text": json.dumps(text, ensure_ascii=False)})
    tables.insert("printed_texts", rows)


def _in_part(row: Row) -> dict[str, object]:
    """A name with a further comma cannot be taken apart."""
    parts = row.name.split(", ")
    names = zip(("family_name", "given_names"), parts if len(parts) <= 2 else (), strict=False)
    return {**dict(names), "birth_date": row.birth_date}


def _blocks(slip: bytes) -> Iterator[tuple[str, list[str]]]:
    """Yield each application's serial with its lines."""
    for block in bytes(slip).decode(errors="replace").removesuffix("\n").split("\n\n")[1:]:
        heading, *lines = block.split("\n")
        yield heading.rpartition(": ")[2], lines[1:]


def _on_the_slip(row: Row, lines: Sequence[str]) -> dict[str, object] | None:
    """Return the fields that the lines give, unless they are not as the release wrote them."""
    cells: dict[str, list[str]] = {}
    name = "unused"
    try:
        for line in lines:
            if label := line[:_LABEL_WIDTH].strip():
                name = _FIELDS[label]
            cells.setdefault(name, []).append(line[_LABEL_WIDTH:])
        values: dict[str, Any] = {name: cells.get(name) for name in _LINES}
        values |= {name: cells[name][0] for name in _ONE_LINE if name in cells}
        values |= {name: _iso(cells[name][0]) for name in _DAYS if name in cells}
        height = cells["height"][0]
        values["height"] = int(height.removesuffix(" cm")) if height.endswith(" cm") else height
        values |= _names(row, cells) | _countries(row, cells)
    except (KeyError, ValueError):
        return None
    return values if cells.keys() >= _REQUIRED else None


def _names(row: Row, cells: Mapping[str, list[str]]) -> dict[str, object]:
    """A title stands before the family name, and the ledger's own name tells where it ends."""
    (first, *rest), given = cells["family_name"], rejoined(cells["given_names"])
    born = cells.get("birth_name", [])
    words = first.split(" ")
    for count in range(len(words)):
        lines = [" ".join(words[count:]), *rest]
        if row.name == rejoined(lines) + ("" if given == "---" else f", {given}"):
            birth_name = [born[0].removeprefix("GEB. "), *born[1:]] if born else None
            return {
                "title": " ".join(words[:count]),
                "family_name": lines,
                "birth_name": birth_name,
            }
    raise ValueError("another name")


def _countries(row: Row, cells: Mapping[str, list[str]]) -> dict[str, object]:
    valid, invalid = (cells.get(name, []) for name in ("valid_for", "not_valid_for"))
    listed = " ".join(line for line in valid if line not in _EVERYWHERE).split()
    excepted = " ".join(invalid).split()
    if row.product not in _FOREIGNERS:
        return {"countries": excepted}
    everywhere = any(line in _EVERYWHERE for line in valid)
    return {"countries": listed, "excluded_countries": excepted, "valid_everywhere": everywhere}


def _iso(day: str) -> str:
    return "-".join(reversed(day.split(".")))


def rejoined(lines: Sequence[str]) -> str:
    """Return the value that printed lines spell."""
    return "\n".join(lines).replace("-\n", "-").replace("\n", " ")
