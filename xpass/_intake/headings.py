"""Judges the headings of an application file: which are missing, and which are misspelt."""

import re
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import islice
from pathlib import Path

from xpass._intake.rows import SYSTEM, is_system
from xpass._report import Finding, InputError, finding
from xpass._tables import Limits, Table, excerpt, read_table
from xpass.records._columns import COLUMNS, REQUIRED_COLUMNS, TABLE, column_for, fold

LIMITS = Limits(max_rows=50_000)

# Not taken for the column, as they could mean something else, but too close to be passed over.
_OTHER_WORDS = {
    "produktart": "produkt dokumentart passart",
    "seriennummer": "passnummer dokumentnummer seriennr",
    "titel": "doktorgrad akademischer_grad",
    "familienname": "name nachname zuname surname last_name",
    "geburtsname": "geborene geb mädchenname geb_name maiden_name",
    "vorname": "rufname first_name",
    "kuenstlerordensname": "künstlername ordensname",
    "geburtsdatum": "geburtstag geboren_am geb_datum date_of_birth",
    "groesse": "körpergröße größe_cm",
    "wohnort": "ort wohnsitz",
    "nationalitaet": "staatsangehörigkeit",
    "gueltig_bis": "ablaufdatum gültigkeit",
    "testantrag": "test muster",
    "lichtbild": "foto passbild passfoto bild",
    "fingerabdruck_links": "finger_links",
    "fingerabdruck_rechts": "finger_rechts",
    "land": "länder",
}
_MEANT = {fold(word): column for column, words in _OTHER_WORDS.items() for word in words.split()}
_GERMAN = {fold(column): column for column in COLUMNS}
_SPELLINGS = _GERMAN | {
    fold(field): column for column, field in COLUMNS.items() if field not in ("remarks", "comment")
}
_CLOSE = 0.8
_MOST_EXTRA_LETTERS = 2
_MOST_JUDGED = 200
_WORD = re.compile(r"\w+")


def read_applications_table(source: Path | bytes, name: str | None = None) -> Table:
    """Open an application file. Its ``findings`` say which headings are unknown or missing.

    Every row comes, also one that could not be read; ``check_rows`` reports why.
    """
    table = _read_in_its_language(source, name)
    table.keep_faulty = True
    table.findings += unknown_headings(table.unknown, table.columns, table.name)
    misspelt = {found.field for found in table.findings if found.code == "intake.column-misspelt"}
    if table.columns or table.unknown:
        table.findings += (
            finding("intake.column-missing", file=table.name, row=table.heading_row, field=column)
            for column in missing_columns({*table.columns, *filter(None, misspelt)})
        )
    return table


def _read_in_its_language(source: Path | bytes, name: str | None) -> Table:
    """Try German headings first, among which ``remarks`` or ``comment`` is an unknown column."""
    try:
        table = read_table(source, name=name, known=_german_column, limits=LIMITS)
        if "familienname" in table.columns:
            return table
    except InputError as error:
        if error.report.findings[0].code != "table.no-heading":
            raise
    table = read_table(source, name=name, known=column_for, limits=LIMITS)
    if table.heading_row is None and "system" in table.unknown:  # JSON from model_dump_json
        dumped = read_table(source, name=name, known=_column_or_system, limits=LIMITS)
        dumped.rows = list(dumped.rows)
        if all(is_system(row.cells.get(SYSTEM)) for row in dumped.rows):
            return dumped
    return table


def _column_or_system(key: str) -> str | None:
    return SYSTEM if key == "system" else column_for(key)


@lru_cache(maxsize=512)
def _german_column(heading: str) -> str | None:
    return _GERMAN.get(fold(heading))


def missing_columns(columns: Collection[str]) -> list[str]:
    """Return the columns without which no row can be complete."""
    return [
        column
        for column in REQUIRED_COLUMNS
        if column not in columns and TABLE[column].substitute not in columns
    ]


def unknown_headings(
    unknown: Mapping[str, int], columns: Collection[str], file: str | None
) -> list[Finding]:
    """Report each heading with the nearest column: as an error if that was probably meant."""
    findings = [
        _judge(heading, columns).at(file=file, row=row)
        for heading, row in islice(unknown.items(), _MOST_JUDGED)
    ]
    if len(unknown) > _MOST_JUDGED:
        findings.append(finding("table.too-many-findings", file=file, limit=_MOST_JUDGED))
    return findings


def _judge(heading: str, columns: Collection[str]) -> Finding:
    shown = excerpt(heading)
    key = fold(shown)
    likeness, spelling = max((SequenceMatcher(None, key, one).ratio(), one) for one in _SPELLINGS)
    nearest = _SPELLINGS[spelling]
    misspelt = likeness >= _CLOSE and len(key) <= len(spelling) + _MOST_EXTRA_LETTERS
    if key in _MEANT or not misspelt:
        # "Geburtsname (falls abweichend)" means its column, unless the file has that as well.
        words = _WORD.findall(shown) or [""]
        named = _MEANT.get(key) or _german_column(words[0]) or _german_column(words[-1])
        meant = named or (nearest if likeness >= _CLOSE else None)
        if meant is None or meant in columns:
            return finding("intake.column-unknown", heading=shown, nearest=meant or nearest)
        nearest = meant
    return finding(
        "intake.column-misspelt", field=nearest, suggestion=nearest, heading=shown, nearest=nearest
    )
