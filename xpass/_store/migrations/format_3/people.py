"""Giving each document the birth name and the birthplace that its recovered text has."""

import json
import re
from collections import Counter
from collections.abc import Mapping

from xpass._store.migrations.format_3.tables import Tables
from xpass._store.migrations.format_3.texts import rejoined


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
            known = {
                name: rejoined(values.get(name, ())) or None
                for name in ("birth_name", "birthplace")
            }
            if not text["whole"] and marks[row.serial] > _explained(values):
                known["birth_name"] = ""
            changes[row.serial] = known
        tables.update("documents", "serial", changes)


def _explained(values: Mapping[str, str]) -> int:
    """Return how many digests of whole names format 2 had at least without a birth name.

    It had one for each surname with the given names apart, and one with them joined. The surnames
    were the family name and its first four words that are no particle. A family name of several
    words had one more digest.
    """
    ways = 1 if values.get("given_names", "").isalpha() else 2
    words = re.findall(r"\w+", values.get("family_name", ""))
    parts = min(sum(len(word) > 3 for word in words), 4)
    return ways if len(words) < 2 else ways * (1 + parts) + 1
