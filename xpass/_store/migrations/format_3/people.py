"""Giving each document the birth name and the birthplace that its recovered text has."""

import json
from collections import Counter
from collections.abc import Sequence

from xpass._store.migrations.format_3.tables import Tables


def describe(tables: Tables) -> None:
    """Fill the two columns. A birth name that only a digest is left of becomes an empty one."""
    mark = tables["person_marks"].c
    of_whole_names = tables.select("person_marks", "serial").where(mark.trait == "names")
    for rows in tables.parts(tables.select("printed_texts"), "serial"):
        serials = [row.serial for row in rows]
        marks = Counter(row.serial for row in tables.among(of_whole_names, mark.serial, serials))
        changes = {}
        for row in rows:
            text = json.loads(row.text)
            values = text["values"]
            known = {name: _rejoined(values.get(name, ())) for name in ("birth_name", "birthplace")}
            if not text["whole"] and marks[row.serial] > _fewest(values.get("given_names", "")):
                known["birth_name"] = ""
            changes[row.serial] = known
        tables.update("documents", "serial", changes)


def _fewest(given_names: str) -> int:
    """Format 2 had a digest for each surname with the given names apart, and with them joined.

    More digests than one surname gives mean a birth name, or else a family name of several words.
    """
    return 1 if given_names.isalpha() else 3


def _rejoined(lines: Sequence[str]) -> str | None:
    return "\n".join(lines).replace("-\n", "-").replace("\n", " ") or None
