"""Judges the headings of an application file: which are missing, and which are misspelt."""

import re
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher, get_close_matches
from functools import lru_cache, partial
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
    "titel": "doktorgrad akademischer_grad akad_grad grad dr doktortitel namenstitel degree",
    "familienname": "name nachname zuname surname last_name",
    "geburtsname": "geborene geb mädchenname geb_name maiden_name ledigname lediger_name née "
    "geburtsfamilienname geburtsnachname name_at_birth",
    "vorname": "rufname first_name",
    "kuenstlerordensname": "künstlername ordensname",
    "geburtsdatum": "geburtstag geboren_am geb_datum date_of_birth",
    "groesse": "körpergröße größe_cm",
    "wohnort": "ort wohnsitz",
    "nationalitaet": "staatsangehörigkeit staatsbürgerschaft citizenship",
    "gueltig_bis": "ablaufdatum ablauf gültigkeit gültigkeitsende befristet_bis expiry expires",
    "testantrag": "test muster testfall testdaten testmodus testpass testbestellung probeantrag "
    "musterpass is_test test_mode",
    "lichtbild": "foto passbild passfoto bild",
    "fingerabdruck_links": "finger_links linker_finger left_finger",
    "fingerabdruck_rechts": "finger_rechts rechter_finger right_finger",
    "land": "länder",
}
_MEANT = {fold(word): column for column, words in _OTHER_WORDS.items() for word in words.split()}
# Registers keep these parts of a name apart. Whether the name's own column has them too is open.
_NAME_PARTS = {
    "familienname": "namenszusatz namensvorsatz vorsatzwort namensbestandteil namensbestandteile "
    "adelstitel adelsprädikat zweiter_nachname zweiter_familienname",
    "vorname": "zweiter_vorname weitere_vornamen zweitname mittelname middle_name middle_names",
}
_PART_OF = {fold(word): column for column, words in _NAME_PARTS.items() for word in words.split()}
_GERMAN = {fold(column): column for column in COLUMNS}
_SPELLINGS = _GERMAN | {
    fold(field): column for column, field in COLUMNS.items() if field not in ("remarks", "comment")
}
_CLOSE = 0.8
_VERY_CLOSE = 0.88
_SHORTEST_TELLING_WORD = 4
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
    beside = (_judge(key, table.columns) for key in islice(table.beside, _MOST_JUDGED))
    table.findings += (
        finding("table.key-outside", file=table.name, field=column)
        for column in dict.fromkeys(found.field for found in beside if found.field)
    )
    misspelt = {found.field for found in table.findings if found.code == "intake.column-misspelt"}
    if table.columns or table.unknown:
        table.findings += (
            finding("intake.column-missing", file=table.name, row=table.heading_row, field=column)
            for column in missing_columns({*table.columns, *filter(None, misspelt)})
        )
    return table


def _read_in_its_language(source: Path | bytes, name: str | None) -> Table:
    """Try German headings first, among which ``remarks`` or ``comment`` is an unknown column."""
    read = partial(read_table, source, name=name, missed=name_part, limits=LIMITS)
    try:
        table = read(known=_german_column)
        if "familienname" in table.columns:
            return table
    except InputError as error:
        if error.report.findings[0].code != "table.no-heading":
            raise
    table = read(known=column_for)
    if table.heading_row is None and "system" in table.unknown:  # JSON from model_dump_json
        dumped = read(known=_column_or_system)
        dumped.rows = list(dumped.rows)
        if all(is_system(row.cells.get(SYSTEM)) for row in dumped.rows):
            return dumped
    return table


def _column_or_system(key: str) -> str | None:
    return SYSTEM if key == "system" else column_for(key)


@lru_cache(maxsize=512)
def _german_column(heading: str) -> str | None:
    return _GERMAN.get(fold(heading))


@lru_cache(maxsize=512)
def name_part(heading: str) -> str | None:
    """Return the name of which an unknown column such as ``Namenszusatz`` holds a part."""
    return _PART_OF.get(fold(heading))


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
        meant = named or (nearest if likeness >= _CLOSE else _otherwise_named(key, words))
        if meant is None or meant in columns or key in _PART_OF:
            return finding("intake.column-unknown", heading=shown, nearest=meant or nearest)
        nearest = meant
    return finding(
        "intake.column-misspelt", field=nearest, suggestion=nearest, heading=shown, nearest=nearest
    )


def _otherwise_named(key: str, words: list[str]) -> str | None:
    """Return the column whose other word is misspelt in a heading, or starts or ends it."""
    outer = [fold(word) for word in (words[0], words[-1]) if len(word) >= _SHORTEST_TELLING_WORD]
    near = [*outer, *get_close_matches(key, _MEANT, 1, _VERY_CLOSE)]
    return next((_MEANT[word] for word in near if word in _MEANT), None)
