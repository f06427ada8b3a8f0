"""Words for an empty value are never printed, whichever way they come in."""

import pytest

from tests.intake.helpers import ROW, check
from tests.intake.test_stored import CONTEXT, stored
from tests.rules.helpers import application
from xpass._client.checking import check_stored
from xpass._intake import StoredRow
from xpass.records._columns import COLUMNS

NEVER_NAMES = [
    "\\N", "null", "(null)", "<NULL>", "NaN", "nan", "undefined", "N/A", "[object Object]",
    "System.DBNull", " null ", "Anna undefined",
]  # fmt: skip
NOTHING = ("error", "intake.word-for-nothing")
ASKED = ("question", "intake.name-or-nothing")
CASES = [
    *((column, word, NOTHING) for column in ("geburtsname", "vorname") for word in NEVER_NAMES),
    *(
        (column, word, NOTHING)
        for column in ("geburtsname", "titel", "wohnort", "geburtsort", "augenfarbe", "referenz")
        for word in ("NULL", "None", "\\N")
    ),
    *(("geburtsname", word, NOTHING) for word in ("-", "keine", "entfällt", "FALSCH", "0")),
    ("wohnort", "Lübeck NULL", NOTHING),
    *(("wohnort", word, NOTHING) for word in ("dito", "s.o.", "k.A.", "FALSCH")),
    *(
        ("familienname", word, ("error", "intake.program-text"))
        for word in ("=A1", "['Ott']", "b'Ott'", "{{name}}", "Ott_x000D_")
    ),
    ("titel", "Null", NOTHING),
    ("referenz", "-", NOTHING),
    *(("familienname", word, ASKED) for word in ("NULL", "NAN", "None", "WAHR")),
    *(("vorname", word, ASKED) for word in ("NA", "ANNA NULL")),
    *((c, word, None) for c in ("familienname", "geburtsname") for word in ("Null", "Nan", "Ohne")),
    ("vorname", "Nil", None),
    ("familienname", "NULLMEIER", None),
    ("geburtsort", "unbekannt", None),
    ("wohnort", "Leer", None),
    ("referenz", "0", None),
]


@pytest.mark.parametrize(("column", "word", "wanted"), CASES)
def test_a_word_for_nothing_through_every_door(desk, monkeypatch, column, word, wanted):
    monkeypatch.chdir(desk.folder)
    row = ROW | {column: word}
    for source in desk.save(row), [row], [application(**{COLUMNS[column]: word})]:
        rows, files = stored(source)
        for result in check(source), check_stored(CONTEXT, rows, files.get):
            found = [(one.severity, one.code) for one in result.report if one.field == column]
            assert found == ([wanted] if wanted else [])


def test_a_row_that_was_stored_with_such_a_word_is_refused_now():
    row = StoredRow({"geburtsname": "NULL"}, exact={"geburtsname": ["NULL"]})
    report = check_stored(CONTEXT, [(1, row)], bytes).report
    assert [one.code for one in report if one.field == "geburtsname"] == [NOTHING[1]]


def test_a_word_for_nothing_is_no_reference_that_rows_could_share(desk):
    assert desk.entry(referenz="NULL").reference is None
